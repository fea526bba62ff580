"""The screw platform. `make accept` prints the manual's figures."""

import itertools
import random
import struct

import pytest

from machines.screw_platform.twin import PlatformTwin
from tests.support.rig import CYCLE_S, accept

NEAR = {"landings_m": [3, 3.5, 4]}  # short trips, at full speed


def go(platform, landing):
    platform.do("go_to_landing", landing=landing)
    assert platform.truth("brake_closed")
    return abs(platform.height - platform.plant.machines["platform1"].landings_m[landing])


def cruise(platform, landing=2):
    trip = platform.start("go_to_landing", landing=landing)
    platform.until(lambda: abs(platform.speed) > 0.145)
    platform.wait(0.5)
    return trip


@pytest.mark.parametrize(
    ("load_kg", "friction"),
    [
        (400, 0.15),
        *accept((0, 0.07), (0, 0.11), (0, 0.15), (400, 0.07), (400, 0.11)),
    ],
)
def test_it_stops_at_each_landing_and_learns_the_friction(make_platform, load_kg, friction):
    platform = make_platform(
        twin__load_kg=load_kg, twin__friction=friction, seed=load_kg + int(100 * friction)
    )
    off_m = max(go(platform, landing) for landing in (1, 2, 1, 0))
    wrong = max(abs(platform.signal(f"zone_{n}.friction") / friction - 1) for n in range(8))
    print(f"\n{load_kg} kg, friction {friction}: {1000 * off_m:.2f} mm, learned {wrong:.1%}")
    assert off_m <= 0.002
    assert wrong <= 0.1
    assert platform.signal("self_locking") == platform.truth("self_locking")
    assert platform.signal("load_kg") == pytest.approx(load_kg, abs=5)
    assert platform.alarms() == []


@pytest.mark.parametrize("trips", [3, *accept(500)])
def test_healthy_trips_raise_no_alarm(make_platform, trips):
    rng, at = random.Random(trips), 0
    for number in range(trips):
        if number % 50 == 0:
            platform, at = make_platform(seed=number), 0
        platform.set(
            load_kg=rng.choice([0, 400, rng.uniform(0, 470)]), friction=rng.uniform(0.07, 0.15)
        )
        platform.wait(0.5)
        at = rng.choice([n for n in range(3) if n != at])
        if rng.random() < 0.3:  # let go on the way, and press again
            platform.call("go_to_landing", landing=at, hold_s=rng.uniform(0, 8))
        assert go(platform, at) <= 0.002
        assert platform.machine.alarms.active == {}
    print(f"\n{trips} platform trips without an alarm")


def test_it_moves_smoothly_and_keeps_the_nut_under_the_screws_frequency(make_platform):
    platform = make_platform(twin__load_kg=400)
    screw = platform.plant.machines["platform1"].screw
    for landing in (2, 0):
        trip, speeds, shares = platform.start("go_to_landing", landing=landing), [], []
        while trip.result == "running":
            platform.wait(0.1)
            speeds.append(platform.speed)
            shares.append(abs(platform.speed) / 0.012 / screw.frequency_hz(4.7 - platform.height))
        assert 0.149 < max(map(abs, speeds)) < 0.152
        assert max(abs(b - a) for a, b in itertools.pairwise(speeds)) / 0.1 < 0.32
        assert 0.7 < max(shares) < 0.82


def test_the_brake_is_proved_with_the_doors_locked_before_it_opens(make_platform):
    platform = make_platform(twin__load_kg=400)
    platform.wait(0.1)
    assert platform.truth("unlocked_door") == 0
    platform.start("go_to_landing", landing=1)
    platform.until(lambda: platform.truth("torque_nm") < -12)
    assert (platform.truth("brake_closed"), platform.truth("unlocked_door"), platform.height) == (
        True,
        -1,
        0,
    )


