"""Give the filter each sample as far as it can be believed, and find an odometry that has plainly failed."""

import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller import notices
from snmpc_controller.controller.estimation.filter.kalman import KalmanFilter
from snmpc_controller.controller.estimation.filter.layout import (
    HEADING_CHECKED_FROM_MPS,
    Situation,
    Verdict,
    channel_name,
)
from snmpc_controller.controller.estimation.filter.moving_average import MovingAverage
from snmpc_controller.controller.estimation.filter.replay_buffer import ReplayBuffer
from snmpc_controller.controller.estimation.intake.distrust import ODOMETRY, STEERING_COMMAND, Screen
from snmpc_controller.controller.estimation.intake.jumps import Expected, Jump, Jumps
from snmpc_controller.controller.estimation.intake.stale import StalePose, StaleReport
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.sample import CHANNELS, Sample
from snmpc_controller.controller.vehicle.actuators import Actuators
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import GRAVITY_MPS2

_V_LAT = CHANNELS.index("v_lat")
_JUMP_NOTICES = {Jump.HEADING_WRONG: notices.HEADING_JUMPED, Jump.TOO_FAR: notices.POSITION_JUMPED}
_TWIST_JUMP_LASTS_S = 1.3  # longer than the consistency check takes to find a signal wrong
_LARGEST_BIAS_CHANGE_RAD = 0.03  # of the heading, within the replay buffer; on real cars it wanders by 0.01
_BIAS_SIGMAS = 2  # beyond that, for a bias that was not yet known at the buffer's start
_PITCH_SMOOTHING_S = 0.2  # the body also pitches on its springs, at one or two hertz
# At the start:
_KINEMATIC_FROM_MPS = 2.0  # below it, the yaw rate says little of the steering angle
_REVERSING_MPS = 0.3  # above any localiser's noise at rest
_ANGLE_SIGMA_RAD = 0.02  # of the steering at speed: about its offset
_ANGLE_AT_REST_SIGMA_RAD = 0.1  # more for a car that stands, and less from 1 m/s on; chosen by hand


class Failure(NamedTuple):
    """The odometry is plainly wrong."""

    notice: str
    since_s: float
    signals: tuple[str, ...] = ODOMETRY


class Correction(Record):
    """What became of one sample."""

    raw: Sample | None = None  # before anything was screened out of it; None for a first one or one out of order
    warning: str = ""
    has_jumped: bool = False  # the pose was started or relocalised
    step_m: complex = 0j  # by which the localiser has corrected the position


