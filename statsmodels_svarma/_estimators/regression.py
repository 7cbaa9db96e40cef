"""
A regression whose errors are the ARMA process (Gospodinov and Ng, 2015, equation 1).

Near values (A, beta), A(L) (y_t - x_t' b) is an ARMAX model of y_t - x_t' beta, with
the regressors A(L) x_t and the coefficients b - beta. So any estimator of that model
makes a Gauss-Newton step. Where the step is zero it solves the regression's own score
equations. Its Hessian lacks only products of the scores and the regressors. Their mean
is zero, so a sandwich serves as it is; the inverse Hessian gets them added.
"""

from dataclasses import replace

import numpy as np

from .._base.typing import FloatArray
from .._base.warn import quiet
from .._core.likelihood import Inadmissible
from .._core.likelihood.evaluator import Evaluator
from .._core.specification import Parameters, Sample, Specification
from .estimate import Estimate, Fit
from .interface import Estimator, FitOptions
from .ml.fitting import with_exact
from .ml.problem import Problem

# In rough standard errors: the step at which to stop, and one that counts as converged.
_TOLERANCE, _NEGLIGIBLE = 1e-3, 0.05
_MOST_STEPS, _MOST_SEARCHES = 60, 5


def _least_squares(columns: FloatArray, target: FloatArray) -> FloatArray:
    sizes = np.linalg.norm(columns, axis=0)
    sizes[sizes == 0] = 1.0
    return (np.linalg.lstsq(columns / sizes, target, rcond=None)[0].T / sizes).T


def _filtered(values: FloatArray, ar: FloatArray) -> FloatArray:
    """Apply A(L) to each column, whose first value stands for the earlier ones."""
    p, longer = len(ar), np.pad(values, ((len(ar), 0), (0, 0)), "edge")
    lagged = [a * longer[p - lag : -lag] for lag, a in enumerate(ar.ravel(), 1)]
    return values - sum(lagged)


class Expansion:
    """The ARMAX model that agrees with the regression near some values."""

    def __init__(
        self, sample: Sample, spec: Specification, ar: FloatArray, beta: FloatArray
    ) -> None:
        self.whole, self.spec, self.ar, self.beta = sample, spec, ar, beta
        errors = sample.endog - sample.exog @ beta.T
        self.sample = Sample(errors, sample.trend, _filtered(sample.exog, ar))

    def _shifted(self, theta: FloatArray, sign: float) -> FloatArray:
        theta, p = theta.copy(), self.spec.p
        parts = self.spec.split(theta)
        own = parts.beta + sign * self.beta
        true, step = (own, parts.beta) if sign > 0 else (parts.beta, own)
        # The trend takes up what it can of the expansion's error, such as a large mean.
        gap = self.whole.residuals(parts._replace(beta=true))
        gap -= self.sample.residuals(parts._replace(beta=step))
        parts.trend[:] += sign * _least_squares(self.whole.trend[p:], gap).T
        parts.beta[:] = own
        return theta

    def to_armax(self, theta: FloatArray) -> FloatArray:
        """Return the regression's structural vector as one of this model."""
        return self._shifted(theta, -1.0)

    def to_regression(self, estimate: Estimate) -> Estimate:
        """Return an estimate of this model as one of the regression."""
        return replace(estimate, theta=self._shifted(estimate.theta, 1.0))

    def distance(self, parts: Parameters) -> float:
        """Return how far values are from the expansion's, in rough standard errors."""
        p, trend = self.spec.p, self.whole.trend[self.spec.p :]
        effect = self.sample.exog[p:] @ (parts.beta - self.beta).T
        effect -= trend @ _least_squares(trend, effect)
        moved = np.linalg.norm(effect) / np.linalg.norm(parts.ma)
        return float(moved + np.sqrt(len(effect)) * np.linalg.norm(parts.ar - self.ar))

    def towards(self, parts: Parameters, share: float = 1.0) -> "Expansion":
        ar = self.ar + share * (parts.ar - self.ar)
        beta = self.beta + share * (parts.beta - self.beta)
        return Expansion(self.whole, self.spec, ar, beta)

    def run(self, estimator: Estimator, options: FitOptions) -> Fit:
        """Fit this model, with keywords and results that are the regression's."""
        options, held = options.map_vectors(self.to_armax), options.restrictions
        if held:
            values = held.values.copy()
            values[_public_beta(self.spec)] -= self.beta.ravel()
            options = replace(options, restrictions=replace(held, values=values))
        found = estimator(self.sample, self.spec, options).map(self.to_regression)
        return found.map(held.recorded_in) if held else found


def _public_beta(spec: Specification) -> FloatArray:
    return np.argsort(spec.public_order)[spec.blocks.beta]


