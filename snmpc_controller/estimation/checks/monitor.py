"""Run the checks of pose, twist, steering report and commands against each other, and gather what they find."""

import math

from ... import notices
from ...parameters import Parameters
from ...vehicle.actuators import Actuators
from ...vehicle.estimate import INDEX, Estimate
from ...vehicle.layout import Car
from ...vehicle.longitudinal import Longitudinal
from ..kalman import KalmanFilter
from ..layout import Sample, Situation
from .drive_check import Drive, DriveCheck
from .odometry_check import POSE, Finding, OdometryCheck, Witness
from .repeats import Repeats
from .signal_sums import ROW_S, SignalSums
from .steering_check import Steering, SteeringCheck

_TURNS_FROM_MPS = 1.5
_LEAST_DOUBT_S = 0.15  # about a dead time
_NOTICED_WITHIN_S = 1.5


class Monitor:
    def __init__(self, parameters: Parameters, actuators: Actuators, kalman: KalmanFilter) -> None:
        self._actuators, self._filter, self._sums = actuators, kalman, SignalSums()
        self._odometry = OdometryCheck(self._sums, Witness(self._steered_rad, self._speed_gain_mps))
        self.steering, self.drive = SteeringCheck(self._sums), DriveCheck(self._sums)
        self.findings: list[Finding] = []
        self.warning = self.fault = ""
        self._masked: dict[str, float] = {}
        self._repeats, self._expected_rad, self._turn_per_m = Repeats(), 0.0, 0.0
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._stated, self._longitudinal = Car.of(parameters), Longitudinal(parameters)
        self._integrating = parameters.actuators.follow == "rates"

    def add(self, sample: Sample, time_s: float, situation: Situation) -> tuple[float, list[Finding]]:
        """Since when the filter has been misled by something that is only found now, or infinity; and new findings."""
        if not self._sums.add(sample, time_s):
            return math.inf, []
        overrides, known = (self.steering.overridden, self.drive.overridden, self.drive.held), self.findings
        estimate = Estimate._make(self._filter.mean.tolist())
        self._check_steering(estimate, situation)
        self._check_drive(estimate, situation)
        if not self._repeats.frozen:
            self._odometry.check(self._stated.rear_axle_m - self._stated.pose_behind_m)
        self._gather()
        new = [finding for finding in self.findings if finding.channels not in [each.channels for each in known]]
        if any("v_lon" in finding.channels for finding in new):
            self.drive.start_again()
        began = any(map(bool.__gt__, (self.steering.overridden, self.drive.overridden, self.drive.held), overrides))
        return min([time_s - _NOTICED_WITHIN_S if began else math.inf, *(each.since_s for each in new)]), new

    def screened(self, sample: Sample) -> Sample:
        """Without the channels that are found wrong."""
        return sample._replace(**self._masked) if self._masked else sample

    def situation(self, told: Situation) -> Situation:
        if not (self.steering.overridden or self.drive.overridden or self.drive.held):
            return told
        return told._replace(
            steering_free=told.steering_free or self.steering.overridden,
            drive_free=told.drive_free or self.drive.overridden,
            drive_blocked=self.drive.held,
        )

    def without_repeats(self, sample: Sample, time_s: float) -> Sample:
        if self._repeats.report_stands(sample.steering_angle, self._expected_rad) and not self.steering.overridden:
            sample = sample._replace(steering_angle=math.nan)
        believed_mps = self._filter.mean.item(INDEX["v_lon"])
        return self._repeats.without(
            sample, time_s, believed_mps if "v_lon" in self._masked else sample.v_lon, believed_mps
        )

    def pose_speed_mps(self) -> float:
        gained = self._sums.gained(min(len(self._sums.rows) - 1, 9))
        return gained.along_m / gained.time_s

    def _gather(self) -> None:
        self.findings = [*self._odometry.findings.values(), *filter(None, [self.steering.finding])]
        self._masked = {channel: math.nan for finding in self.findings for channel in finding.channels}
        faults = [finding.notice for finding in self.findings if finding.channels[0] in POSE]
        self.fault = notices.POSITION_FROZEN if self._repeats.frozen else faults[0] if faults else ""
        warnings = dict.fromkeys(finding.notice for finding in self.findings if finding.channels[0] not in POSE)
        self.warning = notices.SEPARATOR.join(warnings)

    def _delays_s(self, name: str) -> tuple[float, float]:
        index, kalman = INDEX[name], self._filter
        doubt_s = max(3 * abs(kalman.covariance.item(index, index)) ** 0.5, _LEAST_DOUBT_S)
        return max(kalman.mean.item(index) - doubt_s, 0.0), kalman.mean.item(index) + doubt_s

    def _check_steering(self, car: Estimate, situation: Situation) -> None:
        sums, actuators = self._sums, self._actuators
        row, first = sums.rows[-1], len(sums.rows) == 1
        arriving_rad = actuators.angle_at(row.time_s - car.steering_dead_time_s - ROW_S / 2) - actuators.realigned_rad
        kept = 0.0 if first else car.steering_lag_s / (car.steering_lag_s + ROW_S)
        self._expected_rad = arriving_rad + kept * (self._expected_rad - arriving_rad)
        level = car.conditions(0.0, 1.0)._replace(steering_offset_rad=0.0)
        rad_per_bend = max(
            car.car(self._stated).steady_angle_rad(1e-3, car.v_lon, level) / 1e-3, self._stated.rear_axle_m
        )
        self._turn_per_m, turning_rad = 1 / rad_per_bend, math.nan
        if not first and abs(car.v_lon) > _TURNS_FROM_MPS:
            gained = sums.gained(1)
            turn_rad = gained.turned_rad if "yaw_rate" in self._masked else gained.gyro_rad
            turning_rad = rad_per_bend * turn_rad / (gained.time_s * car.v_lon)
        sent_rad = actuators.angle_at(row.time_s) - actuators.realigned_rad
        steering = Steering(sent_rad, self._expected_rad, row.report_rad / car.steering_report_gain, turning_rad)
        self.steering.check(
            steering, not situation.steering_free, self._delays_s("steering_dead_time_s"), self._integrating
        )

    def _check_drive(self, car: Estimate, situation: Situation) -> None:
        time_s, direction, actuators = self._sums.rows[-1].time_s, situation.direction, self._actuators
        balance_mps2 = self._longitudinal.balance_mps2(
            car.car(self._stated), car.conditions(situation.downhill_mps2, direction)
        )
        arriving_mps2 = actuators.acceleration_at(time_s - car.drive_dead_time_s - car.drive_lag_s)
        drive = Drive(
            actuators.acceleration_at(time_s),
            car.drive_gain * (arriving_mps2 - balance_mps2),
            direction * situation.downhill_mps2,
            direction * car.v_lon,
        )
        delay_s = self._delays_s("drive_dead_time_s")[1] + 2 * car.drive_lag_s
        self.drive.check(drive, not situation.drive_free, delay_s, abs(self._filter.body_covariance.item(3, 3)) ** 0.5)

    def _steered_rad(self, rows: int) -> float:
        """The turn that the steering stands for: by its report where that is good, or else by the commands."""
        offset_rad, lately = (
            self._filter.mean.item(INDEX["steering_offset_rad"]),
            list(self.steering.rows)[-rows - 1 : -1],
        )
        unreported = [self.steering.finding or math.isnan(row.reported_rad) for row in lately]
        angles = [row.expected_rad if gone else row.reported_rad for row, gone in zip(lately, unreported, strict=True)]
        return (sum(angles) / len(angles) + offset_rad) * self._turn_per_m * self._sums.gained(rows).along_m

    def _speed_gain_mps(self, rows: int) -> float:
        direction = math.copysign(1.0, self._sums.gained(rows).rolled_m)
        return direction * ROW_S * sum(row.expected_mps2 for row in list(self.drive.rows)[-rows:])
