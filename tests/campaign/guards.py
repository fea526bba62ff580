"""Guards to take out of the control code, to show that the campaign notices."""

import contextlib
import inspect
import textwrap
from typing import NamedTuple

from machines.scissor_lift.control import ScissorLift
from machines.screw_platform.guards import Guards
from machines.shuttle.changeover import Changeover
from runtime.fieldbus.drive import Drive
from runtime.fieldbus.io_module import IoModule
from runtime.fieldbus.node import Node
from runtime.machine.hardware import Hardware
from runtime.machine.machine import Machine
from runtime.motion.axis import Axis
from runtime.motion.servo import Servo


class Guard(NamedTuple):
    example: str
    """Where to look for its loss."""
    function: object
    text: str
    instead: str = "False"


GUARDS = {
    "the emergency stop is watched": Guard(
        "screw_platform", Hardware.supervise, "self.emergency_chain.low"
    ),
    "a hold expires": Guard("worm_axis", Machine.supervise, "commands.hold_expired"),
    "a stopping alarm stops": Guard("scissor_lift", Machine.supervise, "self._react()", "pass"),
    "a PDO's length is checked": Guard(
        "scissor_lift", Node._on_pdo, "len(data) == packing.size", "True"
    ),
    "outputs go off without the heartbeat": Guard(
        "scissor_lift", IoModule.configure, "self.watch_master()", "pass"
    ),
    "a drive gets target = actual before it is enabled": Guard(
        "worm_axis", Drive.give_outputs, "not following:", "False:"
    ),
    "the motor is held to its torque model": Guard(
        "shuttle_crank", Servo.supervise, "if self.most_excess_nm", "if False"
    ),
    "a drive that drops out is noticed": Guard(
        "machining_centre", Axis._watch_drives, "drive.faulted"
    ),
    "an overload is not lifted": Guard("screw_platform", Guards._watch_load, "not self._driving"),
    "the sensitive edge stops the platform": Guard(
        "screw_platform", Guards.watch, "self._watch_edge(causes)", "pass"
    ),
    "a tilted scissor lift does not rise": Guard(
        "scissor_lift", ScissorLift._watch_limits, "abs(sensors.tilt_deg) > s", "0 > s"
    ),
    "clutches are proved open": Guard("shuttle", Changeover._prove, "self._fail(*finding)", "pass"),
}


@contextlib.contextmanager
def taken_out(guard):
    """Compile the function again without that text."""
    function, whole = guard.function, guard.function.__code__
    source = textwrap.dedent(inspect.getsource(function))
    assert source.count(guard.text) == 1, f"{function.__qualname__} has changed"
    scope = {}
    exec(source.replace(guard.text, guard.instead), function.__globals__, scope)
    function.__code__ = scope[function.__name__].__code__
    try:
        yield
    finally:
        function.__code__ = whole
