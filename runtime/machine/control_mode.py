"""Local and remote control: who may move a machine, besides its own buttons."""

from runtime.machine.mechanism import Mechanism
from runtime.machine.memory import Memory

_BUTTONS_ONLY = "see allow_remote in its plant file"


def why_barred(mechanism: Mechanism, memory: Memory, *, local: bool) -> str:
    """Tell what keeps a sender on the link from moving it, and the remedy. Empty if nothing does.

    A `local` one is at the machine's own screen, which even so may have no view of a platform.
    """
    if local:
        return "" if mechanism.takes_remote else _BUTTONS_ONLY
    return "send go_remote to end that" if memory.local else why_held_local(mechanism)


def why_held_local(mechanism: Mechanism) -> str:
    """Tell of a cause that no command can end."""
    if not mechanism.takes_remote:
        return _BUTTONS_ONLY
    selector = mechanism.hardware.selector
    return "turn its selector switch to remote" if selector and selector.low else ""
