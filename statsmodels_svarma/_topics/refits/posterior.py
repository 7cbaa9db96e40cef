"""
Sample a posterior, and move it to a longer sample.

Without a refit the parameters of each draw stay, as a fit's estimates do. Its shocks
cannot simply be continued: the old rows left the last ones open, the new rows reveal
them, and outside the fundamental regime the recursion from the old values explodes. So
all shocks are drawn again, given the draw's parameters and all the rows.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..._base.notes import warn_of
from ..._base.parallel import generator, long_work
from ..._base.typing import BoolArray, FloatArray
from ..._base.warn import warn
from ..._core.definition import Definition
from ..._core.definition.dated import relocate
from ..._core.incomplete.completion import continued
from ..._core.incomplete.likelihood import IncompleteEvaluator
from ..._core.likelihood import LIKELIHOODS
from ..._core.likelihood.ends import Ends
from ..._core.likelihood.smoothed import whiten
from ..._core.smoothing import given_scales
from ..._estimators import driver
from ..._estimators.estimate import Estimate
from ..._estimators.given import at_values
from ..._estimators.posterior.options import SamplerOptions
from ..._estimators.posterior.tempering import resample
from ..._estimators.restrictions import Restrictions
from ..._inputs.labels import check_flag
from ..._inputs.new_rows import joined
from ...naming.checks import Checks, Correlation
from ..labels.posterior_naming import name_shocks
from ..notes.misfit import wild_start_notes
from ..posterior_state import PosteriorState

_FEW_POINTS = 10  # effective ones, among which a draw's shocks are chosen
_FEW_FAILURES = 0.05  # as a share of the draws


def sampled(
    model: Definition,
    held: Restrictions | BoolArray | None,
    options: SamplerOptions,
    like: Estimate | None = None,
) -> PosteriorState:
    """Sample a model's posterior, and warn of its sampler or of wild first rows."""
    zeros = held.zeros(model.spec) if isinstance(held, Restrictions) else held
    model, draws = driver.posterior(model, zeros, options, like)
    state = PosteriorState(model, options.prior, draws, zeros=zeros)
    warn_of(wild_start_notes(model, model.spec.p))
    return state


def central_draw(state: PosteriorState, periods: int) -> Estimate:
    """Return the draw whose responses are nearest to the medians, as an estimate."""
    responses = state.stack.responses(periods)
    gaps = np.abs(responses - np.median(responses, axis=0))
    spread = gaps.mean(axis=0)
    gaps = np.divide(gaps, spread, out=np.zeros_like(gaps), where=spread > 0)
    theta = state.draws.theta[(gaps**2).sum(axis=(1, 2, 3)).argmin()].copy()
    model = state.definition
    return at_values(model.filled, model.evaluator, theta, "none", "exact")


def append(
    state: PosteriorState,
    endog: Any,
    exog: Any = None,
    refit: bool = False,
    fit_kwargs: Mapping[str, Any] | None = None,
) -> PosteriorState:
    """
    Return the posterior for the sample with further rows at its end.

    Parameters
    ----------
    endog, exog
        The new rows, as for a fit's `append`.
    refit : bool
        Whether to sample again, with the same prior and as many draws. The shocks keep
        their order, signs and names, and any regime or naming rules still hold.
        Otherwise the parameters and the regimes' probabilities learn nothing from the
        new rows, and `log_evidence` is NaN. Only the shocks are drawn again, given all
        rows, so that forecasts start from the new end.
    fit_kwargs : dict, optional
        Keywords for `SVARMANonGaussian.posterior`, if `refit`.

    Returns
    -------
    SVARMAPosterior
        For the old and the new rows.
    """
    if not isinstance(fit_kwargs, Mapping | None):
        raise ValueError(f"fit_kwargs must be a dict, not {fit_kwargs!r}.")
    model = state.definition
    data, formula = joined(model.data, model.formula, endog, exog)
    model = replace(model, data=data, formula=formula)
    if check_flag(refit, "refit"):
        return _resampled(state, model, dict(fit_kwargs or {}))
    if fit_kwargs:
        raise ValueError("fit_kwargs has no use without refit=True.")
    return _carried(state, model)


