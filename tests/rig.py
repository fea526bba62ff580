"""The example worm axis on its twin, with short names for what tests do to it."""

import struct

from runtime.files import read_toml
from runtime.machine.kinds import find_example
from runtime.machine.plant import override, parse_plant
from runtime.twin.simulation import Simulation

CYCLE_S = 0.004
COUNTS_PER_DEG = 4096 * 1320 / 360
SECOND_MACHINE = {
    "machines.worm2": {"kind": "worm_axis", "bus": "can0"},
    "machines.worm2.drive.node": 11,
    "machines.worm2.encoder.node": 12,
    "machines.worm2.io.node": 13,
}


def example_plant(changes=None, **worm1):
    """`changes` are whole keys. Keywords are worm1's, with `__` for a dot."""
    own = {f"machines.worm1.{key.replace('__', '.')}": value for key, value in worm1.items()}
    document = read_toml(find_example("worm_axis").plant)
    return parse_plant(override(document, own | (changes or {}), "test"), "plant.toml")


class Worm(Simulation):
    def __init__(self, changes=None, *, seed=1, stored=(), enable=True, prepare=None, **worm1):
        super().__init__(example_plant(changes, **worm1), seed, stored)
        self.twin = self.world.twins["worm1"]
        self.machine = self.controller.machines["worm1"]
        if prepare:
            prepare(self.twin)
        self.boot()
        if enable:
            self.do("enable")

    def start(self, command, *, hold_s=None, age_s=0.0, **arguments):
        call = self.send(f"worm1.{command}", arguments, hold_s, age_s)
        self.step()
        return call

    def call(self, command, **arguments):
        return self.finish(self.start(command, **arguments))

    def do(self, command, **arguments):
        call = self.call(command, **arguments)
        assert call.result == "done", call.reason

    def move(self, position_deg):
        """Return how far from the target the load truly ends."""
        self.do("move_to", position_deg=position_deg)
        return abs(self.position - position_deg)

    def cruise(self, position_deg=100):
        """Start a move, and return once it is at full speed."""
        call = self.start("move_to", position_deg=position_deg)
        self.wait(0.5)
        assert abs(self.truth("speed_deg_s")) > 14
        return call

    def truth(self, name):
        return self.twin.truth()[name]

    def signal(self, name):
        return self.machine.signals()[name]

    @property
    def position(self):
        return self.truth("position_deg")

    def fault(self, name, active=True):
        self.world.set_fault(f"worm1.{name}", active)

    def set(self, **truth):
        self.world.change({"worm1": truth}, "test")

    def drift(self, seconds):
        """Return how far the load truly ranges over that time."""
        seen = [self.position]
        for _ in range(round(seconds / CYCLE_S)):
            self.step()
            seen.append(self.position)
        return max(seen) - min(seen)

    def set_point(self, late_s=0.0):
        """Run a cycle, and return the controlword, target and torque that the drive is sent."""
        frames = dict(self.step(late_s).frames["can0"])
        return struct.unpack("<Hih", frames[0x201])

    def is_parked(self):
        resting = self.truth("speed_deg_s") == 0 and self.truth("brake_closed")
        return resting and not self.twin.drive.has_torque

    def take_violations(self):
        names = [violation.name for violation in self.world.violations()]
        for twin in self.world.twins.values():
            twin.referee.violations.clear()
        return names
