"""The OPC UA server, and the client that the command line uses."""
