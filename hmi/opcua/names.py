"""The names that server and client share."""

NAMESPACE = "urn:mekik"
ALARMS = "alarms"
"""The folder of a machine's alarms: `worm1.alarms.stall`."""
OUTCOME = "outcome"
"""The method that tells how a command has ended."""
SIMULATED = "simulated"
OPTIONAL = " It may be Null."
"""Ends the description of an argument that need not be given."""


def url(port: int) -> str:
    return f"opc.tcp://127.0.0.1:{port}"
