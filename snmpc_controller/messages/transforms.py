"""The newest transform of each frame on /tf, and the way between two frames. tf2's own library has no wheel."""

import numpy as np
from transforms3d.quaternions import quat2mat

from ..errors import InputError
from .cdr import Reader

_MOST_FRAMES = 2000


class Transforms:
    """It keeps no history: a map moves slowly against the odometry."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, tuple[float, ...]]] = {}

    def add(self, data: bytes) -> None:
        reader = Reader(data)
        for _ in range(reader.read("I")[0]):
            _, parent, child, pose = reader.time_ns(), reader.frame(), reader.frame(), reader.read("7d", 8)
            if not (abs(sum(each**2 for each in pose[3:]) - 1) < 0.1 and abs(sum(pose[:3])) < 1e9):
                raise InputError(f"the transform from '{parent[:60]}' to '{child[:60]}' is invalid")
            if child in self._parents or len(self._parents) < _MOST_FRAMES:
                self._parents[child] = parent, pose

    def between(self, source: str, target: str) -> np.ndarray | None:
        """The 4×4 matrix that takes points of `source` into `target`, if the two are connected."""
        from_source, from_target = self._upwards(source), self._upwards(target)
        shared = next((frame for frame in from_source if frame in from_target), None)
        return None if shared is None else np.linalg.solve(from_target[shared], from_source[shared])

    def _upwards(self, frame: str) -> dict[str, np.ndarray]:
        """Into each of its ancestors."""
        chain = {frame: np.eye(4)}
        while frame in self._parents and self._parents[frame][0] not in chain:
            (parent, (*shift, x, y, z, w)), step = self._parents[frame], np.eye(4)
            step[:3, :3], step[:3, 3] = quat2mat((w, x, y, z)), shift
            chain[parent], frame = step @ chain[frame], parent
        return chain
