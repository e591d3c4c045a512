"""The path's shape: fit the given points, and find a place on the curve."""
