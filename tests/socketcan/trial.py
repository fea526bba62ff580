"""The trial itself, where `can0` is a vcan: trial.py MEKIK PLANT SCRATCH."""

import asyncio
import contextlib
import logging
import math
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import can

from runtime.base.errors import Refused
from runtime.devices.settings import BusSettings
from runtime.fieldbus.adapter import open_bus
from runtime.twin import side_port
from runtime.twin.address import TwinAddress
from tests.socketcan.client import PATIENCE_S, Client, until
from tests.socketcan.witness import SYNC, Stretch, candump, now
from tests.support.processes import FREE_PORTS, Process

TARGET_DEG, TOLERANCE_DEG = 7.3, 0.002
REVERSALS_DEG = (2, 0) * 6
FAR_DEG = 90
DOWN_S, WATCH_S = 3, 3


class Trial(Client):
    def __init__(self, plant, run, remote):
        super().__init__(remote)
        self.marks = {}
        self._side_port = TwinAddress.of(plant).side_port
        self._run = run

    async def truth(self):
        reply = await asyncio.to_thread(side_port.ask, self._side_port, side_port.Question())
        assert reply.violations == [], reply.violations
        return {key.removeprefix("worm1."): value for key, value in reply.truth.items()}

    async def become_disabled(self):
        """Return how many resets it took. Devices time out while the guest starts programs."""
        resets = 0
        async with asyncio.timeout(PATIENCE_S):
            while (state := await self.signal("state")) != "disabled":
                if state == "fault":
                    resets += 1
                    with contextlib.suppress(Refused):
                        await self.call("reset")
                await asyncio.sleep(0.5)
        return resets

    async def move_exactly(self):
        await self.do("move_to", TARGET_DEG)
        position = (await self.truth())["position_deg"]
        print(f"Sent to {TARGET_DEG}°, it stands at {position:.5f}° (simulated)")
        assert abs(position - TARGET_DEG) <= TOLERANCE_DEG

    async def show_backlash(self):
        for way in REVERSALS_DEG:
            await self.do("move_to", TARGET_DEG - way)
            if await self.signal("backlash_valid"):
                break
        assert await self.signal("backlash_valid")
        shown = math.degrees(await until(lambda: asyncio.to_thread(self._backlash_rad)))
        true = (await self.truth())["backlash_deg"]
        print(f"/metrics has a backlash of {shown:.4f}°; the truth is {true:.4f}° (simulated)")
        assert abs(shown - true) <= 0.1 * true

    def _backlash_rad(self):
        return self._run.metrics().get(("mekik_backlash_radians", "worm1"))

    async def lose_the_link(self):
        move = await self.start("move_to", FAR_DEG)
        self.marks["moving"] = now()
        async with asyncio.timeout(PATIENCE_S):
            while (before := await self.truth())["position_deg"] < TARGET_DEG + 3:
                if self.must_repeat(outcome := await self.outcome(move)):
                    move = await self.start("move_to", FAR_DEG)
                else:
                    assert outcome == ("running", "")
                await asyncio.sleep(0.2)
        self.marks["down"] = now()
        await asyncio.to_thread(ip_link, "set can0 down")
        await asyncio.sleep(DOWN_S)
        result, reason = await self.finish(move)
        stopped = await self.stands(await self.rest())
        way = stopped - before["position_deg"]
        print(f"The link went down, and it stopped within {way:.2f}° (simulated): {reason}")
        assert (result, "bus_fault" in reason) == ("failed", True)
        self.marks["up"] = now()
        await asyncio.to_thread(ip_link, "set can0 up")
        await self.stands(stopped, WATCH_S)
        assert await self.signal("state") == "fault"
        for command, *values in (("move_to", TARGET_DEG), ("enable",)):
            with contextlib.suppress(Refused):
                raise AssertionError(f"{command} was accepted: {await self.call(command, *values)}")
        await self.become_disabled()
        await self.stands(stopped, WATCH_S)
        self.marks["enable"] = now()
        await self.do("enable")
        await asyncio.sleep(WATCH_S)
        assert abs((await self.truth())["position_deg"] - stopped) <= TOLERANCE_DEG
        print("With the link back it stood still: before the reset, after it, and after enable")

    async def replug(self):
        """To its sockets, a link that is deleted and made again is a replugged USB adapter."""
        await asyncio.to_thread(ip_link, "delete can0")
        position = await self.stands(await self.rest(), DOWN_S)
        await asyncio.to_thread(ip_link, "add can0 up type vcan")
        await self.stands(position, WATCH_S)
        assert await self.signal("state") == "fault"
        await self.become_disabled()
        print("The link was deleted and made again: both reopened it, and a reset ended the fault")

    async def rest(self):
        async def position_at_rest():
            truth = await self.truth()
            held = truth["brake_closed"] and not truth["speed_deg_s"]
            return truth["position_deg"] if held else None

        return await until(position_at_rest)

    async def stands(self, position, seconds=0.5):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            await asyncio.sleep(0.2)
            truth = await self.truth()
            assert truth["brake_closed"], truth
            assert truth["drive_state"] != "operation enabled", truth
            assert abs(truth["position_deg"] - position) <= TOLERANCE_DEG, (position, truth)
        return position


