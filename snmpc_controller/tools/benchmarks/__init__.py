"""Measure the cost of a step and of the running node."""
