import socket

import pytest

from hmi.service.ports import Listener, reserved_ports


def test_a_chosen_port_stays_taken_for_others_but_the_service_can_listen_there_again():
    with reserved_ports({"--port": Listener("panel", "127.0.0.1", 0)}, "plant.toml") as ports:
        address = "127.0.0.1", ports["--port"]
        for _ in range(2):
            with socket.socket() as other, pytest.raises(OSError, match="in use"):
                other.bind(address)
            socket.create_server(address).close()
