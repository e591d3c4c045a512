"""The newest transform of each frame on /tf, and the way between two frames. tf2's own library has no wheel."""

from collections import ChainMap
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import quat2mat

from snmpc_controller.controller.errors import InputError
from snmpc_controller.node.messages.cdr import Reader

_MOST_FRAMES = 2000  # far more than any robot has; it bounds the memory
_UNIT_WITHIN = 0.1  # of a quaternion's squared norm; far less than for one that was never set
_FARTHEST_M = 1e9  # beyond any place on Earth


class _Link(NamedTuple):
    """From a frame into its parent."""

    parent: str
    shift: tuple[float, float, float]
    quaternion: tuple[float, float, float, float]  # w first, as transforms3d has it

    @property
    def is_valid(self) -> bool:
        is_a_rotation = abs(sum(each**2 for each in self.quaternion) - 1) < _UNIT_WITHIN
        return is_a_rotation and abs(sum(self.shift)) < _FARTHEST_M

    def matrix(self) -> np.ndarray:
        matrix = np.eye(4)
        matrix[:3, :3] = quat2mat(self.quaternion)
        matrix[:3, 3] = self.shift
        return matrix


class Transforms:
    """It keeps no history: a map moves slowly against the odometry, and the car's own past is in the odometry."""

    def __init__(self) -> None:
        # By the child's frame. A localiser may give a sensor that is fixed to the car a second parent.
        self._moving: dict[str, _Link] = {}
        self._static: dict[str, _Link] = {}

    def add(self, data: bytes) -> None:
        self._read(data, self._moving)

    def add_static(self, data: bytes) -> None:
        self._read(data, self._static)

    def between(self, source: str, target: str) -> np.ndarray | None:
        """The 4×4 matrix that takes points of `source` into `target`, if the two are connected."""
        links = ChainMap(self._moving, self._static)
        from_source = _upwards(source, links)
        from_target = _upwards(target, links)
        shared = next((frame for frame in from_source if frame in from_target), None)
        return None if shared is None else np.linalg.solve(from_target[shared], from_source[shared])

    def on_the_car(self, source: str, car: str, world: str) -> np.ndarray | None:
        """Likewise into the frame `car`, if `source` hangs from that or from a frame that is fixed to it."""
        from_source = _upwards(source, ChainMap(self._static, self._moving))
        from_car = _upwards(car, self._static)
        if world in from_car:  # a static link to the world, as for a car on a bench
            from_car = {car: np.eye(4)}
        shared = next((frame for frame in from_source if frame in from_car), None)
        return None if shared is None else np.linalg.solve(from_car[shared], from_source[shared])

    def _read(self, data: bytes, links: dict[str, _Link]) -> None:
        reader = Reader(data)
        (count,) = reader.read("I")
        for _ in range(count):
            parent = reader.header().frame
            child = reader.frame()
            shift = reader.read("3d", alignment=8)
            x, y, z, w = reader.read("4d")
            link = _Link(parent, shift, (w, x, y, z))
            if not link.is_valid:
                raise InputError(f"the transform from '{parent[:60]}' to '{child[:60]}' is invalid")
            if child in links or len(links) < _MOST_FRAMES:
                links[child] = link


def _upwards(frame: str, links: Mapping[str, _Link]) -> dict[str, np.ndarray]:
    """Into each of its ancestors. A loop of frames ends where it closes."""
    chain = {frame: np.eye(4)}
    while frame in links and links[frame].parent not in chain:
        link = links[frame]
        chain[link.parent] = link.matrix() @ chain[frame]
        frame = link.parent
    return chain
