"""Describe a car from a recording of it, by least squares on the output error."""
