"""A bound on the next command, from any of the rules that may lower it."""

import math
from typing import NamedTuple


class Bound(NamedTuple):
    """The most that may be commanded, in the direction of the gear. Bounds are ordered by their acceleration."""

    acceleration_mps2: float = math.inf
    name: str = ""  # for the drive's page
    speed_mps: float = math.inf
    is_urgent: bool = False  # the command may fall to it with `limits.emergency_jerk_mps3`


FREE = Bound()
