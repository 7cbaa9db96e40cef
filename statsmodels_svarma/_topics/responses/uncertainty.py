"""
The uncertainty of a statistic: by the delta method, a bootstrap or a posterior.

Each has a method `spread`. Its argument `own` is the statistic's value in the stack of
the fit or the posterior itself.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from statsmodels.tools.sm_exceptions import EstimationWarning, PrecisionWarning

from ..._base.limits import check_size
from ..._base.typing import FloatArray, Seed
from ..._base.validation import repeatable_rng
from ..._base.warn import quiet, warn
from ..._core.stack import Stack
from ..._estimators.cointegration import converted, vector_root
from ...polynomials.algebra import ar_roots
from ..state import State
from . import bands
from .derived import Derived
from .failures import report_refits
from .rotations import STEP, Scheme
from .statistics import Statistic

# Enough to fix a simultaneous band's width to about half a percent.
NORMAL_DRAWS = 20_000
# A unit root leaves T (1 - rho) below these in 95% of samples; the second with a trend.
_UNIT_ROOT = 14.0, 21.5
_PERSISTENT = 0.2  # the most 1 - rho that counts, however short the sample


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
        root = np.vstack([root, vector_root(spec, self.state.estimate.theta)])
        return self.scheme.differentiate(self.state.stack, Stack.of(spec, root))

    def root(self, statistic: Statistic) -> FloatArray:
        """Return a root of the statistic's covariance."""
        if statistic.differentiate is not None:
            estimate, _ = self.scheme.apply(self.state.stack)
            return statistic.differentiate(estimate, self.directions)
        steps = STEP * _joint_root(self.state)
        above, below = (
            self._evaluate(statistic, _moved(self.state, s * steps)) for s in (1, -1)
        )
        return (above - below) / (2 * STEP)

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
        _warn_of_roots(self.state, own.shape[1])
        make = bands.share_limits if statistic.shares else bands.delta_limits
        return Spread(*make(own[0], root, signif, normals), bands.standard_errors(root))


@dataclass(frozen=True, eq=False)
class NormalDraws:
    """
    The delta method by simulation: percentiles over normal draws of a fit's estimates.

    It serves ratios and random directions, which no line approximates.
    """

    state: State
    scheme: Scheme
    repl: int = 999
    rng: Seed = None
    method: ClassVar[str] = "delta"

    @cached_property
    def stack(self) -> Stack:
        root = _joint_root(self.state)
        check_size("repl", self.repl, root.shape[1])
        normals = repeatable_rng(self.rng).standard_normal((self.repl, len(root)))
        stack, failures = self.scheme.apply(_moved(self.state, normals @ root, True))
        report_refits(failures, self.repl, "normal")
        return stack

    def root(self, statistic: Statistic) -> FloatArray:
        """Return a root of the statistic's covariance."""
        return PosteriorDraws(self.stack).root(statistic)

    def spread(
        self, statistic: Statistic, own: FloatArray, signif: float, simultaneous: bool
    ) -> Spread:
        _warn_of_roots(self.state, own.shape[1])
        return _percentiles(self.stack, statistic, signif, simultaneous)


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
        return _percentiles(stack, statistic, signif, simultaneous)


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
        def limits(draws: FloatArray) -> bands.Limits:
            if simultaneous:
                return _ranked_limits(draws, signif, True, "draws")
            lower, upper = bands.quantiles(draws, signif)
            return lower, upper

        # A fit's own value is not that of its posterior's draws.
        draws = own if len(own) == len(self.stack) else statistic.evaluate(self.stack)
        found = _widened(limits, draws, self.stack, statistic)
        return Spread(*found, bands.standard_deviations(draws), draws)


Uncertainty = DeltaMethod | NormalDraws | Percentiles | PosteriorDraws


def _percentiles(
    stack: Stack, statistic: Statistic, signif: float, simultaneous: bool
) -> Spread:
    def limits(draws: FloatArray) -> bands.Limits:
        return _ranked_limits(draws, signif, simultaneous, "repl")

    draws = statistic.evaluate(stack)
    found = _widened(limits, draws, stack, statistic)
    return Spread(*found, bands.standard_deviations(draws, 1), draws)


def _widened(
    limits: Callable[[FloatArray], bands.Limits],
    draws: FloatArray,
    stack: Stack,
    statistic: Statistic,
) -> bands.Limits:
    """
    Return the draws' limits, or those of the stretched draws where they are further.

    Scaling noisy covariances to length 1 pulls every response towards 0.
    """
    lower, upper = limits(draws)
    if not isinstance(stack, Derived) or (stack.stretch == 1).all():
        return lower, upper
    ma = stack.ma * stack.stretch[:, None, None, None]
    stretched = replace(stack, ma=ma, find_shocks=lambda: stack.all_shocks)
    with quiet():
        low, high = limits(statistic.evaluate(stretched))
    return np.minimum(lower, low), np.maximum(upper, high)


def _joint_root(state: State) -> FloatArray:
    """Return a root of the covariance of the estimates and of the open shocks."""
    spec = state.spec
    root = _covariance_root(state.require_cov(), np.arange(spec.blocks.shapes.start))
    sample = state.filled if state.definition.has_data else None
    root = np.vstack([root, vector_root(spec, state.estimate.theta, sample)])
    # At the ends of the sample, even the true values leave the shocks open.
    return block_diag(root, np.eye(state.k_open))


def _moved(state: State, steps: FloatArray, same_scales: bool = False) -> Stack:
    """Return the processes at some steps along `_joint_root` from the estimate."""
    changes, errors = np.hsplit(steps, [state.spec.k_params])
    return state.stack_at(state.estimate.theta + changes, errors, same_scales)


def _warn_of_roots(state: State, horizons: int) -> None:
    """Warn where a root makes the estimates far from normal."""
    form = state.spec.stationary
    ar = form.split(converted(state.estimate.theta, state.spec, form)).ar
    smallest = np.abs(ar_roots(ar)).min(initial=np.inf)
    limit = _UNIT_ROOT[any(form.trend_powers)]
    if horizons > 2 and 1 - 1 / smallest < min(limit / state.nobs, _PERSISTENT):
        warn(
            f"An AR root has modulus {smallest:.3f}, and may be a unit root. Its "
            "estimate understates the persistence, so delta-method bands lie too near "
            'to zero at long horizons. Use bands("bootstrap"), which corrects that.',
            EstimationWarning,
        )
    if state.estimate.on_circle:
        warn(
            "An MA root is on the unit circle, where the estimates are far from "
            "normal, so delta-method bands may be much too narrow. Use "
            'bands("bootstrap", search_regimes=True).',
            EstimationWarning,
        )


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
