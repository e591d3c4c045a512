"""A measurement on its way through the controller, from the intake to the filter and the envelope."""

import math
from typing import Any

from snmpc_controller.controller.record import Record


class Sample(Record):
    """The fields of one `Measurement`, checked. NaN stands for a value that is not measured, or not trusted.

    The generated filter reads the same layout, so a field holds a CasADi symbol at build time.
    """

    x: Any
    y: Any
    yaw: Any
    v_lon: Any
    v_lat: Any
    yaw_rate: Any
    steering_angle: Any
    forward_acceleration: Any
    believe: Any = False  # take it even if it looks like an outlier
    after_outlier: Any = False  # the sample before it had an outlier
    time_s: Any = math.nan  # its stamp, which the intake then moves onto the controller's clock
    pitch: Any = 0.0


# What the filter corrects its state by: the leading fields of a sample.
CHANNELS = ("x", "y", "yaw", "v_lon", "v_lat", "yaw_rate", "steering_angle")
POSITION = ("x", "y")
POSE = (*POSITION, "yaw")
TWIST = ("v_lon", "v_lat", "yaw_rate")
