"""
Two-stage least squares for the trend, the regressors and the AR part.

The moving-average part w_t is independent of everything dated t - q - 1 or earlier. So
lags 1 to min(p, q) are the endogenous regressors, and any function of older data is a
valid instrument (Gourieroux, Monfort and Renne 2019, Appendix C.1, use the lags).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from statsmodels.stats.sandwich_covariance import S_hac_simple

from ..._base.hac import default_lags
from ..._base.typing import FloatArray
from ..._base.validation import check_integer
from ..._core.specification import Sample, Specification

# The usual rule of thumb: below it, 2SLS may keep over a tenth of the bias of OLS.
WEAK_F = 10.0
# Rounding leaves about 1e-16 of a dependent column.
_DEPENDENT = 1e-11
# Innovations are squashed beyond this many standard deviations, so that products of
# them have moments of every order.
_SQUASH = 3.0


class Strength(NamedTuple):
    """How well the instruments predict the worst combination of the regressors."""

    cragg_donald_f: float
    kleibergen_paap_f: float
    kleibergen_paap_lm: float
    df: int

    @property
    def f(self) -> float:
        """The smaller F: the robust one alone is too large in short samples."""
        return min(self.cragg_donald_f, self.kleibergen_paap_f)

    @property
    def weak(self) -> bool:
        return not self.f >= WEAK_F


def check_instrument_lags(
    given: int | Sequence[int] | None, spec: Specification
) -> tuple[int, ...]:
    """Return the lags that serve as instruments; a number k means q + 1 to q + k."""
    p, q = spec.p, spec.q
    if given is None:
        # Without endogenous regressors, further lags would only cost rows.
        given = p + 3 if p and q else p
    if isinstance(given, str) or not np.iterable(given):
        lags = set(range(q + 1, q + 1 + check_integer(given, "instrument_lags")))
    else:
        lags = {check_integer(lag, "Each of instrument_lags") for lag in given}  # type: ignore[union-attr]
        if min(lags, default=q + 1) <= q:
            raise ValueError(
                f"Lag {min(lags)} is not a valid instrument, as it is correlated with "
                f"the MA part. List only lags above q = {q} in instrument_lags."
            )
        lags |= set(range(q + 1, p + 1))  # regressors that are their own instruments
    if len(lags) < p:
        raise ValueError(
            f"instrument_lags={given!r} does not identify {p} AR matrices. That takes "
            f"at least p = {p} lags; the default is p + 3."
        )
    return tuple(sorted(lags))


def instrument_products(n: int, lags: int) -> list[tuple[int, ...]]:
    """
    List the nonlinear instruments: products of two or three innovations.

    Factor i is variable i % n at the instrument lag number i // n. A product involves
    at most two distinct factors, and one of them is at the shortest lag.
    """
    pairs = [(a, b) for a, b in combinations(range(n * lags), 2) if a < n]
    own = [(a,) * power for power in (2, 3) for a in range(n)]
    return own + [term for a, b in pairs for term in ((a, b), (a, a, b), (a, b, b))]


def whitener(values: FloatArray) -> FloatArray:
    """Return M such that values @ M is white, whatever the units and column order."""
    scales = values.std(axis=0)
    standard = (values - values.mean(axis=0)) / np.where(scales > 0, scales, 1.0)
    variances, vectors = np.linalg.eigh(standard.T @ standard / len(values))
    if variances[0] < 1e-13:
        raise ValueError(
            "The residuals are collinear: a combination of the variables is an exact "
            "function of their lags and the regressors. Remove a variable."
        )
    return (vectors / np.sqrt(variances)) @ vectors.T / scales[:, None]


def _lags(values: FloatArray, lags: Sequence[int], first: int) -> FloatArray:
    columns = [values[first - lag : len(values) - lag] for lag in lags]
    return np.concatenate([values[first:, :0], *columns], axis=1)


def _nonlinear(sample: Sample, spec: Specification, lags: Sequence[int]) -> FloatArray:
    """Return the products, for the rows that have all the lags."""
    order = spec.p + spec.q
    basis = np.linalg.qr(sample.regressors(order))[0]
    errors = sample.endog[order:] - basis @ (basis.T @ sample.endog[order:])
    # Zero is as valid an instrument as any where the innovation is not known.
    innovations = np.zeros_like(sample.endog)
    innovations[order:] = _SQUASH * np.tanh(errors @ whitener(errors) / _SQUASH)
    factors = _lags(innovations, lags, lags[-1])
    terms = instrument_products(spec.k_endog, len(lags))
    products = np.column_stack([factors[:, term].prod(axis=1) for term in terms])
    return products - products.mean(axis=0)


def _score_statistic(scores: FloatArray, total: FloatArray, lags: int) -> float:
    """Return total' S^-1 total, with S the HAC covariance; NaN if that is singular."""
    values, vectors = np.linalg.eigh(S_hac_simple(scores, nlags=lags))
    if values[0] <= 1e-13 * values[-1]:
        return np.nan
    return float(((total @ vectors) ** 2 / values).sum())


