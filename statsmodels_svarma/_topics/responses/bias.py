"""
The bias of a fit's dynamics, as refits show it, and its correction (Kilian, 1998).

Estimates understate persistence, and a plain bootstrap does so twice. The MA part is
corrected with the AR part, since their errors often offset each other.
"""

from collections.abc import Sequence

import numpy as np

from ..._base.typing import FloatArray
from ..._core.likelihood.smoothed import whiten
from ..._core.specification import Parameters, Sample, Specification
from ..._estimators.cointegration import converted, stationary_sample
from ..._estimators.estimate import Estimate
from ..._estimators.restrictions import Entries, Restrictions
from ...polynomials.algebra import ar_roots, is_inside, row_scales, unsorted_roots

_HALVINGS = 7  # of the share of the bias that leaves a process stable
_NEWTON_STEPS = 20


def _stationary(spec: Specification, parts: Parameters) -> Parameters:
    return spec.stationary.split(converted(spec.join(parts), spec, spec.stationary))


def _is_stable(parts: Parameters) -> bool:
    return bool(np.abs(ar_roots(parts.ar)).min(initial=np.inf) > 1 + 1e-6)


def _regime(parts: Parameters) -> int:
    return int(is_inside(unsorted_roots(parts.ma / row_scales(parts.ma))).sum())


class Bias:
    """The mean error of some refits, in the stationary form of any levels."""

    def __init__(
        self, estimate: Estimate, refits: Sequence[tuple[Specification, Parameters]]
    ) -> None:
        own = _stationary(estimate.spec, estimate.parts)
        # Whitened, so that neither units nor combinations of the variables count.
        self._whitener = whiten(np.eye(own.ma.shape[1]), own.ma)[0].T
        self._target = self._stacked(own.ma)
        found = [_stationary(*each) for each in refits]
        self._ar = np.mean([each.ar for each in found], axis=0) - own.ar
        # Turned towards the estimate, or a doubtful rotation would shrink their mean.
        turned = np.array([each.ma @ self._turn(each.ma) for each in found])
        sizes = np.linalg.norm(
            (self._whitener @ turned).reshape(len(turned), -1), axis=1
        )
        sizes /= np.linalg.norm(self._target)
        self._size = np.median(sizes)
        self._ma = (turned / sizes[:, None, None, None]).mean(axis=0) - own.ma
        self._ma[0] = 0.0  # which keeps the zeros that identify normal shocks
        self._held = Restrictions.of(estimate)
        thetas = np.array([spec.join(parts) for spec, parts in refits])
        self._spread = thetas[:, : estimate.spec.blocks.shapes.start].std(axis=0)

    def _stacked(self, ma: FloatArray) -> FloatArray:
        return (self._whitener @ ma).reshape(-1, ma.shape[2])

    def _turn(self, ma: FloatArray) -> FloatArray:
        """Return the rotation that brings some B_j nearest to the estimate's."""
        left, _, right = np.linalg.svd(self._stacked(ma).T @ self._target)
        return left @ right

    def corrected(
        self,
        spec: Specification,
        parts: Parameters,
        sample: Sample,
        stable: bool = False,
    ) -> Parameters:
        """
        Take the bias out, as far as the process stays in its regime, and `stable`.

        Kilian keeps every draw stable. A band could then never reach a unit root, so
        only cointegration and restrictions, which assume stability, ask for it here.
        The trend terms follow, so that the residuals in the `sample` keep their mean.
        """
        own, form = _stationary(spec, parts), spec.stationary
        stable = stable or spec.is_integrated or self._held is not None
        if stable and not _is_stable(own):
            return parts
        regime, ma = _regime(own), self._ma @ self._turn(own.ma).T

        def moved(share: float) -> Parameters:
            ar = own.ar - share * self._ar
            return own._replace(ar=ar, ma=(own.ma - share * ma) / self._size)

        def is_allowed(share: float) -> bool:
            new = moved(share)
            return (not stable or _is_stable(new)) and _regime(new) == regime

        share = 1.0
        if not is_allowed(share):
            share = 0.0
            for step in 0.5 ** np.arange(1, _HALVINGS + 1):
                share += step * is_allowed(share + step)
        new = stationary_sample(sample, spec).recentred(moved(share), own, form.k_trend)
        theta = converted(form.join(new), form, spec)
        return spec.split(self._restricted(spec, theta, spec.join(parts)))

    def _restricted(
        self, spec: Specification, theta: FloatArray, old: FloatArray
    ) -> FloatArray:
        """Return the nearest values, in standard errors, that keep any restrictions."""
        if self._held is None or not len(self._held.places):
            return theta
        entries, size = (
            Entries(spec, self._held.places, self._held.n_inside),
            len(self._spread),
        )
        wanted = entries(old)[0]
        theta[entries.direct] = old[entries.direct]
        spread = self._spread * ~np.isin(np.arange(size), entries.direct)
        for _ in range(_NEWTON_STEPS):
            values, slopes = entries(theta)
            rows = np.delete(np.arange(entries.count), entries.direct_rows)
            slopes = slopes[rows, :size] * spread
            norms = np.linalg.norm(slopes, axis=1) + np.finfo(float).tiny
            gaps = (values[rows] - wanted[rows]) / norms
            if np.abs(gaps).max(initial=0.0) < 1e-9:
                return theta
            theta[:size] -= (
                spread * np.linalg.lstsq(slopes / norms[:, None], gaps, rcond=None)[0]
            )
        return old  # as when no correction leaves it stable
