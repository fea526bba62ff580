"""How each example is built, loaded, worked and proved in a run."""

from machines.scissor_lift.geometry import CLOSED

_STILL_COMMANDS = ("enable", "disable", "reset", "pause", "resume", "set_override")


class Profile:
    stop_s = 1.5
    """It must stand so long after motion has ceased to be allowed."""
    pace_s = 2.0
    """The longest pause between two actions."""
    still = {}  # noqa: RUF012
    """The true positions, and how far each may change at rest."""

    def moves(self, command):
        return command not in _STILL_COMMANDS

    def axis_of(self, name):
        """Of a trouble or a true position. It is "" for one of the whole machine."""
        return name.rpartition(".")[0]

    def prepare(self, stage):
        """Make the enabled machine ready for orders."""

    def take_up(self, stage, rng):
        """Go on after a reset, perhaps with the trouble still there."""

    def load(self, stage, rng):
        """Change what it carries or meets."""

    def let_go(self, stage):
        """End whatever it is doing."""
        stage.call("stop", wait=False)

    def unload(self, stage):
        """Take away what would rightly keep it from working."""


def _between(rng, low, high):
    return round(rng.uniform(low, high), 3)


def _held(rng, longest_s):
    return {"hold_s": _between(rng, 0.1, longest_s)} if rng.random() < 0.4 else {}


class Worm(Profile):
    stop_s, pace_s = 0.8, 1.2
    _HOME_OFF_DEG = {"absolute": 0, "switch": 0.01, "switch_index": 0.55}  # noqa: RUF012
    """home_deg is the switch's edge, and the index pulse is up to a turn and the play from it."""
    still = {"position_deg": 0.03}  # noqa: RUF012

    def build(self, rng):
        homing = rng.choice(("absolute",) * 3 + ("switch", "switch_index"))
        start = rng.choice((-165, 0, 160)) if homing == "absolute" else -158
        return {
            "drive.mode": rng.choice(("csp", "ip", "csv", "pp", "pv")),
            "compensation": rng.choice(("dual_loop", "dual_loop", "feedforward", "none")),
            "homing": homing,
            "twin.start_deg": start,
            "twin.backlash_deg": _between(rng, 0.03, 0.2),
            "twin.load_nm": rng.choice((0, _between(rng, -3, 3))),
        }

    def prepare(self, stage):
        stage.call("home")

    def take_up(self, stage, rng):
        if stage.twin.machine.homing == "absolute" or self._here(stage) < -150:
            stage.call("home")

    def load(self, stage, rng):
        stage.set(load_nm=_between(rng, -3, 3))

    def order(self, stage, rng, wait):
        if (chance := rng.random()) < 0.6:
            stage.call("move_to", {"position_deg": self._near(stage, rng, 20)}, wait=wait)
        elif chance < 0.9:
            hold = {"hold_s": _between(rng, 0.1, 2)}
            stage.call("jog", {"speed_deg_s": _between(rng, -15, 15)}, wait=wait, **hold)
        else:
            stage.call("measure_backlash", wait=False)

    def prove(self, stage, rng):
        stage.must("home")
        exact = stage.twin.machine.compensation == "dual_loop"
        off = (0.003 if exact else 0.25) + self._HOME_OFF_DEG[stage.twin.machine.homing]
        there = self._near(stage, rng, 10)
        stage.must("move_to", {"position_deg": there}, position_deg=(there, off))

    def _here(self, stage):
        return stage.twin.truth()["position_deg"]

    def _near(self, stage, rng, way):
        return max(-170, min(round(self._here(stage) + rng.uniform(-way, way), 3), 170))