@dataclass(frozen=True, eq=False)
class TwoStage:
    """
    The 2SLS regressions of all equations, on the rows that have every instrument.

    Everything goes through orthonormal bases, so units and levels do not matter.

    Attributes
    ----------
    dependent, regressors : ndarray
        The data, with the columns of `Sample.regressors`.
    endogenous : slice
        The regressors that need instruments.
    excluded : ndarray
        The instruments that are not regressors.
    instrument_lags : tuple of int
        The lags that serve as instruments.
    hac_lags : int
        The lags of the Bartlett kernel.
    """

    dependent: FloatArray
    regressors: FloatArray
    endogenous: slice
    excluded: FloatArray
    instrument_lags: tuple[int, ...]
    hac_lags: int

    @property
    def k_endogenous(self) -> int:
        return self.endogenous.stop - self.endogenous.start

    @property
    def df_resid(self) -> int:
        """The residual degrees of freedom of a first-stage regression."""
        return len(self.dependent) - self._basis.shape[1]

    @cached_property
    def included(self) -> FloatArray:
        """The regressors that are their own instruments."""
        return np.delete(self.regressors, self.endogenous, axis=1)

    @cached_property
    def _basis(self) -> FloatArray:
        """Orthonormal instruments, the included ones first."""
        instruments = np.concatenate([self.included, self.excluded], axis=1)
        basis, upper = np.linalg.qr(instruments)
        sizes = np.linalg.norm(instruments, axis=0)
        if (np.abs(np.diag(upper)) <= _DEPENDENT * sizes).any():
            raise ValueError(
                f"The instruments are collinear on the last {len(basis)} rows, which "
                "2SLS uses. Remove a regressor that is a lag of a variable or is zero "
                "there, or lower instrument_lags."
            )
        return basis

    @cached_property
    def _projected(self) -> tuple[FloatArray, FloatArray]:
        """The complete QR factors of the regressors' coordinates in `_basis`."""
        left, upper = np.linalg.qr(self._basis.T @ self.regressors, mode="complete")
        sizes = np.linalg.norm(self.regressors, axis=0)
        if (np.abs(np.diag(upper)) <= _DEPENDENT * sizes).any():
            raise ValueError(
                "The AR part is not identified: the rank condition of 2SLS fails, as "
                "the instruments do not predict every lag. Lower the order or raise "
                "instrument_lags."
            )
        return left, upper[: upper.shape[1]]

    @cached_property
    def _weights(self) -> FloatArray:
        """The (rows, m) weights of the dependent variable in the coefficients."""
        left, upper = self._projected
        if not len(upper):
            return self.regressors
        return self._basis @ solve_triangular(upper, left[:, : len(upper)].T).T

    @cached_property
    def coefficients(self) -> FloatArray:
        """The (n, m) estimates."""
        estimate = self.dependent.T @ self._weights
        # One refinement removes the rounding error that large levels leave.
        rest = self.dependent - self.regressors @ estimate.T
        return estimate + rest.T @ self._weights

    @cached_property
    def resid(self) -> FloatArray:
        return self.dependent - self.regressors @ self.coefficients.T

    def influence(self, resid: FloatArray) -> FloatArray:
        """Return each row's share in the error of the flat coefficients: (a.9)."""
        return (resid[:, :, None] * self._weights[:, None, :]).reshape(len(resid), -1)

    @cached_property
    def cov(self) -> FloatArray:
        """The HAC covariance of the flat coefficients."""
        if not self.coefficients.size:
            return np.empty((0, 0))
        return S_hac_simple(self.influence(self.resid), nlags=self.hac_lags)

    @cached_property
    def partialled(self) -> tuple[FloatArray, FloatArray]:
        """Endogenous regressors and orthonormal instruments, net of the included."""
        own, others = np.split(self._basis, [self.included.shape[1]], axis=1)
        x = self.regressors[:, self.endogenous]
        return x - own @ (own.T @ x), others

    def wald(self, x: FloatArray, z: FloatArray) -> float:
        """Return the HAC Wald statistic for the regression of x on orthonormal z."""
        slopes = z.T @ x
        return _score_statistic(z * (x - z @ slopes)[:, None], slopes, self.hac_lags)

    def score(self, x: FloatArray, z: FloatArray, q: int) -> float:
        """
        Return the score statistic for the same regression, with MA order `q`.

        Its errors are those of a forecast q steps ahead, so they are correlated up to
        lag q - 1 only. Further lags in the kernel would cost most of the power.
        """
        lags = min(2 * (q - 1), self.hac_lags)
        return _score_statistic(z * x[:, None], z.T @ x, lags)

    @cached_property
    def strength(self) -> Strength | None:
        """The rank statistics; None if no regressor is endogenous."""
        if not self.k_endogenous:
            return None
        x, z = self.partialled
        x = np.linalg.qr(x)[0]
        left, correlations, right = np.linalg.svd(z.T @ x)
        # The least predictable combination, and the instruments left over for it.
        worst, spare = x @ right[-1], z @ left[:, self.k_endogenous - 1 :]
        slopes, r2 = spare.T @ worst, correlations[-1] ** 2
        errors = worst - spare @ slopes
        wald, score = (
            _score_statistic(spare * series[:, None], slopes, self.hac_lags)
            for series in (errors, worst)
        )
        scale = self.df_resid / z.shape[1]
        classical = float(scale * r2 / (errors @ errors))
        return Strength(classical, scale * wald / len(z), score, len(slopes))

    def overidentification(self, equation: int | None = None) -> tuple[float, int]:
        """Return Hansen's J and its degrees of freedom, for one equation or for all."""
        spare = self._basis @ self._projected[0][:, self.regressors.shape[1] :]
        resid = self.resid if equation is None else self.resid[:, [equation]]
        resid = np.linalg.qr(resid)[0]
        scores = (resid[:, :, None] * spare[:, None, :]).reshape(len(resid), -1)
        if not scores.size:
            return np.nan, 0
        total = scores.sum(axis=0)
        return _score_statistic(scores, total, self.hac_lags), len(total)


