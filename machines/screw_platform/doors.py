"""The landings' doors and locks. A lock is sprung shut, so it holds when power or bus fail."""

from machines.screw_platform.config import PlatformSettings
from runtime import Stateful
from runtime.devices import IoModule, Pin


class Doors(Stateful, version=1):
    def __init__(self, settings: PlatformSettings, io: IoModule) -> None:
        pins, landings = settings.io, range(len(settings.landings_m))
        self._closed = [Pin(io, pins.landing_input(n, 2)) for n in landings]
        self._locked = [Pin(io, pins.landing_input(n, 3)) for n in landings]
        self._unlock = [Pin(io, pins.unlock_outputs + n) for n in landings]

    @property
    def open(self) -> int | None:
        """The first landing whose door is open."""
        return next((n for n, pin in enumerate(self._closed) if pin.low), None)

    @property
    def unlocked(self) -> int | None:
        return next((n for n, pin in enumerate(self._locked) if pin.low), None)

    def unlock_only(self, landing: int | None) -> None:
        for n, pin in enumerate(self._unlock):
            pin.write(n == landing)