class Shuttle(Profile):
    stop_s, pace_s = 3.0, 4.5
    still = {"position_m": 0.005, "lift_height_mm": 1.0}  # noqa: RUF012

    def axis_of(self, name):
        if name in ("position_m", "rolling"):
            return "travel"
        return "lift" if name in ("lift_height_mm", "load_sinking") else ""

    def build(self, rng):
        return {
            "lane.length_m": 5.2,
            "lane.forklift_wait_s": 1,
            "lane.order": rng.choice(("lifo", "lifo", "fifo")),
            "twin.pallets": rng.choice((0, 1, 1, 2)),
            "twin.entry_pallet": rng.random() < 0.7,
            "twin.pallet_mass_kg": rng.choice((200, 1000, 1500)),
        }

    def take_up(self, stage, rng):
        if rng.random() < 0.7:
            stage.call("recover", wait=False)

    def load(self, stage, rng):
        stage.set(entry_pallet=True, pallet_mass_kg=rng.choice((200, 1000, 1500, 1800)))

    def order(self, stage, rng, wait):
        if (chance := rng.random()) < 0.7:
            jobs = ("store", "store", "retrieve", "retrieve", "count", "compact", "recover")
            stage.call(rng.choice(jobs), wait=wait)
        elif chance < 0.8:
            stage.call(rng.choice(("pause", "resume")), wait=False)
        elif chance < 0.9:
            hold = {"hold_s": _between(rng, 0.5, 4)}
            stage.call("jog", {"speed_m_s": _between(rng, -1, 1)}, wait=wait, **hold)
        else:
            stage.call(rng.choice(("lift_up", "lift_down")), wait=wait, **_held(rng, 3))

    def prove(self, stage, rng):
        stage.must("recover", position_m=(0, 0.005), lift_height_mm=(-0.4, 1.6))  # off its switch
        truth = stage.twin.truth()
        if truth["pallet_count"] and not truth["entry_pallet"] and rng.random() < 0.5:
            stage.must("retrieve", pallet_count=(truth["pallet_count"] - 1, 0))
        else:
            moved = {f"truth.{stage.name}.position_m": [0.05, 1]}
            stage.call("jog", {"speed_m_s": 0.3}, hold_s=1.5, expect=moved)


class Lift(Profile):
    buttons = ()

    def let_go(self, stage):
        if stage.twin.settings.buttons:
            stage.set(buttons=[])
        else:
            super().let_go(stage)

    def lighten(self, stage, most_kg):
        if stage.twin.settings.load_kg > most_kg:
            stage.set(load_kg=most_kg)
            stage.wait(self.stop_s)  # so long, it may give way unwatched

    def press(self, stage, rng):
        stage.set(buttons=[rng.choice(self.buttons)])
        stage.wait(rng.uniform(0.1, 3))
        if rng.random() < 0.7:
            stage.set(buttons=[])


class Platform(Lift):
    pace_s = 3.0
    still = {"height_m": 0.003}  # noqa: RUF012
    buttons = tuple(f"{place}_{n}" for place in ("platform", "landing") for n in range(3))
    _LANDINGS_M = (0, 0.4, 0.8)

    def build(self, rng):
        return {
            "landings_m": list(self._LANDINGS_M),
            "drive.mode": rng.choice(("csp", "ip", "csv", "pv")),
            "twin.start_m": rng.choice(self._LANDINGS_M),
            "twin.load_kg": rng.choice((0, 150, 400, 400, 600)),
        }

    def take_up(self, stage, rng):
        if rng.random() < 0.5:
            stage.call("home")

    def load(self, stage, rng):
        if stage.twin.truth()["unlocked_door"] >= 0:  # nobody steps on elsewhere
            stage.set(load_kg=rng.choice((0, 400, 400, 600)))
        stage.set(open_door=rng.choice((-1, -1, -1, 0, 1, 2)))
        stage.wait(0.5)

    def unload(self, stage):
        stage.set(open_door=-1)
        self.lighten(stage, 400)

    def order(self, stage, rng, wait):
        if (chance := rng.random()) < 0.65:
            stage.call("go_to_landing", {"landing": rng.randrange(3)}, wait=wait, **_held(rng, 3))
        elif chance < 0.8:
            stage.call(rng.choice(("lower", "lubricate")), wait=False, **_held(rng, 3))
        else:
            self.press(stage, rng)

    def prove(self, stage, rng):
        stage.must("home")
        landing = 1 if abs(stage.twin.truth()["height_m"] - 0.4) > 0.1 else rng.choice((0, 2))
        height_m = (self._LANDINGS_M[landing], 0.003)
        stage.must("go_to_landing", {"landing": landing}, height_m=height_m)


