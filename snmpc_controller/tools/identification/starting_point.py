"""Which preset a log is fitted from, where the user has named none."""

from collections.abc import Collection

from snmpc_controller.controller.errors import InputError
from snmpc_controller.node.messages.frames import child_frame_warning

_BY_COMMAND = {
    "carla": "carla",
    "ackermann": "carla",
    "ackermann_stamped": "f1tenth",
    "twist": "gazebo",
    "twist_stamped": "gazebo",
}
_DESCRIBING = {"vehicle.defaults", "vehicle.pose_at", "vehicle.mass_kg"}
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
