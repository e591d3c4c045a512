"""Detectors name what is wrong, one policy responds, and an envelope has the last word on the command."""
