"""Simulated CANopen devices, their bus, and scenarios."""
