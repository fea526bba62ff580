"""The control process: it opens the buses, and wires the rest of the runtime together."""
