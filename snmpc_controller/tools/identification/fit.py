"""Least squares over several outputs at once, and a covariance that holds for errors which drift. It knows no car."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.optimize import least_squares
from scipy.signal import fftconvolve, lfilter

Values = Mapping[str, float]
_MEMORY_ROWS = 80  # over which errors may be alike: banking and hills change about that slowly
_NEAR_ROWS = 15
_WHITENING_ROWS = 20
_STRAY_SIGMAS = 4.0
_STRAY_SHARE = 0.2
_STEP = 1e-4  # of a prior's σ, for the derivatives


class Unknown(NamedTuple):
    start: float
    sigma: float  # of the prior
    low: float
    high: float


@dataclass
class Output:
    name: str
    measured: np.ndarray
    usable: np.ndarray
    least_error: float  # what no model of this kind gets below
    span: int = 1  # rows over which it is averaged to be looked at. With more than one, it is whitened to be fitted
    taps: np.ndarray = field(init=False)  # of the filter that weights its errors

    def seen(self, values: np.ndarray) -> np.ndarray:
        return uniform_filter1d(values, self.span)


class Model(NamedTuple):
    outputs: list[Output]
    unknowns: Collection[str]
    predict: Callable[[Values], Sequence[np.ndarray]]


class Covariance(NamedTuple):
    names: list[str]
    estimates: list[np.ndarray]  # each may be too small in its own way, so the larger counts

    def sigma(self, weights: Values) -> float:
        """Of a weighted sum of the unknowns."""
        vector = np.array([weights.get(name, 0.0) for name in self.names])
        return max(abs(float(vector @ each @ vector)) for each in self.estimates) ** 0.5


def _autocovariance(errors: np.ndarray, count: int) -> np.ndarray:
    """To both sides, tapered so that it stays that of some process (Bartlett)."""
    reach = min(_MEMORY_ROWS, len(errors) - 1)
    sums = fftconvolve(errors, errors[::-1])[len(errors) - 1 - reach : len(errors) + reach]
    return sums * np.bartlett(2 * reach + 3)[1:-1] / max(count, 1)


class Problem:
    def __init__(self, models: Sequence[Model], unknowns: Mapping[str, Unknown], fitted: np.ndarray) -> None:
        """Only the `fitted` rows count."""
        self._models = models
        self._unknowns = unknowns
        self._fitted = fitted

    def errors(self, values: Values) -> Iterator[tuple[Output, np.ndarray]]:
        for model in self._models:
            for output, predicted in zip(model.outputs, model.predict(values), strict=True):
                yield output, predicted - output.measured

    def solve(self, values: Values, free: Sequence[str], robust: bool = False) -> dict[str, float]:
        """From `values`, whose errors also set each output's weight."""
        for output, errors in self.errors(values):
            self._weigh(output, errors, robust)
        start, sigma, low, high = np.array([self._unknowns[name] for name in free]).reshape(-1, 4).T

        def at(x: np.ndarray) -> dict[str, float]:
            return {**values, **dict(zip(free, (start + sigma * x).tolist(), strict=True))}

        def residuals(x: np.ndarray) -> np.ndarray:
            return np.concatenate(
                [*(self._weighted(each, errors)[self._rows(each)] for each, errors in self.errors(at(x))), x]
            )

        def jacobian(x: np.ndarray) -> np.ndarray:
            return np.vstack(
                [*(slopes[self._rows(each)] for each, slopes in self._slopes(at(x), free)), np.eye(len(x))]
            )

        if not free:
            return dict(values)
        bounds = (low - start) / sigma, (high - start) / sigma
        first = np.clip(([values[name] for name in free] - start) / sigma, bounds[0] + 0.01, bounds[1] - 0.01)
        loss = "soft_l1" if robust else "linear"
        x = least_squares(residuals, first, jacobian, bounds, ftol=1e-5, xtol=1e-4, loss=loss, max_nfev=20).x
        # The solver stays strictly inside its bounds, so a value that belongs on one comes a hair off it.
        return at(x) | {name: float(low[i]) for i, name in enumerate(free) if x[i] - bounds[0][i] < _STEP}

    def leave_out_strays(self, values: Values) -> None:
        """Stretches that the model cannot have caused: a jump in the pose, a kerb, a foot on the brake."""
        for output, errors in self.errors(values):
            near, size = (
                np.sqrt(np.abs(uniform_filter1d(output.seen(output.usable * each) ** 2, _NEAR_ROWS)))
                for each in (errors, output.measured)
            )
            if (counted := self._rows(output)).any():
                usual = max(float(np.median(near[counted])), output.least_error)
                stray = near > _STRAY_SIGMAS * usual + _STRAY_SHARE * size
                output.usable = output.usable & ~maximum_filter1d(stray, _NEAR_ROWS)

    def covariance(self, values: Values, free: Sequence[str], held: Values) -> Covariance:
        """`held` gives the σ of each unknown that was not free, which the free ones inherit a part of."""
        names = [*free, *held]
        count = len(free)
        blocks = -(-len(self._fitted) // _MEMORY_ROWS)
        information = np.zeros((blocks, len(names), len(names)))
        scores = np.zeros((blocks, count))
        drifting = np.eye(count)
        for (output, errors), (_, slopes) in zip(self.errors(values), self._slopes(values, names), strict=True):
            counted = self._rows(output)
            errors = self._weighted(output, errors)
            spread = fftconvolve(slopes, _autocovariance(errors, counted.sum())[:, None], "same", axes=0)
            drifting += slopes[:, :count].T @ spread[:, :count]
            table = np.pad(np.column_stack([slopes, errors]), ((0, -len(errors) % _MEMORY_ROWS), (0, 0)))
            table = table.reshape(blocks, _MEMORY_ROWS, -1)
            products = table.transpose(0, 2, 1) @ table
            information = information + products[:, :-1, :-1]
            scores = scores + products[:, :count, -1]
        total = information.sum(axis=0)
        hessian = total[:count, :count] + np.eye(count)
        inverse = np.linalg.inv(hessian)
        # How far the fit moves without each block: that also holds where the errors grow with the manoeuvre.
        moves = np.linalg.solve(hessian - information[:, :count, :count], scores[:, :, None])[:, :, 0]
        inherited = np.vstack([-inverse @ total[:count, count:], np.eye(len(held))])
        inherited *= [sigma / self._unknowns[name].sigma for name, sigma in held.items()]
        sigmas = np.array([self._unknowns[name].sigma for name in names])
        own = (inverse @ drifting @ inverse, moves.T @ moves + inverse @ inverse)
        wholes = (np.pad(each, (0, len(held))) + inherited @ inherited.T for each in own)
        return Covariance(names, [each * np.outer(sigmas, sigmas) for each in wholes])

    def _rows(self, output: Output) -> np.ndarray:
        return output.usable & self._fitted

    def _weighted(self, output: Output, values: np.ndarray) -> np.ndarray:
        return lfilter(output.taps, 1.0, values * self._rows(output)) * self._rows(output)

    def _weigh(self, output: Output, errors: np.ndarray, robust: bool) -> None:
        """Rows whose errors are alike count for as much as one.

        Where a driver answers to a sensor's noise, only the part of an error that its past does not foretell is
        independent of the commands. Whitening leaves that part.
        """
        output.taps = np.ones(output.span) / output.span
        if (count := (counted := self._rows(output)).sum()) <= 2 * _WHITENING_ROWS:
            output.taps *= 0.0
        elif robust:
            output.taps /= 3 * max(
                float(np.median(np.abs(self._weighted(output, errors)[counted]))), output.least_error
            )
        else:
            if output.span > 1:
                kept = errors * counted
                sums = fftconvolve(kept, kept[::-1])[len(kept) - 1 :][: _WHITENING_ROWS + 1] / count
                sums[0] += output.least_error**2
                output.taps = np.append(1.0, -solve_toeplitz(sums[:-1], sums[1:]))
            covariances = _autocovariance(self._weighted(output, errors), count)
            output.taps /= max(covariances.sum(), covariances.max(), output.least_error**2) ** 0.5

    def _slopes(self, values: Values, names: Sequence[str]) -> Iterator[tuple[Output, np.ndarray]]:
        """Of the weighted errors, by each unknown in units of its prior's σ."""
        for model in self._models:
            here = np.array(model.predict(values))
            slopes = np.zeros((*here.shape, len(names)))
            for column, name in enumerate(names):
                if name in model.unknowns:
                    moved = {**values, name: values[name] + _STEP * self._unknowns[name].sigma}
                    slopes[:, :, column] = (model.predict(moved) - here) / _STEP
            for output, each in zip(model.outputs, slopes, strict=True):
                yield output, self._weighted(output, each.T).T
