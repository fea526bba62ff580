"""A CANopen master that is stepped by the cycle and never waits."""
