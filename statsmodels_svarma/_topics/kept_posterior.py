"""A fit's own posterior, with that fit's labels."""

from dataclasses import replace

import numpy as np

from .._base.typing import FloatArray
from .._core.stack import Stack
from .._estimators import driver
from .._estimators.labelling import match_each
from .._estimators.posterior.labels import relabel_each, shock_groups
from .._estimators.posterior.prior import Prior
from .._estimators.restrictions import Restrictions
from .posterior_state import PosteriorState
from .state import State

_FEWEST = 100  # distinct draws, for bands in a regime of the user's choice


def posterior_of(fit: State) -> PosteriorState | None:
    """
    Return the draws of all regimes, sampling them if need be; None if it has none.
    """
    if fit.fit.posterior is None:
        return None
    if "_posterior" not in vars(fit):
        vars(fit)["_posterior"] = _labelled(fit)
    return vars(fit)["_posterior"]


def _labelled(fit: State) -> PosteriorState:
    """Match each draw to the estimate, as a reader would match the truth to it."""
    kept = fit.fit.posterior
    assert kept is not None
    draws, model, zeros = driver.draws_of(kept), kept.model, kept.zeros
    spec, held = model.spec, Restrictions.of(fit.estimate)
    new_zeros = None if held is None or zeros is None else held.zeros(fit.spec)
    old, new = (
        shock_groups(spec.families, zeros),
        shock_groups(fit.spec.families, new_zeros),
    )
    if sorted(old) != sorted(new):  # the fit chose its own families
        new = shock_groups(spec.families, new_zeros)
    # The user may since have exchanged shocks whose families or zeros differ.
    order = np.argsort(old, kind="stable")[np.argsort(np.argsort(new, kind="stable"))]
    horizon = spec.p + spec.q
    responses = Stack.of(spec, draws.theta).responses(horizon)[..., order]
    orders, signs = match_each(responses, fit.stack.responses(horizon)[0], new)
    theta, shocks = draws.theta.copy(), draws.shocks.copy()
    relabel_each(spec, theta, shocks, order[orders], signs)
    if len(set(spec.families)) > 1:
        model = replace(model, dist=[spec.families[j] for j in order])
    model = replace(model, shock_names=fit.shock_names)
    draws = replace(draws, theta=theta, shocks=shocks)
    return PosteriorState(model, Prior(), draws, zeros=new_zeros)


def for_bands(fit: State) -> PosteriorState | None:
    """Return the draws behind a fit's default bands: all, or its chosen regime's."""
    posterior = posterior_of(fit)
    if posterior is None or not fit.fit.is_chosen(fit.regime):
        return posterior
    own = posterior.regime(fit.regime)
    return own if len(np.unique(own.draws.theta, axis=0)) >= _FEWEST else None


def given_regime(fit: State) -> State:
    """Return a fit whose bands take its regime as known, even the most probable one."""
    if fit.fit.probability is None or fit.fit.is_chosen(fit.regime):
        return fit
    other, posterior = replace(fit), posterior_of(fit)
    vars(other)["_posterior"] = posterior and posterior.regime(fit.regime)
    return other


def with_shapes_of(fit: State, posterior: PosteriorState) -> FloatArray:
    """Return the draws as vectors of the fit's own families and volatility."""
    shapes = fit.spec.blocks.shapes
    thetas = np.tile(fit.estimate.theta, (posterior.count, 1))
    thetas[:, : shapes.start] = posterior.draws.theta[:, : shapes.start]
    return thetas


def shocks_in_own_rows(fit: State, posterior: PosteriorState) -> FloatArray:
    """
    Return each draw's shocks in the fit's rows, which may be new to the posterior.
    """
    if fit.is_fitted_here:
        return posterior.draws.shocks
    thetas = with_shapes_of(fit, posterior)
    errors = np.random.default_rng(0).standard_normal((len(thetas), fit.k_open))
    return fit.stack_at(thetas, errors, same_scales=True).all_shocks


def stack_for_bands(fit: State) -> Stack | None:
    if (posterior := for_bands(fit)) is None:
        return None
    return replace(
        posterior.stack,
        find_shocks=lambda: shocks_in_own_rows(fit, posterior),
        nobs=fit.nobs,
    )
