"""The command in each of the messages that can carry it."""

import math
from typing import NamedTuple

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.types import Command
from snmpc_controller.node.messages import carla, conversion, frames
from snmpc_controller.node.messages.cdr import Reader, Writer

_FASTEST_MPS = 150  # as for the odometry: no car is faster


class CommandFormat(NamedTuple):
    """Ackermann's three rates are sent as zero, which asks for the setpoint as fast as possible.

    Any other value would be a second limit after ours. Only `carla` has an acceleration, with its sign.
    Its `jerk`, which CARLA never reads, holds what `carla.py` has added to ours, so that a recording can be read back.
    """

    dialect: str
    wheelbase_m: float = 1.0  # a twist has the yaw rate that the angle gives a car without slip
    frame: str = ""

    @staticmethod
    def of(parameters: Parameters, dialect: str = "") -> "CommandFormat":
        dialect = dialect or parameters.interface.dialect("command")
        return CommandFormat(dialect, parameters.vehicle.wheelbase_m, frames.child_frame(parameters))

    @property
    def has_acceleration(self) -> bool:
        return self._is_autowares or self.dialect == "carla"

    @property
    def _is_autowares(self) -> bool:
        return self.dialect.startswith("autoware")

    @property
    def stamped(self) -> bool:
        return self.dialect not in ("ackermann", "twist", "carla")

    def write(self, command: Command, stamp_ns: int) -> bytes:
        if self._is_autowares:
            return conversion.write_command(command, stamp_ns, self.dialect)
        if self.dialect == "carla":
            sent_mps2 = carla.acceleration_to_send_mps2(command, stamp_ns)
            added_mps2 = sent_mps2 - command.acceleration
            return Writer().write("5f", command.steering_angle, 0, command.speed, sent_mps2, added_mps2).finish()
        writer = Writer().time_ns(stamp_ns).string(self.frame) if self.stamped else Writer()
        if self.dialect.startswith("ackermann"):
            return writer.write("5f", command.steering_angle, 0, command.speed, 0, 0).finish()
        yaw_rate = command.speed * math.tan(command.steering_angle) / self.wheelbase_m
        return writer.write("6d", command.speed, 0, 0, 0, 0, yaw_rate, alignment=8).finish()

    def read(self, data: bytes) -> tuple[int, Command]:
        """The stamp in nanoseconds, or zero where there is none, and the command."""
        if self._is_autowares:
            return conversion.read_command(data, self.dialect)
        reader = Reader(data)
        stamp_ns = reader.header().stamp_ns if self.stamped else 0
        acceleration_mps2 = 0.0
        if self.dialect == "carla":
            angle_rad, _, speed_mps, sent_mps2, added_mps2 = reader.read("5f")
            acceleration_mps2 = sent_mps2 - added_mps2
        elif self.dialect.startswith("ackermann"):
            angle_rad, _, speed_mps, _, _ = reader.read("5f")
        else:
            speed_mps, *_, yaw_rate = reader.read("6d", alignment=8)
            angle_rad = math.atan(self.wheelbase_m * yaw_rate / speed_mps) if speed_mps else 0.0
        if not abs(speed_mps) < _FASTEST_MPS:
            raise InputError(f"its speed is {speed_mps:g} m/s")
        return stamp_ns, Command(
            jerk=0.0, steering_rate=0.0, acceleration=acceleration_mps2, steering_angle=angle_rad, speed=speed_mps
        )
