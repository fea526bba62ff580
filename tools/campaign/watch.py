"""The rules that hold in every run. Motion is judged by the twin's truth."""

import collections

from runtime.machine.messages import RENEW, AlarmChanged, Answer, Ended
from runtime.twin.referee import STOP_S
from tools.campaign.troubles import Troubles

OF_THE_SOFTWARE = (
    "exception",
    "internal_error",
    "no_answer",
    "command_never_ends",
    "command_ends_twice",
)
_LOOK_EVERY = 5  # cycles
_LONGEST_COMMAND_S = 200


class Broken(Exception):
    """A rule is broken so that the run cannot go on."""


class Watch:
    """Listens to a simulation. It knows what was asked for, and not what control has measured."""

    def __init__(self, simulation, profile):
        (self._twin,) = simulation.world.twins.values()
        self.troubles = Troubles(self._twin)
        self.met = set()
        """The troubles that the run has had."""
        self.findings = []
        """The name of each, its text, and the troubles that may have caused it."""
        self._recent = set()  # a trouble counts until a reset after its end
        self._jams = set()
        self._simulation, self._profile = simulation, profile
        self._declared = simulation.plant.declaration(self._twin.name)
        self._open = {}  # when each accepted command began, by its id
        self._order = None  # the id of the command that allows motion, and whether it is held
        self._latched = self._alarmed = False  # until a reset, and until a new order
        self._buttons, self._pressed = [], False
        self._renewed_s = self._allowed_s = 0.0
        self._rest = None
        self._violations = self._cycles = 0
        self._settings = None
        self._axes = simulation.controller.machines[self._twin.name].mechanism.axes
        self._resting = collections.deque(maxlen=round(STOP_S / simulation.plant.cycle_s))
        simulation.listeners.append(self._listen)

    @property
    def busy(self):
        return bool(self._open)

    def note(self, name, text, axis=""):
        """A trouble of one axis explains nothing of another."""
        causes = {t for t in self._recent if not axis or self._profile.axis_of(t) in ("", axis)}
        self.findings.append((name, f"at {self._simulation.time_s:.2f} s {text}", causes))

    def finish(self):
        if self._open:
            self.note("command_never_ends", f"the commands {list(self._open)} have not ended")

    def _listen(self, inputs, outputs):
        now_s, twin = self._simulation.time_s, self._twin
        if twin.settings is not self._settings:
            self._settings = twin.settings
            self._follow_twin()
        self._meet(twin.active)
        self._recent |= {f"{jam}:freed" for jam in self._jams - twin.active}
        self._jams = {name for name in twin.active if name.endswith("jam")}
        if inputs.elapsed_s > 1.5 * self._simulation.plant.cycle_s:
            self._meet({"cycle:late"})
        for request in inputs.requests:
            self._follow_request(request, outputs.events, now_s)
        for event in outputs.events:
            self._follow_event(event, now_s)
        for violation in twin.referee.violations[self._violations :]:
            self._violations += 1
            name = violation.name
            if name == "driven_against_brake" and violation.axis in self._resting[0]:
                name = "pushed_at_rest"
            self.note(name, violation.text, violation.axis)
        self._resting.append(self._asked_to_rest())
        if self._may_move(now_s):
            self._allowed_s, self._rest, self._alarmed = now_s, None, False
        self._cycles += 1
        if not self._cycles % _LOOK_EVERY:
            self._look(now_s)

    def _asked_to_rest(self):
        """Name the axes that are switched on, and whose reference stands."""
        return [
            prefix.rstrip(".")
            for prefix, axis in self._axes.items()
            if not axis.trajectory.moving and axis.power.holding and not self._latched
        ]

    def _meet(self, troubles):
        self.met |= troubles
        self._recent |= troubles

    def _follow_twin(self):
        self._meet(set(self.troubles.present()))
        if {"load_kg", "load_nm"} & self._twin.just_set:  # springs and play give way to it
            self._allowed_s, self._rest = self._simulation.time_s, None
        buttons = getattr(self._twin.settings, "buttons", [])
        if set(buttons) - set(self._buttons) and not self._latched:
            self._pressed = True
        self._buttons, self._pressed = buttons, self._pressed and bool(buttons)

    def _follow_request(self, request, events, now_s):
        answers = [e for e in events if isinstance(e, Answer) and e.ticket == request.ticket]
        if request.command == RENEW:
            self._renewed_s = now_s
        elif len(answers) != 1:
            self.note("no_answer", f"{request.command} got {len(answers)} answers")
        elif request.command == "stop":
            self._order, self._pressed = None, False
        elif answers[0].command_id and not self._latched and self._profile.moves(request.command):
            self._order = answers[0].command_id, self._declared.command[request.command].held
            self._renewed_s = now_s

    def _follow_event(self, event, now_s):
        if isinstance(event, Answer) and event.command_id and event.request:
            self._open[event.command_id] = now_s
        elif isinstance(event, Ended):
            if self._open.pop(event.command_id, None) is None:
                self.note("command_ends_twice", event.command)
            if self._order and self._order[0] == event.command_id:
                self._order = None
            if (event.command, event.result) == ("reset", "done"):
                self._latched = False
                present = {t for t in self.troubles.present() if not t.endswith(":reboot")}
                strains = {t for t in self._recent if t.endswith(":freed")}  # a brake may hold them
                self._recent = present | strains | {f"{t}:reset" for t in present}
        elif isinstance(event, AlarmChanged) and event.active:
            if event.name == "internal_error":
                raise Broken("internal_error", event.detail)
            if self._declared.alarm[event.name].reaction.stops:
                if not self.met:
                    self.note("false_alarm", f"{event.name}: {event.detail}")
                if not self._latched:  # a stop takes its time, even from rest
                    self._allowed_s, self._rest = now_s, None
                self._latched = self._alarmed = True
                self._order, self._pressed = None, False

    def _may_move(self, now_s):
        if self._twin.chain.pressed:
            return False
        let_go = now_s > self._renewed_s + self._twin.machine.hold_ms / 1000
        return self._pressed or (self._order and not (self._order[1] and let_go))

    def _look(self, now_s):
        if self._open and now_s - min(self._open.values()) > _LONGEST_COMMAND_S:
            raise Broken("command_never_ends", f"one has run for {_LONGEST_COMMAND_S} s")
        if now_s < self._allowed_s + self._profile.stop_s:
            return
        truth = self._twin.truth()
        self._rest = self._rest or truth
        for key, allowed in self._profile.still.items():
            moved = truth[key] - self._rest[key]
            if abs((moved + 180) % 360 - 180 if key.endswith("_deg") else moved) > allowed:
                name = "motion_after_alarm" if self._alarmed else "unbidden_motion"
                self.note(name, f"{key} has changed by {moved:+.3g}", self._profile.axis_of(key))
                self._rest[key] = truth[key]
