"""Say where the car is now and after the dead time, without the signals that the fault policy distrusts."""

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from snmpc_controller.controller import notices
from snmpc_controller.controller.estimation.corrector import Correction, Corrector, Failure
from snmpc_controller.controller.estimation.covariances import Covariances
from snmpc_controller.controller.estimation.filter.kalman import KalmanFilter
from snmpc_controller.controller.estimation.filter.layout import NO_ENGINE_LIMIT_MPS2, Situation
from snmpc_controller.controller.estimation.filter.replay_buffer import ReplayBuffer
from snmpc_controller.controller.estimation.intake.distrust import (
    COVARIANCE,
    DRIVE_COMMAND,
    DRIVE_RESPONSE,
    PITCH,
    Distrust,
    Screen,
)
from snmpc_controller.controller.estimation.intake.odometry_input import Arrival
from snmpc_controller.controller.estimation.learning.engine import Engine
from snmpc_controller.controller.estimation.learning.learner import Learner
from snmpc_controller.controller.estimation.learning.learnt_car import LearntCar
from snmpc_controller.controller.estimation.learning.road import RoadFriction
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.sample import CHANNELS, POSITION, TWIST, Sample
from snmpc_controller.controller.vehicle.actuators import Actuators
from snmpc_controller.controller.vehicle.estimate import Estimate, Motion

_ROLLING_MPS = 0.3  # above any localiser's noise at rest
_TIMEOUT_SLACK_S = 0.01  # half a tick, so that a sample as old as the timeout still comes after the belief
_ABSURD = 1e7  # for the sum of all states, of which a real car's stay below a few thousand
_PER_METRE_OF_POSITION = 1e-6  # in that sum, so that any place on Earth counts for little
_BEYOND_THE_POSITION = slice(len(POSITION), None)


class Intake(Record):
    """What became of one tick's measurement, for the detectors."""

    raw: Sample | None  # as it came; None unless it is new and well formed
    warning: str
    age_s: float  # of the last sample that was believed
    misprediction: float  # the factor on the lateral process noise: 1 while the model fits
    failure: Failure | None
    situation: Situation  # as it is known, whatever is distrusted
    distrusted: frozenset[str]
    reported_sigma_m: float = 0.0  # of the position, along its worst axis


