"""Measuring an axis's inertia, friction and backlash, and finding the settings that give them.

Inertia is taken from ramps that the drive makes itself. On a ramp of set-points the speed steps
once a cycle, and the torque at SYNC, long after each step, shows a fifth to a half too little.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from runtime.base.errors import InputError
from runtime.base.settings import scaled, value_at
from runtime.commissioning import guided
from runtime.commissioning.contacts import check_contacts
from runtime.commissioning.findings import Findings, rounded
from runtime.commissioning.person import Person
from runtime.commissioning.probe import Leg, Probe
from runtime.commissioning.session import Session, Site, Stopped, contacts_of
from runtime.machine.commissioning import EMERGENCY, Trial
from runtime.motion.spec import Limits

_ROUNDS = 3
_SMOOTHING_S = 0.08
_RAMP_SHARE = 0.2  # of the stroke, at most, for each of its two ramps
_RUN_DOWN_S = 0.25
_HIDING = 0.03  # of the friction: such a standing torque may keep a gear on one flank
_SLIDING = 0.1  # of the top speed. Any slower, friction may be anything up to its full value
_STEPS = 3

Array = NDArray[np.float64]


@dataclass(frozen=True)
class _Motion:
    """The samples in which the load slides one way, smoothed alike so that they still fit."""

    position: Array
    speed: Array
    acceleration: Array
    torque_nm: Array
    rad_per_unit: float

    def fit(self, torque_nm: Array) -> dict[str, float]:
        """M = J·α + sign(ω)·Mf + b·ω + M0, by least squares. Friction is for the mean speed."""
        alpha, way = self.acceleration * self.rad_per_unit, np.sign(self.speed)
        faster = self.speed / abs(self.speed).mean() - way
        terms = np.column_stack([alpha, way, np.ones_like(way), faster])
        found = map(float, np.linalg.lstsq(terms, torque_nm)[0])
        return dict(zip(("inertia_kg_m2", "friction_nm", "standing_nm"), found, strict=False))

    def fit_model(self, torque: Callable[[float, float, float], float]) -> dict[str, float]:
        return self.fit(np.array([*map(torque, self.position, self.speed, self.acceleration)]))


def identify(site: Site, axis: str | None, person: Person, findings: Findings) -> None:
    if not (trials := guided.choose_trials(site, axis)):
        raise InputError(f"{site.name} has no motor axis, so there is nothing to identify.")
    _require_torque(site, trials)
    emergency = [contact for contact in contacts_of(site.settings) if contact.key == EMERGENCY]
    check_contacts(site, emergency, person, findings)
    for trial in trials:
        label = guided.label_of(site, trial)
        question = (
            f"{label} will go {trial.stroke:g} {trial.axis.spec.unit} {trial.positive} and back, "
            f"{_ROUNDS} times. Is there room, is it without load, and is everybody clear?"
        )
        if findings.mistakes or not person.allows(trial, question):
            findings.unchecked.append(label)
            continue
        probe = Probe(site, trial.name)
        probe.run_down(2 * _ROUNDS, *_plan(trial))
        if probe.trip:
            guided.note_trip(site, probe, findings)
        elif doubt := _doubt(probe):
            findings.note("not_checked", f"{label}: {doubt}. Run `mekik commission` first.")
        else:
            _evaluate(site, trial, probe.legs[1:], findings)  # the first starts on no flank


def _require_torque(site: Site, trials: list[Trial]) -> None:
    """Only a drive that has been set up tells for sure whether it has any."""
    session = Session(site)
    drives = [drive for trial in trials for drive in session.trials[trial.name].axis.wiring.drives]
    if any(drive.settings.allow_no_torque_feedback for drive in drives):
        with session.running(drives):
            lacking = [drive.label for drive in drives if not drive.reports_torque]
        if lacking:
            raise Stopped(f"{lacking[0]} reports no torque, and identifying rests on that")


def _plan(trial: Trial) -> tuple[Limits, float]:
    """Return the limits of a stroke, and the ramp that ends it. Between the two it is steady."""
    spec, stroke = trial.axis.spec, trial.stroke
    fastest = math.sqrt(2 * _RAMP_SHARE * stroke * spec.limits.acceleration)
    speed = min(spec.limits.speed, fastest, 2 * _RAMP_SHARE * stroke / _RUN_DOWN_S)
    deceleration = min(speed / _RUN_DOWN_S, spec.motor.acceleration)
    return Limits(speed, spec.limits.acceleration, spec.limits.jerk), deceleration


def _doubt(probe: Probe) -> str | None:
    if any(leg.cut_short for leg in probe.legs):
        return "it met a limit switch, or went further than it should"
    share, doubt = guided.load_per_motor(probe.legs[0])
    if abs(share - 1) > guided.RATIO_TOLERANCE + doubt:
        return f"its sensor went {100 * share:.0f} % of the motor's way"
    return None


def _evaluate(site: Site, trial: Trial, legs: Sequence[Leg], findings: Findings) -> None:
    prefix, motion = f"{trial.name}." if trial.name else "", _smooth(trial, legs)
    measured, model = motion.fit(motion.torque_nm), motion.fit_model(trial.axis.spec.feedforward)
    groups = {"inertia_kg_m2": trial.inertia_keys, "friction_nm": trial.friction_keys}
    wanted = {name: _solve(site, trial, motion, name, keys) for name, keys in groups.items()}
    standing_nm = measured["standing_nm"]
    if trial.axis.spec.backlash and abs(standing_nm) > _HIDING * measured["friction_nm"]:
        findings.unchecked.append(
            f"the backlash, which a standing load ({standing_nm:.2g} Nm at the motor) may hide. "
            "That load also adds to the friction."
        )
    elif trial.backlash_key:
        name = f"backlash_{trial.axis.spec.unit}"
        measured[name] = max(0.0, _lost_motion(legs) - trial.windup)
        model[name] = value_at(site.settings, trial.backlash_key)
        wanted[name] = {trial.backlash_key: rounded(measured[name])}
    for name, changes in wanted.items():
        findings.measured[prefix + name] = measured[name]
        findings.model[prefix + name] = model[name]
        try:
            site.require_valid(findings.settings | changes)
            findings.settings |= changes
        except InputError as error:
            findings.unchecked.append(
                f"a setting for {prefix}{name}. The machine is worn, or another key is wrong: "
                f"the value that would fit is refused. ({error})"
            )


def _smooth(trial: Trial, legs: Sequence[Leg]) -> _Motion:
    drive = trial.axis.wiring.drive
    cycle_s = drive.cycle_s
    window = np.hanning(2 * round(_SMOOTHING_S / cycle_s / 2) + 3)
    motor = np.concatenate([leg.motor for leg in legs])
    torques = np.concatenate([leg.torque_nm for leg in legs])
    steps = np.gradient(motor)
    even = np.concatenate([leg.even for leg in legs])
    unfit = ~even | (abs(steps) < _SLIDING * abs(steps).max())
    position, torque_nm, spoilt = (
        np.convolve(series, window / window.sum(), "valid") for series in (motor, torques, unfit)
    )
    speed = np.gradient(position, cycle_s)
    acceleration = np.gradient(speed, cycle_s)
    used = spoilt == 0
    rad_per_unit = math.tau * trial.axis.spec.counts_per_unit / drive.settings.counts_per_turn
    return _Motion(position[used], speed[used], acceleration[used], torque_nm[used], rad_per_unit)


def _lost_motion(legs: Sequence[Leg]) -> float:
    """The motor's lead going forward less that going back, over the same places of the load."""
    low, high = sorted((legs[0].load[0], legs[0].load[-1]))
    places = np.linspace(low + 0.3 * (high - low), high - 0.3 * (high - low), 200)
    leads: dict[bool, list[float]] = {True: [], False: []}
    for leg in legs:
        order, motor, load = np.argsort(leg.load), np.array(leg.motor), np.array(leg.load)
        leads[leg.travel > 0].append(np.interp(places, load[order], (motor - load)[order]).mean())
    return float(np.mean(leads[True]) - np.mean(leads[False]))


def _solve(
    site: Site, trial: Trial, motion: _Motion, quantity: str, keys: Sequence[str]
) -> dict[str, float]:
    """Scale `keys` until the kind's own model gives what was measured, by the secant method."""

    measured = motion.fit(motion.torque_nm)[quantity]

    def error(factor: float) -> float:
        session = Session(site.with_settings(scaled(site.settings, keys, factor)))
        model = motion.fit_model(session.trials[trial.name].axis.spec.feedforward)
        return model[quantity] - measured

    (before, error_before), factor = (1.0, error(1.0)), 1.1
    for _ in range(_STEPS):
        if factor <= 0 or (error_now := error(factor)) == error_before:
            break
        step = error_now * (factor - before) / (error_now - error_before)
        before, error_before, factor = factor, error_now, factor - step
    return {key: rounded(factor * value_at(site.settings, key)) for key in keys}
