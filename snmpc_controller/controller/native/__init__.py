"""Name, compile and load generated C."""
