"""Run the checks of pose, twist, steering report and commands against each other, ten times a second."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from snmpc_controller.controller.estimation.corrector import Failure
from snmpc_controller.controller.estimation.filter.belief_array import BeliefArray
from snmpc_controller.controller.estimation.intake.distrust import (
    DRIVE_COMMAND,
    DRIVE_RESPONSE,
    STEERING_COMMAND,
    Distrust,
)
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.safety.detectors.commanded_motion import CommandedMotion
from snmpc_controller.controller.safety.detectors.drive_check import DriveCheck
from snmpc_controller.controller.safety.detectors.finding import Finding
from snmpc_controller.controller.safety.detectors.heading_at_rest import HeadingAtRest
from snmpc_controller.controller.safety.detectors.odometry_check import SHORTEST_WINDOW, OdometryCheck, Witness
from snmpc_controller.controller.safety.detectors.report_check import Steering
from snmpc_controller.controller.safety.detectors.signal_sums import ROW_S, SignalSums
from snmpc_controller.controller.safety.detectors.steering_check import Delays, SteeringCheck
from snmpc_controller.controller.safety.detectors.steering_lock import SteeringLock
from snmpc_controller.controller.safety.events import Alert, Event, Scene
from snmpc_controller.controller.types import State
from snmpc_controller.controller.vehicle.actuators import Actuators
from snmpc_controller.controller.vehicle.layout import Car
from snmpc_controller.controller.vehicle.longitudinal import Longitudinal

_DELAY_SIGMAS = 3  # to either side of a learnt dead time
_LEAST_DELAY_SPREAD_S = 0.15  # and this much at least; about a dead time itself
_DRIVE_LAGS = 2  # after which a command has acted nearly in full
_NOTICED_WITHIN_S = 1.5  # an override began at most this long before it is found
# No localiser blends in more than this, or for longer.
_LARGEST_CORRECTION_M = 3.0  # the default limit off the path
_LARGEST_CORRECTION_RAD = 0.39  # half of the default limit on the heading
_LONGEST_CORRECTION_S = 5.0  # tuned on the soak of random faults
_DRIFT_UNDONE_S = 4.0  # a longer past is replayed so thinly that the filter misjudges the sensors' noise
_WORTH_SAYING_RAD = 0.08  # a healthy receiver's heading creeps by less at a traffic light
_OVERRIDES = (Event.STEERING_LOCKED, Event.STEERING_OVERRIDDEN, Event.DRIVE_OVERRIDDEN, Event.HELD)


class _Stated(NamedTuple):
    """What follows from the parameters, kept until they change."""

    parameters: Parameters
    car: Car
    longitudinal: Longitudinal


class ConsistencyCheck:
    """Judges the raw signals. Of the filter it only asks what the commands should have done."""

    def __init__(self, actuators: Actuators, belief: BeliefArray) -> None:
        self._belief = belief
        self._sums = SignalSums()
        self._commanded = CommandedMotion(actuators, self._sums)
        self._odometry = OdometryCheck(self._sums, Witness(self._steered_rad, self._speed_gain_mps))
        self._steering = SteeringCheck(self._sums)
        self._lock = SteeringLock()
        self._drive = DriveCheck(self._sums)
        self._heading = HeadingAtRest(self._sums)
        self._stated: _Stated | None = None
        self._alerts: list[Alert] = []  # of the last row
        self._failure: Failure | None = None

    def reset(self) -> None:
        """A sensor that was wrong stays wrong under another driver."""
        self._alerts = [each for each in self._alerts if each.event not in _OVERRIDES]
        self._steering.release()
        self._lock.forget()
        self._drive.start_again()

    def check(self, scene: Scene) -> list[Alert]:
        intake = scene.intake
        if intake.raw and self._sums.add(intake.raw, intake.reported_sigma_m):
            self._check_row(scene)
            self._alerts = [*self._wrong_signals(scene), *self._overrides(scene)]
        elif scene.now_s - self._sums.last_s > _NOTICED_WITHIN_S:  # with no odometry, nothing shows an override
            self.reset()
        failure = self._failure = self._failure_in_force(scene)
        if failure:
            return [Alert(Event.POSE_WRONG, (failure.notice,), distrust=Distrust(failure.signals, failure.since_s))]
        return self._alerts

    def _failure_in_force(self, scene: Scene) -> Failure | None:
        """A stop that began without the odometry stays so, and only a wider failure replaces its cause."""
        last = self._failure
        new = scene.intake.failure
        if last is None or scene.state is not State.STOPPING:
            return new or self._pose_failure(scene.parameters)
        return new if new and len(new.signals) > len(last.signals) else last

    def _pose_failure(self, parameters: Parameters) -> Failure | None:
        """Before the shortest window, the filter has done without the pose already."""
        now_s = self._sums.last_s
        for finding in self._odometry.findings.values():
            if finding.is_of_the_pose and _is_beyond_a_correction(finding, parameters, now_s):
                return Failure(finding.notice, now_s - SHORTEST_WINDOW * ROW_S)
        return None

    def _check_row(self, scene: Scene) -> None:
        parameters = scene.parameters
        if self._stated is None or self._stated.parameters is not parameters:
            self._stated = _Stated(parameters, Car.of(parameters), Longitudinal(parameters))
        situation = scene.intake.situation
        car = self._belief.estimate()
        model = car.car(self._stated.car)

        steering = self._commanded.steering(car, model, trusts_gyro="yaw_rate" not in scene.intake.distrusted)
        self._steering.check(
            steering,
            we_steer=not situation.steering_free,
            delays=self._delays("steering_dead_time_s"),
            integrating=parameters.actuators.follow == "rates",
        )
        self._lock.check(self._steering.limit_rad, steering.reported_rad, car.v_lon, scene)

        speed_was_right = "v_lon" not in self._odometry.findings
        conditions = car.conditions(situation.downhill_mps2, situation.direction)
        self._drive.check(
            self._commanded.drive(car, situation, self._stated.longitudinal.command_mps2(model, conditions)),
            we_drive=not situation.drive_free,
            is_to_go=scene.state is State.DRIVING,
            delay_s=self._delays("drive_dead_time_s").longest_s + _DRIVE_LAGS * car.drive_lag_s,
            speed_sigma_mps=self._belief.sigma("v_lon"),
            trusts_twist=speed_was_right,
        )

        self._heading.check(parameters.vehicle.wheelbase_m)
        if not scene.intake.failure:
            self._odometry.check(
                pose_ahead_m=model.rear_axle_m - model.pose_behind_m + car.pose_shift_m,
                heading_good_since_s=self._heading.good_since_s,
                size=parameters.vehicle.size,
                bias_radps=car.yaw_rate_bias_radps,
            )
        if speed_was_right and "v_lon" in self._odometry.findings:
            self._drive.start_again()

    def _wrong_signals(self, scene: Scene) -> Iterator[Alert]:
        speed_mps = abs(scene.motion.current.v_lon)
        for finding in filter(None, [*self._odometry.findings.values(), self._steering.finding]):
            if finding.is_of_the_pose:
                distrust = Distrust(finding.channels, finding.since_s)
                yield Alert(Event.POSE_DOUBTFUL, (finding.notice,), speed_mps, distrust)
            else:
                distrust = Distrust(finding.channels, finding.since_s, finding.ever_right, self._by_pose_mps())
                yield Alert(Event.SIGNAL_WRONG, (finding.notice,), speed_mps, distrust)
        heading = self._heading
        if heading.drifted and heading.stood_at:
            event = Event.HEADING_DRIFTED if heading.drift_rad > _WORTH_SAYING_RAD else Event.HEADING_CREEPS
            drifted_s = max(heading.stood_at.time_s, self._sums.last_s - _DRIFT_UNDONE_S)
            yield Alert(event, distrust=Distrust(("yaw",), drifted_s))

    def _overrides(self, scene: Scene) -> Iterator[Alert]:
        since_s = self._sums.last_s - _NOTICED_WITHIN_S
        if self._steering.overridden:
            speed_mps = abs(scene.motion.current.v_lon)
            yield Alert(Event.STEERING_OVERRIDDEN, value=speed_mps, distrust=Distrust((STEERING_COMMAND,), since_s))
        if self._lock.holds(scene.now_s):
            yield Alert(Event.STEERING_LOCKED, value=self._lock.angle_rad)
        if self._drive.overridden:
            yield Alert(Event.DRIVE_OVERRIDDEN, distrust=Distrust((DRIVE_COMMAND,), since_s))
        if self._drive.held:
            yield Alert(Event.HELD, distrust=Distrust((DRIVE_RESPONSE,), since_s))

    def _delays(self, name: str) -> Delays:
        delay_s = self._belief.value(name)
        spread_s = max(_DELAY_SIGMAS * self._belief.sigma(name), _LEAST_DELAY_SPREAD_S)
        return Delays(max(delay_s - spread_s, 0.0), delay_s + spread_s)

    def _by_pose_mps(self) -> float:
        gained = self._sums.gained(min(len(self._sums.rows) - 1, SHORTEST_WINDOW))
        return gained.along_m / gained.time_s if gained.time_s else 0.0

    def _steered_rad(self, rows: int) -> float:
        """The turn that the steering stands for: by its report where that is good, or else by the commands."""

        def angle_rad(row: Steering) -> float:
            return row.expected_rad if self._steering.finding or math.isnan(row.reported_rad) else row.reported_rad

        angles_rad = [angle_rad(row) for row in list(self._steering.rows)[-rows - 1 : -1]]
        return self._commanded.turn_rad(sum(angles_rad) / len(angles_rad), self._sums.gained(rows).along_m)

    def _speed_gain_mps(self, rows: int) -> float:
        direction = math.copysign(1.0, self._sums.gained(rows).rolled_m)
        return direction * ROW_S * sum(row.expected_mps2 for row in list(self._drive.rows)[-rows:])


def _is_beyond_a_correction(finding: Finding, parameters: Parameters, now_s: float) -> bool:
    """One that would put the car off its path cannot be driven through anyway."""
    limits = parameters.supervisor
    if finding.is_of_the_heading_alone:
        most = min(limits.max_heading_error_rad / 2, _LARGEST_CORRECTION_RAD)
    else:
        most = min(limits.max_lateral_error_m, _LARGEST_CORRECTION_M)
    return finding.astray > most or now_s - finding.found_s > _LONGEST_CORRECTION_S