def _resampled(
    state: PosteriorState, model: Definition, given: dict[str, Any]
) -> PosteriorState:
    keywords: dict[str, Any] = vars(SamplerOptions()) | {
        "draws": state.selection.total if state.selection else state.count,
        "prior": state.prior,
    }
    if unknown := sorted(map(str, given.keys() - keywords.keys())):
        raise ValueError(
            f"fit_kwargs has {unknown}, but a posterior takes only {list(keywords)}."
        )
    options = SamplerOptions.checked(**keywords | given)
    # Dates are looked up again, and any cointegrating relations estimated again.
    path = relocate(model.volatility, model.path, model.data, 0, True)
    model = replace(model, located=(model.volatility, path), related=None)
    if state.only is not None:
        model = replace(model, n_inside=state.only)
    like = central_draw(state, state.spec.p + state.spec.q)
    found = sampled(model, state.zeros, options, like)
    rules = _extended_rules(state.rules, model.nobs - state.nobs)
    if state.selection is None:
        return replace(found, rules=rules)
    return name_shocks(found, rules, strict=True)


def _drawn_shocks(
    model: Definition, theta: FloatArray, count: int, rng: np.random.Generator
) -> tuple[FloatArray, float]:
    """Return `count` paths given the data, and the effective points behind them."""
    spec = model.spec
    parts = spec.split(theta)
    w, ma = whiten(model.sample.residuals(parts), parts.ma)
    if not spec.q:
        return given_scales(w, ma).shocks, np.inf
    ends = Ends(LIKELIHOODS["exact"](spec.families, spec.path), w, ma, parts.shapes)
    _, moves, shares = ends.integral(ends.propose())
    return ends.paths(moves[resample(shares, count, rng)]), 1 / (shares**2).sum()


def _extended_rules(rules: Checks, new_rows: int) -> Checks:
    """Return the rules for a longer sample, in whose new rows no instrument is seen."""
    missing = np.full(new_rows, np.nan)
    return {
        name: tuple(
            replace(each, values=np.append(each.values, missing))
            if isinstance(each, Correlation)
            else each
            for each in own
        )
        for name, own in rules.items()
    }


def _carried(state: PosteriorState, model: Definition) -> PosteriorState:
    """Return the same parameters, with their shocks in the longer sample of `model`."""
    spec, rng = model.spec, generator(None)
    shocks = np.empty((state.count, model.nobs + spec.q, spec.k_endog))
    points = np.full(state.count, np.inf)
    cells = np.empty((state.count, model.data.missing.sum()))
    evaluator = model.evaluator
    thetas, places = np.unique(state.draws.theta, axis=0, return_inverse=True)
    with long_work("Shocks") as progress:
        progress.expect(len(thetas))
        for k, theta in enumerate(thetas):
            own = places.ravel() == k
            if isinstance(evaluator, IncompleteEvaluator):
                old = state.draws.shocks[own], state.cells[own]
                shocks[own], cells[own] = continued(evaluator, theta, *old, rng)
            else:
                shocks[own], points[own] = _drawn_shocks(model, theta, own.sum(), rng)
            progress.update()
    if (share := np.mean(points < _FEW_POINTS)) > _FEW_FAILURES:
        warn(
            f"In {share:.0%} of the draws the shocks at the ends of the sample rest on "
            f"fewer than {_FEW_POINTS} effective points, so the first forecasts are "
            "inaccurate. Pass refit=True.",
            ConvergenceWarning,
        )
    # The evidence was that of the old rows, and must not pass for that of these.
    draws = replace(state.draws, shocks=shocks, log_evidence=np.nan)
    draws = replace(draws, cells=cells if model.has_missing else None)
    added = model.nobs - state.nobs
    return replace(
        state,
        definition=model,
        draws=draws,
        rules=_extended_rules(state.rules, added),
        new_rows=state.new_rows + added,
    )