class TestWhoCommands:
    def test_the_network_may_only_stop_unless_the_plant_file_allows_more(self, make_platform):
        platform = make_platform(allow_remote=False, enable=False, twin__key=True, **NEAR)
        platform.wait(0.1)
        assert platform.signal("state") == "ready"
        for command, arguments in (
            ("go_to_landing", {"landing": 1}),
            ("disable", {}),
            ("reset", {}),
        ):
            assert "allow_remote" in platform.call(command, **arguments).reason
        platform.hold("platform_2")
        platform.wait(2)
        platform.do("stop")
        where = platform.height
        platform.wait(2)  # the button is still held
        assert 3.1 < where == platform.height

    def test_a_button_moves_it_only_while_it_is_held(self, make_platform):
        platform = make_platform(**NEAR)
        platform.hold("landing_1")
        platform.wait(2)
        platform.hold()
        platform.wait(0.1)
        assert platform.speed < 0.148
        platform.wait(2)
        assert (platform.speed, platform.truth("unlocked_door")) == (0, -1)
        platform.hold("landing_1")
        platform.wait(6)
        assert (platform.height, platform.truth("unlocked_door")) == (
            pytest.approx(3.5, abs=0.002),
            1,
        )

    def test_the_platform_outranks_a_landing_which_outranks_the_network(self, make_platform):
        platform = make_platform(twin__start_m=3.5, **NEAR)
        remote = cruise(platform, 2)
        platform.hold("landing_0")
        platform.wait(2)
        assert (remote.result, platform.speed < 0) == ("aborted", True)
        assert platform.call("go_to_landing", landing=2).result == "refused"
        platform.hold("landing_0", "platform_2")
        platform.wait(2)
        assert platform.speed > 0
        platform.hold("landing_1", "platform_2")
        platform.wait(8)
        assert platform.height == pytest.approx(4, abs=0.002)

    def test_a_button_held_through_an_emergency_stop_and_a_reset_starts_nothing(
        self, make_platform
    ):
        platform = make_platform(twin__key=True, **NEAR)
        platform.hold("platform_2")
        platform.wait(2)
        platform.fault("emergency_stop")
        platform.wait(1)
        platform.fault("emergency_stop", False)
        platform.hold("platform_2", "reset")
        where = platform.height
        platform.wait(2)
        assert (platform.signal("state"), platform.height) == ("ready", where)

    def test_a_button_that_is_stuck_at_the_start_starts_nothing(self, make_platform):
        platform = make_platform(twin__key=True, twin__buttons=["platform_1"], enable=False)
        platform.wait(2)
        assert (platform.signal("state"), platform.height) == ("ready", 0)

    def test_turning_the_key_off_stops_and_disables_it(self, make_platform):
        platform = make_platform(twin__key=True, **NEAR)
        trip = cruise(platform)
        platform.set(key=False)
        platform.wait(0.1)
        platform.hold("reset")  # which must not undo it
        platform.wait(2)
        assert (trip.result, platform.signal("state"), platform.speed) == ("aborted", "disabled", 0)

    def test_it_begins_to_stop_within_the_hold_time_and_two_cycles(self, make_platform):
        platform = make_platform(**NEAR)
        platform.start("go_to_landing", landing=2, hold_s=2)
        renewed_s = 0
        while platform.time_s < renewed_s + 0.3 + CYCLE_S or not renewed_s:
            platform.step()
            renewed_s = platform.time_s if platform.last_inputs.requests else renewed_s
        # By now the drive has the first set-point of the ramp, and takes it at the next SYNC.
        assert platform.machine.mechanism.axis.trajectory.acceleration < 0
        assert platform.speed > 0.149
        platform.wait(0.1)
        assert platform.speed < 0.147


class TestDoorsAndLoad:
    def test_it_does_not_start_with_a_door_open_or_an_overload(self, make_platform):
        platform = make_platform(**NEAR)
        platform.set(open_door=0)
        platform.wait(0.2)
        assert "door at landing 0 is open" in platform.call("go_to_landing", landing=1).reason
        platform.set(open_door=-1, load_kg=490)
        platform.wait(0.6)
        assert platform.call("go_to_landing", landing=1).reason.startswith("overload")
        assert platform.truth("unlocked_door") == 0
        platform.set(load_kg=460)
        platform.wait(0.6)
        go(platform, 1)

    def test_an_overload_that_steps_on_as_it_starts_is_not_lifted(self, make_platform):
        platform = make_platform(**NEAR)
        platform.set(load_kg=600)
        assert platform.call("go_to_landing", landing=1).reason.startswith("overload")
        assert platform.height == pytest.approx(3, abs=0.001)

    def test_after_a_fault_at_a_landing_its_door_still_unlocks(self, make_platform):
        platform = make_platform()
        platform.fault("emergency_stop")
        platform.wait(2)
        assert platform.truth("unlocked_door") == 0


REACTIONS = {
    "obstruction": "obstruction",
    "belt_broken": "belt_broken",
    "dry_nut": "dry_nut",
    "door_forced": "door_opened",
    "load_cell_broken": "load_cell_broken",
    "height_frozen": "belt_broken",
    "drive_fault": "drive_fault",
    "node_silent": "node_lost",
    "bus_off": "bus_fault",
    "emergency_stop": "emergency_stop",
}


