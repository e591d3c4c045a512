"""What each part of the car should have made of the recorded inputs."""

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2, Car
from snmpc_controller.tools.identification.actuator import Actuator, obedience
from snmpc_controller.tools.identification.fit import Model, Output, Values
from snmpc_controller.tools.identification.open_loop import OpenLoop
from snmpc_controller.tools.identification.recording import (
    MOVING_MPS,
    ROW_S,
    STEP_S,
    Recording,
    lasting,
    rate,
    rows,
    smoothed,
    steps,
)

STEERING = "steering rate (rad/s)"
ACCELERATION = "acceleration (m/s²)"
YAW_RATE = "yaw rate (rad/s)"
SIDE_SPEED = "lateral speed (m/s)"
SPEED = "speed over the ground (m/s)"
GYRO = "yaw rate less the heading's (rad/s)"
REPORT = "report less the command (rad)"
# To each side, over which a change is taken
_STEERING_ROWS = 2
_SPEED_ROWS = 3
_POSE_ROWS = 5
_SMOOTHING_S = 0.08  # of the angle and of what follows from it alike. Noise in a model's input would bias it
_SLOW_S = 1.0
_PLAY_RAD = 0.002
_STRAIGHT_RAD = 0.01


def _slack(angles_rad: np.ndarray) -> np.ndarray:
    """From −½ to ½: on which flank of its play the steering lies."""
    wheel_rad = angles_rad[0]
    wheels_rad = []
    for angle_rad in angles_rad.tolist():
        wheels_rad.append(wheel_rad := min(max(wheel_rad, angle_rad - _PLAY_RAD / 2), angle_rad + _PLAY_RAD / 2))
    return (angles_rad - wheels_rad) / _PLAY_RAD


def _change(by_step: np.ndarray) -> np.ndarray:
    """Per second, from the row before."""
    return np.diff(rows(by_step), prepend=by_step[0]) / ROW_S


