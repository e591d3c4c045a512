"""Symbolic covariance arithmetic that stays finite on any input."""

import casadi as ca

_ROUNDING = 1e-6  # the relative error of a covariance that has passed through single precision
_ASYMMETRY = 1e-3  # between the two copies of a correlation; far above that rounding


def cholesky(matrix: ca.SX) -> tuple[ca.SX, ca.SX]:
    """A lower triangular root of a semi-definite matrix, and whether the matrix was one.

    L_jj = √(A_jj − Σ_k<j L_jk²)        L_ij = (A_ij − Σ_k<j L_ik L_jk) / L_jj
    """
    size = matrix.shape[0]
    root = ca.SX(size, size)
    is_valid = ca.SX(1)
    for j in range(size):
        pivot = matrix[j, j] - ca.sumsqr(root[j, :j])
        rounding = _ROUNDING * ca.fabs(matrix[j, j]) + 1e-30
        is_valid = ca.logic_and(is_valid, pivot > -rounding)
        root[j, j] = ca.sqrt(ca.fmax(pivot, 0))
        for i in range(j + 1, size):
            rest = matrix[i, j] - sum(root[i, k] * root[j, k] for k in range(j))
            root[i, j] = rest / ca.sqrt(ca.fmax(pivot, rounding))
    return root, is_valid


def repair(covariance: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    """Split a reported covariance into variances and a valid correlation matrix.

    A negative or non-finite variance becomes 0, which means unknown. Correlations that no
    distribution can have are dropped. The third result says whether the input was valid.
    """
    size = covariance.shape[0]
    diagonal = ca.diag(covariance)
    is_usable = ca.logic_and(diagonal >= 0, diagonal < ca.inf)
    variances = ca.if_else(is_usable, diagonal, 0)
    sigmas = ca.sqrt(variances)
    correlation = ca.SX.eye(size)
    is_symmetric = ca.SX(1)
    is_bounded = ca.SX(1)
    for i in range(size):
        for j in range(i):
            scale = sigmas[i] * sigmas[j] + 1e-30
            upper = covariance[j, i] / scale
            lower = covariance[i, j] / scale
            correlation[i, j] = correlation[j, i] = (upper + lower) / 2
            is_symmetric = ca.logic_and(is_symmetric, ca.fabs(upper - lower) < _ASYMMETRY)
            is_bounded = ca.logic_and(is_bounded, ca.fabs(correlation[i, j]) < 1 + _ROUNDING)
    _, is_semidefinite = cholesky(correlation)
    is_possible = ca.logic_and(is_bounded, is_semidefinite)
    are_all_usable = ca.sum1(is_usable) == size
    is_valid = ca.logic_and(are_all_usable, ca.logic_and(is_symmetric, is_possible))
    return variances, ca.if_else(is_possible, correlation, ca.SX.eye(size)), is_valid
