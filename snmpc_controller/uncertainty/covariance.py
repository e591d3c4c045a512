"""Symbolic covariance arithmetic that stays finite on any input."""

import casadi as ca

_ROUNDING = 1e-6


def cholesky(matrix: ca.SX) -> tuple[ca.SX, ca.SX]:
    """A lower triangular root of a semi-definite matrix, and whether the matrix was one."""
    size = matrix.shape[0]
    root, valid = ca.SX(size, size), ca.SX(1)
    for j in range(size):
        pivot = matrix[j, j] - ca.sumsqr(root[j, :j])
        rounding = _ROUNDING * ca.fabs(matrix[j, j]) + 1e-30
        valid = ca.logic_and(valid, pivot > -rounding)
        root[j, j] = ca.sqrt(ca.fmax(pivot, 0))
        for i in range(j + 1, size):
            rest = matrix[i, j] - sum(root[i, k] * root[j, k] for k in range(j))
            root[i, j] = rest / ca.sqrt(ca.fmax(pivot, rounding))
    return root, valid


def repair(covariance: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    """Split a reported covariance into variances and a valid correlation matrix.

    A negative or non-finite variance becomes 0, which means unknown. Correlations that no
    distribution can have are dropped. The third result says whether the input was valid.
    """
    size = covariance.shape[0]
    diagonal = ca.diag(covariance)
    usable = ca.logic_and(diagonal >= 0, diagonal < ca.inf)
    variances = ca.if_else(usable, diagonal, 0)
    sigmas = ca.sqrt(variances)
    correlation, symmetric, bounded = ca.SX.eye(size), ca.SX(1), ca.SX(1)
    for i in range(size):
        for j in range(i):
            scale = sigmas[i] * sigmas[j] + 1e-30
            upper, lower = covariance[j, i] / scale, covariance[i, j] / scale
            correlation[i, j] = correlation[j, i] = (upper + lower) / 2
            symmetric = ca.logic_and(symmetric, ca.fabs(upper - lower) < 1e-3)
            bounded = ca.logic_and(bounded, ca.fabs(correlation[i, j]) < 1 + _ROUNDING)
    possible = ca.logic_and(bounded, cholesky(correlation)[1])
    valid = ca.logic_and(ca.sum1(usable) == size, ca.logic_and(symmetric, possible))
    return variances, ca.if_else(possible, correlation, ca.SX.eye(size)), valid
