"""Which preset a log is fitted from, and where the log overrules it."""

import math
from collections.abc import Collection

import numpy as np

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.files import laid_over
from snmpc_controller.node.messages.frames import child_frame_warning

_BY_COMMAND = {
    "carla": "carla",
    "ackermann": "carla",
    "ackermann_stamped": "f1tenth",
    "twist": "gazebo",
    "twist_stamped": "gazebo",
}
_DESCRIBING = {"vehicle.defaults", "vehicle.pose_at", "vehicle.mass_kg"}
_TOP_PERCENTILE = 99  # of the logged speeds, which leaves a sensor's spikes out
_OVERSHOOT = 1.1  # of a car that was driven at its preset's top speed
_LENGTHS = {"wheel_base", "vehicle.front_axle_m"}


def choose_preset(stated: Collection[str], child_frame: str, dialect: str) -> tuple[str, dict[str, str], str]:
    """The preset, what goes over it, and a note for the user. `stated` are the names that the user has given."""
    if not _DESCRIBING.isdisjoint(stated):  # the user's files describe the car, over the defaults as everywhere
        return "edgar", {}, ""
    preset = _BY_COMMAND.get(dialect, "autoware")
    why = f"its commands are {dialect}"
    if dialect not in _BY_COMMAND:
        if child_frame and dialect != "autoware" and not child_frame_warning(child_frame, "", "centre_of_gravity"):
            return "edgar", {}, f"The odometry is at '{child_frame}' as EDGAR's is, so the fit starts from that car"
        why = "nothing in it marks another car"
    if _LENGTHS.isdisjoint(stated):
        raise InputError(
            "no drive can show the wheelbase, and a wrong one makes the steering gain wrong: state it with "
            "--set wheel_base=METRES, or name the car with --preset or --params"
        )
    over = {"interface.command": dialect} if dialect in _BY_COMMAND else {}
    return preset, over, f"The fit starts from the {preset} preset, since {why}. --preset chooses another"


def as_fast_as_logged(start: Parameters, speeds_mps: np.ndarray) -> tuple[Parameters, list[str]]:
    """A preset's top speed is that of another car if this one went faster. The user's own stays. With a note."""
    sizes_mps = np.abs(speeds_mps[np.isfinite(speeds_mps)])
    logged_mps = np.percentile(sizes_mps, _TOP_PERCENTILE) if len(sizes_mps) else 0.0
    preset_mps = start.limits.speed_mps
    top_mps = min(float(math.ceil(logged_mps)), Parameters().limits.speed_mps)
    if "limits.speed_mps" in start.origin.stated or min(logged_mps, top_mps) <= _OVERSHOOT * preset_mps:
        return start, []
    note = f"The car went faster than the preset's {preset_mps:g} m/s, so limits.speed_mps is {top_mps:g}"
    return laid_over(start, {"limits.speed_mps": top_mps}), [note]
