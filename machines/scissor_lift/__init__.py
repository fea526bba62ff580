"""A hydraulic scissor lift."""
