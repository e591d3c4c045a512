"""The compiled Kalman filter, behind arrays that C reads and writes in place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.estimation.filter.belief_array import BeliefArray
from snmpc_controller.controller.estimation.filter.layout import (
    BELIEF,
    LEARNT_PARAMETERS,
    STATES,
    FilterTuning,
    Situation,
    Verdict,
)
from snmpc_controller.controller.estimation.filter.prior import expected_slipperiness
from snmpc_controller.controller.native import library
from snmpc_controller.controller.native.variant import Variant
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.sample import Sample
from snmpc_controller.controller.vehicle.actuators import Actuators
from snmpc_controller.controller.vehicle.command_history import CommandHistory
from snmpc_controller.controller.vehicle.estimate import Estimate
from snmpc_controller.controller.vehicle.layout import BODY, Car

_CAR_STATES = len(Estimate._fields)
_TIMING_FIELDS = 5  # of `Timing` in model.c, whose last is the time spent
_DRIVE_BLOCKED = Situation._fields.index("drive_blocked")


class Snapshot(NamedTuple):
    """A copy of the belief at one time."""

    time_s: float
    belief: BeliefArray


class _Buffers:
    """What C reads and writes, besides the belief and the commands."""

    def __init__(self) -> None:
        self.timing = np.zeros(_TIMING_FIELDS)
        self.car = np.zeros(len(Car._fields))
        self.tuning = np.zeros(len(FilterTuning._fields))
        self.walks = np.zeros(len(LEARNT_PARAMETERS))
        self.situation = np.zeros(len(Situation._fields))
        self.sample = np.zeros(len(Sample._fields))
        self.reported_covariance = np.zeros((BODY, BODY))
        self.verdict = np.zeros(len(Verdict._fields))
        self.sensor_covariance = np.zeros((BODY, BODY))
        self.now = np.zeros(_CAR_STATES)
        self.ahead = np.zeros(_CAR_STATES)
        self.fill_timing = library.filler(self.timing)
        self.fill_situation = library.filler(self.situation)
        self.fill_sample = library.filler(self.sample)

    def addresses(self, belief: BeliefArray, history: CommandHistory) -> object:
        """In the order of `Filter` in model.c."""
        return library.address_table(
            self.timing,
            belief.array,
            self.car,
            self.tuning,
            self.walks,
            self.situation,
            *history.arrays,
            self.sample,
            self.reported_covariance,
            self.verdict,
            self.sensor_covariance,
            self.now,
            self.ahead,
        )


class KalmanFilter:
    """The belief, and the calls that carry it forward and correct it."""

    def __init__(self, parameters: Parameters, actuators: Actuators) -> None:
        self.belief = BeliefArray(np.zeros(BELIEF + STATES**2))
        self.time_s = 0.0  # that the belief refers to
        self.started_s = 0.0
        self.spent_s = 0.0  # in compiled code, since `restart_timer`
        self._library = library.load(Variant())
        self._actuators = actuators
        self._buffers = _Buffers()
        self._addresses = self._buffers.addresses(self.belief, actuators.history)
        self.set_parameters(parameters)

    @property
    def sensor_covariance(self) -> np.ndarray:
        """Of the odometry's error, as the filter took it at the last sample."""
        return self._buffers.sensor_covariance

    @property
    def reported_covariance(self) -> np.ndarray:
        return self._buffers.reported_covariance

    def set_parameters(self, parameters: Parameters) -> None:
        self._integrates = parameters.actuators.follow == "rates"
        noises = {name: value for name, value in parameters.filter if name in FilterTuning._fields}
        if not parameters.filter.learning:
            noises.update(side_noise=0.0, drive_noise=0.0)
        self._buffers.car[:] = tuple(Car.of(parameters))
        self._buffers.tuning[:] = FilterTuning(
            **noises, rate_actuators=self._integrates, expected_slipperiness=expected_slipperiness(parameters)
        )

    def set_walks(self, walks: np.ndarray) -> None:
        """How fast each learnt parameter may change."""
        self._buffers.walks[:] = walks

    def set_situation(self, situation: Situation) -> None:
        self._buffers.fill_situation(*situation)

    def set_reported_covariance(self, covariance: np.ndarray | None) -> None:
        """With None, the filter learns the noise by itself."""
        self._buffers.reported_covariance[:] = 0.0 if covariance is None else covariance

    def restart_timer(self) -> None:
        self.spent_s = 0.0

    def start(self, guess: Estimate, angle_sigma_rad: float, time_s: float) -> None:
        """An actuator with setpoints goes where it is told, wherever it was. One that integrates keeps its drift."""
        unknown_angles = ["steering_angle", "steering_drift"] if self._integrates else ["steering_angle"]
        self.belief.restart(guess, unknown_angles, angle_sigma_rad)
        self.time_s = self.started_s = time_s

    def snapshot(self) -> Snapshot:
        return Snapshot(self.time_s, BeliefArray(self.belief.array.copy()))

    def restore(self, snapshot: Snapshot) -> None:
        self.time_s = snapshot.time_s
        self.belief.restore(snapshot.belief)

    def predict(self, until_s: float) -> None:
        self._run(self._library.snmpc_filter, until_s, has_sample=False)
        self.time_s = until_s

    def update(self, sample: Sample) -> Verdict:
        """Predict to the sample's time, and correct by it."""
        self._buffers.fill_sample(*sample)
        self._run(self._library.snmpc_filter, sample.time_s, has_sample=True)
        self.time_s = sample.time_s
        return Verdict._make(self._buffers.verdict.tolist())

    def look_ahead(self, start: np.ndarray, now_s: float) -> tuple[Estimate, Estimate]:
        """From an estimate as old as the belief, to now and to when a new steering command takes effect."""
        buffers = self._buffers
        buffers.situation[_DRIVE_BLOCKED] = False  # whatever holds the car may let go at any moment
        buffers.now[:] = start
        self._run(self._library.snmpc_look_ahead, now_s, has_sample=False)
        return Estimate._make(buffers.now.tolist()), Estimate._make(buffers.ahead.tolist())

    def _run(self, function: Callable[..., object], until_s: float, has_sample: bool) -> None:
        actuators = self._actuators
        self._buffers.fill_timing(self.time_s, until_s, actuators.sooner_s, actuators.history.count, 0.0)
        function(self._addresses, has_sample)
        self.spent_s += self._buffers.timing.item(-1)
