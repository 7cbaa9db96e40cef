"""The other regimes' fits, and other orders, signs and names for the shocks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..._base.typing import FloatArray, IntArray
from ..._base.validation import check_choice, check_integer
from ..._estimators.labelling import SCHEMES, moves_of, reorder
from ..._inputs.labels import default_shock_names
from ..labelled import Labelled
from ..posterior_state import PosteriorState
from ..state import State
from .naming import moved_rules, reapplied

S = TypeVar("S", State, PosteriorState)


def regimes(state: State) -> pd.DataFrame:
    """
    The best fit found in each regime, indexed by `n_inside`.

    ``probability`` is the posterior's, which chooses the regime, unless the fit has
    ``regime_by="likelihood"``. A large model has no fit in a regime that it rules out.

    ``llf`` is its log-likelihood (``j_stat`` for a moment estimator), and ``llf_exact``
    the exact one at the same values. The papers rank by ``objective``: that, less
    the densities' penalty; under a paper's likelihood, ``llf`` less the penalty.
    ``weight`` is in proportion to its exponential. It is a share of maximised
    likelihoods, not a probability.

    Of the ``starts`` tried, ``hits`` reached this
    optimum. ``on_circle`` marks a root on the unit circle: the regime then has no
    optimum of its own, and its fit is the border with another.
    """
    regimes = sorted(state.fit.regimes)
    estimates = [state.fit.regimes[k] for k in regimes]
    objective = np.array([estimate.merit for estimate in estimates])

    measure = "llf" if state.estimate.has_likelihood else "j_stat"
    columns = {
        measure: np.array([getattr(each, measure) for each in estimates], float),
        "objective": objective,
        "weight": softmax(objective),
        "starts": [each.search.starts for each in estimates],
        "hits": [each.search.hits for each in estimates],
        "on_circle": [each.on_circle for each in estimates],
    }
    table = pd.DataFrame(columns, pd.Index(regimes, name="n_inside"))
    if state.estimate.has_likelihood:
        table.insert(
            1, "llf_exact", [replace(state, regime=k).llf_exact for k in regimes]
        )
    if (probability := state.fit.probability) is not None:
        if not state.estimate.carried:  # regimes that are ruled out may have no fit
            table = table.reindex(pd.RangeIndex(len(probability), name="n_inside"))
            table = table.assign(
                starts=table["starts"].fillna(0).astype(int),
                hits=table["hits"].fillna(0).astype(int),
                on_circle=table["on_circle"].eq(True),
            )
        table.insert(0, "probability", probability[table.index])
    elif state.fit.posterior is not None:  # there was no regime to choose
        table.insert(0, "probability", 1.0)
    return table


def support(state: State) -> pd.Series:
    """Return each fitted regime's probability, or else its weight, under that name."""
    table = regimes(state).loc[sorted(state.fit.regimes)]
    return table["probability" if "probability" in table else "weight"]


def regime(state: State, n_inside: int) -> State:
    """
    Return the best fit found in one regime.

    Parameters
    ----------
    n_inside : int
        The number of MA roots inside the unit circle.

    Returns
    -------
    SVARMANonGaussianResults
        That regime's results, with their own standard errors. The rules of
        `name_shocks` are judged again, and a name that they do not settle is left out.
    """
    if check_integer(n_inside, "n_inside") not in state.fit.regimes:
        raise ValueError(
            f"There is no fit with n_inside={n_inside}; the regimes fitted are "
            f"{sorted(state.fit.regimes)}. Fit a model with that n_inside."
        )
    if n_inside == state.regime:
        return state
    return reapplied(replace(state, regime=int(n_inside)))


def normalize(state: S, scheme: str = "default") -> S:
    """
    Order and sign the shocks by a rule, in every regime.

    A posterior's draws all move alike, as its median impact matrix asks.

    Parameters
    ----------
    scheme : {"default", "gmr", "lms", "chen-bickel"}
        "default" maximises the product of the impact matrix's diagonal, which is
        positive; it alone ignores the data's units. "gmr" makes the first row
        non-negative and increasing (Gourieroux, Monfort and Renne, 2019). The
        other two scale the columns to length 1 first, as in Funovits (2021): "lms"
        (Lanne, Meitz and Saikkonen) makes each diagonal entry positive and larger
        than those to its right; "chen-bickel" makes each column's largest entry
        positive and sorts the columns lexicographically.

    Returns
    -------
    SVARMANonGaussianResults or SVARMAPosterior
        The same fit. The shocks keep variance 1 and take the default names.
    """
    rule = SCHEMES[check_choice(scheme, "scheme", SCHEMES)]
    if isinstance(state, PosteriorState):
        order, signs = rule(np.median(state.stack.ma[:, 0], axis=0))
        names = default_shock_names(len(order))
        return relabel(state, order.tolist(), signs.tolist(), names)
    fit = state.fit.map(lambda each: reorder(each, *rule(each.parts.ma[0])))
    return State(replace(state.definition, shock_names=()), fit, state.regime)


