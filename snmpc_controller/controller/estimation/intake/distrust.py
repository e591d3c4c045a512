"""The signals that the filter is to do without, as the fault policy decides."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from snmpc_controller.controller.estimation.filter.layout import Situation
from snmpc_controller.controller.sample import POSE, TWIST, Sample

# These can be distrusted too, beside the CHANNELS:
STEERING_COMMAND = "steering_command"  # as a witness of what the steering does
DRIVE_COMMAND = "drive_command"  # likewise, of drive and brakes
DRIVE_RESPONSE = "drive_response"  # that the car answers the drive at all
PITCH = "pitch"  # it may hide a hill
COVARIANCE = "covariance"  # the filter then learns the noise. The lane's back-off still heeds what is reported
ODOMETRY = (*POSE, *TWIST, "forward_acceleration")  # a source fails as a whole
# The field of `Situation` that tells the filter of each.
_FLAGS = {STEERING_COMMAND: "steering_free", DRIVE_COMMAND: "drive_free", DRIVE_RESPONSE: "drive_blocked"}


class Distrust(NamedTuple):
    """Some signals, and how far back they were wrong."""

    signals: tuple[str, ...]
    since_s: float
    ever_right: bool = True  # if not, all that was learnt is void
    speed_mps: float = 0.0  # by the pose, for a filter that was misled about it


class Screen:
    """Takes the distrusted signals out of what the filter is given."""

    def __init__(self, distrusted: Sequence[Distrust] = ()) -> None:
        self.signals = frozenset(signal for each in distrusted for signal in each.signals)
        self._masked = {name: math.nan for name in Sample._fields if name in self.signals}
        self._forced = {field: True for signal, field in _FLAGS.items() if signal in self.signals}
        self.is_blind = self.signals.issuperset(ODOMETRY)
        if self.is_blind:
            self._forced["learning"] = False

    def sample(self, sample: Sample) -> Sample:
        return sample._replace(**self._masked) if self._masked else sample

    def situation(self, situation: Situation) -> Situation:
        return situation._replace(**self._forced) if self._forced else situation
