"""Between serialised messages and the controller's types. The node and replay share this."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..reference.reference import Reference, Road, check_size, looks_like_a_lap
from ..types import Command, Details, Measurement, Status, VehicleEstimate, flat_numbers
from .cdr import Reader, Writer

try:
    from tf_transformations import euler_from_quaternion
except (ImportError, AttributeError):  # the latter from a distribution's copy that is older than numpy
    from transforms3d.euler import quat2euler

    def euler_from_quaternion(quaternion: tuple[float, ...]) -> tuple[float, float, float]:
        return quat2euler((quaternion[3], *quaternion[:3]))


_STOP, _AUTONOMOUS, _LOCAL, _REMOTE = 1, 2, 3, 4
_PLANAR = np.ix_([0, 1, 5], [0, 1, 5])  # x, y and yaw in ROS's covariances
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
_DURATION_BYTES = 8


class Odometry(NamedTuple):
    frame: str
    stamp_s: float
    state: tuple[float, float, float, float, float, float]  # x, y, yaw, v_lon, v_lat, yaw rate
    pitch: float
    covariance: np.ndarray
    child_frame: str
    z: float


class Trajectory(NamedTuple):
    frame: str
    stamp_s: float
    road: Road


class Mode(Enum):
    """What Autoware's operation mode means for us."""

    MANUAL = "a driver or another source has the car"
    STOP = "the gate brakes, and steers by our command"
    AUTONOMOUS = "the car is ours"


def read_odometry(data: bytes) -> Odometry:
    reader = Reader(data)
    stamp_s, frame, child_frame = reader.time_ns() / 1e9, reader.frame(), reader.frame()
    (x, y, z, *quaternion), pose_covariance = reader.read("7d", 8), reader.doubles(36)
    (v_lon, v_lat, _, _, _, yaw_rate), twist_covariance = reader.read("6d", 8), reader.doubles(36)
    if not abs((norm := math.hypot(*quaternion)) - 1) < 0.05:
        raise InputError(f"its quaternion is invalid (norm {norm:g})")
    _, pitch, yaw = euler_from_quaternion(tuple(quaternion))
    covariance = np.zeros((6, 6))
    covariance[:3, :3], covariance[3:, 3:] = (
        pose_covariance.reshape(6, 6)[_PLANAR],
        twist_covariance.reshape(6, 6)[_PLANAR],
    )
    return Odometry(frame, stamp_s, (x, y, yaw, v_lon, v_lat, yaw_rate), pitch, covariance, child_frame, z)


def write_odometry(measurement: Measurement, stamp_ns: int, frame: str, child_frame: str) -> bytes:
    m, half_yaw, half_pitch = measurement, measurement.yaw / 2, measurement.pitch / 2
    sy, cy, sp, cp = math.sin(half_yaw), math.cos(half_yaw), math.sin(half_pitch), math.cos(half_pitch)
    given, (pose, twist) = np.zeros((6, 6)) if m.covariance is None else np.asarray(m.covariance), np.zeros((2, 6, 6))
    pose[_PLANAR], twist[_PLANAR] = given[:3, :3], given[3:, 3:]
    writer = Writer().time_ns(stamp_ns).string(frame).string(child_frame)
    writer.write("43d", m.x, m.y, 0, -sy * sp, cy * sp, sy * cp, cy * cp, *pose.flat, alignment=8)
    return writer.write("42d", m.v_lon, m.v_lat or 0, 0, 0, 0, m.yaw_rate, *twist.flat).finish()


def read_trajectory(data: bytes, in_time: bool = False) -> Trajectory:
    """`in_time`, each point is due at the stamp plus its `time_from_start`. Else, one that closes is a lap."""
    reader = Reader(data)
    stamp_s = reader.time_ns() / 1e9
    frame = reader.frame()
    (count,) = reader.read("I")
    check_size(count)
    first_time_s = _seconds(np.array([reader.read("iI")]))
    reader.align(8)  # only the first point can have padding here
    start = reader.take(count * _POINT.itemsize - _DURATION_BYTES)
    if len(data) - reader.offset > 7:
        raise InputError("it is longer than its points")
    whole_points = data[start : reader.offset] + bytes(_DURATION_BYTES)
    points = np.frombuffer(whole_points, _POINT.newbyteorder("<" if reader.order == "<" else ">"))
    x, y, z = points["position"].T
    with np.errstate(invalid="ignore"):
        if in_time:
            time_s = stamp_s + np.append(first_time_s, _seconds(points["next_time"][:-1]))
            return Trajectory(frame, stamp_s, Road(x, y, points["speed"], False, z, time_s, points["acceleration"]))
        road = Road(x, y, points["speed"], False, z)
    if looks_like_a_lap(road.x, road.y, road.speed):
        road = Road(x, y, road.speed, True, z)
    return Trajectory(frame, stamp_s, road)


