"""Refit a model to samples rebuilt from its resampled shocks."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.typing import FloatArray
from ..._core.definition.relations import estimated_again
from ..._core.smoothing import smoothed_shocks
from ..._core.specification import Parameters, Sample, Specification
from ..._estimators.cointegration import converted
from ..._estimators.estimate import Estimate
from ..._estimators.labelling import match_shocks, recursive_turn
from ..._estimators.registry import refit
from ..._estimators.restrictions import Restrictions
from ...polynomials.filters import impulse_responses
from ...polynomials.mirror import triangular_rotation
from ...volatility.base import INDEPENDENT
from ..replications import replicate
from ..resampling import resampled_sample, shock_pool
from .bias import Bias

# Local fits take milliseconds, less than it costs to send one to a worker.
_LOCAL_FITS_PER_TASK = 20
# Refits that measure the bias, to a tenth of a standard error, and the fewest to trust.
_PILOT, _FEWEST = 100, 20


class Draw(NamedTuple):
    """One refit, with its shocks in the order and signs of the estimate."""

    parts: Parameters  # with the shapes of the estimate
    n_inside: int
    on_circle: bool
    spec: Specification  # with its own cointegrating vectors


class Aligner:
    """Gives a draw's shocks the order and signs that are closest to an estimate's."""

    def __init__(self, estimate: Estimate) -> None:
        spec, parts, n = estimate.spec, estimate.parts, estimate.spec.k_endog
        self._target = impulse_responses(parts.ar, parts.ma, spec.p + spec.q)
        self._turn, self._signed = np.eye(n), np.zeros(n, dtype=bool)
        self._recursive: Estimate | None = None
        pinned = spec.rotatable
        if pinned.sum() < 2:
            pinned[:] = False
        if held := Restrictions.of(estimate):
            # The refit keeps these in place, and moving them would break their zeros.
            pinned, self._signed = pinned | held.named(spec), held.signed(spec)
        elif estimate.fixed:
            self._recursive, self._signed = estimate, pinned
        elif pinned.any():
            # Given normal shocks come back recursive, so their rotation is restored.
            block = np.ix_(pinned, pinned)
            self._turn[block] = triangular_rotation(parts.ma[0][block]).T
            self._signed = pinned
        self._groups = [j if pinned[j] else -1 for j in range(n)]

    def __call__(self, ar: FloatArray, ma: FloatArray) -> FloatArray:
        """Return the draw's B_j with the shocks in that order."""
        old = self._recursive
        ma = ma @ (self._turn if old is None else recursive_turn(ma[0], old))
        own = impulse_responses(ar, ma, len(self._target) - 1)
        order, signs = match_shocks(own, self._target, self._groups)
        return ma[:, :, order] * np.where(self._signed, 1.0, signs)


@dataclass(frozen=True)
class _Refitter:
    """What a worker needs to make draws."""

    sample: Sample
    estimate: Estimate
    align: Aligner
    pool: FloatArray
    regime: int | None
    n_starts: int | None
    burn: int
    scales: FloatArray | None
    bias: Bias | None = None

    def __call__(self, rng: np.random.Generator) -> Draw | str:
        estimate = self.estimate
        sample = resampled_sample(
            self.sample, estimate.parts, self.pool, rng, self.burn, self.scales
        )
        estimate = _with_own_vectors(estimate, sample)
        # A search that started at the true value would favour its regime.
        start = None if self.regime is None else estimate.theta
        regime, count = self.regime, self.n_starts
        fit = refit(
            sample, estimate, n_inside=regime, start=start, n_starts=count, rng=rng
        )
        best = fit.best
        parts = best.parts
        if not (np.isfinite(parts.ar).all() and np.isfinite(parts.ma).all()):
            return "The estimates are not finite."
        if not best.search.converged:
            return "The optimiser did not converge."
        ma, shapes = self.align(parts.ar, parts.ma), estimate.parts.shapes
        parts, spec = parts._replace(ma=ma, shapes=shapes), estimate.spec
        # The trend terms are to suit the real data, in which a draw finds its shocks.
        if self.bias is not None:
            parts = self.bias.corrected(spec, parts, self.sample)
        return Draw(parts, fit.best_regime, best.on_circle, spec)


def _with_own_vectors(estimate: Estimate, sample: Sample) -> Estimate:
    """Return the estimate with the sample's vectors, if its own are estimated."""
    old, spec = estimate.spec, estimated_again(sample, estimate.spec)
    if spec is old:
        return estimate
    theta = converted(
        converted(estimate.theta, old, old.stationary), spec.stationary, spec
    )
    parts = sample.recentred(spec.split(theta), estimate.parts, spec.stationary.k_trend)
    return replace(estimate, spec=spec, theta=spec.join(parts))


def draw_estimates(
    sample: Sample,
    estimate: Estimate,
    shocks: FloatArray,
    *,
    regime: int | None,
    n_starts: int | None = None,
    burn: int = 0,
    **options: Any,
) -> list[Draw | str]:
    """
    `replicate` the fit, corrected for its bias as in Kilian (1998).

    A first round of refits measures the bias. The samples of the second come from the
    corrected estimate, and each of their refits is corrected in turn.

    In a given `regime` each is a local fit from the estimate, and with None a search of
    all regimes. `shocks` are standardised, and each date keeps its estimated scale.
    """
    spec, scales = estimate.spec, None
    if spec.path != INDEPENDENT:
        parts = estimate.parts
        _, found = smoothed_shocks(spec, parts, sample.residuals(parts))
        scales = np.concatenate([found.regular[[0] * burn], found.total])
    pool = shock_pool(shocks, rescale=not estimate.is_maximum)
    refitter = _Refitter(
        sample,
        replace(estimate, cov=None),
        Aligner(estimate),
        pool,
        regime,
        n_starts,
        burn,
        scales,
    )
    local = replace(refitter, regime=estimate.n_inside, n_starts=None)
    first_round: dict[str, Any] = options | {"repl": _PILOT}
    pilot = replicate(local, per_task=_LOCAL_FITS_PER_TASK, **first_round)
    refits = [(each.spec, each.parts) for each in pilot if not isinstance(each, str)]
    if len(refits) >= _FEWEST:  # or else the second round reports the failures
        bias = Bias(estimate, refits)
        theta = spec.join(bias.corrected(spec, estimate.parts, sample, stable=True))
        corrected = replace(estimate, theta=theta, cov=None)
        refitter = replace(refitter, estimate=corrected, bias=bias)
    size = 1 if regime is None else _LOCAL_FITS_PER_TASK
    return replicate(refitter, per_task=size, **options)
