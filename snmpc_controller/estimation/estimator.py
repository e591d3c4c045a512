"""Decide which measurements to believe, and say where the car is now and after the dead time."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import notices
from ..parameters import Parameters
from ..vehicle.actuators import Actuators
from ..vehicle.estimate import INDEX, Estimate, Motion
from ..vehicle.layout import GRAVITY_MPS2
from . import samples
from .distrust import COVARIANCE, DRIVE_COMMAND, DRIVE_RESPONSE, ODOMETRY, PITCH, STEERING_COMMAND, Distrust, Screen
from .engine import Engine
from .jumps import Expected, Jump, Jumps
from .kalman import KalmanFilter
from .layout import BELIEF, CHANNELS, HEADING_CHECKED_FROM_MPS, STATES, Sample, Situation, Verdict
from .learner import Learner
from .moving_average import MovingAverage
from .odometry_input import Checked
from .replay_buffer import ReplayBuffer
from .stale import StalePose, StaleReport

_V_LON = INDEX["v_lon"]
_HEADING_BIAS = INDEX["heading_bias_rad"]
_LARGEST_BIAS_CHANGE_RAD = 0.03  # within the replay buffer; on recordings of real cars it wanders by 0.01
_DEAD_TIME, _LAG = INDEX["steering_dead_time_s"], INDEX["steering_lag_s"]
_BLOCKED = Situation._fields.index("drive_blocked")
_FAILURES = {Jump.HEADING_WRONG: notices.HEADING_JUMPED, Jump.TOO_FAR: notices.POSITION_JUMPED}
_TWIST_JUMP_LASTS_S = 1.3  # longer than the consistency check takes to find a signal wrong
_NOISE_KNOWN_AFTER_S = 1.5  # 15 samples at 10 Hz, by when the first σ has faded to 2 mm
_ROLLING_MPS = 0.3
_LARGEST_VARIANCE = 1e6
_USED_KEPT = 0.995  # over a tenth of a second: what the road gave counts for some 20 s
_PITCH_SMOOTHING_S = 0.2  # the body also pitches on its springs
# The filter hardly heeds a sensor that is worse than this, so more of its noise moves the plan no further.
_HEEDED_VARIANCES = [sigma**2 for sigma in (0.3, 0.3, 0.05, 1.0, 0.8, 0.1)]
_NOISE_MOVED = 0.02  # by this share, before those are weighed again


class Failure(NamedTuple):
    """The odometry is plainly wrong."""

    notice: str
    since_s: float
    signals: tuple[str, ...] = ODOMETRY


class Intake(NamedTuple):
    """What became of one tick's measurement, for the detectors."""

    raw: Sample | None  # as it came; None unless it is new and well formed
    time_s: float  # of that sample
    warning: str
    age_s: float  # of the last sample that was believed
    misprediction: float  # the factor on the lateral process noise: 1 while the model fits
    failure: Failure | None
    told: Situation
    distrusted: frozenset[str]
    reported_sigma_m: float = 0.0  # of the position, along its worst axis