def relabel(
    state: S,
    order: Sequence[int | str] | None = None,
    signs: Sequence[float] | None = None,
    names: Sequence[str] | Mapping[str, str] | None = None,
) -> S:
    """
    Reorder, flip or name the shocks.

    Parameters
    ----------
    order : sequence of int or str, optional
        The present shocks in their new order, by position from 0 or by name.
    signs : sequence of {1, -1}, optional
        The sign of each shock in the new order. A flip mirrors its distribution.
    names : sequence of str or dict, optional
        The names in the new order, or a mapping from present names to new ones.
        By default the names you gave move with their shocks, and ``shock1``, ...
        stay in place.

    Returns
    -------
    SVARMANonGaussianResults or SVARMAPosterior
        The same fit, with every regime's shocks moved alike. The rules of
        `name_shocks` follow their shocks.

    Examples
    --------
    ``results.relabel(order=[1, 0], signs=[1, -1], names=["supply", "demand"])``
    """
    places = _shock_order(state, order)
    flips = _check_signs(signs, len(places))
    present = state.shock_names
    moved = [
        f"shock{new + 1}" if present[old] == f"shock{old + 1}" else present[old]
        for new, old in enumerate(places)
    ]
    if isinstance(names, Mapping):
        if unknown := set(names) - set(present):
            raise ValueError(f"names lists {unknown}, but the shocks are {present}.")
        names = [
            names.get(present[old], name)
            for old, name in zip(places, moved, strict=True)
        ]
    if names is not None:
        listed = np.iterable(names) and not isinstance(names, str)
        moved = [str(name) for name in names] if listed else []
    if not len(moved) == len(set(moved)) == len(places):
        raise ValueError(
            f"names must list {len(places)} different names, not {names!r}."
        )
    model = replace(state.definition, shock_names=moved)
    renamed = {present[old]: name for old, name in zip(places, moved, strict=True)}
    rules = moved_rules(state, renamed, {present[old] for old in places[flips < 0]})
    if isinstance(state, PosteriorState):
        named = replace(state, definition=model, rules=rules)
        return _reordered_draws(named, places, flips, renamed)
    fit = state.fit.map(lambda each: reorder(each, places, flips))
    return State(model, fit, state.regime, rules)


def _reordered_draws(
    state: PosteriorState, order: IntArray, signs: FloatArray, renamed: dict[str, str]
) -> PosteriorState:
    spec, model, selection = state.spec, state.definition, state.selection
    if selection is not None:
        if (signs < 0).any():
            raise ValueError(
                "The rules of name_shocks() have chosen these draws and signed their "
                "shocks. Change the rules, or flip a shock before you name it."
            )
        rows, _, values, fits = selection.table
        rows = [(renamed[name], rule) for name, rule in rows]
        table = [rows, state.shock_names, values[:, order], fits[:, order]]
        selection = replace(selection, table=table)
    if len(set(spec.families)) > 1:
        model = replace(model, dist=[spec.families[j] for j in order])
    source, factors = moves_of(spec, order, signs)
    theta, shocks = state.draws.theta[:, source], state.draws.shocks[..., order]
    draws = replace(state.draws, theta=theta * factors, shocks=shocks * signs)
    zeros = None if state.zeros is None else state.zeros[..., order]
    return replace(
        state, definition=model, draws=draws, selection=selection, zeros=zeros
    )


def _shock_order(state: Labelled, order: Any) -> IntArray:
    present = state.shock_names
    if order is None:
        return np.arange(len(present))
    listed = list(order) if np.iterable(order) else []
    places = [present.index(each) if each in present else each for each in listed]
    whole = all(isinstance(place, Integral) for place in places)
    if not whole or sorted(places) != list(range(len(present))):
        raise ValueError(
            f"order must list each shock once, by position from 0 or by name "
            f"({present}), not {order!r}. To name the shocks, pass names=."
        )
    return np.array(places)


def _check_signs(signs: Any, count: int) -> FloatArray:
    if signs is None:
        return np.ones(count)
    if np.shape(signs) != (count,) or not all(sign in (1, -1) for sign in signs):
        raise ValueError(
            f"signs must list {count} values, each 1 or -1, not {signs!r}."
        )
    return np.array(signs, dtype=float)
