"""
The fitted model on more data, or on other data.

Without a refit, `carried` marks an estimate as another sample's. After `extend`,
`earlier` holds the w_t before the model's rows, so that the filters go on from there.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.notes import Note
from ..._base.typing import FloatArray
from ..._core.definition import Definition
from ..._core.definition.dated import relocate
from ..._core.likelihood import Inadmissible
from ..._estimators import driver, registry
from ..._estimators.estimate import Estimate, Fit
from ..._estimators.labelling import match_to
from ..._estimators.ml.fitting import with_exact
from ..._estimators.ml.problem import Problem
from ..._estimators.restrictions import Restrictions
from ..._inputs.labels import check_flag
from ..._inputs.new_rows import joined, other_sample
from ..notes.misfit import blaming_ties, warn_of_scales
from ..state import State

_CARRIED = Note(
    "carried",
    "The estimates and their standard errors were fitted to another sample; the "
    "shocks, tests and any likelihood are those of these rows.",
    "Pass refit=True to append() or apply() to estimate them again.",
)


def append(
    state: State,
    endog: Any,
    exog: Any = None,
    refit: bool = False,
    fit_kwargs: Mapping[str, Any] | None = None,
) -> State:
    """
    Return results for the sample with further rows at its end.

    Parameters
    ----------
    endog : array_like
        The new rows. Their dates, if they have any, must follow on without a gap.
    exog : array_like, optional
        Their regressors, matched by date and name; after `from_formula`, a DataFrame
        of its columns. Its lags and differences continue the sample's.
    refit : bool
        Whether to estimate again, by the same method and under any restrictions.
        The shocks keep their order, signs and names. Otherwise the estimates and
        their covariance stay, and `llf` is that of all the rows.
    fit_kwargs : dict, optional
        Keywords for `fit`, if `refit`. All regimes are searched again, unless you
        pass ``{"start_params": results.params}``.

    Returns
    -------
    SVARMANonGaussianResults
        For the old and the new rows.

    See Also
    --------
    extend : Results for the new rows only.
    apply : Results for an unrelated sample.
    """
    model = _joined(state, endog, exog)
    if check_flag(refit, "refit"):
        model = _relocated(state, model, 0, refit)
    return _move(state, model, refit, fit_kwargs, state.estimate.earlier)


def extend(state: State, endog: Any, exog: Any = None) -> State:
    """
    Return results for further rows alone, given all that came before them.

    Shocks, residuals and forecasts equal those of `append` at the same dates, and `llf`
    is what the new rows add to the likelihood. As always the model's data begin with p
    rows of lags, so the first new row has position p.

    Parameters
    ----------
    endog, exog
        As for `append`.

    Returns
    -------
    SVARMANonGaussianResults
        With the same estimates and covariance; `nobs` counts the new rows.
    """
    whole = _joined(state, endog, exog)
    whole.require_complete("extend(), unlike append(),")
    return _carry(state, whole.rows(slice(state.nobs, None)), state.all_rows)


def apply(
    state: State,
    endog: Any,
    exog: Any = None,
    refit: bool = False,
    fit_kwargs: Mapping[str, Any] | None = None,
    *,
    trend_offset: int | None = None,
) -> State:
    """
    Return results for another sample of the same variables.

    Any breaks and dated outliers keep their dates, which the sample must include.

    Parameters
    ----------
    endog : array_like
        The sample. Columns with the model's names are matched by name, and others
        by position.
    exog, refit, fit_kwargs
        As for `append`.
    trend_offset : int, optional
        The value of time in the first row. By default the dates fix it, so that the
        fitted trend goes on; without dates, or with `refit`, it is the model's.

    Returns
    -------
    SVARMANonGaussianResults
        For that sample alone.
    """
    old = state.definition
    refit = check_flag(refit, "refit")
    data, formula, first = other_sample(old.data, old.formula, endog, exog, refit)
    if data.exog.shape[1] != old.spec.k_exog or len(data.endog) <= old.spec.p:
        raise ValueError(
            f"The sample needs more than p = {old.spec.p} rows and {old.spec.k_exog} "
            f"regressors, but its regressors have shape {data.exog.shape}."
        )
    if trend_offset is None:
        trend_offset = old.trend_offset
        if old.has_time_trend and not refit:
            if first is None:
                raise ValueError(
                    "The model has a time trend, and these dates are not on the fitted "
                    "sample's calendar, so their time is unknown. Pass trend_offset, "
                    f"the time of the first row; the sample's was {trend_offset}."
                )
            trend_offset += first
    model = replace(old, data=data, formula=formula, trend_offset=trend_offset)
    model = _relocated(state, model, first, refit)
    return _move(state, model, refit, fit_kwargs)


def _joined(state: State, endog: Any, exog: Any) -> Definition:
    """Return the model with checked new rows after its own."""
    model = state.definition
    model.require_data()
    data, formula = joined(model.data, model.formula, endog, exog)
    return replace(model, data=data, formula=formula)


def _relocated(
    state: State, model: Definition, first: int | None, refit: bool
) -> Definition:
    """Return the model with its breaks and outliers at their dates in its own rows."""
    # Only a free refit can take on more or fewer parameters.
    anew = refit and not Restrictions.of(state.estimate)
    path = relocate(model.volatility, model.path, model.data, first, anew)
    model = replace(model, located=(model.volatility, path))
    if not anew and model.spec.k_params != state.definition.spec.k_params:
        raise ValueError(
            "The outliers' dates stand for another number of rows in this sample, so "
            "the estimates do not suit it. Fit a new model to it."
        )
    return model


def _placed(estimate: Estimate, model: Definition) -> Estimate:
    """Return the estimate with the model's relations, breaks and outliers."""
    estimate = replace(estimate, spec=replace(estimate.spec, coint=model.spec.coint))
    if not estimate.spec.path.is_dated:
        return estimate
    return replace(estimate, spec=replace(estimate.spec, path=model.spec.path))


