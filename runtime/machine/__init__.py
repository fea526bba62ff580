"""What a machine is: its declaration, states, commands, alarms and plant file."""