class Estimator:
    """Feeds the Kalman filter. `__init__.py` has its equations."""

    def __init__(self, parameters: Parameters, actuators: Actuators) -> None:
        self._filter, self._actuators = KalmanFilter(parameters, actuators), actuators
        self._average, self.learner = MovingAverage(), Learner(parameters, self._filter)
        self._replay, self._screen = ReplayBuffer(self._filter), Screen()
        self._stale_pose, self._stale_report, self._jumps = StalePose(), StaleReport(), Jumps()
        self._failed_jump: Failure | None = None
        self._misprediction, self._told = 1.0, Situation()
        self.engine, self._reported, self._reported_sigma_m = Engine(), np.zeros((6, 6)), 0.0
        self.used_mps2 = 0.0  # the recent peak of what the tyres have given
        self._raw: Sample | None = None
        self._step_m = (0.0, 0.0)  # since the last look ahead
        self.started, self._started_s = False, 0.0
        self._jumped = False  # since the last look ahead
        self.usable_s = -math.inf  # the time of the last sample that was believed
        self.downhill_mps2 = 0.0
        self._start: np.ndarray = self._filter.mean
        self._sensor_variances = self._filter.sensor_covariance.diagonal()
        self._variances = self._filter.covariance.diagonal()[: _V_LON + 1]
        self._last_believed: Sample
        self._whole_s = -math.inf  # of the last sample with no outlier in it
        self._configure(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self.learner.set_parameters(parameters)
        self._replay.clear()
        self._configure(parameters)

    def _configure(self, parameters: Parameters) -> None:
        self._parameters, self._pose_behind_m = parameters, parameters.vehicle.pose_behind_m
        self._filter.set_parameters(parameters)
        self._heeded_sum, self._shares = math.nan, np.zeros((6, 6))
        self._fixed = np.diag(np.square(parameters.uncertainty.fixed_sigma))

    def covariance(self) -> np.ndarray:
        """The source of σ_w.

        The filter's own is the error of this moment. Over the UPH, noise that has yet to arrive
        will move the estimate, and the plan with it: the sensor's share stands for that.
        """
        chaos = self._parameters.uncertainty
        if chaos.source == "filtered":
            variances = self._sensor_variances.tolist()
            if not math.isclose(sum(variances), self._heeded_sum, rel_tol=_NOISE_MOVED):
                heeded = chaos.sensor_share * np.sqrt(_HEEDED_VARIANCES / np.maximum(variances, _HEEDED_VARIANCES))
                self._heeded_sum, self._shares = sum(variances), np.outer(heeded, heeded)
            return self._filter.sensor_covariance * self._shares + self._filter.body_covariance
        return self._fixed if chaos.source == "fixed" else self._filter.sensor_covariance

    def pose_covariance(self) -> np.ndarray:
        """The localiser's own, of x, y and heading: as it is reported, or as it was learnt where that is more."""
        reported, learnt = self._reported[:3, :3], self._filter.sensor_covariance[:3, :3]
        if self._filter.time_s - self._started_s < _NOISE_KNOWN_AFTER_S:  # till then the filter doubts any localiser
            learnt = np.zeros((3, 3))
        reported = np.clip(np.nan_to_num(reported), -_LARGEST_VARIANCE, _LARGEST_VARIANCE)
        return (
            np.where(np.abs(reported) > np.abs(learnt), reported, learnt) if reported.diagonal().min() >= 0 else learnt
        )

    def reported_and_seen(self) -> list[tuple[float, float]]:
        """For each row of the covariance, the reported σ and that of the noise from one sample to the next."""
        variances = zip(self._reported.diagonal().tolist(), self._filter.changes.tolist(), strict=False)
        return [(abs(reported) ** 0.5, abs(change / 2) ** 0.5) for reported, change in variances]

    @property
    def spent_s(self) -> float:
        return self._filter.spent_s

    def filtered(self) -> Estimate:
        """At the time of the last sample."""
        return Estimate._make(self._filter.mean.tolist())

    def sigma(self, index: int) -> float:
        """Of one field of that."""
        return math.sqrt(max(self._filter.covariance.item(index, index), 0.0))

    def update(self, checked: Checked, now_s: float, direction: float, following: bool, braked: bool) -> Intake:
        """`braked` says that the pedals are somebody else's though we steer."""
        if following != self._told.steering_free:  # the history of our commands starts anew
            self._replay.clear()
        if self.engine.due(now_s):
            self._learn_engine(now_s, following or braked)
        engine_mps2 = min(self.engine.ceiling_mps2(abs(self._filter.mean.item(_V_LON))), 1e3)
        self._told, self._raw = (
            Situation(
                self.downhill_mps2,
                direction,
                following,
                following or braked,
                0.0,
                engine_mps2,
                self.engine.roughness,
                self.learner.slippery,
            ),
            None,
        )
        self._filter.tell(*self._screen.situation(self._told))
        self._filter.spent_s, warning = 0.0, ""
        if checked.measurement is not None:
            trusted = self._parameters.uncertainty.trust_covariance
            well_formed = samples.copy_covariance(checked.measurement.covariance if trusted else None, self._reported)
            self._filter.reported_covariance[:] = 0.0 if COVARIANCE in self._screen.signals else self._reported
            self._reported_sigma_m = samples.position_sigma_m(self._reported)
            warning = self._take(checked.values, checked.time_s) or ("" if well_formed else notices.COVARIANCE_SHAPE)
        return Intake(
            self._raw,
            checked.time_s,
            warning or checked.warning,
            now_s - self.usable_s,
            self._misprediction,
            self._failure(),
            self._told,
            self._screen.signals,
            self._reported_sigma_m,
        )

    def _failure(self) -> Failure | None:
        if self._stale_pose.frozen_since_s is not None:
            return Failure(notices.POSITION_FROZEN, self._stale_pose.frozen_since_s)
        if self._heading_has_left_the_track():
            # Position and twist have just borne each other out. Without them the stop would keep the heading's error.
            return Failure(notices.SIDEWAYS, self._filter.time_s, ("yaw",))
        return self._failed_jump

    def _heading_has_left_the_track(self) -> bool:
        """The filter takes a heading that freezes or drifts for a bias that changes, and so stays right meanwhile."""
        earlier = self._replay.oldest_belief()
        if earlier is None or abs(self._filter.mean.item(_V_LON)) < HEADING_CHECKED_FROM_MPS:
            return False
        sigma_rad = math.sqrt(abs(earlier.item(BELIEF + _HEADING_BIAS * (STATES + 1))))
        moved_rad = abs(self._filter.mean.item(_HEADING_BIAS) - earlier.item(_HEADING_BIAS))
        return moved_rad > _LARGEST_BIAS_CHANGE_RAD + 2 * sigma_rad

    def _learn_engine(self, now_s: float, free: bool) -> None:
        car, direction = self.filtered(), self._told.direction
        ours = (
            not (free or self._screen.is_blind)
            and self._screen.signals.isdisjoint((DRIVE_COMMAND, DRIVE_RESPONSE))
            and abs(car.v_lon) > _ROLLING_MPS
        )
        asked_mps2 = (
            car.drive_gain * (car.acceleration - car.drive_dead_zone_mps2) * (ours and self._parameters.filter.learning)
        )
        explained_mps2 = self.engine.update(now_s, asked_mps2, direction * car.surge_mps2, abs(car.v_lon))
        self._filter.mean[INDEX["surge_mps2"]] -= direction * explained_mps2
        self.learner.judge_the_road(car)
        self.used_mps2 = max(_USED_KEPT * self.used_mps2, abs(car.v_lon * car.yaw_rate))

    def distrust(self, distrusted: Sequence[Distrust]) -> None:
        """Do without these from now on. What is new among them is taken out of the past too."""
        if not (distrusted or self._screen.signals):
            return
        before, self._screen = self._screen.signals, Screen(distrusted)
        if DRIVE_RESPONSE in before - self._screen.signals:
            self.learner.suspect_dead_zone()
        if PITCH in before - self._screen.signals and DRIVE_RESPONSE in self._screen.signals:
            self.learner.clear_slope()
        if not (new := [each for each in distrusted if not before.issuperset(each.signals)]):
            return
        self._filter.reported_covariance *= COVARIANCE not in self._screen.signals
        since_s, screen = min(each.since_s for each in new), self._screen
        entries = self._replay.rewind(since_s)
        if not all(each.ever_right for each in new):
            self.learner.forget()
        for each in [] if screen.is_blind else new:
            for name in sorted({"v_lon", "v_lat", "yaw_rate"}.intersection(each.signals)):
                self._filter.reopen(name, each.speed_mps if name == "v_lon" else 0.0)
        self._replay.play(
            entries,
            since_s if screen.is_blind else -math.inf,
            lambda sample, told: (screen.sample(sample), screen.situation(told)),
        )
        if PITCH in screen.signals - before:
            self.learner.suspect_slope(self._told.direction)
            self._replay.clear()
        self._jumped |= not (screen.signals - before).isdisjoint(CHANNELS)

    def _take(self, values: Sequence[float], time_s: float) -> str:
        _, x, y, yaw, v_lon, v_lat, yaw_rate, angle, acceleration, pitch = values
        if v_lat == 0 and self._filter.reported_covariance.item(4, 4) == 0:
            v_lat = math.nan  # what Autoware's localiser writes for "not estimated"
        pitch *= self._parameters.actuators.follow != "speed"  # the car's own loop makes up for a slope
        if ahead_m := self._parameters.sensors.pose_ahead_m:
            x, y, v_lat = x - ahead_m * math.cos(yaw), y - ahead_m * math.sin(yaw), v_lat - ahead_m * yaw_rate
        raw = Sample(x, y, yaw, v_lon, v_lat, yaw_rate, angle, acceleration, False, self._whole_s < self._filter.time_s)
        if not self.started:
            self.downhill_mps2 = GRAVITY_MPS2 * math.sin(pitch)
            return self._restart(raw, time_s)
        if time_s <= self._filter.time_s:
            return notices.DROPPED.format("odometry", "its stamp is out of order")
        self._raw, sample = raw, self._screened(raw, time_s)
        verdict = self._correct(sample, time_s)
        if verdict.outlier and not self._follow_jump(sample, verdict, time_s):
            return notices.DROPPED.format("odometry", f"its {CHANNELS[int(verdict.outlier) - 1]} is an outlier")
        share = min((time_s - self.usable_s) / _PITCH_SMOOTHING_S, 1.0)
        if not self._screen.is_blind:
            self.downhill_mps2 += share * (GRAVITY_MPS2 * math.sin(pitch) - self.downhill_mps2)
        self._believed(raw, sample, time_s)
        self._misprediction = verdict.misprediction
        self._step_m = (self._step_m[0] + verdict.step_x_m, self._step_m[1] + verdict.step_y_m)
        if verdict.left_out and not verdict.outlier:
            return notices.LEFT_OUT.format(CHANNELS[int(verdict.left_out) - 1])
        self._whole_s = time_s
        return notices.JUMPED if verdict.outlier else _repaired(verdict.covariance_valid)

    def _screened(self, raw: Sample, time_s: float) -> Sample:
        """Without what is old under a fresh stamp, and what is distrusted."""
        mean, actuators, signals, sample = self._filter.mean.item, self._actuators, self._screen.signals, raw
        expected_rad = actuators.angle_at(time_s - mean(_DEAD_TIME) - mean(_LAG)) - actuators.realigned_rad
        if self._stale_report.stands(raw.steering_angle, expected_rad) and STEERING_COMMAND not in signals:
            sample = raw._replace(steering_angle=math.nan)
        speed_is_outvoted = "v_lon" in signals and not self._screen.is_blind
        sample = self._stale_pose.without(sample, time_s, mean(_V_LON) if speed_is_outvoted else raw.v_lon)
        if raw.after_outlier and self._jumps.since_s is None and time_s - self._whole_s > _TWIST_JUMP_LASTS_S:
            sample = sample._replace(believe=True)
        return self._screen.sample(sample)

    def _correct(self, sample: Sample, time_s: float) -> Verdict:
        self._filter.tell(*(situation := self._screen.situation(self._told)))
        self._replay.add(time_s, sample, situation)
        return self._filter.update(sample, time_s)

    def _follow_jump(self, sample: Sample, verdict: Verdict, time_s: float) -> bool:
        """Whether this outlier in the pose is believed after all, as a relocalisation."""
        self._start = self._filter.mean
        car = self.filtered()
        behind = cmath.rect(self._pose_behind_m, car.yaw)
        expected = Expected(complex(car.x, car.y) - behind, car.yaw + car.heading_bias_rad, car.v_lon)
        jump = self._jumps.judge(sample, time_s, bool(verdict.repeats_last), expected)
        if jump in _FAILURES:
            self._failed_jump = Failure(_FAILURES[jump], self._jumps.since_s or time_s)
        if jump is not Jump.REAL:
            return False
        self._correct(sample._replace(believe=True), time_s)
        self._average.clear()
        self._jumped = True
        return True

    def expect_a_jump(self, now_s: float) -> None:
        self._jumps.expect_one(now_s)

    def doubt_again(self) -> None:
        self.learner.doubt_again()
        self._replay.clear()

    def look_ahead(self, now_s: float) -> Motion:
        """The car now, and when a command sent now takes effect. By dead reckoning if need be."""
        oldest_s = now_s - self._parameters.supervisor.odometry_timeout_s - 0.01
        if self._filter.time_s < oldest_s:  # no later sample can be older than this
            self._filter.predict(oldest_s)
            self._start = self._filter.mean
            self._replay.clear()
        self._filter.situation[_BLOCKED] = 0.0  # whatever holds the car may let go at any moment
        now, ahead = self._filter.look_ahead(self._start, now_s)
        if not abs(sum(ahead[2:])) + 1e-6 * abs(ahead.x + ahead.y) + self._filter.body_covariance.item(3, 3) < 1e7:
            self.learner.take_back(self._replay.oldest_belief())  # absurd inputs have upset the filter
            self._restart(self._last_believed, now_s, usable=False)
            now = ahead = self.filtered()
        x, y, yaw, v_lon = self._variances.tolist()
        sigmas = abs(max(x, y)) ** 0.5, abs(v_lon) ** 0.5, abs(yaw) ** 0.5
        motion = Motion(now, ahead, self._jumped, self._step_m, *sigmas, now_s - self._started_s)
        self._jumped, self._step_m = False, (0.0, 0.0)
        return motion

    def realign_steering(self, ahead: Estimate, tick_s: float) -> None:
        """What the published angle takes over of the drift is drift no longer."""
        if shift_rad := self._actuators.realign(ahead.steering_drift, tick_s):
            self._replay.shift_drift(-shift_rad)

    def _believed(self, raw: Sample, sample: Sample, time_s: float) -> None:
        self.usable_s = time_s
        self._last_believed = raw
        self._failed_jump = None
        self._jumps.end_run()
        if self._parameters.filter.kind == "moving_average":
            self._start = self._average.add(
                sample, self.filtered(), self._pose_behind_m, self._parameters.filter.windows
            )

    def _restart(self, sample: Sample, time_s: float, usable: bool = True) -> str:
        actuators, behind_m = self._actuators, self._pose_behind_m
        # Without a steering report, the angle that would give this yaw rate.
        kinematic_rad = math.atan(
            self._parameters.vehicle.wheelbase_m * sample.yaw_rate * sample.v_lon / (sample.v_lon**2 + 4)
        )
        unreported = math.isnan(sample.steering_angle)
        angle_rad = kinematic_rad if unreported else sample.steering_angle
        felt = sample.forward_acceleration - self.downhill_mps2
        acceleration = 0.0 if math.isnan(felt) else felt * (-1.0 if sample.v_lon < -0.3 else 1.0)
        self._started_s = self._whole_s = time_s
        if not self.started:
            actuators.start_at(angle_rad, acceleration)
        guess = Estimate(
            x=sample.x + behind_m * math.cos(sample.yaw),
            y=sample.y + behind_m * math.sin(sample.yaw),
            yaw=sample.yaw,
            v_lon=sample.v_lon,
            v_lat=0.0,
            yaw_rate=0.0,
            steering_angle=angle_rad,
            acceleration=actuators.acceleration_mps2,
            steering_drift=angle_rad - actuators.angle_rad,
        )
        self._filter.start(guess, 0.02 + 0.1 / (1 + abs(sample.v_lon)), time_s)
        # A car that grips hardly moves sideways, which is surer than a first sample that nothing has checked.
        verdict = self._filter.update(sample._replace(v_lat=math.nan, believe=True, after_outlier=False), time_s)
        self._average.clear()
        self._start, self.started, self._jumped = self._filter.mean, True, True
        self._replay.clear()
        self._believed(sample, sample, time_s if usable else self.usable_s)
        return _repaired(verdict.covariance_valid)


def _repaired(covariance_valid: float) -> str:
    return "" if covariance_valid else notices.COVARIANCE_INVALID
