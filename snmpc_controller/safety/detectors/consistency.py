"""Run the checks of pose, twist, steering report and commands against each other, ten times a second."""

import math
from collections.abc import Iterator

from ...estimation.distrust import DRIVE_COMMAND, DRIVE_RESPONSE, STEERING_COMMAND, Distrust
from ...estimation.estimator import Estimator, Failure
from ...estimation.layout import Situation
from ...parameters import Parameters
from ...types import State
from ...vehicle.actuators import Actuators
from ...vehicle.estimate import INDEX, Estimate
from ...vehicle.layout import Car, Conditions
from ...vehicle.longitudinal import Longitudinal
from ..events import Alert, Event, Scene
from .drive_check import Drive, DriveCheck
from .heading_at_rest import HeadingAtRest
from .odometry_check import POSE, Finding, OdometryCheck, Witness
from .signal_sums import ROW_S, SignalSums
from .steering_check import Steering, SteeringCheck

_TURNS_FROM_MPS = 1.5
_LEAST_DOUBT_S = 0.15  # about a dead time
_NOTICED_WITHIN_S = 1.5
# No localiser blends in more than this, or for longer. The first two follow from the default limits off the path.
_LARGEST_CORRECTION_M = 3.0
_LARGEST_CORRECTION_RAD = 0.39
_LONGEST_CORRECTION_S = 5.0
_SHORTEST_WINDOW_S = 0.9
_DRIFT_UNDONE_S = 4.0  # a longer past is replayed so thinly that the filter misjudges the sensors' noise
_WORTH_SAYING_RAD = 0.08  # a healthy receiver's heading creeps by less at a traffic light
_LEAST_LOCK, _FURTHER, _LOCK_BELOW_MPS2, _LOCK_KEPT_S = 0.25, 1.05, 2.5, 120.0
_OVERRIDES = (Event.STEERING_LOCKED, Event.STEERING_OVERRIDDEN, Event.DRIVE_OVERRIDDEN, Event.HELD)


def _is_beyond_a_correction(finding: Finding, parameters: Parameters, now_s: float) -> bool:
    """One that would put the car off its path cannot be driven through anyway."""
    limits = parameters.supervisor
    if finding.channels[0] == "yaw":
        most = min(limits.max_heading_error_rad / 2, _LARGEST_CORRECTION_RAD)
    else:
        most = min(limits.max_lateral_error_m, _LARGEST_CORRECTION_M)
    return finding.astray > most or now_s - finding.found_s > _LONGEST_CORRECTION_S


