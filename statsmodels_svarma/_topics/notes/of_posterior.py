"""The notes on a posterior, and its answer in words."""

import numpy as np

from ..._base.notes import Note
from ..._estimators.cointegration import converted
from ..._estimators.posterior.labels import rotation_spread
from ..._estimators.posterior.sampler import disagreement
from ...polynomials import algebra
from ..labels.posterior_naming import naming_notes
from ..posterior_state import PosteriorState, Selection
from .case import listed
from .misfit import misfit_notes
from .root_checks import near_circle

# A shock's impact is identified, or weakly so, if it spreads less than these shares of
# what a random rotation gives.
_IDENTIFIED, _WEAK = 0.55, 0.8
_FEW_DRAWS = 100
_EXPLOSIVE = 3.0  # the log of the growth over the sample
_SURE = 0.9
_EVEN = 3.0  # a smaller Bayes factor says little


def _percent(share: float) -> str:
    if not 0.01 <= share <= 0.99:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"


def _points(error: float) -> str:
    points = round(100 * error)
    text = {0: "under 1 point", 1: "1 point"}.get(points, f"{points} points")
    return f"(Monte Carlo error {text})"


def _on_invertibility(state: PosteriorState) -> str:
    draws, fixed = state.draws, state.definition.n_inside
    if not state.spec.q:
        return "Without MA lags the model is a VAR, and invertible by assumption."
    if fixed is not None:
        return f"The regime is fixed at n_inside = {fixed} by assumption."
    found, prior = draws.probability[0], draws.prior[0]
    opening = "The" if state.selection is None else "Before the naming rules, the"
    verdict = "The data cannot tell whether a VAR would do."
    if max(found, 1 - found) >= _SURE:
        verdict = "A VAR would do." if found > 0.5 else "A VAR would not do."
    text = (
        f"{verdict} {opening} probability that the shocks are invertible, so that "
        f"a VAR with enough lags recovers them, is {_percent(found)} "
        f"{_points(draws.mc_error[0])}. The prior and the "
        f"autocovariances alone give {_percent(prior)}, "
    )
    towards, against = found * (1 - prior), prior * (1 - found)
    if max(towards, against) <= _EVEN * min(towards, against):
        text += "so the shocks' shapes and volatility add little to that."
    else:
        side = "for" if towards > against else "against"
        text += f"and the shocks' shapes and volatility speak {side} invertibility."
    if best := int(draws.probability.argmax()):
        share = _percent(draws.probability[best])
        text += f" The most probable regime is n_inside = {best}, with {share}."
    return text


def _on_delay(state: PosteriorState) -> str:
    share = _percent(state.draws.rank_probability[0])
    return (
        f"The probability of no MA part at all, a VAR({state.spec.p}), is {share}. "
        '"Invertible" means up to a delay, which these data cannot reveal: news that '
        "moves nothing at first is dated when it does. An instrument can date a shock."
    )


def _on_rules(state: PosteriorState, chosen: Selection) -> str:
    whose = "" if chosen.regimes else f" with n_inside = {state.only}"
    text = (
        f"The rules for {', '.join(state.rules)} fit {chosen.share:.1%} of the "
        f"{chosen.total} draws{whose}. Responses, shocks and parameters are of those "
        "alone, and the evidence is of all."
    )
    if not state.spec.q or state.definition.n_inside is not None:
        return text
    if chosen.regimes is None:
        return f"{text} The regimes' probabilities take no account of the rules."
    found, error = chosen.regimes["probability"], chosen.regimes["mc_error"]
    return (
        f"{text} Given the rules, the probability of invertibility is "
        f"{_percent(found[0])} {_points(error[0])}, and "
        f"n_inside = {found.argmax()} is the most probable regime. Any change comes "
        "from assuming the rules; the column `prior` does not assume them."
    )


def _on_impact(state: PosteriorState) -> str:
    draws = state.draws
    best = np.bincount(draws.regimes).argmax()
    theta = draws.theta[draws.regimes == best]
    if len(theta) < _FEW_DRAWS:
        return "There are too few draws to say whether the impact matrix is identified."
    spread = rotation_spread(state.spec, theta)
    given = f"Given n_inside = {best}, the" if state.spec.q else "The"
    if state.selection is not None:  # the rules may have narrowed the spread
        given += " naming rules and the"
    if state.zeros is not None:
        given += " zeros and the"
    vague = np.array(state.shock_names)[spread > _IDENTIFIED].tolist()
    if not vague:
        return f"{given} data identify the impact matrix."
    verdict = "do not identify" if spread.max() > _WEAK else "only weakly identify"
    return (
        f"{given} data {verdict} the impact matrix: they say little about "
        f"{listed(vague)}. Up to {min(spread.max(), 1):.0%} of the doubt about the "
        "rotation remains, so the bands partly reflect how the draws were matched."
    )


