"""A record does what its users expect of a named tuple."""

import pytest

from snmpc_controller.controller.record import Record

pytestmark = pytest.mark.quick


class Pose(Record):
    y: float
    x: float
    yaw: float = 0.5


def test_its_fields_keep_their_order():
    pose = Pose._make([1.0, 2.0])
    assert Pose._fields == ("y", "x", "yaw")
    assert list(pose) == [1.0, 2.0, 0.5] and len(pose) == 3
    assert pose[1] == 2.0 and pose[1:] == (2.0, 0.5)
    assert pose._asdict() == {"y": 1.0, "x": 2.0, "yaw": 0.5}


def test_it_changes_only_by_a_copy():
    pose = Pose(1.0, 2.0)
    assert pose._replace(x=3.0) == Pose(1.0, 3.0) and pose.x == 2.0
    with pytest.raises(AttributeError):
        pose.x = 3.0
    with pytest.raises(TypeError, match="z"):
        pose._replace(z=3.0)
