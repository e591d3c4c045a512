"""What the car may do in this tick, beyond the stated limits."""

import math

from snmpc_controller.controller.record import Record

# Shares of `grip_mps2`. The speed profile plans with less than the solver may use, so that some is left to mend errors.
# A slow junction shows more grip than a fast bend will have, and a bend that is entered too fast cannot be mended.
PLANNED_GRIP = 0.6  # tuned on random cars on snow and on wet roads
PLANNED_BRAKING_GRIP = 0.35  # tuned likewise
USABLE_GRIP = 0.95  # just short of the tyres' peak
_DRIVING_GRIP = 0.57  # a little less than is planned for bends, since the throttle mends no error
GRIP_BY_AXIS = (_DRIVING_GRIP, USABLE_GRIP, USABLE_GRIP)  # for drive, brakes and bends
PLANNED_STEERING_RATE = 0.8  # of its limit, beyond the next moments: the rest is left for feedback


class OperatingLimits(Record):
    """The fault policy's one output to the speed profile, the solver and the shaper. The defaults lower nothing."""

    # Ceilings: of several, the lowest holds.
    speed_mps: float = math.inf
    bend_mps2: float = math.inf  # the lateral acceleration that the speed profile plans with
    steering_mps2: float = math.inf  # v² tan(angle) / wheelbase, by which a gate judges a bend
    grip_mps2: float = math.inf  # what the road gives in any direction
    acceleration_mps2: float = math.inf  # of the car, beyond what holds it against the slope
    engine_mps2: float = math.inf  # what the engine gives at this speed
    steering_rate_radps: float = math.inf
    steering_lock_rad: float = math.inf
    stop_within_m: float = math.inf  # along the path from where the car is
    # Floors: of several, the highest holds.
    caution: float = 1.0  # a factor on the weight of the steering rate
    merge_time_s: float = 0.0  # the time constant with which a lateral error is mended
    breakaway_mps3: float = 0.0  # how fast the throttle rises while it does not move the car
    stops_by_geometry: float = 0.0  # 1 where a controlled stop must not steer by the model
    stops_firmly: float = 0.0  # 1 where a controlled stop cannot be steered well, so that it must be short

    def tightened(self, name: str, value: float) -> "OperatingLimits":
        """With that value for one field, if it is the tighter."""
        is_ceiling = getattr(UNLIMITED, name) == math.inf
        tighter = min if is_ceiling else max
        return self._replace(**{name: tighter(getattr(self, name), value)})


UNLIMITED = OperatingLimits()
