"""The signals that the filter is to do without, as the fault policy decides."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .layout import CHANNELS, Sample, Situation

# Beside the CHANNELS: our own commands as a witness of what the actuators do, and the car's answer to the drive.
STEERING_COMMAND, DRIVE_COMMAND, DRIVE_RESPONSE = "steering_command", "drive_command", "drive_response"
ODOMETRY = (*CHANNELS[:6], "forward_acceleration")  # a source fails as a whole
PITCH = "pitch"  # it may hide a hill
COVARIANCE = "covariance"  # the filter then learns the noise. The lane's back-off still heeds what is reported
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

    def situation(self, told: Situation) -> Situation:
        return told._replace(**self._forced) if self._forced else told
