"""Whether the frames that messages name are the ones that we assume."""

import re
from functools import lru_cache

from snmpc_controller.controller import notices
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters

_USUAL = {"rear_axle": "base_link", "centre_of_gravity": "centre_of_gravity"}
_MEANS = {
    "rear_axle": "base_link|base_footprint|chassis|.*rear.*ax.*",
    "centre_of_gravity": "(.*_)?(cog|cg|com)(_.*)?|.*(gravity|mass).*",
}


def check_same(frame: str, other: str, others_name: str) -> None:
    if frame and other and frame != other:
        raise InputError(f"its frame is '{frame}', but the {others_name}'s is '{other}'")


def child_frame(parameters: Parameters) -> str:
    """The name of the point that the odometry should refer to."""
    return parameters.interface.child_frame or _USUAL[parameters.vehicle.pose_at]


@lru_cache(maxsize=8)
def child_frame_warning(frame: str, stated: str, pose_at: str) -> str:
    name = frame.rpartition("/")[2]
    if stated:
        fits = stated.lstrip("/") in (frame, name)
    else:
        fits = re.fullmatch(_MEANS[pose_at], name, re.IGNORECASE) is not None
    return "" if fits or not frame else notices.CHILD_FRAME.format(frame, pose_at)