def _move(
    state: State,
    model: Definition,
    refit: bool,
    fit_kwargs: Mapping[str, Any] | None,
    earlier: FloatArray | None = None,
) -> State:
    if not isinstance(fit_kwargs, Mapping | None):
        raise ValueError(f"fit_kwargs must be a dict, not {fit_kwargs!r}.")
    if check_flag(refit, "refit"):
        return _refit(state, model, dict(fit_kwargs or {}))
    if fit_kwargs:
        raise ValueError("fit_kwargs has no use without refit=True.")
    return _carry(state, model, earlier)


def _carry(state: State, model: Definition, earlier: FloatArray | None) -> State:
    """Return the same estimates and covariance, with another model's data."""
    old, regime = state.estimate, state.regime
    if earlier is None:  # otherwise its rows still count from the first of those
        old = _placed(old, model)
    else:
        model.require_complete("What follows extend()")
    # The J statistic and the digest describe the rows of the fit alone.
    estimate = replace(
        old,
        cov=state.cov,
        earlier=earlier,
        j_stat=None,
        llf_exact=None,
        shock_digest=None,
    )
    if not (old.is_given or old.carried):
        estimate = replace(estimate, carried=True, notes=(*old.notes, _CARRIED))
    if state.estimate.has_likelihood:
        moved = State(model, Fit({regime: estimate}), regime)
        llf = moved.loglike(moved.evaluator.likelihood)
        objective = llf + old.objective - old.loglike  # with the same penalty
        estimate = replace(estimate, objective=objective, llf=llf)
    # Other regimes' estimates stay behind, so a regime that was chosen has no draws.
    fit = Fit({}) if state.fit.is_chosen(regime) else state.fit
    return State(model, replace(fit, regimes={regime: estimate}), regime)


def _refit(state: State, model: Definition, given: dict[str, Any]) -> State:
    model = replace(model, related=None)  # any relations are estimated again
    model.check_sample()
    old, held = state.estimate, Restrictions.of(state.estimate)
    method = registry.method_of(old)
    keywords: dict[str, Any] = {"method": method}
    if old.is_maximum:
        keywords["regime_by"] = state.fit.regime_by
    if given.get("method", method) == method:
        keywords |= old.keywords
        if old.has_likelihood or state.estimate.cov_type == "none":
            keywords["cov_type"] = state.estimate.cov_type
    keywords |= given
    if state.regime != state.fit.best_regime:  # the user's choice
        model = replace(model, n_inside=state.regime)
    elif held and held.n_inside is not None:
        model = replace(model, n_inside=held.n_inside)
    with blaming_ties(model):
        found = driver.fit(model, held, **keywords)
    regimes = dict(found.regimes)
    if old.has_likelihood and not given and "lag_shrinkage" not in old.settings:
        _improve(state, model, regimes)
    matched = replace(found, regimes=regimes).map(lambda each: match_to(each, old))
    refitted = State(model, matched, matched.best_regime)
    warn_of_scales(refitted)
    return refitted


def _improve(state: State, model: Definition, regimes: dict[int, Estimate]) -> None:
    """Keep the optimum next to the old estimates, if the search missed it."""
    if state.regime not in regimes or model.spec.k_params != state.spec.k_params:
        return
    try:
        local = registry.refit(
            model.filled,
            _placed(state.estimate, model),
            n_inside=state.regime,
            start=state.estimate.theta,
            rng=np.random.default_rng(0),
            cov_type=state.estimate.cov_type,
        ).best
    except Inadmissible:
        return  # the search's estimate stands
    if local.objective > regimes[state.regime].objective + 1e-3:
        problem = Problem(model.filled, local.spec, model.likelihood)
        regimes[state.regime] = with_exact(problem, local)
