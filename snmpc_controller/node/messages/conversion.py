"""Between serialised messages and the controller's types. The node and replay share this."""

import math
from enum import Enum, IntEnum
from typing import Literal, NamedTuple

import numpy as np

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.reference.reference import Reference, Road, check_size, looks_like_a_lap
from snmpc_controller.controller.types import Command, Details, Measurement, Status, VehicleEstimate, flat_numbers
from snmpc_controller.node.messages.cdr import Header, Reader, Writer

try:
    from tf_transformations import euler_from_quaternion
except (ImportError, AttributeError):  # the latter from a distribution's copy that is older than numpy
    from transforms3d.euler import quat2euler

    def euler_from_quaternion(quaternion: tuple[float, ...]) -> tuple[float, float, float]:
        x, y, z, w = quaternion
        return quat2euler((w, x, y, z))


_UNIT_WITHIN = 0.05  # of a quaternion's norm; far more than rounding, and far less than one that was never set
_LARGEST_MPS2 = 100  # ten times what any car gives
_MOST_POINTS_AUTO = 10_000  # the bound of the older generation's trajectory
_POSE = slice(0, 3)  # of our covariance
_TWIST = slice(3, 6)  # likewise
_PLANAR = np.ix_([0, 1, 5], [0, 1, 5])  # x, y and yaw in ROS's covariances
_PACKED_YAW = 8  # the place of its variance in a 3×3 covariance
# A trajectory point from its pose on. The duration at its end is the next point's.
_POINT = np.dtype(
    [
        ("position", "f8", 3),
        ("orientation", "f8", 4),
        ("speed", "f4"),
        ("v_lat", "f4"),
        ("acceleration", "f4"),
        ("yaw_rate", "f4"),
        ("steering", "f4", 2),
        ("next_time", "i4", 2),
    ]
)
_UNTIMED_POINT = np.dtype(_POINT.descr[:-1])  # the last point has no next one
_DURATION_BYTES = 8  # two 32-bit integers


class _OperationMode(IntEnum):
    """The constants of Autoware's `OperationModeState`."""

    STOP = 1
    AUTONOMOUS = 2
    LOCAL = 3
    REMOTE = 4


class Odometry(NamedTuple):
    frame: str
    stamp_s: float
    state: tuple[float, float, float, float, float, float]  # x, y, yaw, v_lon, v_lat, yaw rate
    pitch: float
    covariance: np.ndarray
    child_frame: str
    z: float


class Trajectory(NamedTuple):
    header: Header
    road: Road


class SteeringReport(NamedTuple):
    stamp_s: float
    angle_rad: float


class Mode(Enum):
    """What Autoware's operation mode means for us."""

    MANUAL = "a driver or another source has the car"
    STOP = "the gate brakes, and steers by our command"
    AUTONOMOUS = "the car is ours"


def read_odometry(data: bytes) -> Odometry:
    reader = Reader(data)
    header = reader.header()
    child_frame = reader.frame()
    x, y, z, *quaternion = reader.read("7d", alignment=8)
    pose_covariance = _of_x_y_and_yaw(reader.doubles(36))
    v_lon, v_lat, _, _, _, yaw_rate = reader.read("6d", alignment=8)
    twist_covariance = reader.doubles(36).reshape(6, 6)
    norm = math.hypot(*quaternion)
    if not abs(norm - 1) < _UNIT_WITHIN:
        raise InputError(f"its quaternion is invalid (norm {norm:g})")
    _, pitch, yaw = euler_from_quaternion(tuple(quaternion))
    covariance = np.zeros((6, 6))
    covariance[_POSE, _POSE] = pose_covariance
    covariance[_TWIST, _TWIST] = twist_covariance[_PLANAR]
    return Odometry(
        frame=header.frame,
        stamp_s=header.stamp_s,
        state=(x, y, yaw, v_lon, v_lat, yaw_rate),
        pitch=pitch,
        covariance=covariance,
        child_frame=child_frame,
        z=z,
    )


def _of_x_y_and_yaw(places: np.ndarray) -> np.ndarray:
    """F1TENTH's particle filter packs this 3×3 covariance into the first nine places.

    No valid 6×6 one looks like that, since two of those places would be correlations of channels with no variance.
    """
    packed = places[:9].reshape(3, 3)
    is_packed = places[_PACKED_YAW] > 0 and not places[9:].any()
    return packed if is_packed else places.reshape(6, 6)[_PLANAR]


