"""Code that was written elsewhere agrees with both ends of ours."""

import threading
import time

import can
import canopen
import durand
import pytest
from durand import DatatypeEnum, Variable
from durand.network import NetworkABC
from durand.scheduler import VirtualScheduler

from runtime.devices.io_module import Channels, IoModule
from runtime.devices.settings import BusSettings, IoSettings
from runtime.fieldbus.master import Master
from runtime.fieldbus.port import Port
from runtime.twin.world import World
from tests.support.rig import CYCLE_S, example_plant


@pytest.fixture
def twin_on_a_virtual_bus():
    world, done = World(example_plant()), threading.Event()
    wire = world.wires["can0"]

    def serve(bus):
        while not done.is_set():
            if message := bus.recv(0.002):
                wire.from_master(message.arbitration_id, bytes(message.data))
            world.advance(0.002)
            Port(bus).send([wire.to_master.popleft() for _ in range(len(wire.to_master))])

    with can.Bus("interop", "virtual") as bus:
        thread = threading.Thread(target=serve, args=(bus,))
        thread.start()
        yield world
        done.set()
        thread.join()


def test_canopens_basenode402_enables_our_drive_by_maxons_own_eds(shared, twin_on_a_virtual_bus):
    drive = twin_on_a_virtual_bus.twins["worm1"].drive
    with canopen.Network() as network:
        network.connect(interface="virtual", channel="interop")
        node = canopen.BaseNode402(1, str(shared / "devices/maxon_epos4_50-5_fw0170.eds"))
        node.TIMEOUT_SWITCH_STATE_SINGLE = node.TIMEOUT_SWITCH_STATE_FINAL = 10
        network.add_node(node)
        node.sdo.RESPONSE_TIMEOUT = 10
        node.nmt.state = "PRE-OPERATIONAL"
        node.setup_402_state_machine()
        assert node.is_op_mode_supported("CYCLIC SYNCHRONOUS POSITION")
        node.nmt.state = "OPERATIONAL"
        deadline = time.monotonic() + 10
        while node.state != "SWITCH ON DISABLED" and time.monotonic() < deadline:
            time.sleep(0.01)
        node.state = "OPERATION ENABLED"
        assert drive.state == "operation enabled"
        node.state = "SWITCH ON DISABLED"
        assert not drive.has_torque


class PolledNetwork(NetworkABC):
    """durand's own network has a thread; this one lets the test be the clock."""

    def __init__(self, bus):
        self.port, self.callbacks = Port(bus), {}

    def add_subscription(self, cob_id, callback):
        self.callbacks[cob_id] = callback

    def remove_subscription(self, cob_id):
        del self.callbacks[cob_id]

    def send(self, cob_id, msg):
        self.port.send([(cob_id, msg)])

    def poll(self):
        for cob_id, data in self.port.collect(set(), 0):
            if callback := self.callbacks.get(cob_id):
                callback(cob_id, data)


def durand_io_node(network):
    node = durand.MinimalNode(network, 5)
    table = node.object_dictionary
    table[0x1000] = Variable(DatatypeEnum.UNSIGNED32, "ro", 0x000F_0191)
    arrays = {
        DatatypeEnum.UNSIGNED8: (0x6000, 0x6200, 0x6206, 0x6207, 0x6443),
        DatatypeEnum.INTEGER16: (0x6401, 0x6411),
        DatatypeEnum.INTEGER32: (0x6444,),
        DatatypeEnum.UNSIGNED32: (0x1016,),
    }
    for datatype, indexes in arrays.items():
        for index in indexes:
            table[index] = durand.Array(Variable(datatype, "rw", 0), length=8)
    return node


def test_our_master_configures_a_durand_node_and_exchanges_pdos_with_it():
    scheduler = VirtualScheduler()
    durand.set_scheduler(scheduler)
    bus_settings = BusSettings(interface="virtual", channel="durand")
    master = Master("can0", bus_settings, CYCLE_S)
    module = IoModule(
        "the module",
        IoSettings(node=5),
        CYCLE_S,
        inputs=Channels(digital=12, analogue=5),
        outputs=Channels(digital=9, analogue=2),
    )
    master.attach(module)
    with can.Bus("durand", "virtual") as ours, can.Bus("durand", "virtual") as theirs:
        port, network = Port(ours), PolledNetwork(theirs)
        table = durand_io_node(network).object_dictionary

        def run(cycles):
            for _ in range(cycles):
                port.sync(0, due=master.start.syncing)
                network.poll()
                scheduler.run(CYCLE_S)
                master.receive(port.collect(set(), 0))
                port.send(master.send(CYCLE_S))

        run(250)
        assert (module.online, module.unsuitable, module.lost) == (True, "", "")
        assert table.read(0x1016, 1) == 127 << 16 | 100
        assert table.read(0x6206, 2) == 0xFF
        table.write(0x6000, 2, 0x08)
        table.write(0x6401, 5, -1234)
        module.write(8, True)
        module.analogue_outputs[1] = -321
        run(100)
        assert module.online
        assert (module.digital_inputs, module.analogue_inputs) == (1 << 11, [0, 0, 0, 0, -1234])
        assert (table.read(0x6200, 2), table.read(0x6411, 2)) == (1, -321)
