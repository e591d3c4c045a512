"""The clock, and the checks that a measurement passes before the filter gets it."""
