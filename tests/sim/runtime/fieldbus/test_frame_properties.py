"""Properties of the frame decoder: the port, the master and its nodes."""

import struct
from functools import cache
from itertools import zip_longest
from types import SimpleNamespace

import can
import pytest
from hypothesis import strategies as st

from runtime.base.checkpoints import export_state, restore_state
from runtime.fieldbus import frames
from runtime.fieldbus.drive import DriveNode
from runtime.fieldbus.encoder import EncoderNode
from runtime.fieldbus.io_module import IoNode
from runtime.fieldbus.node import BRING_UP
from runtime.fieldbus.port import Port
from runtime.twin.simulation import Simulation
from tests.support.properties import any_of, efforts, for_all
from tests.support.rig import example_plant

PLANTS = {
    "worm_axis": {},
    "reversed": {"drive__reversed": True, "encoder__reversed": True, "encoder__zero_counts": 77},
    "shuttle": {"example": "shuttle"},
    "scissor_lift": {"example": "scissor_lift"},
}
PAYLOADS = st.binary(max_size=8) | st.binary(min_size=8, max_size=8) | st.binary(max_size=64)
TROUBLE = st.tuples(
    st.integers(0, 0x7FF).map(frames.ERROR_FLAG.__or__) | st.just(frames.PORT_FAILED), PAYLOADS
)


class Start:
    """A healthy start on the twins, which can be taken up again at any of its cycles."""

    def __init__(self, name):
        self.arrivals, self._states, self.stages = [], [], {}
        with Simulation(example_plant(**PLANTS[name])) as simulation:
            ((bus, self.master),) = simulation.controller.masters.items()
            cycles_online = 0
            while cycles_online < 5:
                self._states.append(export_state(self.master))
                for node in self.master.nodes:
                    self.stages.setdefault(node._chart.state, []).append(len(self.arrivals))
                simulation.step()
                self.arrivals.append(simulation.last_inputs.frames[bus])
                cycles_online += all(node.device.online for node in self.master.nodes)
        self.own_ids = [can_id for node in self.master.nodes for can_id in node.handlers()]
        self.pdo_sizes = {p.cob_id: p.size for n in self.master.nodes for p in n.image.set_up.tpdos}

    def at(self, cycle):
        restore_state(self.master, self._states[cycle])
        return self.master

    def any_cycle(self):
        """Each stage is as likely as another, however short it is."""
        return st.sampled_from(list(self.stages.values())).flatmap(st.sampled_from)

    def any_frame(self):
        pdos = st.sampled_from(list(self.pdo_sizes.items())).flatmap(
            lambda pdo: st.tuples(st.just(pdo[0]), st.binary(min_size=pdo[1], max_size=pdo[1]))
        )
        states = st.sampled_from([b"\x00", b"\x04", b"\x05", b"\x7f"])
        own = st.tuples(st.sampled_from(self.own_ids), states | PAYLOADS)
        return own | pdos | TROUBLE | st.tuples(st.integers(0, 0x7FF), PAYLOADS)

    def is_void(self, can_id, data):
        """By CiA 301: it is for somebody else, or its length is wrong."""
        if can_id not in self.own_ids:
            return True
        if can_id & 0x780 == frames.EMCY:
            return len(data) < 2
        if can_id in self.pdo_sizes:
            return len(data) < self.pdo_sizes[can_id]
        return len(data) != {frames.SDO_REPLY: 8, frames.HEARTBEAT: 1}[can_id & 0x780]

    def void_messages(self, cycle):
        """Those that are due in the cycle, spoilt in each way; and some noise."""

        def spoil(size, bit, noise):
            due = self.arrivals[cycle]
            resized = [(can_id, (data + bytes(9))[:size]) for can_id, data in due]
            moved = [(can_id ^ 1 << bit, data) for can_id, data in due]
            return [
                *(message(frame) for frame in resized + moved + noise if self.is_void(*frame)),
                *(message(frame, is_extended_id=True) for frame in due),
                *(message(frame, is_remote_frame=True) for frame in due),
            ]

        ids = st.sampled_from(self.own_ids) | st.integers(0, 0x7FF)
        noise = st.lists(st.tuples(ids, PAYLOADS), max_size=4)
        return st.builds(spoil, st.integers(0, 9), st.integers(0, 10), noise)


start_of = cache(Start)
starts = st.sampled_from(list(PLANTS)).map(start_of)


def message(frame, **flags):
    made = can.Message(arbitration_id=frame[0], **{"is_extended_id": False} | flags)
    made.data = bytearray(frame[1])  # an adapter may leave data in a remote frame
    return made


def port_with(messages):
    """Return a port, and the timeouts that it has asked its bus for. An exception is raised."""
    waiting, timeouts = iter(messages), []

    def recv(timeout):
        timeouts.append(timeout)
        if isinstance(found := next(waiting, None), Exception):
            raise found
        return found

    return Port(SimpleNamespace(recv=recv)), timeouts