class Corrector:
    """Starts the filter at the first sample, and corrects it by each later one."""

    def __init__(
        self, parameters: Parameters, kalman: KalmanFilter, replay: ReplayBuffer, actuators: Actuators
    ) -> None:
        self.believed_s = -math.inf  # the time of the last sample that was believed
        self.downhill_mps2 = 0.0
        self.misprediction = 1.0  # the factor on the lateral process noise: 1 while the model fits
        self._parameters = parameters
        self._filter = kalman
        self._replay = replay
        self._actuators = actuators
        self._stale_pose = StalePose()
        self._stale_report = StaleReport()
        self._jumps = Jumps()
        self._average = MovingAverage()
        self._averaged: np.ndarray | None = None  # for the paper's filter, while it is as new as the belief
        self._last_believed: Sample | None = None
        self._whole_s = -math.inf  # the time of the last sample with no outlier in it
        self._failed_jump: Failure | None = None

    @property
    def has_started(self) -> bool:
        return self._last_believed is not None

    @property
    def state(self) -> np.ndarray:
        """To look ahead from. It is as old as the filter's belief."""
        return self._filter.belief.mean if self._averaged is None else self._averaged

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters

    def take(self, sample: Sample, screen: Screen, situation: Situation) -> Correction:
        """`situation` has been screened already."""
        raw = self._as_modelled(sample)
        if not self.has_started:
            self.downhill_mps2 = GRAVITY_MPS2 * math.sin(raw.pitch)
            self._actuators.start_at(self._first_angle_rad(raw), self._first_acceleration_mps2(raw))
            verdict = self._restart(raw)
            self.believed_s = raw.time_s
            return Correction(warning=_of_the_covariance(verdict), has_jumped=True)
        if raw.time_s <= self._filter.time_s:
            return Correction(warning=notices.DROPPED.format("odometry", "its stamp is out of order"))

        screened = screen.sample(self._without_stale_parts(raw, screen))
        verdict = self._replay.update(screened, situation)
        if verdict.outlier and not self._follow_jump(screened, verdict, situation):
            cause = f"its {channel_name(verdict.outlier)} is an outlier"
            return Correction(raw, notices.DROPPED.format("odometry", cause))
        if not screen.is_blind:
            share = min((raw.time_s - self.believed_s) / _PITCH_SMOOTHING_S, 1.0)
            self.downhill_mps2 += share * (GRAVITY_MPS2 * math.sin(raw.pitch) - self.downhill_mps2)
        self.believed_s = raw.time_s
        self.misprediction = verdict.misprediction
        self._note_believed(raw, screened)

        step_m = complex(verdict.step_x_m, verdict.step_y_m)
        if verdict.left_out and not verdict.outlier:
            return Correction(raw, notices.LEFT_OUT.format(channel_name(verdict.left_out)), step_m=step_m)
        self._whole_s = raw.time_s
        if verdict.outlier:
            return Correction(raw, notices.JUMPED, has_jumped=True, step_m=step_m)
        return Correction(raw, _of_the_covariance(verdict), step_m=step_m)

    def expect_a_jump(self, now_s: float) -> None:
        self._jumps.expect_one(now_s)

    def coast(self, until_s: float) -> None:
        """Carry the filter forward without a sample."""
        self._filter.predict(until_s)
        self._averaged = None
        self._replay.clear()

    def start_again(self, now_s: float) -> None:
        """From the last sample that was believed, as if it were new."""
        assert self._last_believed
        self._restart(self._last_believed._replace(time_s=now_s))

    def failure(self) -> Failure | None:
        if self._stale_pose.frozen_since_s is not None:
            return Failure(notices.POSITION_FROZEN, self._stale_pose.frozen_since_s)
        if self._heading_has_left_the_track():
            # Position and twist have just borne each other out. Without them the stop would keep the heading's error.
            return Failure(notices.SIDEWAYS, self._filter.time_s, ("yaw",))
        return self._failed_jump

    def _heading_has_left_the_track(self) -> bool:
        """The filter takes a heading that freezes or drifts for a bias that changes, and so stays right meanwhile."""
        belief = self._filter.belief
        earlier = self._replay.oldest_belief
        if earlier is None or abs(belief.value("v_lon")) < HEADING_CHECKED_FROM_MPS:
            return False
        moved_rad = abs(belief.value("heading_bias_rad") - earlier.value("heading_bias_rad"))
        return moved_rad > _LARGEST_BIAS_CHANGE_RAD + _BIAS_SIGMAS * earlier.sigma("heading_bias_rad")

    def _as_modelled(self, sample: Sample) -> Sample:
        """At the point that `vehicle.pose_at` names, and without what does not bear on this car."""
        # Autoware's localiser writes a zero with no variance for "not estimated".
        if sample.v_lat == 0 and self._filter.reported_covariance.item(_V_LAT, _V_LAT) == 0:
            sample = sample._replace(v_lat=math.nan)
        if not self._parameters.sensors.has_yaw_rate:
            sample = sample._replace(yaw_rate=math.nan)
        if self._actuators.obeys_speed:  # the car's own loop makes up for a slope
            sample = sample._replace(pitch=0.0)
        ahead_m = self._parameters.sensors.pose_ahead_m
        if ahead_m:
            sample = sample._replace(
                x=sample.x - ahead_m * math.cos(sample.yaw),
                y=sample.y - ahead_m * math.sin(sample.yaw),
                v_lat=sample.v_lat - ahead_m * sample.yaw_rate,
            )
        if self._whole_s < self._filter.time_s:
            sample = sample._replace(after_outlier=True)
        return sample

    def _without_stale_parts(self, sample: Sample, screen: Screen) -> Sample:
        """Those that are old under a fresh stamp. A twist that has long been an outlier is believed at last."""
        belief = self._filter.belief
        sent_s = sample.time_s - belief.value("steering_dead_time_s") - belief.value("steering_lag_s")
        expected_rad = self._actuators.history.angle_at(sent_s) - self._actuators.realigned_rad
        if self._stale_report.stands(sample.steering_angle, expected_rad) and STEERING_COMMAND not in screen.signals:
            sample = sample._replace(steering_angle=math.nan)
        speed_is_outvoted = "v_lon" in screen.signals and not screen.is_blind
        sample = self._stale_pose.without(sample, belief.value("v_lon") if speed_is_outvoted else sample.v_lon)
        is_in_the_twist = sample.after_outlier and self._jumps.since_s is None
        if is_in_the_twist and sample.time_s - self._whole_s > _TWIST_JUMP_LASTS_S:
            sample = sample._replace(believe=True)
        return sample

    def _follow_jump(self, sample: Sample, verdict: Verdict, situation: Situation) -> bool:
        """Whether this outlier in the pose is believed after all, as a relocalisation."""
        self._averaged = None
        car = self._filter.belief.estimate()
        expected = Expected(
            position=car.pose_point(self._parameters.vehicle.pose_behind_m),
            yaw=car.yaw + car.heading_bias_rad,
            v_lon=car.v_lon,
        )
        jump = self._jumps.judge(sample, bool(verdict.repeats_last), expected)
        if jump in _JUMP_NOTICES:
            self._failed_jump = Failure(_JUMP_NOTICES[jump], self._jumps.since_s or sample.time_s)
        if jump is not Jump.REAL:
            return False
        self._replay.update(sample._replace(believe=True), situation)
        self._average.clear()
        return True

    def _note_believed(self, raw: Sample, screened: Sample) -> None:
        self._last_believed = raw
        self._failed_jump = None
        self._jumps.end_run()
        parameters = self._parameters
        if parameters.filter.kind == "moving_average":
            filtered = self._filter.belief.estimate()
            self._averaged = self._average.add(
                screened, filtered, parameters.vehicle.pose_behind_m, parameters.filter.windows
            )

    def _first_angle_rad(self, sample: Sample) -> float:
        """The reported one, or else atan(L r / v), which fades out at low speed."""
        if not math.isnan(sample.steering_angle):
            return float(sample.steering_angle)
        if math.isnan(sample.yaw_rate):
            return 0.0
        wheelbase_m = self._parameters.vehicle.wheelbase_m
        return math.atan(wheelbase_m * sample.yaw_rate * sample.v_lon / (sample.v_lon**2 + _KINEMATIC_FROM_MPS**2))

    def _first_acceleration_mps2(self, sample: Sample) -> float:
        """The command that would give the measured one."""
        if math.isnan(sample.forward_acceleration):
            return 0.0
        by_the_pedals_mps2 = float(sample.forward_acceleration) - self.downhill_mps2
        return -by_the_pedals_mps2 if sample.v_lon < -_REVERSING_MPS else by_the_pedals_mps2

    def _restart(self, sample: Sample) -> Verdict:
        behind_m = self._parameters.vehicle.pose_behind_m
        angle_rad = self._first_angle_rad(sample)
        guess = Estimate(
            x=sample.x + behind_m * math.cos(sample.yaw),
            y=sample.y + behind_m * math.sin(sample.yaw),
            yaw=sample.yaw,
            v_lon=sample.v_lon,
            v_lat=0.0,
            yaw_rate=0.0,
            steering_angle=angle_rad,
            acceleration=self._actuators.acceleration_mps2,
            steering_drift=angle_rad - self._actuators.angle_rad,
        )
        angle_sigma_rad = _ANGLE_SIGMA_RAD + _ANGLE_AT_REST_SIGMA_RAD / (1 + abs(sample.v_lon))
        self._filter.start(guess, angle_sigma_rad, sample.time_s)
        # A car that grips hardly moves sideways, which is surer than a first sample that nothing has checked.
        verdict = self._filter.update(sample._replace(v_lat=math.nan, believe=True, after_outlier=False))
        self._whole_s = sample.time_s
        self._average.clear()
        self._replay.clear()
        self._note_believed(sample, sample)
        return verdict


def _of_the_covariance(verdict: Verdict) -> str:
    return "" if verdict.covariance_valid else notices.COVARIANCE_INVALID
