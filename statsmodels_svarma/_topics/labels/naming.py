"""Name a fit's shocks by rules, and keep the names true in other regimes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._base.warn import warn
from ..._estimators.labelling import reorder
from ..._estimators.restrictions import Restrictions
from ..._inputs.labels import check_flag
from ...naming.checks import Checks
from ...naming.rules import resolve
from ...naming.verdict import (
    ALL_RULES,
    arrangement,
    names_with,
    refusal,
    table_from_plain,
)
from ..posterior_state import Source
from ..state import State
from ..text import Table, make_table

NO_RULES = "No rules have named these shocks. Call name_shocks() first."


class Unnamed(AttributeError, ValueError):
    """`naming` was asked of shocks that no rule has named."""


def name_shocks(
    state: State, rules: Mapping[str, Any], *, strict: bool = True
) -> State:
    """
    Name and sign the shocks by what is known of them.

    The data have already identified the shocks, so a rule changes no estimate, and may
    be rejected. A name goes to the one shock that fits all its rules, with either sign,
    and that no other name needs. The rules are judged at the estimates; for the
    probability that they hold, name a posterior.

    Parameters
    ----------
    rules : dict
        For each name, a `Signs`, a `MaxShare`, an `Event` or an `Instrument` from
        ``statsmodels_svarma.naming``, or a list of them. They add to earlier names'.
    strict : bool
        Whether to raise if no shock fits a name, or several do. Otherwise that name is
        left out, with a warning and a note.

    Returns
    -------
    SVARMANonGaussianResults
        The same fit, with the shocks in the same order. Those that no rule names keep
        their names and signs. `naming` shows how well each rule fits each shock.

    Raises
    ------
    NamingError
        A ValueError that says why, with that table as its `naming`.

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> from statsmodels_svarma.naming import Signs
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="normal").fit()
    >>> results.name_shocks({"demand": Signs({"growth": 1, "unemp": -1})}).shock_names
    ['demand', 'shock2']
    """
    strict, new = check_flag(strict, "strict"), resolve(rules, state.definition)
    earlier = {k: own for k, own in state.rules.items() if k in state.shock_names}
    asked = replace(state, rules=earlier | new, kept_naming=None)
    verdict, present = asked.verdict, state.shock_names
    lost = [k for k, j in zip(verdict.names, verdict.shocks[0], strict=True) if j < 0]
    if lost and strict:
        reasons = dict.fromkeys(verdict.why_not(name, present) for name in lost)
        raise refusal(" ".join(reasons), verdict.table(present))
    named = applied(asked, {}, everywhere=True)
    for note in _doubts(named):
        warn(note, EstimationWarning)
    return named


def applied(state: State, slots: Mapping[str, int], everywhere: bool = False) -> State:
    """
    Give the names that the state's rules settle, and take back those that they do not.

    A named shock goes to its place in `slots`, or stays if that is free. The other
    regimes' shocks move alike if `everywhere`.
    """
    verdict, n = state.verdict, state.spec.k_endog
    found = {
        name: (int(j), sign or 1)
        for name, j, sign in zip(
            verdict.names, verdict.shocks[0], verdict.signs(0), strict=True
        )
        if j >= 0
    }
    moving = [name for name in found if name in slots]
    shocks = [found[name][0] for name in moving]
    order = arrangement(n, shocks, [slots[k] for k in moving], state.spec.families)
    places = {name: order.tolist().index(j) for name, (j, _) in found.items()}
    signs = np.ones(n)
    signs[list(places.values())] = [sign for _, sign in found.values()]
    regimes = {
        k: reorder(each, order, signs) if everywhere or k == state.regime else each
        for k, each in state.fit.regimes.items()
    }
    names = names_with(state.shock_names, places, state.rules)
    model = replace(state.definition, shock_names=names)
    return replace(state, definition=model, fit=replace(state.fit, regimes=regimes))


def slots_of(state: State) -> dict[str, int]:
    return {name: j for j, name in enumerate(state.shock_names)}


def reapplied(state: State) -> State:
    """Judge the rules for another estimate, and warn of the names that it loses."""
    if not state.rules and state.kept_naming is None:
        return state
    if state.kept_naming is not None:
        ruled = sorted({name for name, _ in state.kept_naming[0]})
        warn(
            f"The rules for {', '.join(ruled)} need the data, which were removed, so "
            "this regime's shocks have default names.",
            EstimationWarning,
        )
        model = replace(state.definition, shock_names=())
        return replace(state, definition=model, kept_naming=None)
    named = applied(state, slots_of(state))
    for note in refusals(named):
        warn(note, EstimationWarning)
    return named


def moved_rules(state: Source, names: Mapping[str, str], flipped: set[str]) -> Checks:
    """Return the rules after some shocks were renamed or turned over."""
    return {
        names[name]: tuple(
            replace(each, sign=-each.sign) if name in flipped else each for each in own
        )
        for name, own in state.rules.items()
        if name in names
    }


def naming(state: State) -> pd.DataFrame:
    """
    How well each rule of `name_shocks` fits each shock, by name and rule.

    ``value`` is what the rule looks at: the least favourable response, a share of the
    variance, the shock on the date, its contribution, or an instrument's correlation
    and F statistic. ``fits`` says whether the rule holds, once the shock has the sign
    in the row "all rules".
    """
    if state.kept_naming is not None:
        return table_from_plain(state.kept_naming)
    if not state.rules:
        raise Unnamed(NO_RULES)
    return state.verdict.table(state.shock_names)


def rules_table(state: State) -> Table | None:
    """Return the summary's list of the rules that named each shock, if any did."""
    if not state.rules and state.kept_naming is None:
        return None
    values = naming(state)["value"]
    rows = [
        (name, rule)
        for name, rule in values.index
        if name in values and rule != ALL_RULES
    ]
    cells = [[values[name][name, rule]] for name, rule in rows]
    stubs = [f"{name}: {rule}" for name, rule in rows]
    return make_table(cells, ["value"], stubs, "Naming rules") if rows else None


def refusals(state: State) -> list[str]:
    """Say why each name with rules but no shock has none."""
    names = state.shock_names
    lost = (name for name in state.rules if name not in names)
    return list(dict.fromkeys(state.verdict.why_not(name, names) for name in lost))


def _doubts(state: State) -> list[str]:
    found, loose = refusals(state), state.spec.rotatable
    held = Restrictions.of(state.estimate)
    assumed = loose.sum() > 1 and (held is None or held.assumed.any())
    normal = [
        k for k in np.array(state.shock_names)[loose].tolist() if k in state.rules
    ]
    if assumed and normal and state.estimate.has_likelihood:
        found.append(
            f"The rules for {', '.join(normal)} were judged on one arbitrary rotation "
            "of normal shocks, which the data do not identify. Use another dist or "
            "volatility."
        )
    return found


def naming_notes(state: State) -> list[str]:
    """Return what to doubt about the names."""
    if not state.rules:
        return []
    return [*_doubts(state), *state.verdict.impure(state.shock_names)]