class Scissor(Lift):
    pace_s = 3.0
    still = {"height_m": 0.005}  # noqa: RUF012
    buttons = ("up", "down")

    def build(self, rng):
        return {
            "twin.start_m": rng.choice((0, 0, 1.6, 3, 5.7)),
            "twin.load_kg": rng.choice((0, 150, 350, 350, 450)),
        }

    def load(self, stage, rng):
        if stage.twin.lift.angle == CLOSED:  # higher up, its oil would give way
            stage.set(load_kg=rng.choice((0, 350, 450)))
        stage.set(tilt_deg=rng.choice((0, 0, 1, 2.5)))

    def unload(self, stage):
        stage.set(tilt_deg=0)
        self.lighten(stage, 350)

    def order(self, stage, rng, wait):
        if rng.random() < 0.8:
            height_m = max(0, min(round(stage.twin.lift.height_m + rng.uniform(-1, 1), 3), 6))
            stage.call("move_to", {"height_m": height_m}, wait=wait, **_held(rng, 3))
        else:
            self.press(stage, rng)

    def prove(self, stage, rng):
        here_m = stage.twin.lift.height_m
        height_m = round(here_m + (0.3 if here_m < 5 else -0.3), 3)
        stage.must("move_to", {"height_m": height_m}, height_m=(height_m, 0.01))


class Mill(Profile):
    stop_s, pace_s = 1.2, 1.0
    _WAYS = {"x_mm": 80, "y_mm": 80, "z_mm": 80, "z1_mm": 80, "a_deg": 1, "b_deg": 20}  # noqa: RUF012
    still = {f"{k.replace('_', '.position_')}": 0.1 if "mm" in k else 0.05 for k in _WAYS}  # noqa: RUF012

    def build(self, rng):
        return {"twin.x.temperature_c": rng.choice((22, 30)), "twin.b.start_deg": 2}

    def prepare(self, stage):
        stage.call("home")

    def take_up(self, stage, rng):
        if rng.random() < 0.5:
            stage.call("home", wait=False)

    def load(self, stage, rng):
        stage.set(cut_section_mm2=rng.choice((0, 5, 20)))

    def unload(self, stage):
        stage.set(cut_section_mm2=0)

    def order(self, stage, rng, wait):
        if (chance := rng.random()) < 0.75:
            stage.call("move_to", self._targets(rng, 0.8), wait=wait)
        elif chance < 0.9:
            axis, unit = (key := rng.choice(list(self._WAYS))).split("_")
            speed = {f"speed_{unit}_s": _between(rng, -self._WAYS[key], self._WAYS[key])}
            stage.call(f"{axis}.jog", speed, wait=wait, hold_s=_between(rng, 0.1, 1))
        else:
            stage.call("set_override", {"override_percent": rng.choice((50, 100, 150))})

    def prove(self, stage, rng):
        signals = stage.wait(0.004).signals
        if any(signals[f"{stage.name}.{key}"] is None for key in self.still):
            stage.must("home")
        targets = {key: value / 4 for key, value in self._targets(rng, 1).items()}
        truth = {key.replace("_", ".position_"): (there, 0.1) for key, there in targets.items()}
        stage.must("move_to", targets, **truth)

    def _targets(self, rng, share):
        keys = [key for key in self._WAYS if rng.random() < share] or ["x_mm"]
        return {key: _between(rng, self._WAYS[key] / 10, self._WAYS[key]) for key in keys}


PROFILES = {
    "worm_axis": Worm(),
    "shuttle": Shuttle(),
    "shuttle_crank": Shuttle(),
    "screw_platform": Platform(),
    "scissor_lift": Scissor(),
    "machining_centre": Mill(),
}
