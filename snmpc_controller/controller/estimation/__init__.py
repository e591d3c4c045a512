"""Where the car is, and what car it is. `estimator.py` passes each sample from `intake/` to `filter/`."""
