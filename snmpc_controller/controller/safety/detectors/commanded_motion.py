"""What the commands should have done to the learnt car, row by row, for the checks of the signals."""

import math

from snmpc_controller.controller.estimation.filter.layout import Situation
from snmpc_controller.controller.safety.detectors.drive_check import Drive
from snmpc_controller.controller.safety.detectors.report_check import Steering
from snmpc_controller.controller.safety.detectors.signal_sums import ROW_S, SignalSums
from snmpc_controller.controller.vehicle.actuators import Actuators
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import Car, Conditions

_TURNS_FROM_MPS = 1.5  # below it, the yaw rate says little of the angle
_SLIGHT_BEND = 1e-3  # a curvature at which the steering is linear in it


class CommandedMotion:
    """It follows the commands through the steering's dead time and lag."""

    def __init__(self, actuators: Actuators, sums: SignalSums) -> None:
        self._actuators = actuators
        self._sums = sums
        self._expected_rad = 0.0
        # Of the learnt car, at the last row:
        self._curvature_per_rad = 0.0
        self._offset_rad = 0.0

    def steering(self, car: Estimate, model: Car, trusts_gyro: bool) -> Steering:
        """Once for each row. `model` is the learnt car."""
        sums = self._sums
        row = sums.rows[-1]
        is_first = len(sums.rows) == 1
        arriving_rad = self._sent_rad(row.time_s - car.steering_dead_time_s - ROW_S / 2)
        kept = 0.0 if is_first else car.steering_lag_s / (car.steering_lag_s + ROW_S)
        self._expected_rad = arriving_rad + kept * (self._expected_rad - arriving_rad)

        # A car that oversteers would need next to no angle at its critical speed, hence the floor.
        rad_per_curvature = model.steady_angle_rad(_SLIGHT_BEND, car.v_lon, Conditions()) / _SLIGHT_BEND
        rad_per_curvature = max(rad_per_curvature, model.rear_axle_m)
        self._curvature_per_rad = 1 / rad_per_curvature
        self._offset_rad = car.steering_offset_rad
        turning_rad = math.nan
        if not is_first and abs(car.v_lon) > _TURNS_FROM_MPS:
            gained = sums.gained(1)
            turn_rad = gained.gyro_rad if trusts_gyro else gained.turned_rad
            turning_rad = rad_per_curvature * turn_rad / (gained.time_s * car.v_lon)
            turning_rad -= self._offset_rad / car.steering_gain
        return Steering(
            sent_rad=self._sent_rad(row.time_s),
            expected_rad=self._expected_rad,
            reported_rad=row.report_rad / car.steering_report_gain,
            turning_rad=turning_rad,
        )

    def drive(self, car: Estimate, situation: Situation, balance_mps2: float) -> Drive:
        """`balance_mps2` is the command that would keep the speed."""
        time_s = self._sums.rows[-1].time_s
        history = self._actuators.history
        arriving_mps2 = history.acceleration_at(time_s - car.drive_dead_time_s - car.drive_lag_s)
        return Drive(
            sent_mps2=history.acceleration_at(time_s),
            expected_mps2=car.drive_gain * (arriving_mps2 - balance_mps2),
            downhill_mps2=situation.direction * situation.downhill_mps2,
            speed_mps=situation.direction * car.v_lon,
        )

    def turn_rad(self, angle_rad: float, distance_m: float) -> float:
        """That a steady angle gives over that distance."""
        return (angle_rad + self._offset_rad) * self._curvature_per_rad * distance_m

    def _sent_rad(self, time_s: float) -> float:
        return self._actuators.history.angle_at(time_s) - self._actuators.realigned_rad
