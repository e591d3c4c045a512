"""Make CARLA's `carla_ackermann_control` follow an acceleration.

That node moves its pedal at a rate of the acceleration's error, which takes about a second. So the command leads by
its jerk, which moves the pedal at once.

It follows the acceleration only from 1 m/s² on. For less it closes a loop on the speed, which takes ten seconds to
answer and does not work in reverse. So a small one goes out as two large ones in turn, one above and one below it.
The pedal then ripples by about 2 % of its travel.
"""

from snmpc_controller.controller.types import Command

_LEAD_S = 0.7  # the node's lag: 1 s over what a car gives for the pedal of 1 m/s², which is 1 to 3 m/s²
_FOLLOWED_FROM_MPS2 = 1.05  # the node's `min_accel`, with room for rounding
_PERIOD_NS = 50_000_000  # of the node's loop, which is its `control_loop_rate`


def acceleration_to_send_mps2(command: Command, stamp_ns: int) -> float:
    leading_mps2 = command.acceleration + _LEAD_S * command.jerk
    if abs(leading_mps2) >= _FOLLOWED_FROM_MPS2:
        return leading_mps2
    dither_mps2 = _FOLLOWED_FROM_MPS2 + abs(leading_mps2)
    # A third of a period is added, so that no usual clock ticks on the border between two periods.
    period = (stamp_ns + _PERIOD_NS // 3) // _PERIOD_NS
    return leading_mps2 + dither_mps2 if period % 2 else leading_mps2 - dither_mps2
