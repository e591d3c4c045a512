"""From the scene of one tick to its command: the control law, the bounds and the shaper."""
