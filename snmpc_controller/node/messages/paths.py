"""The two messages that are called a path: ROS's, which is a bare line, and Autoware's, which has the lane's edges."""

import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.reference.edges import Edges
from snmpc_controller.controller.reference.reference import SAME_POINT_M, check_size
from snmpc_controller.node.messages.cdr import Header, Reader, Writer

_POSE_DOUBLES = 7  # a position and a quaternion
_POSE_BYTES = 8 * _POSE_DOUBLES
_STAMP_BYTES = 8  # two 32-bit integers
_PATH_POINT_BYTES = 72  # of Autoware's path, with its padding
_PATH_POINT_PADDING = 3  # after its last flag, which the last point lacks
_ALIGNED = 0.8  # the cosine within which a pose points along the path
_ALIGNED_SHARE = 0.9  # of the poses, for their orientations to be meant; a cusp leaves a few that are not


class BarePath(NamedTuple):
    """A `nav_msgs/Path`."""

    header: Header
    positions: np.ndarray  # rows of x, y and z
    gears: np.ndarray  # 1 or −1 for each


def read_path(data: bytes) -> BarePath:
    reader = Reader(data)
    header = reader.header()
    (count,) = reader.read("I")
    check_size(count)
    poses, first_frame = _poses(reader, count)
    x, y, z, _, _, quaternion_z, quaternion_w = poses.T
    is_finite = np.isfinite(x) & np.isfinite(y)
    if not is_finite.all():
        raise InputError(f"its position is not finite at pose {np.argmin(is_finite)}")
    positions = np.column_stack([x, y, np.nan_to_num(z, posinf=0, neginf=0)])
    header = header._replace(frame=header.frame or first_frame)
    return BarePath(header, positions, _gears(x + 1j * y, quaternion_z, quaternion_w))


def _poses(reader: Reader, count: int) -> tuple[np.ndarray, str]:
    """A row for each, and the frame of the first. Each has a header of its own."""
    rows: list[np.ndarray] = []
    first_frame = ""
    while len(rows) < count:
        begins_at = reader.offset
        frame = reader.header().frame
        rows.append(reader.doubles(_POSE_DOUBLES))
        if len(rows) == 1:
            first_frame = frame
        elif len(rows) == 2:  # only the first can be padded in a way of its own
            rest = _poses_like_the_last(reader, begins_at, count - len(rows))
            if rest is not None:
                return np.vstack([*rows, rest]), first_frame
    return np.array(rows), first_frame


def _poses_like_the_last(reader: Reader, last_began_at: int, count: int) -> np.ndarray | None:
    """Where the remaining headers are as long as the last, as is usual, one view reads all their poses."""
    stride = reader.offset - last_began_at
    padding = len(reader.data) - reader.offset - count * stride
    if not 0 <= padding < 8:
        return None
    frame_lengths = np.ndarray(count + 1, reader.order + "u4", reader.data, last_began_at + _STAMP_BYTES, stride)
    if (frame_lengths != frame_lengths[0]).any():
        return None
    shape = (count + 1, _POSE_DOUBLES)
    return np.ndarray(shape, reader.order + "f8", reader.data, reader.offset - _POSE_BYTES, (stride, 8))[1:]


def _gears(points: np.ndarray, quaternion_z: np.ndarray, quaternion_w: np.ndarray) -> np.ndarray:
    """Reverse where the poses face against the path. Planners may leave them unset, so nearly all must lie along it."""
    steps = np.diff(points)
    with np.errstate(all="ignore"):
        facing = (quaternion_w[1:] + 1j * quaternion_z[1:]) ** 2  # a quaternion holds half of the angle
        cosines = np.nan_to_num((steps * facing.conj()).real / np.abs(steps * facing))
    moving = np.flatnonzero(np.abs(steps) > SAME_POINT_M)
    is_aligned = np.abs(cosines[moving]) > _ALIGNED
    are_set = len(moving) > 0 and quaternion_z[:-1].any()  # Nav2's NavFn sets only that of the goal
    if not are_set or is_aligned.mean() < _ALIGNED_SHARE:
        return np.ones(len(points))
    # Each point takes the gear of the step that leads to it, or else of the next one that tells.
    telling = moving[is_aligned]
    nearest = np.minimum(telling.searchsorted(np.arange(len(points)) - 1), len(telling) - 1)
    return np.sign(cosines[telling[nearest]])


def write_path(poses: np.ndarray, z: float, stamp_ns: int, frame: str) -> bytes:
    """`poses` has rows of x, y and yaw."""
    writer = Writer().time_ns(stamp_ns).string(frame).write("I", len(poses))
    for x, y, yaw in poses.tolist():
        writer.time_ns(stamp_ns).string(frame)
        writer.write("7d", x, y, z, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2), alignment=8)
    return writer.finish()


def read_edges(data: bytes) -> tuple[Header, Edges]:
    """The bounds of an Autoware path."""
    reader = Reader(data)
    header = reader.header()
    (count,) = reader.read("I")
    if count:  # the points themselves are not used
        reader.align(8)
        reader.take(count * _PATH_POINT_BYTES - _PATH_POINT_PADDING)
    sides = []
    for _side in range(2):
        (count,) = reader.read("I")
        sides.append(reader.doubles(3 * count).reshape(-1, 3)[:, :2] if count else None)
    return header, Edges(*sides)


def write_edges(left: np.ndarray | None, right: np.ndarray | None, stamp_ns: int, frame: str) -> bytes:
    writer = Writer().time_ns(stamp_ns).string(frame).write("I", 0)
    for side in (left, right):
        writer.write("I", 0 if side is None else len(side))
        if side is not None and len(side):
            writer.doubles(np.column_stack([side, np.zeros(len(side))]))
    return writer.finish()
