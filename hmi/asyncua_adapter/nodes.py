"""A server's address space, reached without the session that asyncua's `Node` goes through."""

from asyncua import Server, ua


class NodeStore:
    def __init__(self, server: Server) -> None:
        self._nodes = server.iserver.aspace
        self._management = server.iserver.node_mgt_service

    def __contains__(self, node: ua.NodeId) -> bool:
        return node in self._nodes

    def add(self, item: ua.AddNodesItem) -> ua.AddNodesResult:
        return self._management.add_nodes([item])[0]

    def refer(self, item: ua.AddReferencesItem) -> None:
        self._management.add_references([item])[0].check()

    async def store(
        self, node: ua.NodeId, attribute: ua.AttributeIds, data: ua.DataValue
    ) -> ua.StatusCode:
        """Set an attribute, and tell the monitored items on it."""
        return await self._nodes.write_attribute_value(node, attribute, data)
