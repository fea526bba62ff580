"""Finding a plant's devices, checking its wiring, and measuring its mechanics."""
