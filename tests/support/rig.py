"""The examples on their twins, with short names for what tests do to them."""

import collections
import struct

import pytest

from runtime.base.files import read_toml
from runtime.machine.kinds import find_example
from runtime.machine.memory import COUNTERS
from runtime.machine.messages import Learned
from runtime.machine.plant import override, parse_plant
from runtime.twin.simulation import Simulation
from tests.support.device_files import NO_TORQUE, drive_file

CYCLE_S = 0.004
COUNTS_PER_DEG = 4096 * 1320 / 360
SECOND_MACHINE = {
    "machines.worm2": {"kind": "worm_axis", "bus": "can0"},
    "machines.worm2.drive.node": 11,
    "machines.worm2.encoder.node": 12,
    "machines.worm2.io.node": 13,
}


def accept(*cases):
    """Mark cases of a parametrized test as being for `make accept` only."""
    cases = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [pytest.param(*case, marks=pytest.mark.accept) for case in cases]


def at_cycle(cycle_ms):
    """Give the rigs of a test a longer cycle, since a run costs in proportion to its cycles.

    `make accept` runs the test again at the examples' 4 ms, and its sweeps only at that.
    """
    return pytest.mark.parametrize("rig_cycle_ms", [cycle_ms, *accept(4)], ids="{}ms".format)


def _read_example(example, cycle_ms):
    document = read_toml(find_example(example).plant)
    return document | {"cycle_ms": cycle_ms} if cycle_ms else document


def example_plant(changes=None, example="worm_axis", *, cycle_ms=None, **own):
    """`changes` are whole keys. Keywords are the machine's own, with `__` for a dot."""
    document = _read_example(example, cycle_ms)
    (name,) = document["machines"]
    own = {f"machines.{name}.{key.replace('__', '.')}": value for key, value in own.items()}
    return parse_plant(override(document, own | (changes or {}), "test"), "plant.toml")


def without_torque(text, folder):
    """Return a worm axis's plant file, for `folder`, with a drive that has no torque feedback."""
    (folder / "drive.eds").write_text(drive_file(NO_TORQUE)["text"])
    keys = 'eds_file = "drive.eds"\nallow_no_torque_feedback = true\n'
    return text.replace("counts_per_turn", keys + "counts_per_turn")


def lose_frames(wire, is_lost):
    """Drop the devices' frames for which `is_lost(can_id, data)` holds."""

    class Leaky(collections.deque):
        def append(self, frame):
            if not is_lost(*frame):
                super().append(frame)

    wire.to_master = Leaky(wire.to_master, wire.to_master.maxlen)


def preset(device, entry, value):
    """Give the device another factory value, or with None take the entry away."""
    table = device.dictionary
    if value is None:
        table.objects.pop(entry.key, None)
    elif entry.key in table.objects:
        table.store(entry, value)
    else:
        table.add(entry, value)


class Rig(Simulation):
    def __init__(self, plant, *, seed=1, stored=(), enable=True, prepare=None):
        super().__init__(plant, seed, stored)
        self.name = next(iter(plant.machines))
        self.twin = self.world.twins[self.name]
        if prepare:
            prepare(self.twin)
        self.boot()
        if enable:
            self.do("enable")

    @property
    def machine(self):
        return self.controller.machines[self.name]

    def start(self, command, *, hold_s=None, age_s=0.0, **arguments):
        """The call is also kept as `started`, where a copy of the rig finds its own."""
        self.started = call = self.send(f"{self.name}.{command}", arguments, hold_s, age_s)
        self.step()
        return call

    def call(self, command, **arguments):
        return self.finish(self.start(command, **arguments))

    def do(self, command, **arguments):
        call = self.call(command, **arguments)
        assert call.result == "done", call.reason

    def do_each(self, *commands):
        for command in commands:
            self.do(command)

    def until(self, condition, limit_s=300):
        deadline_s = self.time_s + limit_s
        while not condition():
            assert self.time_s < deadline_s, f"the condition was not met within {limit_s} s"
            self.step()

    def cycles(self, seconds):
        """Run for so long, and yield after each cycle."""
        for _ in range(round(seconds / self.plant.cycle_s)):
            yield self.step()

    def truth(self, name):
        return self.twin.truth()[name]

    def signal(self, name):
        return self.machine.signals()[name]

    def active(self):
        return [name.partition(".")[2] for name in self.alarms()]

    def fault(self, name, active=True):
        self.world.set_fault(f"{self.name}.{name}", active)

    def set(self, **truth):
        self.world.change({self.name: truth}, "test")

    def learned(self):
        """Return what a restart would find in the database, but for the counters."""
        kept = self.machine.memory.export()
        return [Learned(self.name, *item) for item in kept.items() if item[0] != COUNTERS]

    def take_violations(self):
        names = [violation.name for violation in self.world.violations()]
        for twin in self.world.twins.values():
            twin.referee.violations.clear()
        return names


