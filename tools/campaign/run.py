"""One run: a story that a seed makes up as it goes, which is kept as a scenario."""

import contextlib
import functools
import itertools
import json
import random
import traceback
from dataclasses import dataclass, field

from runtime.machine.kinds import find_example
from runtime.machine.plant import load_plant, override, parse_plant, read_plant
from runtime.twin.ageing import History
from runtime.twin.runner import run_step
from runtime.twin.scenario import Step
from runtime.twin.simulation import Simulation
from runtime.twin.world import World
from tools.campaign import excuses
from tools.campaign.profiles import PROFILES
from tools.campaign.troubles import Troubles, log_uniform
from tools.campaign.watch import OF_THE_SOFTWARE, Broken, Watch

_ACTIONS = 7
_PATIENT = 0.3
_OF_THE_LINK = ("cable_out", "bus_off", "frames:queue_full")
_LONGEST_RESET_S = 15
_LINGER_S, _REST_S = 0.4, 1.5


@dataclass
class Outcome:
    example: str
    seed: int
    changes: dict
    steps: list = field(default_factory=list)
    met: set = field(default_factory=set)
    failures: list = field(default_factory=list)
    """The name and the text of each."""
    excused: set = field(default_factory=set)
    """What the wired chain would have had to prevent, and its cause."""
    time_s: float = 0.0

    def as_scenario(self):
        lines = [f"# {name}: {text.splitlines()[-1]}" for name, text in self.failures[:1]]
        lines += [f"# Troubles: {', '.join(sorted(self.met)) or 'none'}"]
        lines += [f'example = "{self.example}"', f"seed = {self.seed}", "step = ["]
        lines += [f"  {_spell(step)}," for step in self.steps]
        lines += ["]", "[set]", *(f'"{key}" = {_spell(v)}' for key, v in self.changes.items())]
        return "\n".join(lines) + "\n"


class Stage:
    """Takes a scenario's steps one at a time, under watch."""

    def __init__(self, simulation, history, outcome):
        (self.name,) = simulation.plant.machines
        self.twin = simulation.world.twins[self.name]
        self.watch = Watch(simulation, PROFILES[outcome.example])
        self._simulation, self._history, self._steps = simulation, history, outcome.steps
        simulation.boot()

    def do(self, step):
        if not step:
            return None
        self._steps.append(step)
        report = run_step(self._simulation, self._history, Step.model_validate(step))
        if report.unmet:
            why = "; ".join(filter(None, [*report.unmet, report.reason]))
            raise Broken("does_not_work_again", f"after {report.action}, {why}")
        return report

    def call(self, command, args=None, **keys):
        return self.do({"call": f"{self.name}.{command}"} | ({"args": args} if args else {}) | keys)

    def must(self, command, args=None, **truth):
        """It has to be done, and leave these true values. Each is given with its tolerance."""
        ranges = {
            f"truth.{self.name}.{key}": [round(value - off, 6), round(value + off, 6)]
            for key, (value, off) in truth.items()
        }
        return self.call(command, args, expect={"result": "done", **ranges})

    def wait(self, seconds):
        return self.do({"wait_s": round(seconds, 3)})

    def state(self, after_s):
        return self.wait(after_s).signals[f"{self.name}.state"]

    def set(self, **truth):
        return self.do({"twin": {f"{self.name}.{key}": value for key, value in truth.items()}})


def example_of(seed):
    return list(PROFILES)[seed % len(PROFILES)]


def troubles_of(seed):
    return troubles_in(example_of(seed)).choose(
        seed // len(PROFILES), random.Random(f"pick {seed}")
    )


@functools.cache
def troubles_in(example):
    (twin,) = World(load_plant(find_example(example).plant)).twins.values()
    return Troubles(twin)


def run_seed(seed):
    example, rng = example_of(seed), random.Random(f"campaign {seed}")
    document = read_plant(find_example(example).plant)
    (name,) = document["machines"]
    changes = {f"machines.{name}.{key}": v for key, v in PROFILES[example].build(rng).items()}
    changes["cycle_ms"] = rng.choice((4, 4, 4, 4 if "pp" in changes.values() else 8))
    if any(trouble in _OF_THE_LINK for trouble in troubles_of(seed)):
        changes[f"machines.{name}.twin.kernel_queue"] = True
    plant = parse_plant(override(document, changes, example), example)
    return _watched(plant, Outcome(example, seed, changes), lambda s: _tell(s, seed, rng))


