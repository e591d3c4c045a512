"""A simulated car and its sensors, in closed loop."""
