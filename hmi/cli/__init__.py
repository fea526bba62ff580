"""The command line. It alone starts the processes and wires them together."""
