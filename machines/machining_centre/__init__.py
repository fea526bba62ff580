"""The feed axes of a machining centre."""
