"""The timer, the order of one cycle, and the link to the service process."""
