"""All that reaches into asyncua's internals. The rest of mekik imports only from this file.

asyncua is pinned exactly, because mekik builds on its internals. mekik keeps asyncua's encoding,
secure channel, address space and publishing loop. It replaces the parts below.

Replaced                  By                 Because asyncua
------------------------  -----------------  -----------------------------------------------------
Listener and processor    connection         Serves unencrypted clients that ignore the list of
                                             endpoints, lets a failed resume act, and enforces few
                                             limits
Session                   session            Checks no role, and cannot wait for a password's hash
Subscriptions             subscriptions      Lets any client reach any subscription
Monitored items           monitoring, items  Loses slow drifts in a deadband
Event filter              events             Filters by exact type, and knows no subtypes
Parts of the decoder      decoding           Decodes any amount in the event loop, and can make
                                             gigabytes of a few bytes
Subtype search in Browse  stack              Walks the tree of types anew for each reference
Write and Call            a SessionHandler   Checks no arguments, and accepts NaN and arrays
HistoryRead               a SessionHandler   Would write a second database, in the event loop

This package knows nothing of machines, users or roles. `hmi.opcua` supplies those, through the
protocols of `handlers`.

tests/unit/hmi/asyncua_adapter names each internal that this package relies on. After a change of
asyncua's version, run that test first, and then those in tests/system/hmi/opcua.
"""

from hmi.asyncua_adapter import limits
from hmi.asyncua_adapter.client import CLIENT_POLICY_URI, encrypt
from hmi.asyncua_adapter.events import CONDITION_ID, Event
from hmi.asyncua_adapter.handlers import Application, Channel, SessionControl, SessionHandler
from hmi.asyncua_adapter.logs import silence_client_logs
from hmi.asyncua_adapter.nodes import NodeStore
from hmi.asyncua_adapter.stack import Stack, bound_port
from hmi.asyncua_adapter.status_codes import CODES, Bad, check_count, status

__all__ = [
    "CLIENT_POLICY_URI",
    "CODES",
    "CONDITION_ID",
    "Application",
    "Bad",
    "Channel",
    "Event",
    "NodeStore",
    "SessionControl",
    "SessionHandler",
    "Stack",
    "bound_port",
    "check_count",
    "encrypt",
    "limits",
    "silence_client_logs",
    "status",
]
