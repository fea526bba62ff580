"""The states that every machine has."""

from enum import StrEnum, auto

from runtime.base.statechart import Transitions


class MachineState(StrEnum):
    STARTING = auto()
    DISABLED = auto()
    ENABLING = auto()
    READY = auto()
    BUSY = auto()
    STOPPING = auto()
    DISABLING = auto()
    TRIPPING = auto()
    FAULT = auto()
    RESETTING = auto()


S = MachineState
# fmt: off
LIFECYCLE: Transitions[MachineState] = (
    (S.STARTING,            "devices_up", S.DISABLED),
    (S.DISABLED,            "enable",     S.ENABLING),
    (S.ENABLING,            "powered",    S.READY),
    (S.READY,               "start",      S.BUSY),
    (S.BUSY,                "halt",       S.STOPPING),
    ((S.BUSY, S.STOPPING),  "at_rest",    S.READY),
    ((S.ENABLING, S.READY), "disable",    S.DISABLING),
    (S.DISABLING,           "unpowered",  S.DISABLED),
    ((S.STARTING, S.DISABLED, S.ENABLING, S.READY, S.BUSY, S.STOPPING, S.DISABLING),
                            "trip",       S.TRIPPING),
    (S.TRIPPING,            "unpowered",  S.FAULT),
    (S.FAULT,               "reset",      S.RESETTING),
    (S.RESETTING,           "cleared",    S.DISABLED),
    (S.RESETTING,           "give_up",    S.FAULT),
)
# fmt: on

REMEDIES = {
    S.STARTING: "wait until its devices are set up",
    S.DISABLED: "send enable first",
    S.ENABLING: "wait until it is ready",
    S.READY: "send disable first",
    S.BUSY: "wait, or send stop",
    S.STOPPING: "wait until it is at rest",
    S.DISABLING: "wait until it is disabled",
    S.TRIPPING: "wait until it has stopped, then send reset",
    S.FAULT: "remove the cause and send reset",
    S.RESETTING: "wait for the reset to end",
}
"""What to do about a command that this state refuses."""
