"""The thread that fits long trajectories."""

import os
import time

from rig import road, trajectory_bytes

from snmpc_controller import load_parameters
from snmpc_controller.node.controller_node.long_trajectories import LongTrajectories
from snmpc_controller.node.messages.follower import Follower


def test_it_works_where_the_scheduler_cannot_be_set(monkeypatch, caplog):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    long, reference = LongTrajectories(Follower(load_parameters())), road(length=5000)
    for speed in (5, 6):
        assert long.defers("trajectory", data := trajectory_bytes(reference.x, reference.y, 0 * reference.x + speed))
        while not (fitted := long.fitted()):
            time.sleep(0.01)
        assert fitted == ("trajectory", data)
    long.close()
    assert "may delay a tick" in caplog.text
