"""
The uncertainty of a statistic: by the delta method, a bootstrap or a posterior.

Each has a method `spread`. Its argument `own` is the statistic's value in the stack of
the fit or the posterior itself.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from statsmodels.tools.sm_exceptions import EstimationWarning, PrecisionWarning

from ..._base.limits import check_size
from ..._base.typing import FloatArray, Seed
from ..._base.validation import repeatable_rng
from ..._base.warn import warn
from ..._core.stack import Stack
from ..state import State
from . import bands
from .failures import report_refits
from .rotations import Scheme
from .statistics import Statistic

# Enough to fix a simultaneous band's width to about half a percent.
NORMAL_DRAWS = 20_000
_STEP = 1e-4  # of finite differences, in standard errors


class Spread(NamedTuple):
    """Limits and standard errors as [horizon, variable, shock], with any draws."""

    lower: FloatArray
    upper: FloatArray
    stderr: FloatArray
    draws: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class DeltaMethod:
    """Normal bands from the covariance of a fit's estimates, given its regime."""

    state: State
    scheme: Scheme
    repl: int = NORMAL_DRAWS
    rng: Seed = None
    method: ClassVar[str] = "delta"

    @cached_property
    def directions(self) -> Stack:
        """A root of the covariance of the matrices, under the scheme."""
        spec = self.state.spec
        places = spec.split(np.arange(spec.k_params))
        used = np.concatenate([places.ar.ravel(), places.ma.ravel()])
        root = _covariance_root(self.state.require_cov(), used)
        return self.scheme.differentiate(self.state.stack, Stack.of(spec, root))

    def root(self, statistic: Statistic) -> FloatArray:
        """Return a root of the statistic's covariance."""
        if statistic.differentiate is not None:
            estimate, _ = self.scheme.apply(self.state.stack)
            return statistic.differentiate(estimate, self.directions)
        state, spec = self.state, self.state.spec
        root = _covariance_root(
            state.require_cov(), np.arange(spec.blocks.shapes.start)
        )
        # At the ends of the sample, even the true values leave the shocks open.
        steps = _STEP * block_diag(root, np.eye(spec.n_roots))
        changes, errors = np.hsplit(steps, [spec.k_params])
        above, below = (
            self._evaluate(
                statistic,
                state.stack_at(state.estimate.theta + s * changes, s * errors),
            )
            for s in (1, -1)
        )
        return (above - below) / (2 * _STEP)

    def _evaluate(self, statistic: Statistic, stack: Stack) -> FloatArray:
        stack, failures = self.scheme.apply(stack)
        if failures:
            raise ValueError(
                f"The delta method fails. Near the estimates: {next(iter(failures))}"
            )
        return statistic.evaluate(stack)

    def spread(
        self, statistic: Statistic, own: FloatArray, signif: float, simultaneous: bool
    ) -> Spread:
        root, normals = self.root(statistic), None
        if simultaneous:
            check_size("repl or periods", self.repl, max(root.shape[:2]))
            random = repeatable_rng(self.rng)
            normals = random.standard_normal((self.repl, len(root)))
        if self.state.estimate.on_circle:
            warn(
                "An MA root is on the unit circle, where the estimates are far from "
                "normal, so delta-method bands may be much too narrow. Use "
                'bands("bootstrap", search_regimes=True).',
                EstimationWarning,
            )
        make = bands.share_limits if statistic.shares else bands.delta_limits
        return Spread(*make(own[0], root, signif, normals), bands.standard_errors(root))


@dataclass(frozen=True, eq=False)
class Percentiles:
    """Percentile bands from a bootstrap's refits."""

    refits: Stack
    scheme: Scheme
    method: ClassVar[str] = "bootstrap"

    def spread(
        self, statistic: Statistic, own: FloatArray, signif: float, simultaneous: bool
    ) -> Spread:
        stack, failures = self.scheme.apply(self.refits)
        report_refits(failures, len(self.refits))
        draws = statistic.evaluate(stack)
        lower, upper = _ranked_limits(draws, signif, simultaneous, "repl")
        return Spread(lower, upper, bands.standard_deviations(draws, 1), draws)


@dataclass(frozen=True, eq=False)
class PosteriorDraws:
    """Equal-tailed credible bands from a posterior's draws."""

    stack: Stack
    method: ClassVar[str] = "posterior"

    def root(self, statistic: Statistic) -> FloatArray:
        """Return a root of the statistic's covariance."""
        draws = statistic.evaluate(self.stack)
        return (draws - draws.mean(axis=0)) / np.sqrt(len(draws))

    def spread(
        self, statistic: Statistic, own: FloatArray, signif: float, simultaneous: bool
    ) -> Spread:
        if simultaneous:
            lower, upper = _ranked_limits(own, signif, True, "draws")
        else:
            lower, upper = bands.quantiles(own, signif)
        return Spread(lower, upper, bands.standard_deviations(own), own)


Uncertainty = DeltaMethod | Percentiles | PosteriorDraws


def _ranked_limits(
    draws: FloatArray, signif: float, simultaneous: bool, argument: str
) -> bands.Limits:
    lower, upper, enough = bands.percentile_limits(draws, signif, simultaneous)
    if not enough:
        kind = "simultaneous" if simultaneous else "pointwise"
        warn(
            f"{len(draws)} draws are too few for {100 * (1 - signif):g}% {kind} bands: "
            f"even their whole range covers less. Raise {argument}.",
            PrecisionWarning,
        )
    return lower, upper


def _covariance_root(cov: FloatArray, used: FloatArray) -> FloatArray:
    """Return vectors whose outer products sum to `cov` in the `used` parameters."""
    block = cov[np.ix_(used, used)]
    if not np.isfinite(block).all():
        raise ValueError(
            "Some coefficients have no standard error, so the delta method has none "
            'to give. Read the notes in summary(), or use method="bootstrap".'
        )
    # Factor the correlations, so that no variable's units drown another's.
    sizes = np.sqrt(np.abs(np.diag(block)))
    safe = np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh(block / safe / safe[:, None])
    if values[0] < -1e-6 * values[-1]:
        raise ValueError(
            "The covariance of the estimates is not positive semi-definite, so the "
            'delta method fails. Use method="bootstrap".'
        )
    # The symmetric root is continuous, so simulations from it ignore units too.
    root = np.zeros((len(used), len(cov)))
    root[:, used] = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T * sizes
    return root
