"""The optimal control problem, and its precompiled solver."""