@pytest.mark.parametrize(("load_kg", "friction"), [*accept((0, 0.15)), (400, 0.07)])
@pytest.mark.parametrize("up", [True, False])
@pytest.mark.parametrize("fault", REACTIONS)
def test_a_fault_on_the_way_stops_it_with_the_brake_on(make_platform, fault, up, load_kg, friction):
    platform = make_platform(
        twin__start_m=2 if up else 4, twin__load_kg=load_kg, twin__friction=friction
    )
    trip = cruise(platform, 2 if up else 1)
    platform.fault(fault)
    assert platform.finish(trip).result == "failed"
    assert platform.signal("first_alarm") == REACTIONS[fault], trip.reason
    platform.wait(0.5)
    assert (platform.speed, platform.truth("brake_closed")) == (0, True)
    platform.fault(fault, False)
    platform.wait(0.5)
    for command in ("reset", "enable", "home"):
        platform.do(command)
    assert go(platform, 1 if up else 2) <= 0.002


@pytest.mark.parametrize(
    ("fault", "alarm"),
    [("brake_slips", "brake_slips"), ("lock_fails", "lock_fails"), ("obstruction", "obstruction")],
)
def test_a_fault_before_the_trip_keeps_it_at_its_landing(make_platform, fault, alarm):
    platform = make_platform(twin__load_kg=400, twin__friction=0.07)
    platform.wait(0.2)
    platform.fault(fault)
    assert platform.call("go_to_landing", landing=1).reason.startswith(alarm)
    assert abs(platform.height) < (0.08 if fault == "obstruction" else 0.002)


def test_a_screw_that_is_dry_from_the_start_is_named_so(make_platform):
    platform = make_platform(twin__friction=0.4, twin__load_kg=100)
    assert platform.call("go_to_landing", landing=1).reason.startswith("dry_nut")


def test_movement_at_rest_is_an_alarm(make_platform):
    platform = make_platform(twin__start_m=2)
    platform.fault("unintended_movement")
    platform.wait(3.5)
    assert platform.active() == ["unintended_movement"]
    platform.do("reset")


@pytest.mark.parametrize("landing", [0, 2])
def test_the_sensitive_edge_stops_it_and_lets_it_back_away(make_platform, landing):
    platform = make_platform(twin__start_m=3.5, twin__load_kg=400, **NEAR)
    trip = cruise(platform, landing)
    platform.fault("sensitive_edge")
    assert platform.finish(trip).reason.startswith("edge_hit")
    assert platform.call("go_to_landing", landing=landing).result == "refused"
    hit_m = platform.height
    away = platform.call("go_to_landing", landing=2 - landing)
    assert away.reason.startswith("edge_pressed")  # since it has not come free
    assert 0.1 < abs(platform.height - hit_m) < 0.14
    platform.fault("sensitive_edge", False)
    platform.wait(0.02)
    go(platform, 1)


def test_a_command_that_takes_over_while_it_parks_is_carried_out(make_platform):
    platform = make_platform(**NEAR)
    platform.start("go_to_landing", landing=1)
    platform.until(lambda: platform.machine.mechanism.trip.chart.state == "parking")
    assert go(platform, 2) <= 0.002


def test_a_trip_may_start_while_the_door_is_still_unlocking(make_platform):
    platform = make_platform(landings_m=[3, 3.25])
    for cycles in range(10, 20):
        platform.wait(cycles * CYCLE_S)
        go(platform, 1 - cycles % 2)


def test_trying_again_and_again_does_not_press_into_an_obstruction(make_platform):
    platform = make_platform(twin__load_kg=200, **NEAR)
    trip = cruise(platform)
    platform.fault("obstruction")
    platform.finish(trip)
    first_m = platform.height
    for _ in range(5):
        platform.do("reset")
        platform.do("enable")
        assert platform.call("go_to_landing", landing=2).reason.startswith("obstruction")
    assert platform.height - first_m < 0.01


def test_letting_go_at_a_landing_ends_the_last_descent_too(make_platform):
    platform = make_platform(twin__start_m=4, twin__nut_gap_mm=0, **NEAR)
    platform.hold("platform_1")
    platform.until(lambda: platform.height < 3.54)
    platform.hold()
    platform.wait(2)
    assert platform.call("lower").reason.startswith("out_of_service")


def test_the_edge_pressed_at_rest_blocks_both_ways(make_platform):
    platform = make_platform(twin__start_m=2)
    platform.fault("sensitive_edge")
    platform.wait(0.02)
    assert [platform.call("go_to_landing", landing=n).result for n in (0, 2)] == ["refused"] * 2


