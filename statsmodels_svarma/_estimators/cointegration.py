"""Fit the stationary form of cointegrated levels, and state the result in levels."""

from dataclasses import replace

import numpy as np

from .._base.typing import FloatArray
from .._core.specification import Sample, Specification
from ..polynomials.cointegration import Cointegration
from .estimate import Estimate, Fit
from .interface import Estimator, FitOptions
from .restrictions import Restrictions


def _relations(spec: Specification) -> Cointegration:
    assert spec.coint is not None
    return spec.coint


def stationary_sample(sample: Sample, spec: Specification) -> Sample:
    """Return the rows of the stationary form, which leave the same residuals."""
    return sample.stationary(_relations(spec)) if spec.is_integrated else sample


def converted(
    theta: FloatArray, source: Specification, target: Specification, lead: float = 1.0
) -> FloatArray:
    """
    Return the structural vector in the other form; its AR part and trend may differ.

    The map is affine, and ``lead=0`` gives its linear part.
    """
    if source.p == target.p:
        return theta
    parts, coint = source.split(theta), _relations(source)
    trend, to_levels = parts.trend, target.is_integrated
    ar = (coint.levels_ar if to_levels else coint.stationary_ar)(parts.ar, lead)
    if coint.slopes and to_levels:
        moved = coint.filtered_trend(parts.ar, source.k_trend, lead)
        trend = np.pad(trend, ((0, 0), (0, 1))) - moved
    elif coint.slopes:
        trend = (trend + coint.filtered_trend(ar, target.k_trend, lead))[:, :-1]
    return target.join(parts._replace(trend=trend, ar=ar))


def vector_count(spec: Specification) -> int:
    """Return the number of free weights in any estimated cointegrating vectors."""
    return len(_relations(spec).errors) if spec.is_integrated else 0


def with_vector_error(
    spec: Specification,
    theta: FloatArray,
    normals: FloatArray,
    sample: Sample | None = None,
) -> FloatArray:
    """
    Return the levels' parameters if the vectors were off by some standard errors.

    Their error is independent of the other estimates' in long samples. The trend terms
    are right only given the `sample`.
    """
    parts, n = spec.split(theta), spec.k_endog
    change, moved = (
        _relations(spec).error_correction(parts.ar, normals),
        spec.split(theta.copy()),
    )
    moved.ar[0] += change[:, :n]
    free = spec.k_trend - (change.shape[1] - n)
    moved.trend[:, free:] += change[:, n:]
    return spec.join(moved if sample is None else sample.recentred(moved, parts, free))


def vector_root(
    spec: Specification, theta: FloatArray, sample: Sample | None = None
) -> FloatArray:
    """Return rows whose outer products are the covariance that the vectors add."""
    units = np.eye(vector_count(spec))
    finite = np.where(np.isfinite(theta), theta, 0.0)  # a shape may be infinite
    rows = [with_vector_error(spec, finite, unit, sample) - finite for unit in units]
    return np.reshape(rows, (len(units), len(theta)))


def tied(spec: Specification) -> slice:
    """Return the places of the coefficients that differ between the two forms."""
    ar = spec.blocks.ar
    return slice(0, ar.stop) if _relations(spec).slopes else ar


def _moved(estimate: Estimate, target: Specification) -> Estimate:
    """Return an estimate in the other form, but for its restrictions."""
    source, cov = estimate.spec, estimate.cov
    old, new = tied(source), tied(target)
    shift = new.stop - old.stop
    if cov is not None:
        # The other blocks are copied, so that their NaN do not spread.
        units = np.eye(source.k_params)[old]
        moves = [converted(unit, source, target, lead=0.0)[new] for unit in units]
        slopes = np.reshape(moves, (len(units), new.stop - new.start)).T
        for _ in range(2):
            cov = np.vstack([cov[: old.start], slopes @ cov[old], cov[old.stop :]]).T

    def untied(places: list[int]) -> list[int]:
        before = [i for i in places if i < old.start]
        return before + [i + shift for i in places if i >= old.stop]

    def affected(places: list[int]) -> list[int]:
        """One tied coefficient of the source affects all those of the target."""
        found = untied(places)
        if len(found) < len(places):
            found += range(new.start, new.stop)
        return sorted(found)

    fixed = sorted(untied(estimate.fixed))
    if target.is_integrated:
        last = target.split(np.arange(target.k_params)).ar[-1]
        if target.p > 1:  # only the differenced series have a last lag
            last = last[:, _relations(target).solved]
        fixed = sorted(fixed + last.ravel().tolist())
        if target.p == 1 and _relations(target).slopes:  # the relations' own trend
            trend = target.split(np.arange(target.k_params)).trend
            fixed = sorted(fixed + trend[:, -1].tolist())
    return replace(
        estimate,
        spec=target,
        theta=converted(estimate.theta, source, target),
        cov=cov,
        at_bound=affected(estimate.at_bound),
        withheld=affected(estimate.withheld),
        barred=affected(estimate.barred),
        fixed=fixed,
        n_restrictions=estimate.n_restrictions + shift,
    )


def in_levels(estimate: Estimate) -> Estimate:
    """Return the estimate of a stationary form as one of the levels."""
    spec = estimate.spec
    coint = replace(_relations(spec), in_levels=True)
    powers = (*spec.trend_powers, spec.k_trend) if coint.slopes else spec.trend_powers
    levels = replace(spec, p=spec.p + 1, trend_powers=powers, coint=coint)
    return _moved(estimate, levels)


def stationary(estimate: Estimate) -> Estimate:
    """Return the estimate of the system that was fitted: itself, unless in levels."""
    spec = estimate.spec
    if not spec.is_integrated:
        return estimate
    moved, held = _moved(estimate, spec.stationary), Restrictions.of(estimate)
    return _stationary_restrictions(held, spec).recorded_in(moved) if held else moved


def _stationary_restrictions(held: Restrictions, spec: Specification) -> Restrictions:
    if not np.isnan(held.values[tied(spec)]).all():
        raise ValueError(
            "The AR coefficients of cointegrated levels are tied to each other, and to "
            "a time trend's terms, so none can be fixed. Use a Wald test, or restrict "
            "a model of model.stationary_endog."
        )
    extra = slice(spec.stationary.blocks.ar.stop, spec.blocks.ar.stop)
    reference = held.reference
    if reference is not None:
        # A response of z_t stays in the levels at all later horizons.
        later = np.cumsum(reference[::-1], axis=0)[::-1] - reference
        reference = reference + _relations(spec).carry.T @ later
    values, assumed = np.delete(held.values, extra), np.delete(held.assumed, extra)
    return replace(held, values=values, assumed=assumed, reference=reference)


def fit(
    estimator: Estimator, sample: Sample, spec: Specification, options: FitOptions
) -> Fit:
    """Run an estimator on the stationary form of the levels in `sample`."""
    target, held = spec.stationary, options.restrictions

    def to_stationary(theta: FloatArray) -> FloatArray:
        # The shapes pass unread, since they may be those of another family.
        first = spec.blocks.shapes.start
        whole = np.append(theta[:first], np.zeros(spec.k_params - first))
        head = converted(whole, spec, target)[: target.blocks.shapes.start]
        return np.append(head, theta[first:])

    options = options.map_vectors(to_stationary)
    if held:
        options = replace(options, restrictions=_stationary_restrictions(held, spec))
    found = estimator(stationary_sample(sample, spec), target, options).map(in_levels)
    return found.map(held.recorded_in) if held else found
