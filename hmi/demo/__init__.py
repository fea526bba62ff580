"""What `mekik demo` runs: its plant, its client and its stored past."""
