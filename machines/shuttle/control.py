"""The shuttle's mechanism: it takes jobs, runs their steps, and watches over them."""

import math
from typing import Any

from machines.shuttle import plans
from machines.shuttle.battery import Battery
from machines.shuttle.body import Body
from machines.shuttle.config import HEAT_OF_A_PALLET, ShuttleSettings
from machines.shuttle.pickup import Pickup
from machines.shuttle.plans import Step
from machines.shuttle.steps import Steps
from runtime import Failed, Refused
from runtime.machine import Alarms, Hardware, Mechanism
from runtime.motion import MotorHeat

LONGEST_PAUSE_S = 600.0
_HEAT_AT_START = 0.5  # it is not known how long the motor has rested
_COOL_TO_LOWER, _HOT = 0.85, 1.1
_REACTION_S = 0.03
_CLOSEST_M = 0.008
_OVERRUN_M = 0.08
_OFF_LANE_M = 0.2
_CENTRED_M = 0.04
_UNWEIGHED_M_S = 0.2
_HANDLING_S = 60.0
_DECK_DID_NOT_FOLLOW = "lift_mismatch", "lift_clutch_slips", "lift_clutch_fails_to_close"


class Shuttle(Mechanism, version=1):
    body: Body
    battery: Battery
    pickup: Pickup
    steps: Steps
    heat: dict[str, MotorHeat]
    cooling: bool = False
    todo: list[Step]
    _paused_s: float = 0.0

    def __init__(self, settings: ShuttleSettings, hardware: Hardware, alarms: Alarms) -> None:
        super().__init__(hardware, alarms)
        self.settings = settings
        self.body = Body(settings, hardware)
        self.axes = dict(self.body.axes)
        self.battery = Battery(settings, self.body.io)
        self.pickup = Pickup(self.body)
        self.steps = Steps(self.body, self.pickup)
        motor = settings.motor
        self.heat = {
            prefix: MotorHeat(motor.rated_torque_nm, motor.heat_time_s, _HEAT_AT_START)
            for prefix in self.axes
        }
        self.todo = []
        # A lift slowed for commissioning could never take the rated load, however long it cooled.
        heat = min(self.body.lift.model.handling_heat(settings.rated_load_kg), HEAT_OF_A_PALLET)
        self._cool_enough = 1 - heat

    @property
    def at_rest(self) -> bool:
        return super().at_rest and not self.body.train.busy

    def check_deck_down(self) -> None:
        self._check_height_trusted()
        if not self.body.lift.down:
            height_mm = self.body.lift.height_mm
            raise Refused(f"the deck is at {height_mm:.0f} mm, not down; send recover")

    def check_job(self, pallets: int = 0) -> None:
        self.check_deck_down()
        if shortfall := self.battery.shortfall(pallets):
            raise Refused(shortfall)

    def store(self, count: int = 1) -> float:
        return self._start_job(plans.store(count), count)

    def retrieve(self, count: int = 1) -> float:
        return self._start_job(plans.retrieve(count, self.settings.lane), count)

    def count(self) -> float:
        return self._start_job(plans.count(), 0)

    def compact(self, way: int = 1) -> float:
        lane_map, places = self.body.map, len(self.settings.lane.places_m)
        self._start_job(plans.compact(way), len(lane_map.stored_m) if lane_map.complete else places)
        return self._time_limit_s(places + 1)

    def return_to_entry(self) -> float:
        self.check_deck_down()
        return self._start([plans.ENTRY])

    def recover(self) -> float:
        return self._start(plans.recover(height_doubted=self.body.lift.doubted))

    def check_jog(self) -> None:
        self._check_height_trusted()
        body = self.body
        if not (body.lift.down or (body.lift.up and body.sensors.under_pallet)):
            raise Refused("the deck must be down, or up with a pallet on it")

    def jog(self, speed_m_s: float) -> float:
        body = self.body
        if abs(speed_m_s) < 0.01:
            raise Refused("give at least 0.01 m/s, or send stop")
        self.check_jog()
        if body.carrying and body.load_kg is None:  # it may be an overload
            speed_m_s = math.copysign(min(abs(speed_m_s), _UNWEIGHED_M_S), speed_m_s)
        return self._start([Step("jog", speed_m_s)]) + self.settings.lane.end_m / abs(speed_m_s)

    def check_lift_up(self) -> None:
        body, here_m = self.body, self.body.travel.position_m
        middle = body.map.nearest(here_m)
        # A pallet that was only guessed at may be two, except at the lane's ends.
        measured = middle is not None and body.map.is_measured(middle)
        sure = (middle or 0.0,) if measured else (0.0, self.settings.lane.end_m)
        centred = body.sensors.under_pallet and any(abs(p - here_m) < _CENTRED_M for p in sure)
        if not (centred or body.sensors.clear_above or body.carrying):
            raise Refused("it is not surely under a pallet's middle; jog past an edge and back")
        if self.body.refused_here:
            raise Refused("overload: this pallet was too heavy; have the forklift take it away")

    def lift_up(self) -> float:
        self.check_lift_up()
        return self._start([Step("lift_up")])

    def lift_down(self) -> float:
        return self._start([plans.SET_DOWN])

    def pause(self) -> float:
        if not self.paused:
            self.paused, self._paused_s = True, 0.0
            self.body.halt()
        return 0.0

    def check_resume(self) -> None:
        if not self.paused:
            raise Refused("the job is not paused")
        if not self.at_rest:
            raise Refused("it is still coming to rest; send resume again")

    def resume(self) -> float:
        self.check_resume()
        self.paused = False
        self.steps.start_afresh()
        return 0.0

    def supervise(self, causes: dict[str, str]) -> None:
        super().supervise(causes)
        body, train = self.body, self.body.train
        travel, lift, wheels = body.travel, body.lift, body.wheels_axis
        rolling_under_power = train.coupled("travel") and not wheels.at_rest
        travel.supervise(
            causes,
            coupled=train.coupled("travel"),
            driven=rolling_under_power or (train.busy and travel.slipping),
        )
        watch_creep = wheels.power.holding and not train.busy
        lift.supervise(causes, coupled=train.coupled("lift"), watch_creep=watch_creep)
        if rolling_under_power and travel.slipping and not train.busy:
            self.todo = []
            travel.halt()
            train.on_travel_slip()
        train.found.supervise(causes)
        body.watch_brakes(causes)
        self._watch_lift(causes)
        self._watch_lane(causes)
        self._watch_power(causes)

    def work(self) -> bool:
        cycle_s, steps = self.hardware.cycle_s, self.steps
        if self.paused:
            self._paused_s += cycle_s
            if self._paused_s > LONGEST_PAUSE_S:
                raise Failed(f"it was paused for more than {LONGEST_PAUSE_S:g} s")
            return False
        while self.todo and not self._must_cool():
            step = self.todo[0]
            if (following := steps.actions[step.action](step)) is None:
                steps.age_s += cycle_s
                break
            self.todo[:1] = following
            steps.start_afresh()
        return not self.todo and self.at_rest and not self.body.train.found

    def move(self) -> None:
        self.body.train.advance()
        super().move()

    def halt(self) -> None:
        self.todo, self.paused, self.cooling = [], False, False
        self.body.halt()

    def clear_faults(self) -> None:
        """After an alarm somebody may have been in the lane, so nothing in the map is trusted."""
        super().clear_faults()
        self.body.lift.untie()
        self.body.map.forget()

    @property
    def build(self) -> str:
        s = self.settings
        wheels = f"{s.travel.wheel_diameter_mm:g}/{s.travel.ratio:g}"
        return f"{s.drive_train} {wheels} {s.battery.capacity_ah:g}"

    def learned_parts(self) -> dict[str, Any]:
        return {
            "wheels": self.body.travel.wheels,
            "efficiency": self.body.lift.efficiency,
            "lift_slip": self.pickup.slip,
            "capacity_ah": self.battery.capacity,
            **{f"{side}_clutch": clutch for side, clutch in self.body.clutches.items()},
        }

    def _check_height_trusted(self) -> None:
        if self.body.lift.doubted:
            raise Refused("the height sensor did not follow the motor; send recover")

    def _start_job(self, steps: list[Step], pallets: int) -> float:
        self.check_job(pallets)
        self.body.map.doubt()
        self._start(steps)
        return self._time_limit_s(pallets)

    def _start(self, steps: list[Step]) -> float:
        self.todo, self.steps.handled = steps, 0
        self.steps.start_afresh()
        return self._time_limit_s(0)

    def _time_limit_s(self, pallets: int) -> float:
        s = self.settings
        trips_s = 4 * s.lane.end_m / min(s.travel.loaded_speed_m_s, s.travel.empty_speed_m_s)
        return (pallets + 1) * (
            trips_s + 2 * s.lane.forklift_wait_s + 2 * s.motor.heat_time_s + _HANDLING_S
        )

    def _must_cool(self) -> bool:
        """A hot motor rests before it moves the deck, rather than trip with a pallet half up."""
        most = {"pick_up": self._cool_enough, "set_down": _COOL_TO_LOWER}.get(self.todo[0].action)
        hottest = max(heat.share for heat in self.heat.values())
        self.cooling = most is not None and hottest > most and not self.steps.age_s
        return self.cooling

    def _watch_lift(self, causes: dict[str, str]) -> None:
        body, lift = self.body, self.body.lift
        if lift.slipping and body.deck_axis.power.holding:
            text = f"the motor turned, but the deck did not follow at {lift.height_mm:.1f} mm"
            causes[body.train.lift_slip_alarm] = text
        if lift.crept_mm:
            sinking = lift.crept_mm < 0 and body.carrying
            text = f"the deck moved {lift.crept_mm:+.1f} mm with the lift clutch open"
            causes["load_sinking" if sinking else "lift_clutch_drags"] = text
        if causes and not causes.keys().isdisjoint(_DECK_DID_NOT_FOLLOW):
            lift.doubted = True
        if lift.down:
            body.load_kg = None
        body.refused_here &= body.sensors.under_pallet

    def _watch_lane(self, causes: dict[str, str]) -> None:
        body, travel = self.body, self.body.travel
        if not (travel.known and body.lift.known and body.io.online):
            body.map.forget()
            return
        if not -_OFF_LANE_M < travel.position_m < self.settings.lane.end_m + _OFF_LANE_M:
            causes["off_lane"] = f"the distance sensor reads {travel.position_m:.2f} m"
        carrying = body.carrying
        if body.io.fresh:
            body.map.update(travel.position_m, travel.speed_m_s, carrying=carrying)
        for way, end in ((1, "front"), (-1, "rear")):
            if body.sensors.broken(way):
                causes["look_ahead_broken"] = f"the {end} look-ahead sensor gives no signal"
        speed = travel.speed_m_s
        if abs(speed) > 0.02:  # the second line, should a plan or a goal be wrong
            way = 1 if speed > 0 else -1
            free_m = (
                self.settings.lane.end_m - travel.position_m if way > 0 else travel.position_m
            ) + _OVERRUN_M
            gap_m = body.sensors.gap_m(way) if carrying else None
            free_m = min(free_m, math.inf if gap_m is None else gap_m)
            braking_m = (
                speed**2 / (2 * self.settings.travel.quick_stop_m_s2) + abs(speed) * _REACTION_S
            )
            if free_m < braking_m + _CLOSEST_M:
                causes["obstacle"] = f"only {free_m:.2f} m are free ahead, at {abs(speed):.2f} m/s"

    def _watch_power(self, causes: dict[str, str]) -> None:
        for prefix, heat in self.heat.items():
            drive = self.axes[prefix].wiring.drive
            heat.advance(drive.torque_nm if drive.online else 0.0, self.hardware.cycle_s)
            if heat.share > _HOT:
                causes["motor_hot"] = f"the I²t of {drive.label} is at {100 * heat.share:.0f} %"
        self.battery.update()
        charge, reserve = self.battery.charge, self.settings.battery.reserve_percent
        if charge is not None and 100 * charge < reserve + (
            6 if "battery_low" in self.alarms.active else 5
        ):
            causes["battery_low"] = f"the battery is at {100 * charge:.0f} %"
