"""Steer through the play of a steering, and through the dead band of its actuator.

The filter learns both. Together they are a gap, to either side of the wheels, in which the command moves nothing.
The solver's model has no gap. So it plans from what the wheels heed, and the command hurries through the gap.
"""

from snmpc_controller.controller.arithmetic import clamp, within
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.safety.events import Scene
from snmpc_controller.controller.vehicle.estimate import Estimate

# Both are tuned on a play of 0.003 rad and a dead band of 0.005 rad, at 12 to 30 m/s.
_HURRY = 20.0  # times the planned rate, on top of it; a plan that hardly moves does not rattle the steering
_LAG_PER_CROSSING = 2.0  # a weave crosses the gap twice


class Play(Record):
    """The gap, and where the command is in it."""

    gap_rad: float = 0.0  # to either side
    lead_rad: float = 0.0  # of the command over the wheels

    @staticmethod
    def of(ahead: Estimate, command_rad: float) -> "Play":
        wheels_rad = ahead.steering_angle - ahead.steering_slack_rad
        return Play(ahead.steering_dead_band_rad + ahead.steering_play_rad, command_rad - wheels_rad)

    @property
    def heeded_rad(self) -> float:
        """The part of the lead that moves the wheels."""
        return self.lead_rad - within(self.lead_rad, self.gap_rad)

    def lag_s(self, scene: Scene) -> float:
        """The time that the limits on the steering's rate make it lose in the gap, which the plan takes for lag."""
        if not self.gap_rad:
            return 0.0
        return _LAG_PER_CROSSING * 2 * self.gap_rad / scene.steering_rate_radps

    def hurried(self, rate_radps: float, tick_s: float) -> float:
        """Inside the gap the command moves faster than planned, as far as the gap's edge."""
        if abs(self.lead_rad) >= self.gap_rad:
            return rate_radps
        to_the_right_rad = -self.gap_rad - self.lead_rad
        to_the_left_rad = self.gap_rad - self.lead_rad
        return rate_radps + clamp(_HURRY * rate_radps, to_the_right_rad / tick_s, to_the_left_rad / tick_s)
