"""A machine's own push buttons, key switch and reset button."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from runtime.base.state import Stateful
from runtime.devices.io_module import Pin
from runtime.machine.messages import Request
from runtime.machine.states import MachineState


@dataclass(frozen=True)
class Button:
    """It holds a held command, and takes over from a sender of lower rank. The network has 0."""

    pin: Pin
    rank: int
    command: str
    arguments: Mapping[str, float] = field(default_factory=dict)


class Panel(Stateful, version=1):
    """Only a fresh press counts: a button that is held through a stop or a start does nothing.

    The key enables the machine when it is turned on, at the start, and after the reset button.
    """

    _was_free: dict[str, bool]
    _key_was_on: bool = False
    _pending: str = ""

    def __init__(self, buttons: Mapping[str, Button], *, key: Pin, reset: Pin) -> None:
        self.buttons = dict(buttons)
        self._key = key
        self._reset = reset
        self._was_free = dict.fromkeys([*buttons, "reset"], False)

    def poll(self, machine: str, state: MachineState) -> list[Request]:
        requests = [
            Request(machine, b.command, dict(b.arguments), sender=name, rank=b.rank)
            for name, b in self.buttons.items()
            if self._is_pressed(name, b.pin)
        ]
        requests.sort(key=lambda request: -request.rank)
        if self._key.high != self._key_was_on and self._key.module.online:
            self._key_was_on = self._key.high
            self._pending = "enable" if self._key_was_on else "disable"
            if not self._key_was_on:
                requests = [Request(machine, "stop", sender="key")]
        if self._is_pressed("reset", self._reset):
            self._pending = "enable" if self._key_was_on else self._pending
            requests.append(Request(machine, "reset", sender="reset"))
        elif self._pending and state in (MachineState.DISABLED, MachineState.READY):
            requests.append(Request(machine, self._pending, sender="key"))
            self._pending = ""
        return requests

    def _is_pressed(self, name: str, pin: Pin) -> bool:
        was_free, self._was_free[name] = self._was_free[name], pin.low
        return was_free and pin.high
