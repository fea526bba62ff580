"""Physics that kinds share."""