class ConsistencyCheck:
    """Judges the raw signals. Of the filter it only asks what the commands should have done."""

    def __init__(self, actuators: Actuators, estimator: Estimator) -> None:
        self._actuators, self._estimator, self._sums = actuators, estimator, SignalSums()
        self._odometry = OdometryCheck(self._sums, Witness(self._steered_rad, self._speed_gain_mps))
        self.steering, self.drive, self._heading = (
            SteeringCheck(self._sums),
            DriveCheck(self._sums),
            HeadingAtRest(self._sums),
        )
        self._expected_rad = self._turn_per_m = self._offset_rad = 0.0
        self._parameters: Parameters | None = None
        self._alerts: list[Alert] = []
        self._failure: Failure | None = None
        self._lock_rad, self._locked_until_s = math.inf, -math.inf

    def reset(self) -> None:
        """A sensor that was wrong stays wrong under another driver."""
        self.steering.overridden, self._alerts = False, [each for each in self._alerts if each.event not in _OVERRIDES]
        self.drive.start_again()
        self._locked_until_s = -math.inf

    def check(self, scene: Scene) -> list[Alert]:
        intake = scene.intake
        if intake.raw and self._sums.add(intake.raw, intake.time_s, intake.reported_sigma_m):
            self._check_row(scene)
            self._alerts = list(self._found(scene))
        elif scene.now_s - self._sums.last_s > _NOTICED_WITHIN_S:  # with no odometry, nothing shows an override
            self.reset()
        if scene.state is not State.STOPPING or not self._failure:  # a stop that began blind stays so
            self._failure = intake.failure or self._pose_failure(scene)
        elif intake.failure and len(intake.failure.signals) > len(self._failure.signals):
            self._failure = intake.failure
        if not self._failure:
            return self._alerts
        notice, since_s, signals = self._failure
        return [Alert(Event.POSE_WRONG, (notice,), distrust=Distrust(signals, since_s))]

    def _pose_failure(self, scene: Scene) -> Failure | None:
        """Before the shortest window, the filter has done without the pose already."""
        now_s = self._sums.last_s
        for finding in self._odometry.findings.values():
            if finding.channels[0] in POSE and _is_beyond_a_correction(finding, scene.parameters, now_s):
                return Failure(finding.notice, now_s - _SHORTEST_WINDOW_S)
        return None

    def _check_row(self, scene: Scene) -> None:
        if (parameters := scene.parameters) is not self._parameters:
            self._parameters, self._stated, self._longitudinal = (
                parameters,
                Car.of(parameters),
                Longitudinal(parameters),
            )
            self._integrating = parameters.actuators.follow == "rates"
        car, intake, speed_was_right = self._estimator.filtered(), scene.intake, "v_lon" not in self._odometry.findings
        self._learnt = car.car(self._stated)
        self._check_steering(car, intake.told, "yaw_rate" in intake.distrusted)
        self._check_lock(car, scene)
        self.drive.twist_counts = speed_was_right
        self._check_drive(car, intake.told, scene.state is State.DRIVING)
        self._heading.check(parameters.vehicle.wheelbase_m)
        if not intake.failure:
            self._odometry.check(
                self._stated.rear_axle_m - self._stated.pose_behind_m + car.pose_shift_m,
                self._heading.good_since_s,
                parameters.vehicle.size,
                car.yaw_rate_bias_radps,
            )
        if speed_was_right and "v_lon" in self._odometry.findings:
            self.drive.start_again()

    def _found(self, scene: Scene) -> Iterator[Alert]:
        since_s, speed_mps = scene.intake.time_s - _NOTICED_WITHIN_S, abs(scene.motion.current.v_lon)
        for finding in [*self._odometry.findings.values(), *filter(None, [self.steering.finding])]:
            if finding.channels[0] in POSE:
                yield Alert(
                    Event.POSE_DOUBTFUL, (finding.notice,), speed_mps, Distrust(finding.channels, finding.since_s)
                )
                continue
            gained = self._sums.gained(min(len(self._sums.rows) - 1, 9))
            by_pose_mps = gained.along_m / gained.time_s if gained.time_s else 0.0
            distrust = Distrust(finding.channels, finding.since_s, finding.ever_right, by_pose_mps)
            yield Alert(Event.SIGNAL_WRONG, (finding.notice,), speed_mps, distrust)
        if self._heading.drifted and self._heading.stood_at:
            event = Event.HEADING_DRIFTED if self._heading.drift_rad > _WORTH_SAYING_RAD else Event.HEADING_CREEPS
            drifted_s = max(self._heading.stood_at.time_s, self._sums.last_s - _DRIFT_UNDONE_S)
            yield Alert(event, distrust=Distrust(("yaw",), drifted_s))
        if self.steering.overridden:
            yield Alert(Event.STEERING_OVERRIDDEN, (), speed_mps, Distrust((STEERING_COMMAND,), since_s))
        if self._locked_until_s > scene.now_s:
            yield Alert(Event.STEERING_LOCKED, value=self._lock_rad)
        if self.drive.overridden:
            yield Alert(Event.DRIVE_OVERRIDDEN, distrust=Distrust((DRIVE_COMMAND,), since_s))
        if self.drive.held:
            yield Alert(Event.HELD, distrust=Distrust((DRIVE_RESPONSE,), since_s))

    def _check_lock(self, car: Estimate, scene: Scene) -> None:
        """At speed a limit on the angle is more likely one on the lateral acceleration, which slowing down lifts."""
        limit_rad, stated_rad = abs(self.steering.limit_rad), scene.parameters.limits.steering_angle_rad
        lateral_mps2 = car.v_lon**2 * math.tan(limit_rad) / scene.parameters.vehicle.wheelbase_m
        if abs(self.steering.rows[-1].reported_rad) > _FURTHER * self._lock_rad:
            self._locked_until_s = -math.inf
        if _LEAST_LOCK * stated_rad < limit_rad < stated_rad / _FURTHER and lateral_mps2 < _LOCK_BELOW_MPS2:
            self._lock_rad, self._locked_until_s = limit_rad, scene.now_s + _LOCK_KEPT_S

    def _delays_s(self, car: Estimate, name: str) -> tuple[float, float]:
        delay_s, doubt_s = getattr(car, name), max(3 * self._estimator.sigma(INDEX[name]), _LEAST_DOUBT_S)
        return max(delay_s - doubt_s, 0.0), delay_s + doubt_s

    def _check_steering(self, car: Estimate, situation: Situation, gyro_wrong: bool) -> None:
        sums, actuators = self._sums, self._actuators
        row, first = sums.rows[-1], len(sums.rows) == 1
        arriving_rad = actuators.angle_at(row.time_s - car.steering_dead_time_s - ROW_S / 2) - actuators.realigned_rad
        kept = 0.0 if first else car.steering_lag_s / (car.steering_lag_s + ROW_S)
        self._expected_rad = arriving_rad + kept * (self._expected_rad - arriving_rad)
        level = Conditions(car.grip, side_bias_mps2=car.side_bias_mps2)
        rad_per_bend = max(self._learnt.steady_angle_rad(1e-3, car.v_lon, level) / 1e-3, self._stated.rear_axle_m)
        self._turn_per_m, self._offset_rad, turning_rad = 1 / rad_per_bend, car.steering_offset_rad, math.nan
        if not first and abs(car.v_lon) > _TURNS_FROM_MPS:
            gained = sums.gained(1)
            turn_rad = gained.turned_rad if gyro_wrong else gained.gyro_rad
            turning_rad = rad_per_bend * turn_rad / (gained.time_s * car.v_lon) - self._offset_rad / car.steering_gain
        sent_rad = actuators.angle_at(row.time_s) - actuators.realigned_rad
        steering = Steering(sent_rad, self._expected_rad, row.report_rad / car.steering_report_gain, turning_rad)
        self.steering.check(
            steering, not situation.steering_free, self._delays_s(car, "steering_dead_time_s"), self._integrating
        )

    def _check_drive(self, car: Estimate, situation: Situation, driving: bool) -> None:
        time_s, direction, actuators = self._sums.rows[-1].time_s, situation.direction, self._actuators
        balance_mps2 = self._longitudinal.command_mps2(self._learnt, car.conditions(situation.downhill_mps2, direction))
        arriving_mps2 = actuators.acceleration_at(time_s - car.drive_dead_time_s - car.drive_lag_s)
        drive = Drive(
            actuators.acceleration_at(time_s),
            car.drive_gain * (arriving_mps2 - balance_mps2),
            direction * situation.downhill_mps2,
            direction * car.v_lon,
        )
        delay_s = self._delays_s(car, "drive_dead_time_s")[1] + 2 * car.drive_lag_s
        self.drive.check(drive, not situation.drive_free, driving, delay_s, self._estimator.sigma(INDEX["v_lon"]))

    def _steered_rad(self, rows: int) -> float:
        """The turn that the steering stands for: by its report where that is good, or else by the commands."""
        lately = list(self.steering.rows)[-rows - 1 : -1]
        unreported = [self.steering.finding or math.isnan(row.reported_rad) for row in lately]
        angles = [row.expected_rad if gone else row.reported_rad for row, gone in zip(lately, unreported, strict=True)]
        return (sum(angles) / len(angles) + self._offset_rad) * self._turn_per_m * self._sums.gained(rows).along_m

    def _speed_gain_mps(self, rows: int) -> float:
        direction = math.copysign(1.0, self._sums.gained(rows).rolled_m)
        return direction * ROW_S * sum(row.expected_mps2 for row in list(self.drive.rows)[-rows:])
