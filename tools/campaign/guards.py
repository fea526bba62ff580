"""Guards to take out of the control code, to show that the campaign notices."""

import contextlib
import fnmatch
import inspect
import textwrap
from typing import NamedTuple

from machines.scissor_lift.control import ScissorLift
from machines.screw_platform.guards import Guards
from runtime.fieldbus.drive import DriveNode
from runtime.fieldbus.image import Image
from runtime.fieldbus.io_module import IoNode
from runtime.machine.hardware import Hardware
from runtime.machine.machine import Machine
from runtime.motion.drag import DragWatch
from tools.campaign.run import example_of, run_seed, troubles_of


class Guard(NamedTuple):
    example: str
    trouble: str
    """Only to save time: the seeds of other examples and troubles are passed over."""
    function: object
    text: str
    instead: str = "False"


# fmt: off
GUARDS = {
    "a hold expires":
        Guard("worm_axis", "*", Machine.supervise, "commands.hold_expired()"),
    "a drive gets target = actual before it is enabled":
        Guard("worm_axis", "*", DriveNode.give_outputs, "not following:", "False:"),
    "the emergency stop is watched":
        Guard("screw_platform", "emergency_stop", Hardware.supervise, "self.emergency_chain.low"),
    "a stopping alarm stops":
        Guard("scissor_lift", "*", Machine.supervise, "self._react()", "pass"),
    "a PDO's length is checked":
        Guard("scissor_lift", "frames:short", Image._on_pdo, "len(data) >= packing.size", "True"),
    "outputs go off without the heartbeat":
        Guard("scissor_lift", "cable_out", IoNode.configure,
              "set_watch(talk, module.settings,", "set_heartbeat(talk,"),
    "an overload is not lifted":
        Guard("screw_platform", "*", Guards._watch_load, "not self._driving"),
    "the sensitive edge stops the platform":
        Guard("screw_platform", "sensitive_edge", Guards.watch, "self._watch_edge(causes)", "pass"),
    "a tilted scissor lift does not rise":
        Guard("scissor_lift", "*", ScissorLift._watch_limits, "abs(sensors.tilt_deg) > s", "0 > s"),
    "a brake that stays closed is noticed":
        Guard("shuttle_crank", "*brake_output:off", DragWatch.watch, "most_nm is None", "1"),
}
# fmt: on


def first_catch(name, seeds):
    """Return the first run that fails without the guard, and passes with it."""
    guard = GUARDS[name]
    for seed in seeds:
        if example_of(seed) == guard.example and fnmatch.filter(troubles_of(seed), guard.trouble):
            with taken_out(guard):
                outcome = run_seed(seed)
            if outcome.failures and not run_seed(seed).failures:
                return outcome
    return None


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