def _seconds(durations: np.ndarray) -> np.ndarray:
    """From rows of seconds and nanoseconds."""
    return durations[:, 0] + durations[:, 1] / 1e9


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
    points["position"][:, :2], points["position"][:, 2] = poses[:, :2], z
    points["orientation"][:, 2], points["orientation"][:, 3] = np.sin(poses[:, 2] / 2), np.cos(poses[:, 2] / 2)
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
    count = len(reference.x) + reference.closed
    kept = np.linspace(0, count - 1, min(count, 10_000) if generation == "autoware_auto" else count).round().astype(int)
    x, y, speed = (column[kept % len(reference.x)] for column in (reference.x, reference.y, reference.speed))
    heading = np.arctan2(np.gradient(y), np.gradient(x)) if len(x) > 1 else np.zeros(1)
    z = reference.z[kept % len(reference.x)] if isinstance(reference, Road) else 0.0
    poses = np.column_stack([x, y, np.where(speed < 0, heading + math.pi, heading)])
    if reference.time is None:
        return write_trajectory(stamp_ns, frame, poses, z=z, speed=speed)
    acceleration = np.zeros(len(x)) if reference.acceleration is None else reference.acceleration[kept]
    times_s = reference.time[kept] - reference.time[0]
    return write_trajectory(stamp_ns, frame, poses, times_s, z, speed=speed, acceleration=acceleration)


def read_steering(data: bytes) -> tuple[float, float]:
    """The stamp and the angle."""
    reader = Reader(data)
    stamp_s, (angle_rad,) = reader.time_ns() / 1e9, reader.read("f")
    if not abs(angle_rad) < math.pi / 2:
        raise InputError(f"its angle is {angle_rad:g} rad")
    return stamp_s, angle_rad


def write_steering(angle_rad: float, stamp_ns: int) -> bytes:
    return Writer().time_ns(stamp_ns).write("f", angle_rad).finish()


def read_acceleration(data: bytes) -> float:
    reader = Reader(data)
    _, _, (forward_mps2,) = reader.time_ns(), reader.string(), reader.read("d", 8)
    if not abs(forward_mps2) < 100:
        raise InputError(f"its value is {forward_mps2:g} m/s²")
    return float(forward_mps2)


def read_mode(data: bytes) -> Mode:
    """A transition changes only the gate's limits. With control enabled, an unknown mode is safest taken as STOP."""
    reader = Reader(data)
    _, (mode, control_enabled) = reader.time_ns(), reader.read("B?")
    if not control_enabled or mode in (_LOCAL, _REMOTE):
        return Mode.MANUAL
    return Mode.AUTONOMOUS if mode == _AUTONOMOUS else Mode.STOP


def write_mode(mode: Mode, stamp_ns: int) -> bytes:
    number, enabled = _AUTONOMOUS if mode is Mode.AUTONOMOUS else _STOP, mode is not Mode.MANUAL
    return Writer().time_ns(stamp_ns).write("B6?", number, enabled, False, True, True, False, False).finish()


def read_command(data: bytes, generation: str) -> tuple[int, Command]:
    """The stamp in nanoseconds, and the command."""
    reader, current = Reader(data), generation == "autoware"
    stamp_ns = reader.time_ns()
    angle, rate = reader.read("24x2f?" if current else "8x2f")[:2]
    speed, acceleration, jerk = reader.read("16x3f" if current else "8x3f")
    return stamp_ns, Command(jerk, rate, acceleration, angle, speed)


def check_command(command: Command) -> None:
    """Of one that a car is said to have been sent."""
    angle_rad, acceleration_mps2 = command.steering_angle, command.acceleration
    if not (abs(angle_rad) < math.pi / 2 and abs(acceleration_mps2) < 100):
        raise InputError(f"its angle is {angle_rad:g} rad and its acceleration {acceleration_mps2:g} m/s²")


def write_command(command: Command, stamp_ns: int, generation: str) -> bytes:
    current = generation == "autoware"
    times = divmod(stamp_ns, 10**9) * (1 + current)  # the stamp, and in the current type `control_time`
    header = "iI" * (1 + current)
    writer = Writer().write(
        header * 2 + "2f" + "?" * current,
        *times,
        *times,
        command.steering_angle,
        command.steering_rate,
        *[True] * current,
    )
    longitudinal = (command.speed, command.acceleration, command.jerk)
    return writer.write(header + "3f" + "??" * current, *times, *longitudinal, *[True, True] * current).finish()


def write_status(status: Status, stamp_ns: int) -> bytes:
    s = status
    writer = Writer().time_ns(stamp_ns).write("B", s.state).string(s.cause).string(s.warning)
    writer.write("12d", *s[3:6], *s.sigma_w, *s[7:13], alignment=8)
    return writer.write("2i7d", *s[13:]).finish()


def write_estimate(estimate: VehicleEstimate | Details, stamp_ns: int) -> bytes:
    numbers = flat_numbers(estimate)
    return Writer().time_ns(stamp_ns).write(f"{len(numbers)}d", *numbers, alignment=8).finish()
