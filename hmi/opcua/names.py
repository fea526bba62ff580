"""The names that server and client share."""

from hmi.addresses import host_and_port

NAMESPACE = "urn:mekik"
INDEX = 2
"""That of `NAMESPACE`, for good. Some SCADA packages cannot look it up."""

ALARMS, COMMANDS, CONDITIONS = "alarms", "commands", "conditions"
"""They follow a machine's name: `worm1.alarms.stall`."""
OUTCOME = "outcome"
"""The method that tells how a command has ended."""
SIMULATED, HEARTBEAT = "simulated", "heartbeat"
TRIGGER = "trigger"
OPTIONAL = " It may be Null."
"""Ends the description of an argument that need not be given."""


def url(port: int, host: str = "127.0.0.1") -> str:
    return f"opc.tcp://{host_and_port(host, port)}"
