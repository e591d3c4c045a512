"""Search for weights on simulated drives."""
