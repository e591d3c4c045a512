"""The compiled Kalman filter, behind arrays that C reads and writes in place."""

from collections.abc import Callable

import numpy as np

from ..native import library
from ..native.variant import Variant
from ..parameters import Parameters
from ..vehicle.actuators import Actuators
from ..vehicle.estimate import INDEX, LEARNT, Estimate
from ..vehicle.layout import BODY, Car
from .layout import BELIEF, CHANNELS, LEARNT_PARAMETERS, STATES, Activity, FilterTuning, Sample, Situation, Verdict
from .prior import expected_slipperiness

_CAR_STATES = len(Estimate._fields)
_ANGLE, _DRIFT = INDEX["steering_angle"], INDEX["steering_drift"]
# What is known before the first sample, as σ. A car that grips hardly moves sideways.
_PRIOR = {"x": 10.0, "y": 10.0, "yaw": 1.0, "v_lon": 10.0, "v_lat": 0.3, "yaw_rate": 0.3}


class KalmanFilter:
    """The belief, and the calls that carry it forward and correct it."""

    def __init__(self, parameters: Parameters, actuators: Actuators) -> None:
        self._library, self._actuators = library.load(Variant()), actuators
        self.time_s = 0.0  # that the belief refers to
        self.belief, self._timing = np.zeros(BELIEF + STATES**2), np.zeros(5)  # the latter is model.c's Timing
        self.mean = self.belief[:_CAR_STATES]
        self.changes = self.belief[STATES + 2 * len(CHANNELS) :][: len(CHANNELS)]  # `Learnt.change_variance`
        self.activity = self.belief[BELIEF - len(Activity._fields) : BELIEF]
        self.covariance = self.belief[BELIEF:].reshape(STATES, STATES)
        self.body_covariance = self.covariance[:BODY, :BODY]
        self.reported_covariance, self.sensor_covariance = np.zeros((2, BODY, BODY))
        self._car, self._tuning, self.situation, self._sample, self._verdict = (
            np.zeros(len(layout._fields)) for layout in (Car, FilterTuning, Situation, Sample, Verdict)
        )
        self.tell, self._fill_sample, self._fill_timing = map(
            library.filler, (self.situation, self._sample, self._timing)
        )
        self.walks = np.zeros(len(LEARNT_PARAMETERS))
        self._now, self._ahead = np.zeros((2, _CAR_STATES))
        self._addresses = library.address_table(
            *(self._timing, self.belief, self._car, self._tuning, self.walks, self.situation, *actuators.history),
            *(self._sample, self.reported_covariance, self._verdict, self.sensor_covariance, self._now, self._ahead),
        )
        self.spent_s = 0.0  # in compiled code, since the owner last zeroed it
        self.set_parameters(parameters)

    def set_parameters(self, parameters: Parameters) -> None:
        self._car[:], self._integrating = Car.of(parameters), parameters.actuators.follow == "rates"
        noises = {name: value for name, value in parameters.filter if name in FilterTuning._fields}
        for name in ("side_noise", "drive_noise"):
            noises[name] *= parameters.filter.learning
        self._tuning[:] = FilterTuning(
            **noises, rate_actuators=self._integrating, expected_slipperiness=expected_slipperiness(parameters)
        )

    def start(self, guess: Estimate, angle_sigma_rad: float, time_s: float) -> None:
        """Forget the motion and the sensors' noise, and keep what is learnt of the car."""
        learnt, doubt = self.mean[LEARNT].copy(), self.covariance[LEARNT, LEARNT].copy()
        self.belief[:] = 0.0
        self.mean[:], self.time_s = guess, time_s
        self.mean[LEARNT], self.covariance[LEARNT, LEARNT] = learnt, doubt
        for name, sigma in _PRIOR.items():
            self.covariance[INDEX[name], INDEX[name]] = sigma**2
        # An actuator with setpoints goes where it is told, wherever it was. One that integrates does not.
        unknown = [_ANGLE, _DRIFT] if self._integrating else [_ANGLE]
        self.covariance[np.ix_(unknown, unknown)] = angle_sigma_rad**2

    def reopen(self, name: str, value: float) -> None:
        """Know no more of one state than before the first sample."""
        index = INDEX[name]
        self.mean[index], self.covariance[index, :], self.covariance[:, index] = value, 0.0, 0.0
        self.covariance[index, index] = _PRIOR[name] ** 2

    def predict(self, until_s: float) -> None:
        self._run(self._library.snmpc_filter, until_s, 0)
        self.time_s = until_s

    def update(self, sample: Sample, time_s: float) -> Verdict:
        self._fill_sample(*sample)
        self._run(self._library.snmpc_filter, time_s, 1)
        self.time_s = time_s
        return Verdict._make(self._verdict.tolist())

    def look_ahead(self, start: np.ndarray, now_s: float) -> tuple[Estimate, Estimate]:
        """From an estimate as old as the belief, to now and to when a new steering command takes effect."""
        self._now[:] = start
        self._run(self._library.snmpc_look_ahead, now_s, 0)
        return Estimate._make(self._now.tolist()), Estimate._make(self._ahead.tolist())

    def _run(self, function: Callable[..., object], until_s: float, has_sample: int) -> None:
        self._fill_timing(self.time_s, until_s, self._actuators.sooner_s, self._actuators.count, 0.0)
        function(self._addresses, has_sample)
        self.spent_s += self._timing.item(-1)
