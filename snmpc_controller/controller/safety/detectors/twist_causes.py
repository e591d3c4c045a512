"""Name the likely mistake behind a twist that disagrees with the pose."""

import math

from snmpc_controller.controller import notices
from snmpc_controller.controller.safety.detectors.signal_sums import Totals

VAGUE = "disagrees with the pose, as if it were stuck or wrongly scaled"
_NAMES = {"v_lon": "speed", "v_lat": "lateral speed", "yaw_rate": "yaw rate"}
# By the factor that each unit gives over the right one.
_UNITS = {"v_lon": {3.6: "km/h", 2.237: "mph"}, "v_lat": {}, "yaw_rate": {57.3: "degrees a second"}}
# These only choose the words, and are chosen by hand.
_ZERO_BELOW = 0.1  # of the twist over the pose
_MIRRORED = (-1.4, -0.7)  # likewise
_MATCHES_WITHIN = 0.15  # as a share; the units lie far further apart
_SIDEWAYS_WITHIN = 0.3  # of the difference between the two frames
_CLEARLY_ASKEW_M = 0.8  # along both axes of the world; as a localiser's usual correction


def is_in_the_worlds_frame(gained: Totals) -> bool:
    """Whether the twist's two speeds have added up to the changes of x and y."""
    near_m = _MATCHES_WITHIN * math.hypot(gained.x, gained.y)
    if abs(gained.rolled_m - gained.x) > near_m:
        return False
    if gained.slid_m:
        return abs(gained.slid_m - gained.y) < _SIDEWAYS_WITHIN * abs(gained.y - gained.across_m)
    return max(near_m, _CLEARLY_ASKEW_M) < min(abs(gained.x), abs(gained.y))


def twist_notice(channel: str, gained: Totals, by_pose: float, by_twist: float) -> str:
    if channel != "yaw_rate" and is_in_the_worlds_frame(gained):
        return notices.TWIST_WRONG.format("speed", "seems to be in the world's frame")
    ratio = by_twist / by_pose if by_pose else math.inf
    return notices.TWIST_WRONG.format(_NAMES[channel], _likely_cause(channel, ratio))


def _likely_cause(channel: str, ratio: float) -> str:
    if abs(ratio) < _ZERO_BELOW:
        return "is zero while the pose moves"
    if min(_MIRRORED) < ratio < max(_MIRRORED):
        return "has the wrong sign, or none"
    for factor, unit in _UNITS[channel].items():
        if abs(ratio / factor - 1) < _MATCHES_WITHIN:
            return f"seems to be in {unit}"
    return VAGUE
