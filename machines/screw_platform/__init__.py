"""A wheelchair platform that climbs a standing screw with a belt-driven nut."""
