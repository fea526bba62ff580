"""The fault campaign: seeded random work and faults on every example."""
