"""What every way in shares while mekik runs: commands, the list of alarms, and wear."""
