"""The car model and its constraints, written once, in CasADi."""
