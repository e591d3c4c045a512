"""Find the car on its leg in each tick, and say what is wanted of it there."""
