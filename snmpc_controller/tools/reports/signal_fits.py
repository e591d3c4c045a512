"""Measure the steering and the odometry from a drive's own signals. The controller's learner plays no part."""

import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.tools.reports.timeline import Timeline

_STEP_S = 0.04
_DEAD_TIMES_S = np.arange(0.0, 0.81, _STEP_S)
_LAGS_S = (0.0, 0.06, 0.12, 0.2, 0.3, 0.4, 0.55, 0.8)
_RATES_RADPS = np.geomspace(0.015, 0.5, 14)
# The shares are tuned on the drives of `bad_drives.py`, with seeds from 1300.
_WELL_EXPLAINED = 0.2  # a fit's RMS misfit, over the RMS of what it explains
_CLEARLY_BETTER = 0.7  # of another fit's misfit
_ROLLING_MPS = 3.0
_GENTLE_MPS2 = 1.0  # of lateral acceleration, at which a car hardly slips
_CHORD_STEPS = 25  # a second, over which the positions' noise is small
_GAIN_KNOWN_TO = 0.05  # as a share


class Signals:
    """Some of the timeline's columns on one grid, between two times."""

    def __init__(self, timeline: Timeline, from_s: float, until_s: float) -> None:
        self._timeline = timeline
        times_s = timeline.line("x_m")[0]
        self.time_s = np.arange(max(from_s, times_s[0]), min(until_s, times_s[-1]), _STEP_S)

    def has(self, *names: str) -> bool:
        return len(self.time_s) > 2 * _CHORD_STEPS and all(map(self._timeline.has, names))

    def __getitem__(self, name: str) -> np.ndarray:
        return self._timeline.at(name, self.time_s)

    def sent_rad(self) -> np.ndarray:
        """What the car was sent. In a replay, that is not our own command."""
        sources = (f"{source}_steering_rad" for source in ("applied", "recorded"))
        return self[next(filter(self._timeline.has, sources), "commanded_steering_rad")]


class SteeringFit(NamedTuple):
    dead_time_s: float
    lag_s: float
    rate_radps: float  # infinite where no limit shows


def fit_steering(signals: Signals, stated: SteeringFit) -> SteeringFit | None:
    """From what was sent to what was reported. None unless it fits well, and clearly better than what is stated."""
    if not signals.has("reported_steering_rad", "commanded_steering_rad"):
        return None
    bank = np.array(np.meshgrid(_DEAD_TIMES_S, _LAGS_S, [math.inf, *_RATES_RADPS])).reshape(3, -1)
    bank = np.column_stack([bank, stated])
    reported_rad = signals["reported_steering_rad"]
    misfits_rad = (_responses(signals.sent_rad(), SteeringFit(*bank)) - reported_rad[:, None]).std(axis=0)
    unlimited_rad = np.where(np.isinf(SteeringFit(*bank).rate_radps), misfits_rad, math.inf)
    is_limited = misfits_rad.min() < _CLEARLY_BETTER * unlimited_rad.min()
    best = np.argmin(misfits_rad if is_limited else unlimited_rad)
    is_good = misfits_rad[best] < min(_WELL_EXPLAINED * reported_rad.std(), _CLEARLY_BETTER * misfits_rad[-1])
    return SteeringFit._make(bank[:, best].tolist()) if is_good else None


def _responses(sent_rad: np.ndarray, bank: SteeringFit) -> np.ndarray:
    """A column for each steering of the bank, whose fields are arrays."""
    late_steps = np.rint(np.divide(bank.dead_time_s, _STEP_S)).astype(int)
    taken = 1 - np.exp(-_STEP_S / np.maximum(bank.lag_s, 1e-6))
    reach_rad = _STEP_S * bank.rate_radps
    angles_rad = np.full((len(sent_rad), len(late_steps)), sent_rad[0])
    for step in range(1, len(sent_rad)):
        gap_rad = sent_rad[np.maximum(step - late_steps, 0)] - angles_rad[step - 1]
        angles_rad[step] = angles_rad[step - 1] + np.clip(taken * gap_rad, -reach_rad, reach_rad)
    return angles_rad


def fit_steering_gain(signals: Signals, angles_rad: np.ndarray, wheelbase_m: float) -> float | None:
    """The wheels' angle over those, where bends at several speeds tell it from understeer.

    gain × angle = wheelbase × curvature + understeer × lateral acceleration + delay × its rate + offset
    """
    speed_mps = signals["reported_speed_mps"]
    rolling = speed_mps > _ROLLING_MPS
    if np.count_nonzero(rolling) < 2 * _CHORD_STEPS:
        return None
    second = np.hanning(_CHORD_STEPS) / np.hanning(_CHORD_STEPS).sum()
    yaw_rate = np.convolve(signals["reported_yaw_rate_radps"], second, "same")
    angle_rad = np.convolve(angles_rad, second, "same")[rolling]
    geometric_rad = wheelbase_m * yaw_rate / np.maximum(speed_mps, _ROLLING_MPS)
    terms = np.column_stack([geometric_rad, speed_mps * yaw_rate, np.gradient(geometric_rad), np.ones(len(yaw_rate))])
    terms = terms[rolling]
    solver = np.linalg.pinv(terms)
    factors = solver @ angle_rad
    misfit_rad = (terms @ factors - angle_rad).std()
    sigma = misfit_rad * np.linalg.norm(solver[0]) * math.sqrt(_CHORD_STEPS)  # one independent row a second
    is_good = misfit_rad < _WELL_EXPLAINED * angle_rad.std() and 0 < sigma < _GAIN_KNOWN_TO * factors[0]
    return 1 / float(factors[0]) if is_good else None


class OdometryFit(NamedTuple):
    """Each is named as in `sensors.*`."""

    heading_bias_rad: float
    speed_scale: float


def fit_odometry(signals: Signals) -> OdometryFit | None:
    """The heading and the speed against the way between the positions, where the car goes nearly straight."""
    if not signals.has():
        return None
    points = signals["x_m"] + 1j * signals["y_m"]
    chords = points[_CHORD_STEPS:] - points[:-_CHORD_STEPS]

    def means(values: np.ndarray) -> np.ndarray:
        return np.convolve(values, np.ones(_CHORD_STEPS + 1), "valid") / (_CHORD_STEPS + 1)

    by_the_twist = means(signals["reported_speed_mps"] * np.exp(1j * signals["yaw_rad"])) * _CHORD_STEPS * _STEP_S
    is_gentle = np.abs(means(signals["reported_lateral_mps2"])) < _GENTLE_MPS2
    usable = is_gentle & (np.abs(chords) > _ROLLING_MPS * _CHORD_STEPS * _STEP_S)
    if np.count_nonzero(usable) < _CHORD_STEPS:
        return None
    ratios = by_the_twist[usable] / chords[usable]
    return OdometryFit(float(np.median(np.angle(ratios))), float(np.median(np.abs(ratios))))