def ip_link(words):
    subprocess.run(["ip", "link", *words.split()], check=True)


def check_echoes():
    """A frame of another program on this computer must not pass for the echo of one's own."""
    settings = BusSettings(channel="can0")
    with open_bus(settings, "ours") as ours, open_bus(settings, "theirs") as theirs:
        ours.send(can.Message(arbitration_id=SYNC, is_extended_id=False))
        assert (ours.recv(PATIENCE_S).is_rx, theirs.recv(PATIENCE_S).is_rx) == (False, True)


async def work(plant, run, began):
    async with contextlib.AsyncExitStack() as stack:
        trial = Trial(plant, run, await until(lambda: stack.enter_async_context(run.connect())))
        resets = await trial.become_disabled()
        print(f"It is up after {time.monotonic() - began:.0f} s and {resets} resets")
        await trial.do("enable")
        await trial.move_exactly()
        await trial.show_backlash()
        await trial.lose_the_link()
        await trial.move_exactly()
        await trial.replug()
        print(f"{trial.repeats} commands were sent again after a stall")
        return trial.marks


def hear_the_witness(log, document, marks):
    machine = document["machines"]["worm1"]
    moving = Stretch(log, machine, marks["moving"], marks["down"])
    back = Stretch(log, machine, marks["up"], marks["enable"])
    syncs, cycles = moving.counts[SYNC], 1000 * moving.seconds / document["cycle_ms"]
    print(
        f"candump, in {moving.seconds:.1f} s of the move: {syncs} SYNC of {cycles:.0f} due, "
        f"{len(moving.enabling)} RPDO 1 and {moving.feedback} TPDO 1 of the drive\n"
        f"candump, from the link's return until enable: {back.counts.total()} frames, of which "
        f"{sum(back.enabling)} enable the drive and {sum(back.brake_open)} open the brake"
    )
    assert cycles / 4 < syncs <= cycles + 2
    assert min(moving.feedback, sum(moving.enabling), sum(moving.brake_open)) > 0.9 * syncs
    assert min(back.counts[SYNC], back.feedback, len(back.enabling), len(back.brake_open)) > 0
    assert (sum(back.enabling), sum(back.brake_open)) == (0, 0)


def main(mekik, plant, scratch):
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    check_echoes()
    log, began = scratch / "candump.log", time.monotonic()
    with contextlib.ExitStack() as stack:
        stack.enter_context(candump(log))

        def start(*arguments):
            process = stack.enter_context(Process(scratch, *arguments, command=mekik))
            stack.push(lambda failure, *_: failure and print(process.log))
            process.expect("Ctrl-C stops", PATIENCE_S)
            return process

        twin = start("twin", plant, "--interface", "socketcan", "--channel", "can0")
        run = start("run", plant, "--data-dir", scratch / "data", *FREE_PORTS)
        marks = asyncio.run(work(plant, run, began))
        assert (run.stop(), twin.stop()) == (0, 0)
    hear_the_witness(log, tomllib.loads(plant.read_text()), marks)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
