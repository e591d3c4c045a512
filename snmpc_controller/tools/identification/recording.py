"""A drive's signals on one grid of time, with its gaps cut out, and with none that is plainly wrong."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2
from snmpc_controller.tools.bags.signals import Series, Signals

# Models run on steps, and are compared by rows
STEP_S = 0.02
_PER_ROW = 5
ROW_S = STEP_S * _PER_ROW
# A model forgets its start in the first; no row looks farther ahead than the second
SETTLES_S = 2.0
_SPANS_S = 0.7
MOVING_MPS = 1.0
TURNING_RADPS = 0.03
_GAP_S = 0.35
_GAP_PERIODS = 3
_SHORTEST_S = 1.0
_SHOWS_ROWS = 20


def rows(by_step: np.ndarray) -> np.ndarray:
    return by_step.reshape(-1, _PER_ROW).mean(axis=1)


def steps(by_row: np.ndarray) -> np.ndarray:
    return np.repeat(by_row, _PER_ROW)


def rate(values: np.ndarray, reach: int, spacing_s: float = ROW_S) -> np.ndarray:
    """The change from `reach` samples before to as many after, per second."""
    padded = np.pad(values, reach, "edge")
    return (padded[2 * reach :] - padded[: -2 * reach]) / (2 * reach * spacing_s)


def smoothed(by_step: np.ndarray, sigma_s: float) -> np.ndarray:
    return gaussian_filter1d(by_step, sigma_s / STEP_S, mode="nearest")


def lasting(mask: np.ndarray, before_s: float = SETTLES_S, after_s: float = _SPANS_S) -> np.ndarray:
    """The rows around which it holds throughout."""
    before = round(before_s / ROW_S)
    after = round(after_s / ROW_S)
    misses = np.cumsum(np.concatenate([[0], np.zeros(before), ~mask, np.zeros(after)]))
    return misses[before + after + 1 :] == misses[: len(mask)]


def _gaps(series: Series) -> np.ndarray:
    """Whether one follows each message."""
    periods_s = np.diff(series.time_s)
    return periods_s > max(_GAP_S, _GAP_PERIODS * float(np.median(periods_s)))


def _ratio(signal: np.ndarray, witness: np.ndarray, telling: np.ndarray) -> float:
    """How many times the witness the signal is, or 1 where the drive cannot tell."""
    return float(np.median(signal[telling] / witness[telling])) if telling.sum() > _SHOWS_ROWS * _PER_ROW else 1.0


class Recording:
    """Signals are by step and masks by row."""

    def __init__(self, signals: Signals, car: Parameters) -> None:
        self.warnings: list[str] = []
        self.time_s, self.whole = self._grid(signals.odometry)
        self.row_s = rows(self.time_s)
        x, y, yaw, speed, yaw_rate, pitch = signals.odometry.values
        x = x - car.sensors.pose_ahead_m * np.cos(yaw)
        y = y - car.sensors.pose_ahead_m * np.sin(yaw)
        if obeys_speed := car.actuators.follow == "speed":
            pitch = 0 * pitch
        self.x, self.y, self.yaw, self.speed, self.yaw_rate, self.downhill_mps2 = (
            np.interp(self.time_s, signals.odometry.time_s, each)
            for each in (x, y, np.unwrap(yaw), speed, yaw_rate, GRAVITY_MPS2 * np.sin(pitch))
        )
        travel = np.diff(self.x + 1j * self.y, prepend=complex(self.x[0], self.y[0])) / STEP_S
        self.pose_mps = travel * np.exp(-1j * smoothed(self.yaw - np.diff(self.yaw, prepend=self.yaw[0]) / 2, 0.1))
        self._check_pose()
        self._check_twist(car.sensors.speed_scale)
        self.steady_speed = smoothed(self.speed, 0.3)
        self.pull_mps2 = rate(self.steady_speed, 10, STEP_S) - smoothed(self.downhill_mps2, 0.3)

        self.command = signals.command
        self.report = None
        self.reported = np.zeros_like(self.whole)
        if signals.command and obeys_speed:  # its loop acts as a lag on the change of the speed
            times_s, (angle, *_, told) = signals.command
            self.command = Series(times_s, np.array([angle, np.gradient(np.abs(told), times_s)]))
        if signals.steering:
            self.reported = self._covered(signals.steering)
            report = np.interp(self.time_s, signals.steering.time_s, signals.steering.values[0])
            self.report = report if self._agrees_with_the_turning(report, car) else None
        self.commanded = self._covered(signals.command) if signals.command else np.zeros_like(self.whole)
        self.steered = self.driven = self.commanded
        if signals.mode:  # before its first message, a mode is taken as that message says
            latest = np.maximum(np.searchsorted(signals.mode.time_s, self.row_s) - 1, 0)
            steers, drives = signals.mode.values[:, latest] > 0
            self.steered = self.steered & lasting(steers)
            self.driven = self.driven & lasting(steers if "applied" in signals.topics else drives)

    def turning_rad(self, car: Parameters) -> np.ndarray:
        """The steering angle that the yaw rate stands for, on the stated car."""
        speed = self.steady_speed
        vehicle = car.vehicle
        per_bend_m = vehicle.wheelbase_m + max(vehicle.understeer_rad_per_mps2, 0.0) * speed**2
        return np.arctan(per_bend_m * self.yaw_rate * speed / (speed**2 + (MOVING_MPS / 3) ** 2))

    @staticmethod
    def _grid(odometry: Series) -> tuple[np.ndarray, np.ndarray]:
        breaks = np.flatnonzero(_gaps(odometry))
        times = []
        whole = []
        for first_s, last_s in zip(
            odometry.time_s[np.append(0, breaks + 1)], odometry.time_s[[*breaks, -1]], strict=True
        ):
            if last_s - first_s >= _SHORTEST_S:
                into_s = STEP_S * np.arange(int((last_s - first_s) / ROW_S) * _PER_ROW)
                times.append(first_s + into_s)
                whole.append((rows(into_s) > SETTLES_S) & (rows(into_s) < last_s - first_s - _SPANS_S))
        if not times:
            raise InputError(f"the odometry never lasts {_SHORTEST_S:g} s without a gap")
        return np.concatenate(times), np.concatenate(whole)

    def _covered(self, series: Series) -> np.ndarray:
        gaps = np.concatenate([[True], _gaps(series), [True]])
        return self.whole & lasting(~gaps[np.searchsorted(series.time_s, self.row_s)])

    def _check_pose(self) -> None:
        """Nothing can stand in for a pose that is wrong."""
        track_mps = smoothed(self.pose_mps.real, 0.5) + 1j * smoothed(self.pose_mps.imag, 0.5)
        rolling = steps(self.whole)
        if _ratio(np.abs(track_mps), np.abs(self.speed), rolling & (np.abs(self.speed) > MOVING_MPS)) < 1e-3 and np.ptp(
            self.x
        ):
            raise InputError(
                "x and y hardly move with the speed: latitude and longitude must first be converted to metres"
            )
        moving = rolling & (np.abs(track_mps) > MOVING_MPS)
        if moving.sum() > _SHOWS_ROWS * _PER_ROW and np.mean(np.abs(np.sin(np.angle(track_mps[moving]))) > 0.4) > 0.4:
            raise InputError(
                "the heading does not point along the track: it must run anticlockwise from the x axis, "
                "in radians or in a column that names its unit, such as yaw_deg"
            )

    def _check_twist(self, speed_scale: float) -> None:
        """The pose stands in for a twist that is wrong."""
        whole = steps(self.whole)
        along_mps = smoothed(self.pose_mps.real, 1.0)
        turn_radps = rate(self.yaw, 2, STEP_S)
        ratio = _ratio(smoothed(self.speed, 1.0), along_mps, whole & (np.abs(along_mps) > MOVING_MPS))
        self.speed_is_right = 0.85 < ratio < 1.15
        if not self.speed_is_right:
            self.warnings.append(f"the twist's speed is {ratio:.3g} times the pose's: the pose's is used")
            self.speed = speed_scale * smoothed(self.pose_mps.real, 0.2)
        slow_radps = smoothed(turn_radps, 1.0)
        gyro_radps = smoothed(self.yaw_rate, 1.0)
        ratio = _ratio(gyro_radps, slow_radps, whole & (np.abs(slow_radps) > 2 * TURNING_RADPS))
        self.gyro_is_right = 0.7 < ratio < 1.3
        if not self.gyro_is_right:
            self.warnings.append(f"the yaw rate is {ratio:.3g} times the heading's change: the heading's is used")
            self.yaw_rate = turn_radps

    def _agrees_with_the_turning(self, report: np.ndarray, car: Parameters) -> bool:
        telling = steps(self.reported) & (np.abs(smoothed(self.yaw_rate, 1.0)) > 2 * TURNING_RADPS)
        telling &= smoothed(self.speed, 1.0) > MOVING_MPS
        ratio = _ratio(smoothed(report, 1.0), smoothed(self.turning_rad(car), 1.0), telling)
        if not 0.3 < ratio < 3:
            self.warnings.append(
                f"the steering report is {ratio:.3g} times what the car's turning takes: it is not used"
            )
        return 0.3 < ratio < 3
