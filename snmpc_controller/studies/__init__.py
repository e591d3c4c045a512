"""Many drives for one answer: tune, reproduce, soak and bench."""
