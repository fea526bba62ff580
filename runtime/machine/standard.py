"""The signals, commands and alarms that every machine has, and those that every axis has."""

from collections.abc import Callable
from typing import Any, get_args

from runtime.machine.declaration import Alarm, Command, Declaration, Reaction, Signal, Value
from runtime.machine.machine import Machine
from runtime.machine.maintenance import maintenance_commands
from runtime.machine.messages import RECORD, Result
from runtime.machine.states import MachineState


def _alarm_text(machine: Machine) -> str:
    return machine.alarms.active.get(machine.alarms.first_cause, "")


def _control(machine: Machine) -> str | None:
    if machine.why_barred(local=False):
        return "local"
    selector = machine.hardware.selector
    return None if selector and not selector.high else "remote"


_SIGNALS = (
    Signal(
        "state", "The machine's state.", lambda m: m.chart.state, str, None, tuple(MachineState)
    ),
    Signal("command", "The last command accepted.", lambda m: m.commands.latest.command, str),
    Signal("command_id", "The last command's number.", lambda m: m.commands.latest.command_id, int),
    Signal(
        "command_result",
        "The last command's result so far.",
        lambda m: m.commands.latest.result,
        str,
        choices=tuple(result for result in get_args(Result) if result != "refused"),
    ),
    Signal(
        "command_reason",
        "Why the last command ended early.",
        lambda m: m.commands.latest.reason,
        str,
    ),
    Signal("running_command", "The command under way, if any.", lambda m: m.commands.running, str),
    Signal(
        "refusal",
        "Why a command was refused, since the last accepted one.",
        lambda m: m.commands.refusal,
        str,
    ),
    Signal("first_alarm", "The alarm that came first.", lambda m: m.alarms.first_cause, str),
    Signal("first_alarm_text", "What caused the first alarm, with numbers.", _alarm_text, str),
    Signal(
        "operating_time_s",
        "The total time that the machine has been busy.",
        lambda m: round(m.memory.operating_s, 1),
        slow=True,
    ),
    Signal(
        "power_on_time_s",
        "The total time that mekik has run the machine. Time at rest counts in whole minutes.",
        lambda m: round(m.memory.operating_s + m.memory.idle_s, 1),
    ),
    Signal(
        "operations",
        "How often the machine has become busy, in total.",
        lambda m: m.memory.operations,
        int,
        slow=True,
    ),
    Signal(
        "control",
        "The control mode: who may move the machine.",
        _control,
        str,
        choices=("remote", "local"),
    ),
    Signal(
        "features_off",
        "The features that are off because a device lacks something, separated by commas.",
        lambda m: ", ".join(m.hardware.features_off),
        str,
    ),
)

_COMMANDS = (
    Command(
        "enable",
        "Switch the drives on and open the brakes. Nothing moves.",
        Machine.enable,
        check=Machine.check_enable,
    ),
    Command(
        "disable",
        "Close the brakes and switch the drives off.",
        Machine.disable,
        check=Machine.check_disable,
    ),
    Command(
        "stop",
        "Ramp to a stop. Always accepted; not an emergency stop.",
        Machine.stop,
        harmless=True,
    ),
    Command(
        "reset",
        "Clear the alarms whose causes have gone. Enables nothing.",
        Machine.reset,
        check=Machine.check_reset,
    ),
    Command(
        "go_local",
        "Switch to local control: motion from the network stops, and is refused.",
        Machine.go_local,
        steers=True,
        harmless=True,
    ),
    Command(
        "go_remote",
        "Undo go_local. Nothing moves.",
        Machine.go_remote,
        role="maintainer",
        steers=True,
        harmless=True,
        check=Machine.check_go_remote,
    ),
    Command(
        RECORD,
        "Have the flight recorder write out the last 30 s.",
        lambda _: 0.0,
        steers=True,
        harmless=True,
    ),
)