def check_hac_lags(hac_lags: int | None, rows: int, dependence: int) -> int:
    """Return the number of lags of the Bartlett kernel."""
    if hac_lags is None:
        return default_lags(rows, dependence)
    if check_integer(hac_lags, "hac_lags") >= rows:
        raise ValueError(f"hac_lags must be below the {rows} rows, not {hac_lags}.")
    return int(hac_lags)


def two_stage(
    sample: Sample,
    spec: Specification,
    instrument_lags: int | Sequence[int] | None = None,
    hac_lags: int | None = None,
    nonlinear: bool = False,
) -> TwoStage:
    """Set up the regressions; `nonlinear` adds the `instrument_products`."""
    n, p, q = spec.k_endog, spec.p, spec.q
    lags = check_instrument_lags(instrument_lags, spec)
    first, fixed = max(lags, default=0), spec.k_trend + spec.k_exog
    rows, count = len(sample.endog) - first, fixed + n * len(lags)
    if rows <= count + n:
        raise ValueError(
            f"Too few rows for 2SLS: {max(rows, 0)} are left after {first} lags, for "
            f"{count} instruments. Use fewer instrument_lags (now {len(lags)}, at "
            f"least {p}), a lower order, or more data."
        )
    excluded = _lags(sample.endog, [lag for lag in lags if lag > p], first)
    if nonlinear:
        excluded = np.concatenate([excluded, _nonlinear(sample, spec, lags)], axis=1)
    return TwoStage(
        sample.endog[first:],
        sample.regressors(p)[first - p :],
        slice(fixed, fixed + n * min(p, q)),
        excluded,
        lags,
        check_hac_lags(hac_lags, rows, q),
    )


def weak_message(stage: TwoStage) -> str | None:
    """Return the warning that the instruments deserve, if any."""
    strength = stage.strength
    if strength is None or not strength.weak:
        return None
    return (
        f"The instruments of the 2SLS step are weak (F = {strength.f:.3g}, below "
        f"{WEAK_F:g}), so its AR estimates may be biased and their standard errors too "
        "small. AR and MA roots may nearly cancel or mirror each other. Try a lower "
        'order or other instrument_lags, or method="ml", which needs no instruments.'
    )
