"""The guided check: each switch by hand, then one small move of each axis, there and back."""

import numpy as np

from runtime.base.errors import InputError, suggest
from runtime.base.settings import value_at
from runtime.commissioning.contacts import check_contacts
from runtime.commissioning.findings import Findings, rounded
from runtime.commissioning.guard import OUT_OF_REACH
from runtime.commissioning.person import Person
from runtime.commissioning.probe import Leg, Probe
from runtime.commissioning.session import Session, Site, contacts_of
from runtime.machine.commissioning import Trial

RATIO_TOLERANCE = 0.02
_BY_HAND_TOLERANCE = 0.1
_STANDING = 0.05  # of the motor's travel
_LEAST_SHARE = 0.2  # of the stroke
_HELD_FAST = ("stall", "following_error")


def choose_trials(site: Site, axis: str | None) -> list[Trial]:
    trials = Session(site).trials
    if axis is not None and (not axis or axis not in trials):
        remedy = suggest(axis, filter(None, trials))
        raise InputError(f'--axis is "{axis}", which {site.name} does not have. {remedy}')
    return [trials[axis]] if axis else list(trials.values())


def check_wiring(site: Site, axis: str | None, person: Person, findings: Findings) -> None:
    trials = choose_trials(site, axis)
    contacts = [
        contact
        for contact in contacts_of(site.settings)
        if not axis or contact.key.startswith("io.") or axis in contact.key.split(".")
    ]
    with (session := Session(site)).running(list(session.hardware.devices)):
        person.tell("All devices answer. Release the emergency stop and all switches.")
    check_contacts(site, contacts, person, findings)
    for trial in trials:
        label = label_of(site, trial)
        question = (
            f"{label} will move {trial.stroke:g} {trial.axis.spec.unit}, slowly, if its ratio is "
            "right. It may go the wrong way. Is there room both ways, and is everybody clear?"
        )
        if findings.mistakes or not person.allows(trial, question):
            findings.unchecked.append(f"the motion of {label}")
        else:
            _try_axis(site, trial, person, findings)


def label_of(site: Site, trial: Trial) -> str:
    return ".".join(filter(None, (site.name, trial.name)))


def note_trip(site: Site, probe: Probe, findings: Findings) -> None:
    assert probe.trip
    (alarm, detail), label = probe.trip, label_of(site, probe.trial)
    if alarm not in _HELD_FAST:
        limited = " Switch its drives off and on: they may still have the lowered torque limit."
        findings.note(alarm, f"{label} stopped: {detail}.{limited * (alarm in OUT_OF_REACH)}")
        return
    pair = ", one motor of the pair is reversed" if probe.trial.axis.wiring.second_drive else ""
    findings.note(
        "held_fast",
        f"{label} does not follow: {detail}. Its brake does not open (check the output), it is "
        f"blocked{pair}, or commissioning_torque_percent is too low.",
    )


def load_per_motor(leg: Leg) -> tuple[float, float]:
    """Return the sensor's travel over the motor's, and how uncertain that is.

    The first third of the move is left out, since it crosses the backlash.
    """
    motor, load = np.array(leg.motor), np.array(leg.load)
    driven = abs(motor - motor[0]) > abs(leg.travel) / 3
    (slope, _), spread = np.polyfit(motor[driven] - motor[0], load[driven], 1, cov=True)
    return float(slope), float(4 * np.sqrt(spread[0, 0]))


def _try_axis(site: Site, trial: Trial, person: Person, findings: Findings) -> None:
    spec, label = trial.axis.spec, label_of(site, trial)
    out = Probe(site, trial.name)
    out.move(trial.stroke)
    if out.trip:
        note_trip(site, out, findings)
        return
    leg = out.legs[0]
    if max(abs(leg.travel), abs(leg.load[-1] - leg.load[0])) < _LEAST_SHARE * trial.stroke:
        findings.note("no_room", f"{label} met a limit switch at once. Move it away from there.")
        return
    if leg.cut_short:
        person.tell("The move ended early: at a limit switch, or since the load went too far.")
    positive = person.saw_positive(trial, f"Did {label} move {trial.positive}?")
    if positive is None:
        findings.note(
            "no_motion",
            f"A motor turned, but {label} stood. Check couplings, clutches and node ids.",
        )
    elif trial.axis.wiring.encoder:
        _judge_sensor(site, trial, leg, findings, positive=positive)
        if positive and not findings.mistakes:
            _judge_place(site, out, person, findings)
    elif length := person.measured(trial, f"How many {spec.unit} did {label} move?"):
        _judge_ratio(site, trial, length / abs(leg.travel), _BY_HAND_TOLERANCE, findings)
    else:
        findings.unchecked.append(f"the ratio of {label}")
    if positive is False:
        keys = [f"{site.key_of(drive)}.reversed" for drive in trial.axis.wiring.drives]
        findings.note(
            "reversed_motor", f"{label} moves the wrong way. Change {' and '.join(keys)}."
        )
        findings.settings |= {key: not value_at(site.settings, key) for key in keys}
    if person.allows(trial, f"Move {label} back?"):
        back = Probe(site, trial.name)
        back.move(-leg.travel, off_switch=leg.cut_short)
        if back.trip:
            note_trip(site, back, findings)


def _judge_sensor(
    site: Site, trial: Trial, leg: Leg, findings: Findings, *, positive: bool
) -> None:
    encoder, label = trial.axis.wiring.encoder, label_of(site, trial)
    assert encoder
    share, doubt = load_per_motor(leg)
    if abs(share) < _STANDING:
        findings.note(
            "sensor_stands",
            f"{label} moved, but {encoder.label} did not. Check its coupling and its node id.",
        )
        return
    if (share > 0) != positive:
        key = f"{site.key_of(encoder)}.reversed"
        findings.note("reversed_sensor", f"{encoder.label} counts the wrong way. Change {key}.")
        findings.settings[key] = not value_at(site.settings, key)
    _judge_ratio(site, trial, abs(share), RATIO_TOLERANCE + doubt, findings)


def _judge_ratio(
    site: Site, trial: Trial, share: float, tolerance: float, findings: Findings
) -> None:
    if abs(share - 1) > tolerance:
        ratio = rounded(value_at(site.settings, trial.ratio_key) / share)
        findings.note(
            "wrong_ratio",
            f"{label_of(site, trial)} went {100 * share:.1f} % of the way that its motor should "
            f"give. {trial.ratio_key} may be about {ratio:g}: take the exact value from the "
            "gearbox or the pulleys. A wrong lead, or a wrong scale of the sensor, looks the same.",
        )
        findings.settings[trial.ratio_key] = ratio


def _judge_place(site: Site, probe: Probe, person: Person, findings: Findings) -> None:
    trial, here = probe.trial, probe.legs[0].load[-1]
    encoder, spec = trial.axis.wiring.encoder, trial.axis.spec
    assert encoder
    if spec.homing.method != "absolute":
        return
    counts = encoder.counts_per_turn / spec.units_per_encoder_turn
    way = "+" if encoder.settings.reversed else "-"
    place = f"By {encoder.label}, {label_of(site, trial)} now stands at {here:.5g} {spec.unit}"
    remedy = (
        f"If it truly stands at P, set {site.key_of(encoder)}.zero_counts to "
        f"{encoder.reading} {way} {counts:.7g} * P, modulo {encoder.span}."
    )
    if spec.endless or spec.low - trial.stroke <= here <= spec.high + 1.5 * trial.stroke:
        person.tell(f"{place}. {remedy}")
    else:
        findings.note("wrong_zero", f"{place}, outside its travel. {remedy}")