_ALARMS = (
    Alarm(
        "emergency_stop",
        Reaction.QUICK_STOP,
        "The emergency-stop chain is open.",
        "Make the area safe, release the button, then reset.",
    ),
    Alarm(
        "bus_fault",
        Reaction.QUICK_STOP,
        "The CAN interface is bus-off, or cannot send.",
        "Check the cable, both terminators and the bit rate; restart the link, then reset.",
    ),
    Alarm(
        "bus_degraded",
        Reaction.BLOCK_START,
        "The CAN interface is error-passive, and may go bus-off.",
        "Check the cable, its shield and both terminators.",
    ),
    Alarm(
        "bus_errors",
        Reaction.WARN,
        "The CAN interface reports errors.",
        "Check the cable, its shield and both terminators.",
    ),
    Alarm(
        "node_lost",
        Reaction.QUICK_STOP,
        "A device is silent or has restarted.",
        "Check its supply, its cable and its node id, then reset.",
    ),
    Alarm(
        "node_unsuitable",
        Reaction.QUICK_STOP,
        "A device refused a setting, or is not what the plant file says.",
        "Correct the device or the plant file, then reset.",
    ),
    Alarm(
        "node_error",
        Reaction.QUICK_STOP,
        "An encoder or I/O module sent an emergency message.",
        "Look the code up in its manual, remove the cause, then reset.",
    ),
    Alarm(
        "timeout",
        Reaction.QUICK_STOP,
        "A command, or the start, did not end in the time that it can take.",
        "Find what held it up, then reset.",
    ),
    Alarm(
        "commissioning",
        Reaction.WARN,
        "The machine is in commissioning mode.",
        "When it is commissioned, remove that key from the plant file and restart.",
    ),
    Alarm(
        "storage_fault",
        Reaction.WARN,
        "The data folder cannot be written, or its database was found damaged.",
        "Make room or mend the disk. Records wait in memory until then, as far as they fit.",
    ),
    Alarm(
        "internal_error",
        Reaction.QUICK_STOP,
        "The control code raised an exception.",
        "Report it with the log, then reset.",
    ),
)


def base_for(own: Declaration) -> Declaration:
    """Return what comes on top of a kind's own declaration. Its functions take the `Machine`."""
    return Declaration(_SIGNALS, _COMMANDS + maintenance_commands(own.wear), _ALARMS)


_MOTOR_ALARMS = (
    Alarm(
        "drive_fault",
        Reaction.QUICK_STOP,
        "The drive has faulted, or did not do as it was told.",
        "Look the code up in its manual, remove the cause, then reset.",
    ),
    Alarm(
        "drive_warning",
        Reaction.WARN,
        "The drive gives a warning.",
        "Look the code up in its manual.",
    ),
    Alarm(
        "following_error",
        Reaction.QUICK_STOP,
        "The motor fell too far behind its set-point.",
        "Look for a jam, an overload or a brake that stays closed, then reset.",
    ),
    Alarm(
        "stall",
        Reaction.QUICK_STOP,
        "The motor's torque stayed over its limit, or far over its model's.",
        "Look for a jam, an overload or a brake that stays closed, then reset.",
    ),
)

_AXIS_ALARMS = (
    Alarm(
        "encoders_disagree",
        Reaction.QUICK_STOP,
        "The motor's encoder and the load's differ by more than backlash explains.",
        "Check both encoders, their couplings and the belt. Then reset, and perhaps home.",
    ),
    Alarm(
        "overtravel",
        Reaction.QUICK_STOP,
        "The axis ran onto a limit switch.",
        "Reset, enable and jog it off. Check the reference and the soft limits.",
    ),
    Alarm(
        "negative_limit",
        Reaction.BLOCK_NEGATIVE,
        "The negative limit switch is pressed, or its wire is broken.",
        "Move in the positive direction.",
    ),
    Alarm(
        "positive_limit",
        Reaction.BLOCK_POSITIVE,
        "The positive limit switch is pressed, or its wire is broken.",
        "Move in the negative direction.",
    ),
    Alarm(
        "homing_failed",
        Reaction.RAMP_STOP,
        "The home switch or the index pulse was not found.",
        "Check the switch and its wiring, then reset and home again.",
    ),
    Alarm(
        "not_in_position",
        Reaction.RAMP_STOP,
        "The load did not settle at its target.",
        "Look for vibration, a loose encoder or too tight a tolerance, then reset.",
    ),
)


def drive_signal(name: str, text: str, read: Callable[[Any], Value], most: float) -> Signal:
    """Make a signal from −`most` to `most` that has a value only while `axis` is online.

    `axis` is an attribute of what `read` is given.
    """
    return Signal(name, text, lambda it: read(it) if it.axis.online else None, limits=(-most, most))


def axis_alarms(prefix: str = "", *, bare: bool = False) -> tuple[Alarm, ...]:
    """A `bare` axis is only a motor: it has no load encoder, no switches and no targets."""
    alarms = _MOTOR_ALARMS if bare else _MOTOR_ALARMS + _AXIS_ALARMS
    return tuple(Alarm(prefix + a.name, a.reaction, a.cause, a.action) for a in alarms)