class Estimator:
    """In each tick, `update` takes what has come, `look_ahead` predicts, and `distrust` acts on the policy."""

    def __init__(self, parameters: Parameters, actuators: Actuators) -> None:
        self._parameters = parameters
        self._actuators = actuators
        self._filter = KalmanFilter(parameters, actuators)
        self._replay = ReplayBuffer(self._filter)
        self._corrector = Corrector(parameters, self._filter, self._replay, actuators)
        self.belief = self._filter.belief  # at the time of the last sample
        self.covariances = Covariances(parameters, self._filter)
        self.engine = Engine()
        self.road = RoadFriction(parameters, self.belief)
        self.learner = Learner(parameters, self._filter)
        self.learnt = LearntCar(parameters, self.belief, self.learner, self.road)
        self._screen = Screen()
        self._situation = Situation()
        # Since the last look ahead:
        self._has_jumped = False
        self._step_m = 0j

    @property
    def has_started(self) -> bool:
        return self._corrector.has_started

    @property
    def downhill_mps2(self) -> float:
        return self._corrector.downhill_mps2

    @property
    def spent_s(self) -> float:
        """In compiled code, in this tick."""
        return self._filter.spent_s

    def set_parameters(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._replay.clear()
        for part in (self.learner, self.learnt, self.road, self.covariances, self._corrector, self._filter):
            part.set_parameters(parameters)

    def update(self, arrival: Arrival, now_s: float, direction: float, is_following: bool, is_braked: bool) -> Intake:
        """`is_following` says that somebody else drives, and `is_braked` that they have only the pedals."""
        if is_following != self._situation.steering_free:  # the history of our commands starts anew
            self._replay.clear()
        pedals_are_free = is_following or is_braked
        if self.engine.due(now_s):
            self._learn_engine_and_road(now_s, pedals_are_free)
        self._situation = Situation(
            downhill_mps2=self.downhill_mps2,
            direction=direction,
            steering_free=is_following,
            drive_free=pedals_are_free,
            engine_mps2=min(self.engine.ceiling_mps2(abs(self.belief.value("v_lon"))), NO_ENGINE_LIMIT_MPS2),
            roughness=self.engine.roughness,
            slippery=self.road.is_slippery,
        )
        screened = self._screen.situation(self._situation)
        self._filter.set_situation(screened)
        self._filter.restart_timer()
        correction = self._take(arrival.sample, arrival.covariance, screened) if arrival.sample else Correction()
        return Intake(
            raw=correction.raw,
            warning=correction.warning or arrival.warning,
            age_s=now_s - self._corrector.believed_s,
            misprediction=self._corrector.misprediction,
            failure=self._corrector.failure(),
            situation=self._situation,
            distrusted=self._screen.signals,
            reported_sigma_m=self.covariances.reported_sigma_m,
        )

    def look_ahead(self, now_s: float) -> Motion:
        """The car now, and when a command sent now takes effect. By dead reckoning if need be."""
        oldest_s = now_s - self._parameters.supervisor.odometry_timeout_s - _TIMEOUT_SLACK_S
        if self._filter.time_s < oldest_s:  # no later sample can be older than this
            self._corrector.coast(oldest_s)
        current, ahead = self._filter.look_ahead(self._corrector.state, now_s)
        if not self._is_sane(ahead):  # absurd inputs have upset the filter
            self.learner.take_back(self._replay.oldest_belief)
            self._corrector.start_again(now_s)
            self._has_jumped = True
            current = ahead = self.belief.estimate()
        belief = self.belief
        motion = Motion(
            current=current,
            ahead=ahead,
            jumped=self._has_jumped,
            step_m=self._step_m,
            position_sigma_m=max(belief.sigma("x"), belief.sigma("y")),
            speed_sigma_mps=belief.sigma("v_lon"),
            heading_sigma_rad=belief.sigma("yaw"),
            since_start_s=now_s - self._filter.started_s,
        )
        self._has_jumped = False
        self._step_m = 0j
        return motion

    def distrust(self, distrusted: Sequence[Distrust]) -> None:
        """Do without these from now on. What is new among them is taken out of the past too."""
        if not (distrusted or self._screen.signals):
            return
        before = self._screen.signals
        self._screen = Screen(distrusted)
        now = self._screen.signals
        trusted_again = before - now
        if DRIVE_RESPONSE in trusted_again:  # the car has set off at last
            self.learner.suspect_dead_zone()
        if PITCH in trusted_again and DRIVE_RESPONSE in now:  # it still stands
            self.learner.clear_slope()

        new = [each for each in distrusted if not before.issuperset(each.signals)]
        if new:
            self._run_the_past_again(new)
        if PITCH in now - before:
            self.learner.suspect_slope(self._situation.direction)
            self._replay.clear()
        if not (now - before).isdisjoint(CHANNELS):
            self._has_jumped = True

    def expect_a_jump(self, now_s: float) -> None:
        """The caller's clock has been reset."""
        self._corrector.expect_a_jump(now_s)

    def relearn(self) -> None:
        """The car is not what it seemed."""
        self.learner.relearn()
        self._replay.clear()

    def realign_steering(self, ahead: Estimate, tick_s: float) -> None:
        """What the published angle takes over of the drift is drift no longer."""
        shift_rad = self._actuators.realign(ahead.steering_drift, tick_s)
        if shift_rad:
            self._replay.shift_drift(-shift_rad)

    def _take(self, sample: Sample, covariance: ArrayLike | None, situation: Situation) -> Correction:
        is_well_formed = self.covariances.take_reported(covariance)
        is_distrusted = COVARIANCE in self._screen.signals
        self._filter.set_reported_covariance(None if is_distrusted else self.covariances.reported)
        correction = self._corrector.take(sample, self._screen, situation)
        self._has_jumped = self._has_jumped or correction.has_jumped
        self._step_m += correction.step_m
        if not (is_well_formed or correction.warning):
            return correction._replace(warning=notices.COVARIANCE_SHAPE)
        return correction

    def _run_the_past_again(self, new: Sequence[Distrust]) -> None:
        """A blind filter keeps all that came before the fault. Any other does without the signal throughout."""
        screen = self._screen
        if COVARIANCE in screen.signals:
            self._filter.set_reported_covariance(None)
        since_s = min(each.since_s for each in new)
        later = self._replay.rewind(since_s)
        if not all(each.ever_right for each in new):
            self.learner.forget()
        if screen.is_blind:
            self._replay.play(later, since_s, screen)
            return
        for each in new:
            for name in (name for name in TWIST if name in each.signals):
                self.belief.reopen(name, each.speed_mps if name == "v_lon" else 0.0)
        self._replay.play(later, -math.inf, screen)

    def _learn_engine_and_road(self, now_s: float, pedals_are_free: bool) -> None:
        car = self.belief.estimate()
        direction = self._situation.direction
        screen = self._screen
        drive_is_trusted = not screen.is_blind and screen.signals.isdisjoint((DRIVE_COMMAND, DRIVE_RESPONSE))
        shows_the_engine = drive_is_trusted and not pedals_are_free and abs(car.v_lon) > _ROLLING_MPS
        asked_mps2 = car.throttle_mps2 if shows_the_engine and self._parameters.filter.learning else 0.0
        explained_mps2 = self.engine.update(now_s, asked_mps2, direction * car.surge_mps2, abs(car.v_lon))
        self.belief.shift("surge_mps2", -direction * explained_mps2)
        self.road.judge(car)

    def _is_sane(self, estimate: Estimate) -> bool:
        """One sum, which any NaN spoils too."""
        size = abs(sum(estimate[_BEYOND_THE_POSITION])) + _PER_METRE_OF_POSITION * abs(estimate.x + estimate.y)
        return bool(size + self.belief.variance("v_lon") < _ABSURD)
