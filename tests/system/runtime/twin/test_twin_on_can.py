"""`mekik twin --interface`, on python-can's virtual interface."""

import asyncio
import contextlib
import errno
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import can
import pytest

from runtime.fieldbus import frames
from runtime.twin.address import TwinAddress, is_served
from runtime.twin.can_server import CanServer
from runtime.twin.world import World
from tests.support.cli import mekik
from tests.support.processes import until
from tests.support.rig import example_plant

PATIENCE_S = 20
SECOND_BUS = '\n[buses.can1]\nchannel = "second"\n'


@pytest.fixture
def plant(tmp_path):
    (plant := tmp_path / "plant.toml").write_text(mekik("init", "worm_axis").out)
    return plant


def add_second_bus(plant):
    text = plant.read_text().replace("[machines.worm1.io]", '[machines.worm1.io]\nbus = "can1"\n#')
    plant.write_text(text + SECOND_BUS)


def question(node):
    data = b"\x40\x00\x10\x00" + bytes(4)
    return can.Message(arbitration_id=frames.SDO_REQUEST + node, is_extended_id=False, data=data)


def profile_of(bus, node):
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        bus.send(question(node))
        while message := bus.recv(0.05):
            if message.arbitration_id == frames.SDO_REPLY + node:
                return int.from_bytes(message.data[4:6], "little")
    return None


def serve_while(job, plant, *flags):
    """The command needs the main thread, and the virtual interface needs this process."""

    def beside():
        deadline = time.monotonic() + PATIENCE_S
        while not is_served(TwinAddress.of(plant).side_port):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        try:
            return job()
        finally:
            os.kill(os.getpid(), signal.SIGTERM)

    with ThreadPoolExecutor() as pool, pytest.MonkeyPatch.context() as patch:
        patch.setattr("hmi.cli.twin.go_realtime", lambda _: None)
        found = pool.submit(beside)
        return mekik("twin", plant, *flags), found.result()


def test_the_devices_answer_on_the_channel_and_the_side_port_still_works(plant):
    def job():
        with can.Bus(str(plant), "virtual") as bus:
            profiles = [profile_of(bus, node) for node in (1, 2, 3)]
        changed = mekik("twin", plant, "--set", "worm1.backlash_deg=0.1", "--json")
        return profiles, changed.json["truth"]["worm1.backlash_deg"]

    ran, found = serve_while(job, plant, "--interface", "virtual", "--channel", plant)
    assert (ran.status, found) == (0, ([402, 406, 401], pytest.approx(0.1)))
    assert f"can0: interface virtual, channel {plant}" in ran.out


def test_each_bus_has_the_channel_that_it_is_given_or_else_its_own(plant):
    def job():
        with can.Bus("first", "virtual") as first, can.Bus("second", "virtual") as second:
            return profile_of(first, 1), profile_of(second, 3)

    add_second_bus(plant)
    ran, found = serve_while(job, plant, "--interface", "virtual", "--channel", "can0=first")
    assert (ran.status, found) == (0, (402, 401))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--interface virtul", "Did you mean virtual?"),
        ("--interface mekik_twin", "Leave both out"),
        ("--interface virtual --channel a", "Give it as BUS=CHANNEL"),
        ("--interface virtual --channel can2=a", "can2, which is no bus"),
        ("--interface virtual --channel can0=", "is empty"),
        ("--interface virtual --channel can0=a --channel can0=b", "twice"),
        ("--interface virtual --channel can0=second", "would share the channel second"),
        ("--interface virtual --truth", "Leave them out"),
        ("--channel can0=absent", "cannot open socketcan channel absent"),
    ],
)
def test_bad_flags_get_one_message(plant, flags, message):
    add_second_bus(plant)
    mekik("twin", plant, *flags.split()).assert_bad_input(message)


class Link(can.BusABC):
    """A virtual bus that can be down."""

    def __init__(self, bus):
        super().__init__("link")
        self.down, self.failures, self._bus = False, 0, bus

    def send(self, msg, timeout=None):
        self._check()
        self._bus.send(msg, timeout)

    def recv(self, timeout=None):
        self._check()
        return self._bus.recv(timeout)

    def _check(self):
        if self.down:
            self.failures += 1
            raise can.CanOperationError("Network is down", errno.ENETDOWN)


@pytest.fixture
async def served(plant):
    """Gives the twin's wire, the twin's link, and the master's end of it."""
    world, ready = World(example_plant()), asyncio.Event()
    with (
        can.Bus(str(plant), "virtual") as master,
        can.Bus(str(plant), "virtual", receive_own_messages=True) as own,
        Link(own) as link,
    ):
        server = CanServer(world, TwinAddress.of(plant), {"can0": link})
        serving = asyncio.create_task(server.run(ready))
        await ready.wait()
        yield world.wires["can0"], link, master
        serving.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await serving


async def test_the_devices_hear_remote_requests_but_no_extended_error_or_own_frames(served):
    wire, _, master = served
    heard = []
    wire.from_master = lambda *frame: heard.append(frame)
    wire.to_master.append((0x181, b"own"))
    master.send(can.Message(arbitration_id=0x201, is_extended_id=True))
    master.send(can.Message(arbitration_id=0x040, is_extended_id=False, is_error_frame=True))
    master.send(
        can.Message(arbitration_id=0x701, is_extended_id=False, is_remote_frame=True, dlc=1)
    )
    await until(lambda: heard and not wire.to_master)
    master.send(can.Message(arbitration_id=0x202, is_extended_id=False))  # behind any echo
    await until(lambda: len(heard) > 1)
    assert heard == [(0x701 | frames.REMOTE, b""), (0x202, b"")]


async def test_it_outlives_a_link_that_is_down_and_drops_what_it_could_not_send(served):
    wire, link, master = served
    link.down = True
    wire.to_master.append((0x123, b"old"))
    began_s = time.monotonic()
    await until(lambda: link.failures and not wire.to_master and time.monotonic() > began_s + 0.2)
    assert link.failures < 1000 * (time.monotonic() - began_s), "it must not spin"
    link.down = False
    wire.to_master.append((0x124, b"new"))
    await until(lambda: not wire.to_master)
    arrived = {message.arbitration_id for message in iter(lambda: master.recv(0), None)}
    assert arrived & {0x123, 0x124} == {0x124}
    assert await asyncio.to_thread(profile_of, master, 1) == 402
