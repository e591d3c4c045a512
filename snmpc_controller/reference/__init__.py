"""Where to go: the path, its speeds, the car's place on it, and track files."""
