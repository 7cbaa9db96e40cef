"""The estimate that stands for values which the user gives."""

from dataclasses import replace

import numpy as np

from .._base.typing import FloatArray
from .._core.likelihood.evaluator import Evaluator
from .._core.specification import Sample, Specification
from . import cointegration, regression
from .estimate import Estimate
from .ml.constraints import ties
from .ml.given import given_covariance, given_estimate


def at_values(
    sample: Sample,
    evaluator: Evaluator,
    theta: FloatArray,
    cov_type: str | None,
    likelihood: str,
) -> Estimate:
    """Return the estimate of a user's values, which must be of the model's form."""
    spec = _with_differences_of(theta, evaluator.spec)
    if spec.k_tied:
        _check_tied(spec, spec.split(theta).shapes, cov_type)
    name = cov_type or ("none" if spec.k_tied else "hessian")
    own = cointegration.converted(theta, spec, spec.stationary)
    estimate = given_estimate(
        spec.stationary, own, evaluator.loglike(theta), name, likelihood
    )
    estimate = replace(estimate, n_restrictions=estimate.n_restrictions + spec.k_tied)
    if name != "none" and (spec.is_integrated or sample.arma_errors):
        seen, at = cointegration.stationary_sample(sample, spec), estimate
        if sample.arma_errors:
            near = regression.Expansion(sample, spec, at.parts.ar, at.parts.beta)
            seen, at = near.sample, replace(at, theta=near.to_armax(theta))
        estimate = replace(estimate, cov=given_covariance(seen, at, likelihood))
    if sample.arma_errors:
        return regression.with_whole_hessian(sample, estimate)
    if not spec.is_integrated:
        return estimate
    estimate, parts = cointegration.in_levels(estimate), spec.split(theta)
    sizes = np.linalg.norm(parts.ma, axis=(0, 2))
    gaps = np.abs((estimate.parts.ar - parts.ar) * sizes / sizes[:, None])
    trend_gaps = np.abs(sample.trend @ (estimate.parts.trend - parts.trend).T) / sizes
    if max(gaps.max(), trend_gaps.max() / len(trend_gaps)) > 1e-7:
        raise ValueError(
            "These coefficients are not those of levels with the model's cointegrating "
            "relations. Give the params of a fit with the same relations, or use a "
            f"model of order ({spec.p}, {spec.q}) without coint_rank."
        )
    return estimate


def _with_differences_of(theta: FloatArray, spec: Specification) -> Specification:
    """Difference the series that have a last lag, as other data may have chosen."""
    if spec.coint is None:
        return spec
    lagged = np.flatnonzero(spec.split(theta).ar[-1].any(axis=0)).tolist()
    coint = replace(spec.coint, differenced=tuple(lagged))
    weights = np.array(coint.vectors)[coint.solved]
    suits = len(weights) == coint.rank and np.linalg.slogdet(weights)[0]
    return replace(spec, coint=coint) if suits else spec


def _check_tied(spec: Specification, shapes: FloatArray, cov_type: str | None) -> None:
    finite = np.nan_to_num(shapes, posinf=1e300)
    if len(set(spec.families)) > 1 or abs(ties(spec, finite) @ finite).max() > 1e-6:
        raise ValueError(
            "With common_dist=True every shock must have the same shapes, or their "
            "mirror image. Give such values, or leave the option out."
        )
    if cov_type == "hessian":
        raise ValueError(
            "With common_dist=True only a fit has standard errors. Use "
            "fit(start_params=params)."
        )
