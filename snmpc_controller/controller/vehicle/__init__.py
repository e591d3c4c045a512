"""The car: its model, its constraints and its actuators."""
