"""Running a few of one machine's devices for a short while, with no service process.

Between sessions nothing runs, so a person may think and the program may calculate at leisure.
"""

import contextlib
import gc
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import can

from runtime.cycle.controller import Controller
from runtime.cycle.exchange import Exchange
from runtime.devices.device import Device
from runtime.devices.drive import NO_CODE, Drive
from runtime.machine.commissioning import Commissioning, Contact, Trial, named_contacts
from runtime.machine.kinds import load_kind
from runtime.machine.plant import Plant, override, parse_plant
from runtime.machine.settings import MachineSettings

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)
_SPARE_S = 2.0  # on top of the bus's own time
_QUIET_S = 0.05


class Stopped(Exception):
    """Commissioning cannot go on. The message says why, and the machine is at rest."""


def contacts_of(settings: MachineSettings) -> list[Contact]:
    hooks = load_kind(settings.kind).commissioning
    return list((hooks.contacts if hooks else named_contacts)(settings))


@dataclass(frozen=True)
class Site:
    """A machine in commissioning mode, and the way to its devices."""

    plant: Plant
    name: str
    buses: Mapping[str, can.BusABC]
    tick: Callable[[], None]
    """Returns when the next cycle is due."""

    @property
    def settings(self) -> MachineSettings:
        return self.plant.machines[self.name]

    def require_valid(self, changes: Mapping[str, object]) -> None:
        """Raise `InputError` if the plant file would be refused with these keys of the machine."""
        keys = {f"machines.{self.name}.{key}": value for key, value in changes.items()}
        parse_plant(override(self.plant.document, keys, self.plant.source), self.plant.source)

    def with_settings(self, settings: MachineSettings) -> "Site":
        return replace(self, plant=replace(self.plant, machines={self.name: settings}))

    def key_of(self, device: Device) -> str:
        place = device.settings.bus, device.settings.node
        return next(key for key, _, d in self.settings.devices() if (d.bus, d.node) == place)


class Session:
    def __init__(self, site: Site) -> None:
        hooks = load_kind(site.settings.kind).commissioning or Commissioning(lambda _: ())
        slow = site.settings.model_copy(update={"commissioning": True})
        alone = site.with_settings(slow).plant.only(site.name)
        self._controller = controller = Controller(alone)
        self._site = site
        self.cycle_s = controller.cycle_s
        self.interrupted = False
        """A signal such as Ctrl-C has come. It is raised once the machine is safe."""
        self._machine = machine = controller.machines[site.name]
        self.hardware = machine.hardware
        self.axes = list(machine.mechanism.axes.values())
        self.trials: dict[str, Trial] = {t.name: t for t in hooks.trials(machine.mechanism)}
        self._exchange = Exchange(controller, {bus: site.buses[bus] for bus in alone.buses})

    @contextlib.contextmanager
    def running(self, devices: Sequence[Device]) -> Iterator[None]:
        """Set up these devices and the I/O module, and leave all others alone."""
        assert self.hardware.emergency_chain
        self.hardware.keep_only([self.hardware.emergency_chain.module, *devices])
        with self._undisturbed():
            try:
                self._bring_up()
                yield
            finally:
                self._leave()
        if self.interrupted:
            raise KeyboardInterrupt

    def step(self) -> dict[str, str]:
        """Send this cycle's outputs, and take the next one's feedback. Return what is wrong."""
        masters = self._controller.masters
        self._exchange.send({name: master.send(self.cycle_s) for name, master in masters.items()})
        self._site.tick()
        for name, frames in self._exchange.sync().items():
            masters[name].receive(frames)
        causes: dict[str, str] = {}
        self.hardware.supervise(causes)
        return {name: text for name, text in causes.items() if self._machine.alarms.stops(name)}

    def _bring_up(self) -> None:
        quiet_s, trouble = 0.0, "its devices are not set up"
        for _ in range(round((_SPARE_S + self.hardware.set_up_s) / self.cycle_s)):
            causes = self.step()
            causes.pop("emergency_stop", None)
            for device in self.hardware.devices:
                device.recover()
                if isinstance(device, Drive) and device.faulted:
                    causes["drive_fault"] = f"{device.label}: {device.error or NO_CODE}"
            quiet_s = quiet_s + self.cycle_s if self.hardware.online and not causes else 0.0
            trouble = next(iter(causes.values()), trouble)
            if self.interrupted:
                raise KeyboardInterrupt
            if quiet_s > _QUIET_S:
                return
            if "node_unsuitable" in causes:
                raise Stopped(causes["node_unsuitable"])
        raise Stopped(trouble)

    def _leave(self) -> None:
        """A drive that still has torque is left to miss the heartbeat."""
        devices = self.hardware.devices
        for device in devices:
            device.make_safe()
        for _ in range(3):
            self.step()
        if any(isinstance(d, Drive) and d.online and d.energised for d in devices):
            return
        for name, master in self._controller.masters.items():
            for frame in master.farewell():  # one at a time: the transmit queue is short
                self._site.tick()
                self._exchange.send({name: [frame]})

    @contextlib.contextmanager
    def _undisturbed(self) -> Iterator[None]:
        def note(*_: object) -> None:
            self.interrupted = True

        with contextlib.ExitStack() as stack:
            for number in _SIGNALS:
                stack.callback(signal.signal, number, signal.signal(number, note))
            stack.callback(gc.enable)
            gc.disable()  # a full collection would take several cycles
            yield
