"""An axis: trajectory, power, homing, compensation and supervision."""