def write_odometry(measurement: Measurement, stamp_ns: int, frame: str, child_frame: str) -> bytes:
    covariance = np.zeros((6, 6)) if measurement.covariance is None else np.asarray(measurement.covariance)
    pose_covariance, twist_covariance = np.zeros((2, 6, 6))
    pose_covariance[_PLANAR] = covariance[_POSE, _POSE]
    twist_covariance[_PLANAR] = covariance[_TWIST, _TWIST]
    writer = Writer().time_ns(stamp_ns).string(frame).string(child_frame)
    writer.write("7d", measurement.x, measurement.y, 0, *_quaternion(measurement.yaw, measurement.pitch), alignment=8)
    writer.doubles(pose_covariance)
    writer.write("6d", measurement.v_lon, measurement.v_lat or 0, 0, 0, 0, measurement.yaw_rate)
    return writer.doubles(twist_covariance).finish()


def _quaternion(yaw: float, pitch: float) -> tuple[float, float, float, float]:
    """Its x, y, z and w, with no roll."""
    sin_yaw = math.sin(yaw / 2)
    cos_yaw = math.cos(yaw / 2)
    sin_pitch = math.sin(pitch / 2)
    cos_pitch = math.cos(pitch / 2)
    return -sin_yaw * sin_pitch, cos_yaw * sin_pitch, sin_yaw * cos_pitch, cos_yaw * cos_pitch


def read_trajectory(data: bytes, in_time: bool = False) -> Trajectory:
    """`in_time`, each point is due at the stamp plus its `time_from_start`. Else, one that closes is a lap."""
    reader = Reader(data)
    header = reader.header()
    (count,) = reader.read("I")
    check_size(count)
    first_time = reader.read("iI")
    reader.align(8)  # only the first point can have padding here
    start = reader.take(count * _POINT.itemsize - _DURATION_BYTES)
    if len(data) - reader.offset >= 8:  # less is padding
        raise InputError("it is longer than its points")
    order: Literal["<", ">"] = "<" if reader.order == "<" else ">"
    points = np.ndarray(count, _UNTIMED_POINT.newbyteorder(order), data, start, _POINT.itemsize)
    x, y, z = points["position"].T
    with np.errstate(invalid="ignore"):
        if in_time:
            but_the_last = np.frombuffer(data, _POINT.newbyteorder(order), count - 1, start)
            time_s = header.stamp_s + np.append(_seconds(np.array([first_time])), _seconds(but_the_last["next_time"]))
            return Trajectory(header, Road(x, y, points["speed"], False, z, time_s, points["acceleration"]))
        road = Road(x, y, points["speed"], False, z)
    if looks_like_a_lap(road.x, road.y, road.speed):
        road = Road(x, y, road.speed, True, z)
    return Trajectory(header, road)


def _seconds(durations: np.ndarray) -> np.ndarray:
    """From rows of seconds and nanoseconds."""
    seconds, nanoseconds = durations.T
    return seconds + nanoseconds / 1e9


def write_trajectory(
    stamp_ns: int,
    frame: str,
    poses: np.ndarray,
    times_s: np.ndarray | None = None,
    z: np.ndarray | float = 0.0,
    **columns: np.ndarray,
) -> bytes:
    """`poses` has rows of x, y and yaw, and `times_s` begin with 0. The `columns` are fields of `_POINT`."""
    points = np.zeros(len(poses), _POINT.newbyteorder("<"))
    x, y, yaw = poses.T
    zeros = np.zeros(len(poses))
    points["position"] = np.column_stack([x, y, zeros + z])
    points["orientation"] = np.column_stack([zeros, zeros, np.sin(yaw / 2), np.cos(yaw / 2)])
    if times_s is not None:
        points["next_time"][:-1] = np.column_stack(np.divmod(np.round(times_s[1:] * 1e9), 10**9))
    for name, values in columns.items():
        points[name] = values
    writer = Writer().time_ns(stamp_ns).string(frame).write("I", len(points)).time_ns(0)
    writer.align(8)
    return writer.finish() + points.tobytes()[:-_DURATION_BYTES]


def write_reference(reference: Reference, stamp_ns: int, frame: str, generation: str) -> bytes:
    """A lap repeats its first point. The first point of a plan in time is due at the stamp.

    The older generation holds 10,000 points, so a longer one is thinned.
    """
    count = len(reference.x) + 1 if reference.closed else len(reference.x)
    written = min(count, _MOST_POINTS_AUTO) if generation == "autoware_auto" else count
    kept = np.linspace(0, count - 1, written).round().astype(int)
    x, y, speed = (column[kept % len(reference.x)] for column in (reference.x, reference.y, reference.speed))
    heading = np.arctan2(np.gradient(y), np.gradient(x)) if len(x) > 1 else np.zeros(1)
    z = reference.z[kept % len(reference.x)] if isinstance(reference, Road) else 0.0
    poses = np.column_stack([x, y, np.where(speed < 0, heading + math.pi, heading)])
    if reference.time is None:
        return write_trajectory(stamp_ns, frame, poses, z=z, speed=speed)
    acceleration = np.zeros(len(x)) if reference.acceleration is None else reference.acceleration[kept]
    times_s = reference.time[kept] - reference.time[0]
    return write_trajectory(stamp_ns, frame, poses, times_s, z, speed=speed, acceleration=acceleration)


