"""Which input to believe, and whether the car obeys."""
