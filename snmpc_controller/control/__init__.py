"""One tick, and the state machine."""
