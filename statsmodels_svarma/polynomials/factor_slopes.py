"""The derivatives of the Wiener-Hopf factors in the polynomial's coefficients."""

import numpy as np

from .._base.typing import FloatArray
from .algebra import row_scales
from .factorization import (
    WienerHopfFactorization,
    factorize,
    product_jacobian,
    reverse_rows,
)


def factor_slopes(
    ma: FloatArray, factors: WienerHopfFactorization
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Differentiate p, f and B; the first axis runs over the flattened B_j."""
    scales = row_scales(ma)
    inner = scales[list(factors.permutation)]
    b, n = ma / scales, ma.shape[1]
    canonical = factorize(b, factors.permutation)
    jacobian, free_p, free_g = product_jacobian(canonical)
    b_dot = np.eye(b.size).reshape(-1, *b.shape) / scales
    free = np.linalg.solve(jacobian, b_dot.reshape(b.size, -1).T).T
    p_dot, g_dot = np.zeros((b.size, *free_p.shape)), np.zeros((b.size, *free_g.shape))
    p_dot[:, free_p], g_dot[:, free_g] = np.split(free, [free_p.sum()], axis=1)
    f = reverse_rows(canonical.g, canonical.indices)
    f_dot = np.array([reverse_rows(slope, canonical.indices) for slope in g_dot])
    if factors.normalization == "canonical":
        return scales * p_dot / inner.T, inner * f_dot, np.zeros((b.size, n, n))

    natural = factors.normalization == "natural"
    constant, constant_dot = (f[0], f_dot[:, 0]) if natural else (b[0], b_dot[:, 0])
    units = inner if natural else scales
    inverse = np.linalg.inv(constant)
    f_dot = (f_dot - f @ inverse @ constant_dot[:, None]) @ inverse
    if natural:
        f_dot[:, 0] = 0.0
    else:
        # These rows make up the inverse of p_0, which has the pattern of p_0.
        rows, order = np.arange(n), list(factors.permutation)
        pattern = free_p[0][order][:, np.argsort(order)]
        f_dot[:, list(canonical.indices), rows] *= pattern
    return scales * p_dot / inner.T, inner * f_dot / units.T, units * constant_dot