def run_cycle(master, arrived):
    master.receive(arrived)
    sent = master.send(master.cycle_s)
    assert all(0 <= can_id <= 0x7FF and len(data) <= 8 for can_id, data in sent)
    assert all(isinstance(node.device.trouble, str) for node in master.nodes)
    return sent


def online(start, sort):
    master = start.at(-1)
    return master, next(node.device for node in master.nodes if isinstance(node, sort))


def test_the_recorded_starts_pass_through_every_stage_but_giving_up():
    for name in PLANTS:
        assert {*start_of(name).stages, "waiting"} == {state for *_, state in BRING_UP}


@efforts
def test_no_frames_make_the_master_raise_at_any_stage(effort):
    @for_all(16 * effort, starts, st.data())
    def _(start, data):
        cycle = data.draw(start.any_cycle())
        master = start.at(cycle)
        if data.draw(st.booleans()):  # long enough for some to give up, and to try again
            for _ in range(data.draw(st.sampled_from([10, 200, 270, 400]))):
                run_cycle(master, [])
        noises = data.draw(st.lists(st.lists(start.any_frame(), max_size=4), max_size=5))
        for healthy, noise in zip_longest(start.arrivals[cycle : cycle + 10], noises, fillvalue=[]):
            run_cycle(master, healthy + noise)


@efforts
def test_no_answer_to_an_sdo_request_makes_the_master_raise(effort):
    commands = (
        st.just(0x80) | st.sampled_from([0x43, 0x42, 0x47, 0x4B, 0x4F, 0x60]) | st.integers(0, 255)
    )
    values = st.sampled_from([0, 1, 0x80B4_0000, 0x7FB4_4700, 2**31, 2**32 - 1])

    @for_all(12 * effort, starts, st.data(), commands, values | st.integers(0, 2**32 - 1))
    def _(start, data, command, value):
        cycle = data.draw(any_of(start.stages["configuring"]))
        master = start.at(cycle)
        for number, healthy in enumerate(start.arrivals[cycle:]):
            lies = [
                (can_id, bytes([command]) + reply[1:4] + value.to_bytes(4, "little"))
                for can_id, reply in healthy
                if can_id & 0x780 == frames.SDO_REPLY and not number
            ]
            run_cycle(master, lies + healthy)


@efforts
def test_foreign_extended_remote_and_wrong_length_frames_change_nothing(effort):
    @for_all(16 * effort, starts, st.data(), st.booleans())
    def _(start, data, silent):
        cycle = data.draw(start.any_cycle())
        void = data.draw(start.void_messages(cycle))
        healthy = [] if silent else [message(frame) for frame in start.arrivals[cycle]]
        outcomes = []
        for messages in (healthy, void + healthy + void):
            master = start.at(cycle)
            sent = run_cycle(master, port_with(messages)[0].collect(master.awaited(), 0))
            outcomes.append((sent, export_state(master)))
            assert not (silent and any(node.device.fresh for node in master.nodes))
        assert outcomes[0] == outcomes[1]


@efforts
def test_a_device_that_sends_only_void_frames_is_lost_in_time(effort):
    @for_all(4 * effort, starts, st.data())
    def _(start, data):
        master, void = start.at(-1), data.draw(start.void_messages(-1))
        for _ in range(1 + round(master.settings.feedback_timeout_ms / 1000 / master.cycle_s)):
            run_cycle(master, port_with(void)[0].collect(master.awaited(), 0))
        assert all("no feedback" in node.device.lost for node in master.nodes)


@efforts
@pytest.mark.parametrize(("name", "sign"), [("worm_axis", 1), ("reversed", -1)])
def test_a_drives_pdo_decodes_to_what_was_packed_across_the_wrap(effort, name, sign):
    steps = st.integers(1 - 2**31, 2**31 - 1) | st.sampled_from([1 - 2**31, 2**31 - 1, -1, 1])
    readings = st.tuples(st.integers(0, 0xFFFF), steps, st.integers(-32768, 32767))

    @for_all(6 * effort, st.lists(readings, min_size=4, max_size=12))
    def _(readings):
        master, drive = online(start_of(name), DriveNode)
        counts = drive.counts
        for status, step, torque in readings:
            counts += step
            master.receive([(0x181, struct.pack("<HIh", status, sign * counts % 2**32, torque))])
            assert (drive.fresh, drive.counts, drive.warning) == (True, counts, status & 0x80 > 0)
            assert drive.torque_nm == pytest.approx(sign * torque * 0.112 / 1000)
            assert drive.enabled == (status & 0x6F == 0x27)
            assert drive.faulted == (status & 0x4F in (0x08, 0x0F))


