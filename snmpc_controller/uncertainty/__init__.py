"""Polynomial chaos, and the propagation of uncertainty through the car model."""