def _split(settings):
    own = ("seed", "stored", "enable", "prepare")
    return {key: settings.pop(key) for key in own if key in settings}


class Shuttle(Rig):
    def __init__(self, example, changes=None, **settings):
        own = _split(settings)
        super().__init__(example_plant(changes, example, **settings), **own)
        self.places = self.plant.machines[self.name].lane.places_m
        self.mechanism = self.twin.mechanism

    @property
    def pallets(self):
        """Where the stored ones truly are."""
        return [float(middle) for middle in self.truth("lane_map").split()]

    @property
    def mapped(self):
        return [float(middle) for middle in self.signal("lane_map").split()]

    @property
    def height_mm(self):
        return self.mechanism.deck.height_mm

    @property
    def position(self):
        return self.mechanism.chassis.position_m


class Lift(Rig):
    """Either of the two platforms."""

    def __init__(self, example, changes=None, **settings):
        own = _split(settings)
        super().__init__(example_plant(changes, example, **settings), **own)
        self._body = self.twin.screw if example == "screw_platform" else self.twin.lift

    @property
    def height(self):
        return self._body.height_m

    @property
    def speed(self):
        return self._body.speed_m_s

    def hold(self, *buttons):
        self.set(buttons=list(buttons))


class Mill(Rig):
    """`only` keeps some of the example's axes, and `without` drops keys such as `x.scale`.

    A keyword that starts with an axis, such as `x__mass_kg`, is a key of that axis.
    """

    def __init__(self, only=None, without=(), home=True, **settings):
        own = _split(settings)
        super().__init__(mill_plant(only, without, **settings), **own)
        self.axes = self.twin.axes
        if home and own.get("enable", True):
            self.do("home")

    def at(self, axis):
        return self.axes[axis].position


def mill_plant(only=None, without=(), *, cycle_ms=None, **settings):
    document = _read_example("machining_centre", cycle_ms)
    mill = document["machines"]["mill1"]
    groups = {name: group for group in ("linear", "tilt", "rotary") for name in mill[group]}
    for axis, _, key in (name.partition(".") for name in without):
        del mill[groups[axis]][axis][key]
    for name in set(groups) - set(only.split() if only else groups):
        del mill[groups[name]][name]
        mill["twin"].pop(name, None)
        mill["homing_order"] = [[n for n in g if n != name] for g in mill["homing_order"]]
    changes = {}
    for key, value in settings.items():
        path = key.split("__")
        path = [groups[path[0]], *path] if path[0] in groups else path
        changes[".".join(["machines", "mill1", *path])] = value
    return parse_plant(override(document, changes, "test"), "plant.toml")


class Worm(Rig):
    def __init__(self, changes=None, **settings):
        own = _split(settings)
        super().__init__(example_plant(changes, **settings), **own)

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

    @property
    def position(self):
        return self.truth("position_deg")

    def drift(self, seconds):
        """Return how far the load truly ranges over that time."""
        seen = [self.position, *(self.position for _ in self.cycles(seconds))]
        return max(seen) - min(seen)

    def set_point(self, late_s=0.0):
        """Run a cycle, and return the controlword, target and torque that the drive is sent."""
        frames = dict(self.step(late_s).frames["can0"])
        return struct.unpack("<Hih", frames[0x201])

    def is_parked(self):
        resting = self.truth("speed_deg_s") == 0 and self.truth("brake_closed")
        return resting and not self.twin.drive.has_torque
