"""Polynomial chaos expansion by regression on Hammersley samples.

A quantity q that depends on unit disturbances w is written as q(w) ≈ Σ c_k Φ_k(w), with orthonormal polynomials Φ.
The coefficients are the least-squares fit to q at the samples: c = A q. Then E[q] = c_0 and Var[q] = Σ_{k>0} c_k².
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from statistics import NormalDist

import numpy as np
from numpy.polynomial import hermite_e, legendre

MAX_CONDITION = 1e4  # of the regression; the paper's ten samples have 59, and twenty have 4.4
_PRIMES = (2, 3, 5, 7, 11)  # the bases of the Hammersley set, enough for the six states of the body


def kappa(risk: float, bound: str) -> float:
    """How many standard deviations of back-off keep the probability of a violation below `risk`."""
    return math.sqrt((1 - risk) / risk) if bound == "cantelli" else NormalDist().inv_cdf(1 - risk)


def hammersley(samples: int, dimensions: int) -> np.ndarray:
    """Points strictly inside the unit cube: the textbook set starts at 0, which maps to −∞.

    SciPy's Halton sequence has the same radical inverses, but importing it costs the node 40 MB.
    """
    points = np.zeros((samples, dimensions))
    points[:, 0] = (np.arange(samples) + 0.5) / samples
    for column, base in enumerate(_PRIMES[: dimensions - 1], 1):
        # The radical inverse: the digits of each index in that base, mirrored behind the point.
        rest = np.arange(1, samples + 1)
        place = 1.0
        while rest.any():
            place /= base
            points[:, column] += place * (rest % base)
            rest //= base
    return points


@dataclass(frozen=True)
class Expansion:
    """An expansion in orthonormal polynomials of disturbances with zero mean and unit variance."""

    points: np.ndarray  # samples × dimensions
    regression: np.ndarray  # terms × samples, the paper's A; its first row gives the mean
    condition: float

    @staticmethod
    @lru_cache(maxsize=16)
    def of(basis: str, dimensions: int, degree: int, samples: int) -> "Expansion":
        terms = math.comb(dimensions + degree, degree)
        if samples < terms:
            raise ValueError(
                f"{samples} samples are too few for the {terms} terms of degree {degree} in {dimensions} states"
            )
        uniform = hammersley(samples, dimensions)
        orders = np.arange(degree + 1)
        if basis == "hermite":
            points = np.vectorize(NormalDist().inv_cdf)(uniform)
            values = hermite_e.hermevander(points, degree) / np.sqrt([math.factorial(n) for n in orders])
        else:
            points = math.sqrt(3) * (2 * uniform - 1)
            values = legendre.legvander(2 * uniform - 1, degree) * np.sqrt(2 * orders + 1)
        # One column for each product of polynomials, one in each disturbance, of at most that degree in all.
        indices = [index for index in product(range(degree + 1), repeat=dimensions) if sum(index) <= degree]
        design = np.column_stack([values[:, range(dimensions), index].prod(axis=1) for index in indices])
        condition = float(np.linalg.cond(design))
        if not condition <= MAX_CONDITION:
            raise ValueError(
                f"the regression on {samples} samples is ill-conditioned ({condition:.1e}): use more samples"
            )
        return Expansion(points, np.linalg.pinv(design), condition)