class Models:
    def __init__(self, drive: Recording, car: Parameters) -> None:
        self._drive = drive
        self._car = car
        self._model = OpenLoop(Car.of(car))
        self.by_part: dict[str, Model] = {}
        self.guesses: dict[str, float] = {}
        self._steered = drive.steered
        self._driven = drive.driven
        self.disobeyed = np.zeros_like(drive.whole)
        self._moving = drive.whole & lasting(np.abs(rows(drive.steady_speed)) > MOVING_MPS, 1.0)
        self._forward = self._moving & (rows(drive.steady_speed) > 0)
        self._lateral_mps2 = drive.steady_speed * smoothed(drive.yaw_rate, 0.3)
        self.steering: Actuator | None = None
        if drive.command:
            integrating = car.actuators.follow == "rates"
            self.steering, self.pedals = (Actuator(drive.command, i, integrating, drive.time_s) for i in (0, 1))
            self._add_steering(self.steering)
            self._add_drive()
        self._add_turning()
        self._add_speed()
        self._add_gyro()

    def clean_report(self, values: Values) -> None:
        """Where the steering obeyed, its model has the quick part of the angle without the report's noise."""
        if self.steering and self._drive.report is not None:
            angle_rad = self.steering.response(values["steering_dead_time_s"], values["steering_lag_s"])
            rest_rad = self._drive.report - values["steering_report_gain"] * angle_rad
            obeyed = smoothed(steps(self.by_part["steering"].outputs[0].usable) * 1.0, _SMOOTHING_S)
            self._take_report(self._drive.report - obeyed * (rest_rad - smoothed(rest_rad, _SLOW_S)))

    def _take_report(self, report_rad: np.ndarray) -> None:
        self._report = smoothed(report_rad, _SMOOTHING_S)
        self._slack = smoothed(_slack(smoothed(report_rad, 0.2)), _SMOOTHING_S)

    def _add_steering(self, steering: Actuator) -> None:
        drive = self._drive
        report = self._drive.report
        felt, known = (drive.turning_rad(self._car), self._forward) if report is None else (report, drive.reported)
        obeyed, dead_time_s, lag_s = obedience(steering, rows(felt), drive.steered & known)
        self.guesses |= {"steering_dead_time_s": dead_time_s, "steering_lag_s": lag_s}
        # A driver who has the wheel is taken to have the pedals too.
        self._steered = obeyed
        self._driven = drive.driven & (obeyed | ~(drive.steered & known))
        self.disobeyed = drive.commanded & known & ~obeyed

        def predict(values: Values) -> list[np.ndarray]:
            angle_rad = steering.response(values["steering_dead_time_s"], values["steering_lag_s"])
            return [values["steering_report_gain"] * rate(rows(angle_rad), _STEERING_ROWS)]

        if report is not None:  # by its changes, since an actuator that integrates has no zero
            output = Output(STEERING, rate(rows(report), _STEERING_ROWS), obeyed, 2e-4)
            unknowns = ("steering_dead_time_s", "steering_lag_s", "steering_report_gain")
            self.by_part["steering"] = Model([output], unknowns, predict)
        if report is not None and self._car.actuators.follow != "rates":
            sent_rad = rows(steering.response(dead_time_s, lag_s))
            ahead = obeyed & lasting(np.abs(sent_rad) < _STRAIGHT_RAD, 0.5, 0.5)
            output = Output(REPORT, rows(report) - sent_rad, ahead, 1e-4)
            name = "steering_report_offset_rad"
            self.by_part["report"] = Model([output], (name,), lambda values: [np.full(len(ahead), values[name])])

    def _add_drive(self) -> None:
        drive = self._drive
        car = Car.of(self._car)
        speed = self._drive.steady_speed
        resisted = 1 - car.net_acceleration
        nominal = car._asdict() | {"kg_per_w": 0.0}
        cornering_mps2 = resisted * self._lateral_mps2**2 / (GRAVITY_MPS2 * np.mean(car.stiffnesses_per_rad()))
        direction = np.sign(speed)
        gained_mps2 = rate(rows(drive.speed), _SPEED_ROWS) - rows(drive.downhill_mps2)
        felt = rows(direction) * gained_mps2 - rows(self._model.pulling(speed, 0 * speed, nominal))
        obeyed, dead_time_s, lag_s = obedience(self.pedals, felt, self._driven & self._moving)
        self.guesses |= {"drive_dead_time_s": dead_time_s, "drive_lag_s": lag_s}

        def predict(values: Values) -> list[np.ndarray]:
            pedal = self.pedals.response(values["drive_dead_time_s"] + values["latency_s"], values["drive_lag_s"])
            pull = self._model.pulling(speed / values["speed_scale"], pedal, values)
            pull -= values["more_drag_per_m"] * speed**2 + values["cornering_drag"] * cornering_mps2
            forward = direction * pull + values["bias_mps2"] + drive.downhill_mps2
            return [values["speed_scale"] * _change(STEP_S * (np.cumsum(forward) - forward / 2))]

        unknowns = "drive_dead_time_s drive_lag_s latency_s speed_scale "
        if self._car.actuators.follow != "speed":  # whose own loop makes up for all of these
            unknowns += "drive_gain drive_dead_zone_mps2 brake_gain lift_off_mps2 kg_per_w "
            unknowns += "bias_mps2 more_drag_per_m cornering_drag"
        output = Output(ACCELERATION, _change(drive.speed), obeyed, 0.005, 2 * _SPEED_ROWS)
        self.by_part["drive"] = Model([output], unknowns.split(), predict)

    def angle_rad(self, values: Values) -> np.ndarray:
        """As commanded, and as late as the odometry."""
        drive = self._drive
        latency_s = values.get("latency_s", 0.0)
        if drive.report is None and self.steering:
            return self.steering.response(values["steering_dead_time_s"] + latency_s, values["steering_lag_s"])
        report_rad = np.interp(drive.time_s - latency_s, drive.time_s, self._report)
        return (report_rad - values.get("steering_report_offset_rad", 0.0)) / values.get("steering_report_gain", 1.0)

    def _add_turning(self) -> None:
        drive = self._drive
        vehicle = self._car.vehicle
        reported = self._drive.report is not None
        side_mps = rate(rows(STEP_S * np.cumsum(drive.pose_mps.imag)), _POSE_ROWS)
        if not (reported or self.steering):
            self._add_slip(side_mps)
            return
        self._take_report(self.angle_rad(self.guesses) if drive.report is None else drive.report)
        speed = smoothed(drive.speed, _SMOOTHING_S)
        usable = self._forward & (drive.reported if reported else self._steered)

        def predict(values: Values) -> list[np.ndarray]:
            angle_rad = self.angle_rad(values) - values["play_rad"] * self._slack
            wheels_rad = values["steering_gain"] * angle_rad + values["steering_offset_rad"]
            v_lat, yaw_rate = self._model.cornering(speed, wheels_rad, drive.pull_mps2, values)
            v_lat -= (vehicle.pose_behind_m + values["pose_shift"] * vehicle.wheelbase_m) * yaw_rate
            late = np.interp(drive.time_s - values["yaw_rate_delay_s"], drive.time_s, yaw_rate)
            return [rows(late) + values["yaw_rate_bias_radps"], self._seen_sideways(v_lat, values)]

        yaw_rate = rows(smoothed(drive.yaw_rate, _SMOOTHING_S) if reported else drive.yaw_rate)
        outputs = [Output(YAW_RATE, yaw_rate, usable, 3e-4), Output(SIDE_SPEED, side_mps, usable, 0.002)]
        unknowns = "steering_gain steering_offset_rad front_stiffness rear_stiffness load_transfer latency_s "
        unknowns += "heading_bias_rad speed_scale inertia front_slipperiness rear_slipperiness play_rad pose_shift "
        unknowns += "yaw_rate_delay_s yaw_rate_bias_radps "
        unknowns += (
            "steering_report_gain steering_report_offset_rad" if reported else "steering_dead_time_s steering_lag_s"
        )
        self.by_part["turning"] = Model(outputs, unknowns.split(), predict)

    def _add_slip(self, side_mps: np.ndarray) -> None:
        """With no angle, the bends' slip is still told from the heading's bias."""
        drive = self._drive
        vehicle = self._car.vehicle
        rear_per_rad = Car.of(self._car).stiffnesses_per_rad()[1]
        yaw_rate = drive.yaw_rate
        slip_mps = drive.steady_speed * self._lateral_mps2 / (GRAVITY_MPS2 * rear_per_rad)

        def predict(values: Values) -> list[np.ndarray]:
            ahead_m = vehicle.rear_axle_m - vehicle.pose_behind_m - values["pose_shift"] * vehicle.wheelbase_m
            return [self._seen_sideways(ahead_m * yaw_rate - values["rear_stiffness"] * slip_mps, values)]

        output = Output(SIDE_SPEED, side_mps, self._forward, 0.002)
        unknowns = ("heading_bias_rad", "speed_scale", "rear_stiffness", "pose_shift")
        self.by_part["turning"] = Model([output], unknowns, predict)

    def _seen_sideways(self, v_lat: np.ndarray, values: Values) -> np.ndarray:
        askew_mps = values["heading_bias_rad"] * self._drive.steady_speed / values["speed_scale"]
        return rate(rows(STEP_S * np.cumsum(v_lat - askew_mps)), _POSE_ROWS)

    def _add_speed(self) -> None:
        drive = self._drive
        by_pose, by_twist = (
            rate(rows(STEP_S * np.cumsum(each)), _POSE_ROWS) for each in (drive.pose_mps.real, drive.speed)
        )
        if drive.speed_is_right:
            output = Output(SPEED, by_pose, self._moving, 0.002)
            self.by_part["speed"] = Model([output], ("speed_scale",), lambda values: [by_twist / values["speed_scale"]])

    def _add_gyro(self) -> None:
        drive = self._drive
        gained = STEP_S * (np.cumsum(drive.yaw_rate) - drive.yaw_rate / 2) - drive.yaw
        turning_in = rate(rows(drive.yaw_rate), _POSE_ROWS)

        def predict(values: Values) -> list[np.ndarray]:
            return [values["yaw_rate_bias_radps"] - values["yaw_rate_delay_s"] * turning_in]

        if drive.gyro_is_right:
            output = Output(GYRO, rate(rows(gained), _POSE_ROWS), self._moving, 2e-4)
            self.by_part["gyro"] = Model([output], ("yaw_rate_bias_radps", "yaw_rate_delay_s"), predict)