def read_steering(data: bytes) -> SteeringReport:
    reader = Reader(data)
    stamp_s = reader.time_ns() / 1e9
    (angle_rad,) = reader.read("f")
    if not abs(angle_rad) < math.pi / 2:
        raise InputError(f"its angle is {angle_rad:g} rad")
    return SteeringReport(stamp_s, angle_rad)


def write_steering(angle_rad: float, stamp_ns: int) -> bytes:
    return Writer().time_ns(stamp_ns).write("f", angle_rad).finish()


def read_acceleration(data: bytes) -> float:
    reader = Reader(data)
    reader.header()
    (forward_mps2,) = reader.read("d", alignment=8)
    if not abs(forward_mps2) < _LARGEST_MPS2:
        raise InputError(f"its value is {forward_mps2:g} m/s²")
    return float(forward_mps2)


def read_mode(data: bytes) -> Mode:
    """A transition changes only the gate's limits. With control enabled, an unknown mode is safest taken as STOP."""
    reader = Reader(data)
    reader.time_ns()
    (mode, control_enabled) = reader.read("B?")
    if not control_enabled or mode in (_OperationMode.LOCAL, _OperationMode.REMOTE):
        return Mode.MANUAL
    return Mode.AUTONOMOUS if mode == _OperationMode.AUTONOMOUS else Mode.STOP


def write_mode(mode: Mode, stamp_ns: int) -> bytes:
    number = _OperationMode.AUTONOMOUS if mode is Mode.AUTONOMOUS else _OperationMode.STOP
    is_enabled = mode is not Mode.MANUAL
    is_in_transition = False
    available = {"stop": True, "autonomous": True, "local": False, "remote": False}
    return Writer().time_ns(stamp_ns).write("B6?", number, is_enabled, is_in_transition, *available.values()).finish()


def read_command(data: bytes, generation: str) -> tuple[int, Command]:
    """The stamp in nanoseconds, and the command. `x` in a layout skips a byte, here of the further times."""
    reader = Reader(data)
    stamp_ns = reader.time_ns()
    if generation == "autoware":
        angle, rate, _is_rate_defined = reader.read("24x2f?")
        speed, acceleration, jerk = reader.read("16x3f")
    else:
        angle, rate = reader.read("8x2f")
        speed, acceleration, jerk = reader.read("8x3f")
    return stamp_ns, Command(jerk, rate, acceleration, angle, speed)


def check_command(command: Command) -> None:
    """Of one that a car is said to have been sent."""
    angle_rad = command.steering_angle
    acceleration_mps2 = command.acceleration
    if not (abs(angle_rad) < math.pi / 2 and abs(acceleration_mps2) < _LARGEST_MPS2):
        raise InputError(f"its angle is {angle_rad:g} rad and its acceleration {acceleration_mps2:g} m/s²")


def write_command(command: Command, stamp_ns: int, generation: str) -> bytes:
    """The whole, its lateral part and its longitudinal part each begin with their times."""
    stamp = divmod(stamp_ns, 10**9)
    lateral = (command.steering_angle, command.steering_rate)
    longitudinal = (command.speed, command.acceleration, command.jerk)
    if generation != "autoware":
        return Writer().write("iI iI2f iI3f", *stamp, *stamp, *lateral, *stamp, *longitudinal).finish()
    # The current type also has a `control_time`, and flags that say which of the rates are defined.
    times = (*stamp, *stamp)
    writer = Writer().write("iIiI iIiI2f?", *times, *times, *lateral, True)
    return writer.write("iIiI3f??", *times, *longitudinal, True, True).finish()


def write_status(status: Status, stamp_ns: int) -> bytes:
    writer = Writer().time_ns(stamp_ns).write("B", status.state).string(status.cause).string(status.warning)
    writer.write("3d", status.lateral_error_m, status.heading_error_rad, status.speed_error_mps, alignment=8)
    writer.write("6d", *status.sigma_w, status.constraint_margin, status.constraint_backoff, status.uph_s)
    writer.write("3d", status.grip, status.steering_offset_rad, status.longitudinal_bias_mps2)
    writer.write("2id", status.solver_status, status.qp_iterations, status.odometry_age_s)
    writer.write("3d", status.filter_time_s, status.reference_time_s, status.propagation_time_s)
    return writer.write("3d", status.linearisation_time_s, status.solve_time_s, status.step_time_s).finish()


def write_estimate(estimate: VehicleEstimate | Details, stamp_ns: int) -> bytes:
    numbers = flat_numbers(estimate)
    return Writer().time_ns(stamp_ns).write(f"{len(numbers)}d", *numbers, alignment=8).finish()
