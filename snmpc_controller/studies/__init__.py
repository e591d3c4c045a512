"""Many drives for one answer: identify, tune, reproduce, soak and bench."""
