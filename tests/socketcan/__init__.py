"""`make test-socketcan`: the installed mekik on a raw CAN socket, against its twin."""
