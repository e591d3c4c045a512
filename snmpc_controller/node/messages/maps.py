"""`nav_msgs/OccupancyGrid`, and the map in force."""

import math

import numpy as np

from snmpc_controller.controller import notices
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap, check_size
from snmpc_controller.node.messages.cdr import Header, Reader, Writer
from snmpc_controller.node.messages.placing import FOLLOWS_S, Placer

_ANY_FRAME = Header(0, "")  # which stands for the odometry's
_LEVEL_QUATERNION = 0.05  # the sine of half a tilt of 6°
_LEVEL = 0.999  # the cosine of a tilt of 2.6°


def read_map(data: bytes) -> tuple[Header, OccupancyMap]:
    """The map's cells are a view of the message."""
    reader = Reader(data)
    header = reader.header()
    reader.time_ns()  # when it was loaded
    resolution_m, columns, rows = reader.read("f2I")
    x, y, _, qx, qy, qz, qw = reader.read("7d", alignment=8)
    (count,) = reader.read("I")
    check_size(rows, columns)
    if count != rows * columns:
        raise InputError(f"it has {count} cells, but is said to be {columns} by {rows}")
    if math.hypot(qx, qy) > _LEVEL_QUATERNION:
        raise InputError("its origin is tilted")
    cells = np.frombuffer(data, np.int8, count, reader.take(count)).reshape(rows, columns)
    return header, OccupancyMap(cells, resolution_m, (x, y, 2 * math.atan2(qz, qw)))


def write_map(occupancy: OccupancyMap, stamp_ns: int, frame: str) -> bytes:
    rows, columns = occupancy.cells.shape
    corner = occupancy.corner
    half_yaw = occupancy.yaw / 2
    writer = Writer().time_ns(stamp_ns).string(frame).time_ns(stamp_ns)
    writer.write("f2I", occupancy.resolution_m, columns, rows)
    writer.write("7d", corner.real, corner.imag, 0, 0, 0, math.sin(half_yaw), math.cos(half_yaw), alignment=8)
    return writer.write("I", rows * columns).finish() + occupancy.cells.tobytes()


class Maps:
    """The newest map stays in force, in the odometry's frame."""

    def __init__(self, controller: NodeController, placer: Placer) -> None:
        self._unread = ""  # why the last message was dropped
        self._unplaced = ""  # why the last good one cannot be used
        self._controller = controller
        self._placer = placer
        self._header = _ANY_FRAME
        self._map: OccupancyMap | None = None
        self._place_at_s = math.inf

    @property
    def warning(self) -> str:
        return self._unread or self._unplaced

    def on_map(self, data: bytes) -> None:
        try:
            header, occupancy = read_map(data)
        except InputError as error:  # a map is often sent only once, so this must stay in view
            self._unread = notices.DROPPED.format("map", error)
        else:
            self.take(occupancy, header)

    def take(self, occupancy: OccupancyMap, header: Header = _ANY_FRAME) -> None:
        self._header = header
        self._map = occupancy
        self._place_at_s = -math.inf
        self._unread = ""

    def update(self, now_s: float) -> None:
        """Before each tick."""
        if self._map is None or self._placer.frame is None or now_s < self._place_at_s:
            return
        self._place_at_s = now_s + FOLLOWS_S
        try:
            placement = self._placer.placement(self._header)
            self._controller.set_occupancy(self._placed(self._map, placement.matrix))
        except InputError as error:
            self._unplaced = notices.DROPPED.format("map", error)
            self._controller.set_occupancy(None)
            return
        self._unplaced = ""
        if not placement.may_change:
            self._place_at_s = math.inf

    def _placed(self, occupancy: OccupancyMap, matrix: np.ndarray | None) -> OccupancyMap:
        if matrix is None:
            return occupancy
        if matrix[2, 2] < _LEVEL:
            frames = f"its frame is '{self._header.frame}', the odometry's is '{self._placer.frame}'"
            raise InputError(f"{frames}, and /tf tilts one against the other")
        return occupancy.moved(complex(matrix[0, 3], matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))
