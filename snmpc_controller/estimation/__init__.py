"""Where the car is, what car it is, and which input to believe."""
