"""What every way in shares while mekik runs: giving commands, and the list of alarms."""