@efforts
@pytest.mark.parametrize(("name", "sign"), [("worm_axis", 1), ("reversed", -1), ("shuttle", -1)])
def test_an_encoders_pdo_is_unwrapped_by_its_range(effort, name, sign):
    @for_all(4 * effort, st.lists(st.floats(-1, 1), min_size=4, max_size=12))
    def _(shares):
        master, encoder = online(start_of(name), EncoderNode)
        counts = encoder.counts
        for share in shares:
            counts += round(share * (encoder.span // 2 - 1))
            reading = (sign * counts + encoder.settings.zero_counts) % encoder.span
            master.receive([(0x180 + encoder.settings.node, struct.pack("<I", reading))])
            assert (encoder.fresh, encoder.counts, encoder.reading) == (True, counts, reading)


@efforts
def test_inputs_decode_by_channel_and_are_fresh_only_once_all_their_pdos_have_come(effort):
    @for_all(6 * effort, starts, st.data())
    def _(start, data):
        master, module = online(start, IoNode)
        size, count = (module.inputs.digital + 7) // 8, len(module.analogue_inputs)
        levels = data.draw(st.lists(st.booleans(), min_size=8 * size, max_size=8 * size))
        analogue = data.draw(st.lists(st.integers(-32768, 32767), min_size=count, max_size=count))
        words = struct.pack(f"<{count}h", *analogue)
        digital = sum(level << n for n, level in enumerate(levels)).to_bytes(size, "little")
        room = (8 - size) // 2 * 2
        parts = [part for part in (digital + words[:room], words[room:]) if part]
        pdos = [(frames.TPDO[n] + module.settings.node, part) for n, part in enumerate(parts)]
        for number, pdo in enumerate(data.draw(st.permutations(pdos)), 1):
            master.receive([pdo])
            assert module.fresh == (number == len(pdos))
        assert [module.read(channel) for channel in range(8 * size)] == levels
        assert module.analogue_inputs == analogue


@efforts
def test_an_emergency_gives_its_code_to_its_own_node_only(effort):
    @for_all(6 * effort, starts, st.data(), st.integers(1, 0xFFFF), st.binary(max_size=5))
    def _(start, data, code, rest):
        master = start.at(-1)
        sender = data.draw(st.sampled_from(master.nodes))
        master.receive([(frames.EMCY + sender.node_id, struct.pack("<HB", code, 1) + rest)])
        assert [n.error_code for n in master.nodes] == [code * (n is sender) for n in master.nodes]
        assert f"0x{code:04X}" in sender.device.trouble


@efforts
def test_only_a_boot_up_among_heartbeats_takes_a_node_offline_at_once(effort):
    @for_all(6 * effort, starts, st.data(), st.sampled_from([0, 4, 5, 127]) | st.integers(0, 255))
    def _(start, data, state):
        master = start.at(-1)
        sender = data.draw(st.sampled_from(master.nodes))
        master.receive([*start.arrivals[-1], (frames.HEARTBEAT + sender.node_id, bytes([state]))])
        assert [node for node in master.nodes if not node.device.online] == [sender] * (state == 0)


@efforts
def test_error_frames_are_counted_and_reach_no_node(effort):
    @for_all(6 * effort, starts, st.data(), PAYLOADS)
    def _(start, data, payload):
        classes = data.draw(st.sampled_from(start.own_ids) | st.integers(3, 0x1FFF_FFFF))
        outcomes = []
        for messages in ([], [message((classes, payload), is_error_frame=True)]):
            master = start.at(-1)
            master.receive(port_with(messages)[0].collect(master.awaited(), 0))
            outcomes.append([export_state(node) for node in master.nodes])
        assert outcomes[0] == outcomes[1]
        assert (master.error_frames, "bus-off" in master.fault) == (1, classes & 0x40 > 0)


@efforts
def test_the_port_keeps_standard_frames_in_order_and_tells_of_a_failure_once(effort):
    sorts = st.sampled_from(["", "", "is_extended_id", "is_remote_frame"])
    traffic = st.lists(st.tuples(st.tuples(st.integers(0, 0x7FF), PAYLOADS), sorts), max_size=8)
    failures = st.lists(
        st.sampled_from([can.CanOperationError("gone"), OSError("gone")]), max_size=1
    )

    @for_all(8 * effort, traffic, failures)
    def _(traffic, failure):
        messages = [message(frame, **{sort: True} if sort else {}) for frame, sort in traffic]
        port, _ = port_with(messages + failure)
        told = [(frames.PORT_FAILED, b"cannot receive (gone)")] * len(failure)
        assert port.collect(set(), 0) == [frame for frame, sort in traffic if not sort] + told
        assert port.collect(set(), 0) == []


@pytest.mark.parametrize("flag", ["is_extended_id", "is_remote_frame", "is_error_frame"])
def test_a_flood_of_other_frames_neither_ends_the_wait_nor_holds_the_cycle(flag):
    port, timeouts = port_with([message((0x181, bytes(8)), **{flag: True})] * 5000)
    port.collect({0x181}, deadline=1e12)
    assert len(timeouts) == 500
    assert min(timeouts) > 0
