"""The last bound on the speed, on which the promises of `docs/safety.md` rest.

It reads the commands that were sent, the raw odometry, the reference's own points and the stated limits.
It imports nothing from the filter, the tracker or the solver.
"""
