"""Name the shocks of each draw by rules, and keep the draws that fit them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._base.typing import FloatArray, IntArray
from ..._base.warn import warn
from ..._estimators.draws import Draws
from ..._estimators.labelling import match_shocks, moves_of
from ...naming.checks import Checks
from ...naming.rules import resolve
from ...naming.verdict import (
    Verdict,
    arrangement,
    names_with,
    refusal,
    table_from_plain,
    table_to_plain,
)
from ..posterior_state import PosteriorState, Selection
from .naming import NO_RULES, Unnamed

_MOST = 0.5  # of the draws should fit the naming rules
_RARE = 0.1  # a smaller share of the draws deserves a warning
_FEWEST = 20  # distinct draws; fewer give no bands


def name_shocks(
    state: PosteriorState, rules: Mapping[str, Any], strict: bool
) -> PosteriorState:
    """Label each draw, and keep those in which every name has exactly one shock."""
    if state.selection is not None:
        raise ValueError(
            "These draws were already chosen by rules. Give all the rules in one call, "
            "on the posterior from before that."
        )
    checks = resolve(rules, state.definition)
    verdict = Verdict(checks, state.stack)
    kept, rejected = verdict.shocks.min(axis=1) >= 0, verdict.rejected
    ambiguous = ~kept & ~rejected
    if kept.any():
        # A place has one family in all draws, so a shock of another cannot move there.
        slots, families = _slots(verdict, kept, state), np.array(state.spec.families)
        kept &= (families[verdict.shocks] == families[slots]).all(axis=1)
    if objection := _weak_instrument(state, verdict) or _too_few(state, verdict, kept):
        lost, reason = objection
        if strict:
            raise refusal(reason, verdict.table(state.shock_names, slice(None)))
        warn(f"{reason} The name {lost} is left out.", EstimationWarning)
        rest = {name: own for name, own in rules.items() if str(name) != lost}
        return name_shocks(state, rest, strict) if rest else state
    names = names_with(state.shock_names, dict(zip(checks, slots, strict=True)), checks)
    whole = replace(
        state,
        definition=replace(state.definition, shock_names=names),
        draws=_relabelled(state, verdict, kept, slots),
        rules=checks,
    )
    selection = Selection(
        state.count,
        float(kept.mean()),
        float(rejected.mean()),
        float(ambiguous.mean()),
        table_to_plain(whole.verdict.table(names, kept)),
        None if state.only is not None else _given_rules(state.draws, kept),
    )
    named = replace(whole.some(kept), selection=selection)
    if selection.share < _RARE:
        warn(naming_notes(named)[0], EstimationWarning)
    return named


def _weak_instrument(state: PosteriorState, verdict: Verdict) -> tuple[str, str] | None:
    """
    Return a name whose instrument is weak, with the reason.

    Noise looks strong in some of many draws, so most of a regime's draws must agree.
    Another regime may date the shock otherwise, and is no evidence against it.
    """
    for name in verdict.names:
        for check, _, statistic in verdict.instruments(name):
            strong, regimes = statistic.as_is.any(axis=1), state.draws.regimes
            shares = [strong[regimes == k].mean() for k in state.regime_shares()]
            if max([strong.mean(), *shares]) < 0.5:
                return name, (
                    f"The instrument {check.label!r} for {name} is weak: its F reaches "
                    f"{check.min_f:g} in {strong.mean():.1%} of the draws, and in no "
                    "likely regime in half of them. Check its dates, or name the shock "
                    "by another rule."
                )
    return None


def _too_few(
    state: PosteriorState, verdict: Verdict, kept: FloatArray
) -> tuple[str, str] | None:
    """Return the name that fewest draws settle, with the reason, if too few fit."""
    distinct = len(np.unique(state.draws.theta[kept], axis=0))
    if distinct >= _FEWEST or kept.mean() >= 0.5:
        return None
    rejected, settled = verdict.rejected, verdict.shocks >= 0
    ambiguous = ~settled.all(axis=1) & ~rejected
    found, remedy = "No draw fits", ""
    if distinct:
        found = f"Too few distinct draws ({distinct} of {state.count}) fit"
        remedy = " To impose the rules all the same, sample more `draws`."
    return verdict.names[settled.sum(axis=0).argmin()], (
        f"{found} the rules for {', '.join(verdict.names)}: in {rejected.mean():.0%} a "
        f"name has no shock, and in {ambiguous.mean():.0%} more than one shock fits "
        f"it. Change the rules in the first case, and add one in the second.{remedy}"
    )


def _slots(verdict: Verdict, kept: FloatArray, state: PosteriorState) -> IntArray:
    """Return each name's commonest place among those of its commonest family."""
    shocks, families = verdict.shocks[kept], np.array(state.spec.families)
    kinds, counts = np.unique(families[shocks], axis=0, return_counts=True)
    votes = (shocks[:, :, None] == np.arange(len(families))).sum(axis=0)
    allowed = kinds[counts.argmax()][:, None] == families
    return linear_sum_assignment(np.where(allowed, votes, -np.inf), maximize=True)[1]


