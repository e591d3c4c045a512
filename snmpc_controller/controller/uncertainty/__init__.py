"""Polynomial chaos as mathematics. It knows no car."""
