"""`nav_msgs/OccupancyGrid`, and the map in force."""

import math

import numpy as np

from snmpc_controller.controller import notices
from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap, check_size
from snmpc_controller.node.messages.cdr import Reader, Writer
from snmpc_controller.node.messages.transforms import Transforms

_FOLLOWS_S = 0.2  # how often a map in another frame is placed anew; a localiser corrects it slowly
_LEVEL_QUATERNION = 0.05  # the sine of half a tilt of 6°
_LEVEL = 0.999  # the cosine of a tilt of 2.6°


def read_map(data: bytes) -> tuple[str, OccupancyMap]:
    """The frame and the map, whose cells are a view of the message."""
    reader = Reader(data)
    frame = reader.header().frame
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
    return frame, OccupancyMap(cells, resolution_m, (x, y, 2 * math.atan2(qz, qw)))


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

    def __init__(self, controller: NodeController, transforms: Transforms) -> None:
        self.warning = ""  # for as long as it cannot be used
        self._controller = controller
        self._transforms = transforms
        self._frame = ""
        self._map: OccupancyMap | None = None
        self._odometry_frame: str | None = None
        self._placed_s = -math.inf

    @property
    def needs_transforms(self) -> bool:
        return bool(self._map and self._frame and self._odometry_frame not in (None, "", self._frame))

    def on_map(self, data: bytes) -> None:
        try:
            self.take(*read_map(data))
        except InputError as error:  # a map is often sent only once, so this must stay in view
            self.warning = notices.DROPPED.format("map", error)

    def take(self, frame: str, occupancy: OccupancyMap) -> None:
        """No frame stands for the odometry's."""
        self._frame = frame
        self._map = occupancy
        self._placed_s = -math.inf
        self.warning = ""

    def update(self, odometry_frame: str | None, now_s: float) -> None:
        """Before each tick."""
        self._odometry_frame = odometry_frame
        if self._map is None or odometry_frame is None or now_s - self._placed_s < _FOLLOWS_S:
            return
        if not self.needs_transforms:
            self._placed_s = math.inf
            self._controller.set_occupancy(self._map)
            return
        self._placed_s = now_s
        matrix = self._transforms.between(self._frame, odometry_frame)
        if matrix is None or matrix[2, 2] < _LEVEL:
            why = "does not connect the two" if matrix is None else "tilts one against the other"
            cause = f"its frame is '{self._frame}', the odometry's is '{odometry_frame}', and /tf {why}"
            self.warning = notices.DROPPED.format("map", cause)
            self._controller.set_occupancy(None)
            return
        self.warning = ""
        shift = complex(matrix[0, 3], matrix[1, 3])
        self._controller.set_occupancy(self._map.moved(shift, math.atan2(matrix[1, 0], matrix[0, 0])))
