"""What the checks of signals against each other find."""

from typing import NamedTuple

from snmpc_controller.controller.sample import POSE


class Finding(NamedTuple):
    """Signals that the others outvote."""

    channels: tuple[str, ...]  # that are wrong
    notice: str
    since_s: float
    ever_right: bool
    found_s: float = 0.0
    astray: float = 0.0  # how far a pose has gone from the twist, in metres or radians

    @property
    def is_of_the_pose(self) -> bool:
        return self.channels[0] in POSE

    @property
    def is_of_the_heading_alone(self) -> bool:
        return self.channels[0] == "yaw"
