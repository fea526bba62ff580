"""What all of the runtime rests on: errors, settings, files, state charts and declared state."""
