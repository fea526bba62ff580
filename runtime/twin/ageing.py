"""Letting days pass on the twins, and keeping the wear history that their machines then see."""

import math
from collections.abc import Callable, Mapping

from runtime.base.errors import Failed
from runtime.cycle.controller import Inputs, Outputs
from runtime.machine.declaration import Declaration, Value
from runtime.machine.messages import MAINTAIN, accepts
from runtime.machine.states import MachineState
from runtime.records import database
from runtime.records.remaining_life import DAY_S, RemainingLife, wear_values
from runtime.records.store import Moment, Store
from runtime.twin.simulation import Simulation

_MOST_SPELLS = 12


class History:
    """Days cannot be simulated, so each stretch of them ends in one short spell of real work.

    The twin is worn first. The estimators start afresh, as days of work would have made them,
    and learn from that spell alone. Counters go on at the pace that the spell showed.
    """

    def __init__(self, simulation: Simulation, meddled: Callable[[], None] = lambda: None) -> None:
        """`meddled` is called whenever the controller's state is changed from outside its cycle."""
        self._meddled = meddled
        self.connection = database.connect(None)
        self.aged_s = 0.0
        self._store = Store(self.connection)
        self._simulation = simulation
        self._declarations: Mapping[str, Declaration] = simulation.plant.declarations()
        self._lives: dict[str, dict[str, RemainingLife]] = {name: {} for name in self._declarations}
        self._events = 0
        simulation.listeners.append(self._listen)

    def close(self) -> None:
        self._simulation.listeners.remove(self._listen)
        self.connection.close()

    def signals(self) -> dict[str, Value]:
        """Return the machines' signals, with those of their wear."""
        return {
            f"{machine}.{name}": value
            for machine, status in self._simulation.status().items()
            for name, value in (
                status.signals
                | wear_values(self._declarations[machine], status.signals, self._lives[machine])
            ).items()
        }

    def age(self, days: float) -> None:
        """Raise `Failed` if a machine cannot work. The days until then have passed."""
        machines = self._simulation.controller.machines
        self._require_fit()
        disabled = [
            name
            for name, machine in machines.items()
            if machine.chart.state is MachineState.DISABLED
        ]
        spells = min(math.ceil(days), _MOST_SPELLS)
        try:
            for name in disabled:
                self._call(name, "enable", {})
            for _ in range(spells):
                self.aged_s += days / spells * DAY_S
                for name in machines:
                    self._work(name, days / spells)
                for name, machine in machines.items():
                    self._store.read(name, self._declarations[name], machine.signals(), self._now)
            for name in disabled:
                self._call(name, "disable", {})
        finally:
            self._look_ahead()

    @property
    def _now(self) -> Moment:
        return Moment(*[self.aged_s + self._simulation.time_s] * 2)

    def _listen(self, _: Inputs, outputs: Outputs) -> None:
        for event in outputs.events:
            if accepts(event, MAINTAIN):
                self._events += 1
                self._store.note(event, (0, self._events), self._now)
                self._look_ahead()

    def _look_ahead(self) -> None:
        self._lives = {m: self._store.remaining_lives(m, d) for m, d in self._declarations.items()}

    def _work(self, name: str, days: float) -> None:
        simulation = self._simulation
        machine, twin = simulation.controller.machines[name], simulation.world.twins[name]
        wear, memory = self._declarations[name].wear, machine.memory
        hours, worn = twin.age(days)
        simulation.world.change({name: worn}, "age_days")
        if machine.signals().get("homed") is False:
            self._call(name, "home", {})
        for forget in filter(None, (indicator.forget for indicator in wear)):
            forget(machine.mechanism)
        self._meddled()
        before, start_s = machine.signals(), memory.operating_s
        for step in twin.work():
            if isinstance(step, tuple):
                self._call(name, *step)
            elif isinstance(step, dict):
                simulation.world.change({name: step}, "age_days")
            else:
                simulation.wait(step)
        after, spell_s = machine.signals(), memory.operating_s - start_s
        memory.operating_s = start_s + max(3600 * hours, spell_s)
        for indicator in wear:
            was, now = before[indicator.signal], after[indicator.signal]
            if indicator.count and spell_s and isinstance(was, int | float):
                assert isinstance(now, int | float)
                indicator.count(
                    machine.mechanism, was + (now - was) * max(3600 * hours / spell_s, 1)
                )
        self._meddled()

    def _call(self, machine: str, command: str, arguments: Mapping[str, float]) -> None:
        call = self._simulation.finish(self._simulation.send(f"{machine}.{command}", arguments))
        if call.result == "refused":
            raise Failed(f"{machine}.{command} was refused: {call.reason}")
        self._require_fit()

    def _require_fit(self) -> None:
        for name, machine in self._simulation.controller.machines.items():
            if (state := machine.chart.state) not in (MachineState.DISABLED, MachineState.READY):
                cause = machine.alarms.first_cause
                why = f" ({machine.alarms.describe(cause)})" if cause else ""
                raise Failed(f"{name} cannot work on: its state is {state}{why}")
