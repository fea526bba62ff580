import contextlib

import pytest

from runtime.commissioning.findings import Findings
from runtime.commissioning.session import Site
from runtime.twin.technician import Technician
from runtime.twin.world import World
from tests.support.rig import example_plant, mill_plant


class Run:
    """Carries a procedure out on a twin. `each_cycle` is given that twin."""

    def __init__(self, procedure, plant, axis, seed, each_cycle):
        (name,) = plant.machines
        world, self.findings, self.interrupted = World(plant, seed), Findings(), False
        self.twin = world.twins[name]

        def tick():
            world.advance(plant.cycle_s)
            if each_cycle:
                each_cycle(self.twin)

        with contextlib.ExitStack() as stack:
            buses = {n: stack.enter_context(bus) for n, bus in world.lockstep_buses().items()}
            person = Technician(world, name, lambda text: None)
            try:
                procedure(Site(plant, name, buses, tick), axis, person, self.findings)
            except KeyboardInterrupt:
                self.interrupted = True
        for _ in range(round(1 / plant.cycle_s)):  # nobody sends a heartbeat any more
            world.advance(plant.cycle_s)
        assert world.violations() == []
        self.mistakes = [mistake.name for mistake in self.findings.mistakes]


@pytest.fixture
def carry_out(rig_cycle_ms):
    """`built` is how the twin differs from the plant file. `only` leaves a mill some axes."""

    def run(procedure, example, built=None, axis=None, seed=1, each_cycle=None, only=None, **own):
        own |= {f"twin.as_built.{key}": value for key, value in (built or {}).items()}
        own["cycle_ms"] = rig_cycle_ms
        plant = mill_plant(only, **own) if only else example_plant(None, example, **own)
        return Run(procedure, plant, axis, seed, each_cycle)

    return run
