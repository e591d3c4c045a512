"""The optimal control problem, its build, and the loader of the precompiled result."""
