"""Everything that a person or a SCADA talks to."""
