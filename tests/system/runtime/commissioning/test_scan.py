import threading

import can
import canopen
import pytest

from runtime.base.exclusive import claim_bus
from runtime.commissioning.comparison import by_scan
from runtime.commissioning.scan import Scanner
from runtime.fieldbus import frames
from runtime.twin.io_module import SimulatedIo
from runtime.twin.world import World
from tests.support.cli import mekik
from tests.support.rig import example_plant, lose_frames


@pytest.fixture
def scan_twin(tmp_path):
    def run(as_built="", example="worm_axis", flags=("--json",)):
        (tmp_path / "plant.toml").write_text(mekik("init", example).out + as_built)
        return mekik("scan", tmp_path / "plant.toml", "--twin", *flags)

    return run


def scanned(world, plant):
    with world.lockstep_buses()["can0"] as bus:
        scanner = Scanner(bus, 1_000_000)
        return scanner, scanner.scan(), by_scan(plant, {"can0": scanner})


def test_a_plant_that_is_as_its_file_says_passes(scan_twin):
    ran = scan_twin(example="machining_centre")
    assert (ran.status, len(ran.json["devices"])) == (0, 14)
    assert [node["node"] for node in ran.json["buses"]["can1"]["nodes"]] == [4, 5, 7, 8, 9, 13]
    drive = ran.json["buses"]["can0"]["nodes"][0]
    assert (drive["profile"], drive["vendor_id"], drive["errors"]) == (402, 0xFB, [])
    assert drive["modes"] == ["pp", "pv", "hm", "csp", "csv", "cst"]


def test_each_difference_from_the_plant_file_is_named(scan_twin):
    built = 'as_built = { drive.mode = "pv", encoder.node = 3, io.node = 40 }'
    ran = scan_twin(built)
    assert ran.status == 1
    assert [node["node"] for node in ran.json["buses"]["can0"]["nodes"]] == [1, 3, 40]
    first = {key: device["lacks"][0] for key, device in ran.json["devices"].items()}
    assert first["worm1.drive"].startswith("has no CSP mode")
    assert first["worm1.encoder"] == "does not answer"
    assert first["worm1.io"] == "has profile 406, not CiA 401"
    assert "REFUSED: it does not answer" in scan_twin(built, flags=()).out


def test_it_only_reads_and_tells_errors_and_a_node_id_that_two_devices_have():
    world = World(plant := example_plant())
    wire, twin, sent = world.wires["can0"], world.twins["worm1"], []
    wire.taps.append(lambda can_id, data: sent.append((can_id & ~0x7F, data[0])))
    twin.drive.fail(0x3220)
    twin.encoder.send_emergency(0x7320)
    SimulatedIo(wire, 3, serial=2)
    scanner, (drive, encoder, _), _ = scanned(world, plant)
    assert set(sent) == {(frames.SDO_REQUEST, 0x40)}
    assert drive.errors == ["undervoltage (0x3220)"]
    assert encoder.errors == ["generic error (register 0x01)"]
    assert list(scanner.trouble) == ["2 devices have the node id 3"]


def test_other_traffic_is_ignored_but_a_stopped_node_and_another_master_are_told():
    world = World(plant := example_plant())
    wire = world.wires["can0"]
    noise = [(0x123, b"\1"), (0x590, bytes(8)), (0x591, b"\1"), (0x710, bytes(8)), (0x581, b"")]
    noise += [(0x720, bytes([frames.STOPPED])), (frames.SYNC, b""), (0x700, b"\5")]
    wire.taps.append(lambda *_: wire.to_master.extend(noise))
    scanner, found, verdicts = scanned(world, plant)
    assert [(node.node, node.state) for node in found[2:]] == [(3, None), (0x20, "stopped")]
    assert (scanner.other_master, scanner.trouble) == (True, {})
    assert [verdict.lacks for verdict in verdicts.values()] == [[]] * 3


def test_a_node_that_cannot_be_read_does_not_pass():
    world = World(plant := example_plant())
    lose_frames(world.wires["can0"], lambda i, data: i == 0x583 and data[1:3] != b"\x00\x10")
    assert scanned(world, plant)[2]["worm1.io"].lacks == ["stopped answering"]


def test_a_dead_bus_is_told():
    world = World(plant := example_plant())
    world.set_fault("bus_off", True)
    scanner, found, _ = scanned(world, plant)
    assert (found, next(iter(scanner.trouble))) == ([], "bus-off")


def test_without_a_plant_it_lists_an_independent_device_with_its_name():
    dictionary = canopen.ObjectDictionary()
    for index, sort, value in ((0x1000, 7, 0x0198), (0x1008, 9, "A valve\x1b with a long name")):
        variable = canopen.objectdictionary.ODVariable(str(index), index)
        variable.data_type, variable.default = sort, value
        dictionary.add_object(variable)
    network, done = canopen.Network(can.Bus("scan", "virtual")), threading.Event()
    network.create_node(77, dictionary)

    def serve():
        while not done.is_set():
            if message := network.bus.recv(0.01):
                network.notify(message.arbitration_id, message.data, 0)

    (thread := threading.Thread(target=serve)).start()
    with network.bus:
        ran = mekik("scan", "--interface", "virtual", "--channel", "scan", "--json")
        done.set()
        thread.join()
    (node,) = ran.json["buses"]["scan"]["nodes"]
    assert (node["node"], node["profile"], node["name"]) == (77, 408, "A valve with a long name")


def test_a_bus_that_mekik_is_the_master_of_is_left_alone():
    with claim_bus("virtual", "taken", ""):
        mekik("scan", "--interface", "virtual", "--channel", "taken").assert_bad_input("another")
    mekik("scan").assert_bad_input("either a plant file or --channel")
    mekik("scan", "--channel", "x", "--bitrate", 5).assert_bad_input("--bitrate")
    mekik("scan", "--channel", "mekik-absent").assert_bad_input("cannot open socketcan")