def with_whole_hessian(sample: Sample, estimate: Estimate) -> Estimate:
    """Add the curvature of the products of A_i and beta to an expansion's."""
    spec, parts, cov = estimate.spec, estimate.parts, estimate.cov
    if cov is None or estimate.cov_type != "hessian" or np.isnan(cov).all():
        return estimate
    likelihood = Evaluator(sample, spec, estimate.settings["likelihood"]).likelihood
    scores = likelihood.gradient(sample.residuals(parts), parts.ma, parts.shapes)[1]
    p, trend = spec.p, sample.trend[spec.p :]
    if spec.k_trend and min(estimate.fixed, default=spec.k_trend) >= spec.k_trend:
        scores = scores - trend @ _least_squares(
            trend, scores
        )  # no change at an optimum
    cross = np.vstack([scores.T @ sample.exog[p - i : -i] for i in range(1, p + 1)])
    # Woodbury's formula needs no inverse of a covariance that may be singular.
    own = np.r_[spec.blocks.ar, spec.blocks.beta]
    sizes = np.sqrt(np.diag(cov)[own])
    sizes[sizes == 0] = 1.0
    extra = np.zeros((len(own), len(own)))
    extra[:p, p:] = cross
    extra, rows = (extra + extra.T) * sizes * sizes[:, None], cov[own] / sizes[:, None]
    middle = np.eye(len(own)) - extra @ (rows[:, own] / sizes)
    if np.linalg.eigvals(middle).real.min() <= 0:  # it is no maximum
        return replace(estimate, cov=np.full_like(cov, np.nan))
    change = rows.T @ np.linalg.solve(middle, extra) @ rows
    return replace(estimate, cov=cov + (change + change.T) / 2)


def _first_expansion(
    sample: Sample, spec: Specification, options: FitOptions
) -> Expansion:
    """Expand at the start, or else at Cochrane and Orcutt's estimates."""
    if options.start is not None:
        parts = spec.split(options.start)
        ar, beta = parts.ar, parts.beta
    else:
        p, ar, beta = spec.p, np.zeros((spec.p, 1, 1)), np.zeros((1, spec.k_exog))
        for _ in range(10):
            columns = np.hstack([_filtered(sample.exog, ar), sample.trend])[p:]
            slopes = _least_squares(columns, _filtered(sample.endog, ar)[p:])
            beta = slopes[: spec.k_exog].T
            errors = sample.endog - sample.exog @ beta.T
            lags = Sample(errors, sample.trend, sample.exog[:, :0]).regressors(p)
            ar = _least_squares(lags, errors[p:])[-p:, :, None]
    if options.restrictions:
        fixed = options.restrictions.values[_public_beta(spec)]
        beta = np.where(np.isnan(fixed), beta, fixed)
    return Expansion(sample, spec, ar, beta)


def _iterate(
    estimator: Estimator,
    near: Expansion,
    first: Estimate,
    options: FitOptions,
) -> Estimate:
    """Return the maximum of the likelihood that the steps lead to from one optimum."""
    regime = options.n_inside if first.search.local else first.n_inside
    local = replace(
        options, n_inside=regime, n_starts=None, optima=None, choose_families=False
    )
    near = Expansion(near.whole, first.spec, near.ar, near.beta)
    last, length, share = first, near.distance(first.parts), 1.0
    for _ in range(_MOST_STEPS):
        if length < _TOLERANCE or share < 0.05:
            break
        near = near.towards(last.parts, share)
        try:
            last = near.run(estimator, replace(local, start=last.theta)).best
        except Inadmissible:
            break  # the last step was long, so the estimate counts as not converged
        before, length = length, near.distance(last.parts)
        if length > before:  # the steps overshoot, or are noise
            share /= 2
    problem = Problem(near.whole, last.spec, last.settings["likelihood"])
    llf = problem.loglike(last.theta, problem.likelihood)
    converged = last.search.converged and length < _NEGLIGIBLE
    last = replace(
        last,
        llf=llf,
        objective=last.objective + llf - last.loglike,
        notes=tuple(dict.fromkeys(first.notes + last.notes)),
        search=replace(first.search, converged=converged),
    )
    last = with_whole_hessian(near.whole, last)
    return last if first.search.local else with_exact(problem, last)


def fit(
    estimator: Estimator, sample: Sample, spec: Specification, options: FitOptions
) -> Fit:
    """Run an estimator of ARMAX models until it has fitted the regression."""
    near = _first_expansion(sample, spec, options)
    if estimator.likelihood:
        found = near.run(estimator, options)
        return found.map(lambda each: _iterate(estimator, near, each, options))
    # A moment estimator's regimes share their weights, so they take each step together.
    # One step from consistent values is as good as many, as for the other regimes.
    for _ in range(_MOST_SEARCHES - 1):
        with quiet():
            best = near.run(estimator, options.with_copied_rng()).best
        length, near = near.distance(best.parts), near.towards(best.parts)
        if length < 10 * _NEGLIGIBLE:
            break
    point = np.append(near.ar, near.beta)
    found = near.run(estimator, options)
    return found.map(lambda each: replace(each, expanded_at=point))


def expanded(sample: Sample, estimate: Estimate) -> Sample:
    """Return the sample that a moment estimator saw last."""
    if estimate.expanded_at is None:
        return sample
    ar, beta = np.split(estimate.expanded_at, [estimate.spec.p])
    return Expansion(sample, estimate.spec, ar[:, None, None], beta[None]).sample
