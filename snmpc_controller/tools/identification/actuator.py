"""An actuator as a dead time and a lag, and the stretches of a drive in which it obeyed the commands."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from snmpc_controller.tools.bags.signals import Series
from snmpc_controller.tools.identification.recording import ROW_S, STEP_S, lasting, rows

_WINDOW_ROWS = 30
_BANK = [(dead_s, lag_s) for dead_s in np.arange(0, 1.01, 0.05).tolist() for lag_s in (0.0, 0.15, 0.4)]
_AHEAD = [(dead_s, 0.0) for dead_s in (-0.05, -0.1, -0.15, -0.25)]
_CLEARLY = 0.6  # of the misfit
# Of the quiet windows' misfit, and of the window's own variance
_NOISE_ALLOWED = 10.0
_SHARE_ALLOWED = 0.15


class Actuator:
    def __init__(self, commands: Series, quantity: int, integrating: bool, time_s: np.ndarray) -> None:
        """A setpoint that is held counts from the middle of its tick. One that is ramped to counts from the end."""
        tick_s = float(np.median(np.diff(commands.time_s)))
        self._acts_s = commands.time_s + tick_s * (1.0 if integrating else 0.5)
        self._values = commands.values[quantity]
        self._time_s = time_s

    def response(self, dead_time_s: float, lag_s: float) -> np.ndarray:
        """Exact for commands that change linearly over a step, so it is smooth in both, down to no lag."""
        arriving = np.interp(self._time_s - dead_time_s, self._acts_s, self._values)
        if lag_s < 1e-9:
            return arriving
        kept = math.exp(-STEP_S / lag_s)
        newest = 1 - lag_s * (1 - kept) / STEP_S
        return arriving[0] + lfilter([newest, 1 - kept - newest], [1, -kept], arriving - arriving[0])


class Obedience(NamedTuple):
    rows: np.ndarray
    dead_time_s: float  # roughly, to start the fit from
    lag_s: float


def _windows(values: np.ndarray) -> np.ndarray:
    return np.pad(values, (0, -len(values) % _WINDOW_ROWS), "edge").reshape(-1, _WINDOW_ROWS)


def obedience(actuator: Actuator, felt: np.ndarray, usable: np.ndarray) -> Obedience:
    """Hold a bank of delays against what was `felt` in each row. No operation mode is needed for that.

    Under a driver, either no delay explains the car, or the commands follow the car and so come after it.
    """
    counted = _windows(usable)
    counts = np.maximum(counted.sum(axis=1), 1)

    def varying(values: np.ndarray) -> np.ndarray:
        windows = _windows(values) * counted
        return (windows - (windows.sum(axis=1) / counts)[:, None]) * counted

    def misfit(dead_time_s: float, lag_s: float) -> np.ndarray:
        model = varying(rows(actuator.response(dead_time_s, lag_s)))
        gains = np.clip((model * wanted).sum(axis=1) / ((model**2).sum(axis=1) + 1e-18), 0.5, 1.6)
        return ((wanted - gains[:, None] * model) ** 2).sum(axis=1) / counts + 1e-10

    wanted = varying(felt)
    bank, ahead = (np.array([misfit(*each) for each in delays]) for delays in (_BANK, _AHEAD))
    judged = counts > _WINDOW_ROWS / 3
    follows = judged & (ahead.min(axis=0) < _CLEARLY * bank.min(axis=0))
    if not (voting := judged & ~follows).any():
        return Obedience(np.zeros_like(usable), 0.0, 0.0)
    best = int(np.argmin(np.log(bank[:, voting]).sum(axis=1)))
    allowed = _NOISE_ALLOWED * np.quantile(bank[best, voting], 0.3) + _SHARE_ALLOWED * (wanted**2).sum(axis=1) / counts
    ours = np.repeat(~follows & ~(judged & (bank[best] > allowed)), _WINDOW_ROWS)[: len(usable)]
    margin_s = _WINDOW_ROWS * ROW_S  # a driver may have taken over late in the window before
    return Obedience(usable & lasting(ours, margin_s, margin_s), *_BANK[best])
