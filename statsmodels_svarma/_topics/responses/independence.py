"""What a rotation's shocks are, in terms of the estimated shocks and of the data."""

import numpy as np
from scipy import stats

from ..._base.progress import with_progress
from ..._base.typing import FloatArray, IntArray
from ...polynomials.algebra import count_inside
from ...polynomials.mirror import fundamental_form
from .derived import Derived

_FREQUENCIES = 64  # at least; a mirrored root of modulus 0.95 then aliases 0.004
_ROUNDING = 1e-8


def correlations(stack: Derived) -> tuple[FloatArray, IntArray]:
    """
    Return [draw, lead, estimated shock, new shock] correlations, and the leads.

    They are the coefficients of B(z)^-1 times the new shocks' polynomial.
    """
    old, new = stack.estimated, stack.ma
    if old.shape[1] == 1:
        return np.linalg.solve(old, new), np.arange(new.shape[1])
    count = _FREQUENCIES + 2 * new.shape[1]
    # The upper half of the circle, without 1 and -1, where a root may lie.
    angles = np.pi * np.arange(1, count, 2) / count
    leads = np.arange(count) - count // 2
    powers = np.exp(1j * np.outer(angles, np.arange(new.shape[1])))
    inverse = np.exp(-1j * np.outer(leads, angles)) / len(angles)
    found = []
    for b, own in zip(with_progress(old), new, strict=True):
        values = np.tensordot(powers[:, : len(b)], b, 1), np.tensordot(powers, own, 1)
        found.append(np.tensordot(inverse, np.linalg.solve(*values), 1).real)
    return np.array(found), leads


def invertibility(stack: Derived) -> FloatArray:
    """Return each [draw, shock] R2 on the data up to the shock's own date."""
    # The shock meets the data only through that date's forecast errors.
    roots = [
        fundamental_form(b)[0] if len(b) > 1 and count_inside(b) else b[0]
        for b in with_progress(stack.estimated)
    ]
    return np.minimum((np.linalg.solve(roots, stack.ma[:, 0]) ** 2).sum(axis=1), 1.0)


def pvalue(own: FloatArray, draws: FloatArray, nearest: int) -> float:
    """
    Test that of some [draw, estimated shock] correlations all but one are 0.

    It is Wald's test, with the mean of `own` and the covariance of `draws`.
    """
    own, draws = (
        np.delete(np.where(each[:, [nearest]] < 0, -each, each), nearest, axis=1)
        for each in (own, draws)
    )
    _, sizes, vectors = np.linalg.svd(draws - draws.mean(axis=0), full_matrices=False)
    errors = sizes / np.sqrt(len(draws))
    # Restrictions of the fit may fix some directions, which then test nothing.
    if not (varying := errors > _ROUNDING).any():
        return np.nan
    statistic = ((vectors[varying] @ own.mean(axis=0) / errors[varying]) ** 2).sum()
    return float(stats.chi2.sf(statistic, varying.sum()))
