"""What clients may ask for. A service process that stalls for a second stops the machines."""

SESSIONS = 32
STRANGERS = 64
"""Connections that have not logged in."""
SESSION_TIMEOUT_MS = 5_000, 120_000
LOG_IN_S = 30.0

CHUNK_BYTES = 8_192, 65_535
MESSAGE_BYTES = 512 * 1024
STRANGERS_MESSAGE_BYTES = 32 * 1024
"""Before the log-in."""
FIELDS, STRANGERS_FIELDS = 40_000, 2_000
"""In one request. A thousand monitored items with their filters have about 25,000."""
UNREAD_BYTES = 4 * MESSAGE_BYTES
"""A client that leaves so much unread is dropped."""

NODES_PER_REQUEST = 1_000
"""To read or to monitor."""
SLOW_NODES_PER_REQUEST = 100
"""To write, call, browse, translate or read the history of."""
HISTORY_VALUES_PER_REQUEST = 5_000
PATH_ELEMENTS = 20

SUBSCRIPTIONS_PER_SESSION = 20
SHORTEST_PUBLISHING_MS = 50.0
ITEMS_PER_SESSION, ITEMS = 5_000, 10_000
EVENT_ITEMS_PER_SESSION = 64
VALUE_QUEUE, EVENT_QUEUE = 100, 1_000
PUBLISH_BYTES, EVENTS_PER_PUBLISH = 64 * 1024, 50
UNACKNOWLEDGED_MESSAGES = 20
SELECT_CLAUSES, WHERE_OPERANDS = 300, 500

ADVERTISED = {
    "MaxSessions": SESSIONS,
    "MaxSubscriptions": SESSIONS * SUBSCRIPTIONS_PER_SESSION,
    "MaxSubscriptionsPerSession": SUBSCRIPTIONS_PER_SESSION,
    "MaxMonitoredItems": ITEMS,
    "MaxMonitoredItemsPerSubscription": ITEMS_PER_SESSION,
    "MaxMonitoredItemsQueueSize": VALUE_QUEUE,
    "MaxSelectClauseParameters": SELECT_CLAUSES,
    "MaxWhereClauseParameters": WHERE_OPERANDS,
    "OperationLimits_MaxNodesPerRead": NODES_PER_REQUEST,
    "OperationLimits_MaxMonitoredItemsPerCall": NODES_PER_REQUEST,
    "OperationLimits_MaxNodesPerWrite": SLOW_NODES_PER_REQUEST,
    "OperationLimits_MaxNodesPerMethodCall": SLOW_NODES_PER_REQUEST,
    "OperationLimits_MaxNodesPerBrowse": SLOW_NODES_PER_REQUEST,
    "OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds": SLOW_NODES_PER_REQUEST,
    "OperationLimits_MaxNodesPerHistoryReadData": SLOW_NODES_PER_REQUEST,
}
"""By their names under Server.ServerCapabilities."""