def replay(scenario, example):
    steps = [step.model_dump(exclude_unset=True) for step in scenario.steps]
    outcome = Outcome(example, scenario.seed, {})
    return _watched(scenario.plant, outcome, lambda stage: list(map(stage.do, steps)))


def _watched(plant, outcome, story):
    with Simulation(plant, outcome.seed) as sim, contextlib.closing(History(sim)) as history:
        stage = Stage(sim, history, outcome)
        try:
            story(stage)
            stage.watch.finish()
        except Broken as broken:
            stage.watch.note(*broken.args)
        except Exception:
            stage.watch.note("exception", traceback.format_exc())
        outcome.met, outcome.time_s = stage.watch.met, sim.time_s
    wrecked = False  # how a wrecked machine moves is no test of control
    for name, text, troubles in stage.watch.findings:
        if cause := excuses.cause_of(outcome.example, name, troubles):
            outcome.excused.add((cause, name))
            wrecked |= name in excuses.WRECKING
        elif not wrecked or name in OF_THE_SOFTWARE:
            outcome.failures.append((name, text))
    return outcome


def _tell(stage, seed, rng):
    profile, troubles = PROFILES[example_of(seed)], stage.watch.troubles
    drawn = [(rng.randrange(_ACTIONS - 2), *troubles.draw(name, rng)) for name in troubles_of(seed)]
    stage.call("enable")
    profile.prepare(stage)
    lasting = []
    for number in range(_ACTIONS):
        starting = [(begin, end) for at, begin, end in drawn if at == number]
        _act(stage, profile, rng, surely_moves=bool(starting))
        for begin, end in starting:
            stage.do(begin())
            if rng.random() < 0.6:
                lasting.append(end)
                stage.wait(rng.uniform(0.1, 2))
                if rng.random() < _PATIENT:
                    _wait_it_out(stage)
            else:
                stage.wait(log_uniform(rng, 0.004, 2))
                stage.do(end())
                stage.wait(rng.uniform(0.1, 1))
    profile.let_go(stage)
    stage.wait(profile.stop_s + _REST_S)
    for end in lasting:
        stage.do(end())
    _work_again(stage, profile, rng)


def _wait_it_out(stage):
    """The command that has met the trouble must end by itself. A paused one may take minutes."""
    while stage.watch.busy and not stage.wait(1).signals.get(f"{stage.name}.paused"):
        pass


def _act(stage, profile, rng, *, surely_moves):
    """Do what an impatient operator might, who resets whatever has stopped."""
    if stage.state(after_s=0.004) in ("tripping", "fault", "disabled") and rng.random() < 0.8:
        stage.wait(rng.choice((0.1, 0.5, profile.stop_s + _LINGER_S)))
        if all(stage.call(command).result == "done" for command in ("reset", "enable")):
            stage.wait(rng.choice((0.004, _LINGER_S)))
            profile.take_up(stage, rng)
    chance = 1.0 if surely_moves else rng.random()
    if chance < 0.12:
        stage.call("stop", wait=False)
    elif chance < 0.18:
        stage.call(rng.choice(("disable", "enable", "reset")), wait=False)
    elif chance < 0.45:
        profile.load(stage, rng)
    if surely_moves or chance > 0.18:
        profile.order(stage, rng, wait=not surely_moves and rng.random() < 0.2)
    stage.wait(rng.uniform(0.02, profile.pace_s))


def _work_again(stage, profile, rng):
    profile.unload(stage)
    stage.call("stop")
    for _ in range(round(_LONGEST_RESET_S / _LINGER_S)):
        if stage.state(after_s=_LINGER_S) not in ("tripping", "resetting"):
            break
    stage.call("disable")
    for command in ("reset", "enable"):
        stage.must(command)
        stage.wait(_LINGER_S)
    profile.prove(stage, rng)


def _spell(value):
    if isinstance(value, dict):
        keys = (json.dumps(key) if "." in key else key for key in value)
        pairs = itertools.starmap(
            "{} = {}".format, zip(keys, map(_spell, value.values()), strict=True)
        )
        return f"{{ {', '.join(pairs)} }}"
    return f"[{', '.join(map(_spell, value))}]" if isinstance(value, list) else json.dumps(value)