def test_without_mains_it_lowers_to_a_landing_on_its_battery(make_platform):
    platform = make_platform(twin__load_kg=400, twin__friction=0.15, twin__start_m=3.5, **NEAR)
    trip = cruise(platform)
    platform.fault("mains_failure")
    assert platform.finish(trip).reason.startswith("mains_failed")
    assert platform.call("go_to_landing", landing=2).result == "refused"
    lowering = platform.start("lower")
    platform.wait(1.5)
    assert platform.speed == pytest.approx(-0.05, abs=0.002)
    assert platform.finish(lowering).result == "done"
    platform.wait(0.1)
    assert (platform.height, platform.truth("unlocked_door")) == (pytest.approx(3.5, abs=0.002), 1)


def test_a_dry_zone_is_named_and_lubrication_runs_mend_it(make_platform):
    platform = make_platform(
        landings_m=[2, 3, 4],
        zones=4,
        twin__start_m=3,
        twin__friction=0.12,
        twin__dry_zones=[0, 0, 0, 0.13],
    )
    go(platform, 2)
    assert platform.active() == ["zone_dry"]
    assert "zone 3" in platform.signal("first_alarm_text")
    lowest = 4
    for _ in range(3):
        run = platform.start("lubricate")
        while run.result == "running":
            platform.wait(0.1)
            lowest = min(lowest, platform.height)
    assert (run.result, platform.active()) == ("done", [])
    assert (lowest, platform.height) == pytest.approx((2, 4), abs=0.002)


def test_a_worn_nut_warns_and_then_allows_one_last_descent(make_platform):
    platform = make_platform(twin__start_m=3.5, twin__nut_gap_mm=0.8, **NEAR)
    assert platform.active() == ["nut_worn"]
    trip = cruise(platform)
    platform.set(nut_gap_mm=0)
    assert platform.finish(trip).reason.startswith("safety_nut_carries")
    assert platform.call("go_to_landing", landing=2).result == "refused"
    go(platform, 1)
    platform.step()
    assert platform.call("go_to_landing", landing=0).reason.startswith("out_of_service")
    platform.restart_control(platform.learned())
    platform.do("enable")
    assert platform.call("go_to_landing", landing=0).reason.startswith("out_of_service")
    platform.set(nut_gap_mm=3)
    platform.wait(1)
    go(platform, 0)


def test_a_self_locking_screw_needs_no_brake(make_platform):
    platform = make_platform(
        brake=False, screw__friction=0.13, rated_load_kg=300, twin__load_kg=300, **NEAR
    )
    platform.do("go_to_landing", landing=1)
    platform.wait(1)
    assert platform.height == pytest.approx(3.5, abs=0.002)


def drive_carelessly(platform, seconds, m_s, outputs=1):
    """Take the devices over with raw frames. Bit 0 of `outputs` opens the brake."""
    wire, counts, speed = platform.world.wires["can0"], platform.twin.drive.counts, 0
    for cycle in range(round(seconds / CYCLE_S)):
        speed += max(-0.002, min(m_s - speed, 0.002)) * (cycle > 30)
        counts += speed * CYCLE_S / 0.012 * 1.913 * 4096
        wire.from_master(0x201, struct.pack("<Hih", (6, 7, 15)[min(cycle, 2)], round(counts), 0))
        wire.from_master(0x203, bytes([outputs]))
        wire.from_master(0x77F, b"\x05")
        platform.world.advance(CYCLE_S)
        wire.from_master(0x080, b"")


PROVOCATIONS = {
    "end_stop": ({}, None, -0.05, 1),
    "too_fast": ({"start_m": 4, "friction": 0.05, "load_kg": 400}, "belt_broken", 0, 1),
    "whirl": ({"start_m": 1}, None, 0.15, 1),
    "crushing": ({"start_m": 2}, "obstruction", 0.1, 1),
    "edge_overrun": ({"start_m": 2}, "sensitive_edge", -0.1, 1),
    "moving_with_door_open": ({}, None, 0.03, 3),
    "unlocked_away": ({}, None, 0, 5),
    "lifted_overload": ({"load_kg": 550}, None, 0.03, 1),
    "raised_on_safety_nut": ({"nut_gap_mm": 0}, None, 0.03, 1),
    "battery_overdrawn": ({"start_m": 2, "load_kg": 400}, "mains_failure", 0.1, 1),
}


@pytest.mark.parametrize("violation", list(PlatformTwin.violations)[5:])
def test_each_violation_can_be_provoked(make_platform, violation):
    truth, fault, m_s, outputs = PROVOCATIONS[violation]
    platform = make_platform(**{f"twin__{key}": value for key, value in truth.items()})
    if fault:
        platform.fault(fault)
    drive_carelessly(platform, 2.5, m_s, outputs)
    assert violation in platform.take_violations()


def test_careful_raw_frames_move_it_with_no_violation(make_platform):
    platform = make_platform(twin__start_m=2)
    drive_carelessly(platform, 2.5, 0.1)
    assert platform.height == pytest.approx(2.23, abs=0.02)
