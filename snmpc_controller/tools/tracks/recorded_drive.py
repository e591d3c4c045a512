"""Take a track from the odometry in a bag."""

from pathlib import Path

import numpy as np

from snmpc_controller.controller.errors import LOG
from snmpc_controller.controller.files.headings import LENGTHS, SPEEDS
from snmpc_controller.controller.files.table import Column, Table
from snmpc_controller.tools.bags.reader import Bag
from snmpc_controller.tools.bags.signals import read_signals

_PERIOD_S = 0.05  # a quarter of a metre at a small car's top speed, and under two metres at a road car's


def read_drive(path: Path, topic: str, pose_ahead_m: float) -> Table:
    """The way of the point that `vehicle.pose_at` names. An empty `topic` stands for the only odometry."""
    chosen = dict.fromkeys(("steering", "mode", "command", "applied"), "none")
    if topic:
        chosen["odometry"] = topic
    with Bag(path) as bag:
        signals = read_signals(bag, chosen, progress=lambda _: None)
    for warning in bag.warnings:
        LOG.warning(f"{path}: {warning}")
    _, kept = np.unique(signals.odometry.time_s // _PERIOD_S, return_index=True)
    x, y, yaw, v_lon, *_ = signals.odometry.values[:, kept]
    source = signals.topics["odometry"]
    columns = {
        "x": Column(source, x - pose_ahead_m * np.cos(yaw), LENGTHS["m"]),
        "y": Column(source, y - pose_ahead_m * np.sin(yaw), LENGTHS["m"]),
        "speed": Column(source, v_lon, SPEEDS["mps"]),
    }
    return Table(columns, {}, [])
