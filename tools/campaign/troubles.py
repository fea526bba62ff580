"""All that can go wrong with a twin, and what each trouble is called."""

import math
import random
import re

from runtime.base.settings import walk
from runtime.commissioning.session import contacts_of
from runtime.devices.settings import EncoderSettings

_PAIRS = 0.5
_FRAMES = ("lost", "late", "doubled", "short", "foreign", "queue_full")
_SENSOR = {"frozen": "frozen", "jump": "offset_counts", "drift": "drift_counts_s"}


def log_uniform(rng, low, high):
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


class Troubles:
    """A name is a twin's own fault, or a part and what it does: `height_sensor:drift`."""

    def __init__(self, twin):
        machine = twin.machine
        self._twin = twin
        self._devices = {key: device for key, _, device in machine.devices()}
        self._encoders = [k for k, d in self._devices.items() if isinstance(d, EncoderSettings)]
        self._inputs = {_short(contact.key): contact.channel for contact in contacts_of(machine)}
        self._analogues, self._outputs = (
            _channels(machine, "_analogue"),
            _channels(machine, "_output"),
        )
        for landing in range(len(getattr(machine, "landings_m", ()))):
            self._outputs[f"unlock_output_{landing}"] = machine.io.unlock_outputs + landing
        sensors = [*map(_short, self._encoders), *self._analogues]
        own = [name for name in twin.faults if name != "cable_out"]
        self.by_sort = {
            "own": own,
            "own again": own,
            "stop": ["emergency_stop"],
            "bus": [f"frames:{how}" for how in _FRAMES] + ["cycle:late"] * 2,
            "reboot": [f"{_short(key)}:reboot" for key in self._devices],
            "sensor": [f"{sensor}:{how}" for sensor in sensors for how in _SENSOR],
            "input": [f"{name}:frozen" for name in self._inputs],
            "output": [f"{name}:{how}" for name in self._outputs for how in ("on", "off")],
        }
        self.names = sorted({name for names in self.by_sort.values() for name in names})

    def choose(self, turn, rng):
        """Return one or two. Every other run takes them all in turn, and the rest go by sort."""
        sorts = [names for names in self.by_sort.values() if names]
        in_turn = random.Random(0).sample(self.names, len(self.names))[turn // 2 % len(self.names)]
        first, second = (rng.choice(rng.choice(sorts)) for _ in range(2))
        chosen = [first if turn % 2 else in_turn, second][: 1 + (rng.random() < _PAIRS)]
        # A trouble of its own would give every seed another story, and seeds are quoted.
        link = rng.choice(("bus_off", "cable_out"))
        return [link if name == "bus_off" else name for name in chosen]

    def draw(self, name, rng):
        """Return the steps that begin and end it. Each is a function, since lists are shared."""
        part, _, how = name.partition(":")
        machine = self._twin.name
        if not how:
            return lambda: {"fault": f"{machine}.{name}"}, lambda: {"clear": f"{machine}.{name}"}
        if part == "cycle":
            late = {"cycle_delay_s": 0.004 * round(log_uniform(rng, 1, 60))}
            return lambda: late, lambda: late
        if how == "reboot":
            key = next(key for key in self._devices if _short(key) == part)
            return lambda: {"twin": {f"{machine}.reboot_device": key}}, lambda: None
        key, entry = self._entry(part, how, rng)
        return lambda: self._listed(key, add=[entry]), lambda: self._listed(key, drop=[entry])

    def present(self):
        """Name those that are in the twin's settings now."""
        twin, settings = self._twin, self._twin.settings
        yield from (f"{_short(bad.device or 'frames')}:{bad.fault}" for bad in settings.bad_frames)
        if "reboot_device" in twin.just_set:
            yield f"{_short(settings.reboot_device)}:reboot"
        for sensor in settings.bad_sensors:
            name = _short(sensor.encoder or _name_of(sensor.analogue_input, self._analogues))
            yield from (f"{name}:{how}" for how, key in _SENSOR.items() if getattr(sensor, key))
        yield from (f"{_name_of(n, self._inputs)}:frozen" for n in settings.frozen_inputs)
        yield from (f"{_name_of(n, self._outputs)}:on" for n in settings.stuck_on_outputs)
        yield from (f"{_name_of(n, self._outputs)}:off" for n in settings.stuck_off_outputs)

    def _entry(self, part, how, rng):
        if part == "frames":
            entry = {"fault": how, "share_percent": rng.choice((1, 5, 20, 50, 100))}
            if how != "queue_full" and rng.random() < 0.6:
                entry["device"] = rng.choice(list(self._devices))
            if how == "late":
                entry["max_delay_ms"] = log_uniform(rng, 2, 60)
            return "bad_frames", entry
        if part in self._outputs:
            return f"stuck_{how}_outputs", self._outputs[part]
        if part in self._inputs:
            return "frozen_inputs", self._inputs[part]
        size = how == "frozen" or rng.choice((-1, 1)) * log_uniform(rng, 5, 10_000)
        if part in self._analogues:
            return "bad_sensors", {"analogue_input": self._analogues[part], _SENSOR[how]: size}
        key = next(key for key in self._encoders if _short(key) == part)
        return "bad_sensors", {"encoder": key, _SENSOR[how]: size}

    def _listed(self, key, add=(), drop=()):
        listed = self._twin.settings.model_dump(exclude_defaults=True).get(key, [])
        model = type(self._twin.settings)
        dropped = model.model_validate({key: list(drop)}).model_dump(exclude_defaults=True)
        kept = [entry for entry in listed if entry not in dropped.get(key, [])]
        return {"twin": {f"{self._twin.name}.{key}": [*kept, *add]}}


def _short(key):
    return re.sub(r"\W*'s | ", "_", re.sub(r"^(io|linear|tilt|rotary)\.", "", key))


def _channels(machine, ending):
    return {_short(k): n for k, n, _ in walk(machine) if k.endswith(ending) and n is not None}


def _name_of(channel, channels):
    return next(name for name in channels if channels[name] == channel)
