"""The scenario file: reading it, and finding every mistake before anything runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from runtime.base.errors import InputError, suggest
from runtime.base.files import attach_files, check_format, read_toml
from runtime.base.settings import SettingError, Settings, flatten, show, validate
from runtime.machine.declaration import Declaration
from runtime.machine.kinds import find_example
from runtime.machine.plant import Plant, override, parse_plant, read_plant
from runtime.records.remaining_life import wear_signals
from runtime.twin import expectation
from runtime.twin.world import World

FORMAT = 1
_ACTIONS = ("call", "wait_s", "cycle_delay_s", "twin", "fault", "clear", "age_days")
_LONGEST_S = 86_400


class Step(Settings):
    call: str | None = None
    args: dict[str, Any] = Field(default_factory=dict)
    wait: bool = True
    hold_s: float | None = Field(None, ge=0, le=_LONGEST_S)
    wait_s: float | None = Field(None, ge=0, le=_LONGEST_S)
    cycle_delay_s: float | None = Field(None, ge=0, le=60)
    twin: dict[str, Any] | None = None
    fault: str | None = None
    clear: str | None = None
    age_days: float | None = Field(None, gt=0, le=36_500)
    expect: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        actions = [name for name in _ACTIONS if name in self.model_fields_set]
        if len(actions) > 1:
            raise SettingError(actions[1], f"stands beside {actions[0]}. Give each a [[step]].")
        if not actions and not self.expect:
            raise SettingError("", f"does nothing. Give it one of: {', '.join(_ACTIONS)}.")
        for name in ("args", "wait", "hold_s"):
            if name in self.model_fields_set and self.call is None:
                raise SettingError(name, "belongs to a call. Add the call, or remove it.")
        return self


class _File(Settings):
    format: int = FORMAT
    example: str | None = None
    plant: str | None = None
    seed: int = 1
    set: dict[str, Any] = Field(default_factory=dict)
    step: list[Step] = Field(min_length=1)

    @model_validator(mode="after")
    def _one_plant(self) -> Self:
        if self.example is None and self.plant is None:
            raise SettingError("example", 'is missing. Give example = "..." or plant = "...".')
        if self.example is not None and self.plant is not None:
            raise SettingError("plant", "stands beside example. Keep one of them.")
        return self


@dataclass(frozen=True)
class Scenario:
    plant: Plant
    seed: int
    steps: list[Step]


def load_scenario(path: Path) -> Scenario:
    source, document = str(path), read_toml(path)
    check_format(document, FORMAT, source)
    file = validate(_File, document, source)
    if file.example is not None:
        plant_path = find_example(file.example, f"{source}: example").plant
    else:
        plant_path = path.parent / str(file.plant)
    tables = attach_files(
        override(read_plant(plant_path), file.set, source), path.parent, f"{source}: "
    )
    named = file.example or plant_path
    plant = parse_plant(tables, f"{source} ([set] over {named})" if file.set else str(named))
    rehearsal, declarations = World(plant, file.seed), plant.declarations()
    signals = [
        f"{m}.{s.name}"
        for m, declared in declarations.items()
        for s in (*declared.signals, *wear_signals(declared))
    ]
    alarms = [f"{m}.{a.name}" for m, declared in declarations.items() for a in declared.alarms]
    keys = [*signals, *(f"truth.{name}" for name in rehearsal.truth())]
    for number, step in enumerate(file.step, 1):
        where = f"{source}: step[{number}]"
        if step.call is not None:
            _check_call(step, declarations, where)
        if step.twin is not None:
            rehearsal.change(step.twin, source, f"step[{number}].twin.")
        for key, fault in (("fault", step.fault), ("clear", step.clear)):
            if fault is not None:
                rehearsal.set_fault(fault, False, f"{where}.{key}")
        for key, wanted in flatten(step.expect).items():
            expectation.check(key, wanted, keys, alarms, f"{where}.expect")
    return Scenario(plant, file.seed, file.step)


def _check_call(step: Step, declarations: dict[str, Declaration], where: str) -> None:
    """A number out of range is left for the machine to refuse, since that may be the point."""
    known = {f"{m}.{c.name}": c for m, declared in declarations.items() for c in declared.commands}
    if (command := known.get(str(step.call))) is None:
        remedy = suggest(str(step.call), known)
        raise InputError(f"{where}.call is {show(step.call)}, which is no command. {remedy}")
    if fault := command.naming_fault(step.args):
        raise InputError(f"{where}.args: {fault}")
    for argument in (a for a in command.arguments if a.name in step.args):
        name, value = argument.name, step.args[argument.name]
        if argument.value_type is str and (fault := argument.fault(value)):
            raise InputError(f"{where}.args.{fault}.")
        if argument.value_type is not str and not expectation.is_number(value):
            raise InputError(f"{where}.args.{name} is {show(value)}. Give a finite number.")
    if step.hold_s is not None and not command.held:
        raise InputError(f"{where}.hold_s is given, but {step.call} is not held. Remove it.")