def _over_differenced(state: PosteriorState) -> list[Note]:
    """Return a note if most draws have an MA root near 1."""
    some = state.stack.ma[:: state.count // 200 + 1]
    # The prior keeps a root off the circle, about twice as far as a fit's would lie.
    near = (near_circle(algebra.roots(ma), state.nobs // 2) for ma in some)
    share = np.mean([(np.abs(np.angle(roots)) < 0.3).any() for roots in near])
    if share <= 0.5:
        return []
    note = Note(
        "ma_unit_root",
        f"In {share:.0%} of the draws an MA root is near the unit circle, at 1, so it "
        "is hard to say on which side it lies. The data look over-differenced.",
        "If a series was differenced, try its level.",
    )
    return [note]


def _explosive(state: PosteriorState) -> list[Note]:
    """Return a note if most draws explode. A unit root is ordinary in levels."""
    spec, own, n = state.spec, state.spec.stationary, state.spec.k_endog
    thinned = state.draws.theta[:: state.count // 100 + 1]
    some = np.array([converted(each, spec, own)[own.blocks.ar] for each in thinned])
    companion = np.tile(np.eye(n * own.p, k=-n), (len(some), 1, 1))
    companion[:, :n] = some.reshape(len(some), n, -1)
    radius = np.median(np.abs(np.linalg.eigvals(companion)).max(axis=1))
    if radius < 1 + _EXPLOSIVE / state.nobs:
        return []
    note = Note(
        "unstable",
        f"The AR part is explosive: in most draws it grows by {radius - 1:.1%} a "
        "period or more, and so do responses and forecasts at long horizons.",
        "Take logs of a series that grows exponentially, or else difference it.",
    )
    return [note]


def of_roots(state: PosteriorState) -> list[Note]:
    """Return the notes on the AR and the MA roots of most draws."""
    found = _over_differenced(state) if state.spec.q else []
    return found + (_explosive(state) if state.spec.stationary.p else [])


def notes(state: PosteriorState) -> list[Note]:
    """What to doubt about these draws, in plain words. `summary` prints it."""
    draws, spec, found = state.draws, state.spec, disagreement(state.draws)
    if state.new_rows:
        found.append(
            Note(
                "carried",
                "The parameters and the regimes' probabilities were sampled without "
                f"the last {state.new_rows} of these observations, so there is no log "
                "evidence. The shocks and forecasts use all observations.",
                "Pass refit=True to append() to sample again.",
            )
        )
    found += misfit_notes(state) + of_roots(state)
    found += [Note("naming", text) for text in naming_notes(state)]
    zeros = 0 if state.zeros is None else state.zeros.sum()
    if spec.is_gaussian and (spec.q or 2 * zeros < spec.k_endog * (spec.k_endog - 1)):
        found.append(
            Note(
                "normal_model",
                "Normal shocks of constant volatility say nothing about the regime or "
                "the rotation, so both follow the prior and any zeros.",
                "Use another `dist` or `volatility`.",
            )
        )
    if (distinct := len(np.unique(draws.theta, axis=0))) < _FEW_DRAWS:
        found.append(
            Note(
                "few_draws",
                f"There are only {distinct} distinct draws, too few for bands.",
                "Ask for more `draws`, or give the model `n_inside` to sample one "
                "regime alone.",
            )
        )
    return found


def answer(state: PosteriorState, misfit: list[Note]) -> list[str]:
    """Return the paragraphs with which the summary opens."""
    found = []
    if disagreement(state.draws):
        found.append("The sampler's runs disagree, so what follows is unreliable.")
    if faults := [note.gist for note in misfit]:
        reasons = listed(faults)
        found.append(f"The model does not suit the data: {reasons}. See the notes.")
    found.append(_on_invertibility(state))
    if state.spec.q:
        found.append(_on_delay(state))
    if state.selection is not None:
        found.append(_on_rules(state, state.selection))
    if state.spec.k_endog > 1:
        found.append(_on_impact(state))
    return found