def _relabelled(
    state: PosteriorState, verdict: Verdict, kept: FloatArray, slots: IntArray
) -> Draws:
    """Move the kept draws' named shocks; the rest follow by their responses."""
    spec, n, rows = state.spec, state.spec.k_endog, np.flatnonzero(kept)
    places = slots.tolist()
    orders = np.array(
        [
            arrangement(n, verdict.shocks[d].tolist(), places, spec.families)
            for d in rows
        ]
    )
    signs = np.zeros((len(rows), n))  # 0 where the rules leave the sign open
    signs[:, slots] = [verdict.signs(d) for d in rows.tolist()]
    responses = state.stack.responses(spec.p + spec.q)[rows]
    responses = np.take_along_axis(responses, orders[:, None, None], axis=3)
    moved = (orders != np.arange(n)).any(axis=1)
    target = (responses if moved.all() else responses[~moved]).mean(axis=0)
    groups = [j if j in places else name for j, name in enumerate(spec.families)]
    theta, shocks = state.draws.theta.copy(), state.draws.shocks.copy()
    for k, row in enumerate(rows):
        order, sign = np.arange(n), np.ones(n)
        if moved[k]:
            order, sign = match_shocks(responses[k], target, groups)
        order, sign = orders[k, order], np.where(signs[k] == 0, sign, signs[k])
        source, factors = moves_of(spec, order, sign)
        theta[row], shocks[row] = (
            theta[row, source] * factors,
            shocks[row][:, order] * sign,
        )
    return replace(state.draws, theta=theta, shocks=shocks)


def _given_rules(draws: Draws, kept: FloatArray) -> dict[str, FloatArray]:
    """Return the regimes' probabilities given the rules, errors and kept shares."""
    size = len(draws.probability)

    def counts(used: FloatArray) -> FloatArray:
        return np.bincount(draws.regimes[used], minlength=size)

    drawn = counts(np.ones_like(kept))
    share = np.divide(counts(kept), drawn, out=np.full(size, np.nan), where=drawn > 0)
    if kept.all():
        return {
            "probability": draws.probability,
            "mc_error": draws.mc_error,
            "kept": share,
        }
    found = draws.probability * np.where(drawn > 0, share, kept.mean())
    found /= found.sum()
    # The largest of three errors: the sampler's, as one in the log odds; that of few
    # distinct draws; and the jackknife's over the runs that are left.
    spread, before = found * (1 - found), draws.probability * (1 - draws.probability)
    distinct = len(np.unique(draws.theta[kept], axis=0))
    errors = [
        np.divide(
            draws.mc_error * spread, before, out=np.zeros(size), where=before > 0
        ),
        np.sqrt((spread + 1 / distinct) / distinct) * (draws.probability > 0),
    ]
    if len(runs := np.unique(draws.runs[kept])) > 1:
        without = np.array([counts(kept & (draws.runs != run)) for run in runs])
        shares = without / without.sum(axis=1, keepdims=True)
        errors.append(shares.std(axis=0) * np.sqrt(len(runs) - 1))
    return {"probability": found, "mc_error": np.max(errors, axis=0), "kept": share}


def with_rules(state: PosteriorState, rules: Checks) -> PosteriorState:
    """Remember the rules behind a fit's names, without choosing draws by them."""
    given = {name: own for name, own in rules.items() if name in state.shock_names}
    return replace(state, rules=given)


def naming(state: PosteriorState) -> pd.DataFrame:
    if state.selection is not None:
        table = table_from_plain(state.selection.table)
    elif state.rules:
        table = state.verdict.table(state.shock_names, slice(None))
    else:
        raise Unnamed(NO_RULES)
    table.attrs["share_kept"] = state.share_kept
    return table


def naming_notes(state: PosteriorState) -> list[str]:
    """Return what to doubt about the names; first, that few draws fit them."""
    if not state.rules:
        return []
    chosen, found, names = state.selection, [], state.shock_names
    if chosen is None:
        places = [names.index(name) for name in state.rules]
        share = state.verdict.as_is[:, range(len(places)), places].all(axis=1).mean()
        if share < 1:
            found.append(
                "The names come from matching each draw's responses to the fit's. The "
                f"rules for {', '.join(state.rules)} hold for those shocks in "
                f"{share:.1%} of the draws. To label each draw by the rules and keep "
                "those that fit, call name_shocks() on this posterior."
            )
    elif chosen.share < _MOST:
        other = round(1 - chosen.share - chosen.rejected - chosen.ambiguous, 9)
        found.append(
            f"Only {chosen.share:.1%} of the draws fit the naming rules: in "
            f"{chosen.rejected:.1%} a name has no shock, and in {chosen.ambiguous:.1%} "
            "more than one shock fits it. "
            + (f"In {other:.1%} a named shock has another family. " if other else "")
            + "So the results rest on the rules as assumptions, which the data do not "
            "confirm. See `naming`."
        )
    return found + state.verdict.impure(names)
