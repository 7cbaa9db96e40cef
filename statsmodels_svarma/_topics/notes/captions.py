"""What a figure or a table says of a doubtful regime: the notes, in a few words."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._base.validation import check_level
from ..._estimators.posterior.sampler import agree
from ..._inputs.labels import check_flag
from ..posterior_state import PosteriorState
from ..state import State
from .case import listed
from .misfit import misfit_notes
from .of_fit import notes

# Words of each note that doubts the regime, and its gist. They are read off the notes
# so that the two cannot disagree.
REGIME_DOUBTS = {
    "This is not the best regime": "another fits better",
    "Regimes nearly tie": "another nearly ties",
    "starts with a wild value": "the sample starts with a wild value",
    "dominated by outliers": "outliers dominate the sample",
    "mistake that for MA roots": "the volatility is not as modelled",
    "values are tied": "many values are tied",
    "in the sample, where the model has 1": "a shock's variance is off",
    "autocorrelation is left": "autocorrelation is left",
    "no information on the regime": "normal shocks cannot reveal it",
    r"not identify (the impact matrix and )?the regime|perhaps not the regime"
    r"|rely on the regime|nothing to identify whether": "shocks look Gaussian",
    "regime rests on the changes of scale": "it rests on changes of scale",
    "wrong shocks and regime": "the density does not suit the shocks",
    r"MA root is (on|near) the unit circle": "an MA root is on or near the unit circle",
    "can change sides at no cost": "the MA order seems too high",
    "regimes is incomplete|table of regimes leaves": "some regimes have no fit",
}
_MOST_REASONS = 2
# A regime gets its own curves in a plot if it has this share of the draws.
_VISIBLE = 0.05
# The regime is in doubt below this probability, which is odds of about 20 to 1.
_SURE = 0.95


def regime_doubt(state: State, shown: Any = True) -> str:
    """Return one sentence if the notes doubt the regime and the user wants it shown."""
    if not check_flag(shown, "notes") or not state.spec.q:
        return ""
    text = " ".join(notes(state))
    found = [gist for words, gist in REGIME_DOUBTS.items() if re.search(words, text)]
    if not found:
        return ""
    if len(found) > _MOST_REASONS:
        found[_MOST_REASONS:] = ["and more"]
    return f"The regime is in doubt: {'; '.join(found)}."


def regime_shares(state: PosteriorState) -> dict[int, float]:
    """Return the share of the draws in each regime that is large enough to show."""
    shares = np.bincount(state.draws.regimes) / state.count
    return {k: share for k, share in enumerate(shares) if share >= _VISIBLE}


def posterior_doubts(state: PosteriorState, mixed: bool = True) -> list[str]:
    """Return what a figure or a table says of its draws, which may be `mixed`."""
    draws, found = state.draws, []
    if not agree(draws.mc_error, draws.evidence_error):
        found.append("The sampler's runs disagree, so this is unreliable.")
    if faults := [note.gist for note in misfit_notes(state)]:
        found.append(f"The model does not suit the data: {listed(faults)}.")
    if state.share_kept < _SURE:
        found.append(f"The naming rules fit {state.share_kept:.1%} of the draws.")
    shares = regime_shares(state)
    ruled = state.selection and state.selection.regimes
    probability = ruled["probability"] if ruled else draws.probability
    if state.only is not None and (chance := probability[state.only]) < _SURE:
        found.append(f"The regime is in doubt: its probability is {chance:.0%}.")
    elif mixed and max(shares.values(), default=0.0) < _SURE:
        each = [f"{k} ({share:.0%})" for k, share in shares.items()]
        each += ["others"] * (len(each) < 2)
        found.append(
            f"The regime is in doubt: the draws mix n_inside = {listed(each)}."
        )
    return found


def caption(*notes: str) -> str:
    """Join the opening claims of some notes, a line for each."""
    return "\n".join(
        note.split(": it is")[0].rstrip(".") + "." for note in notes if note
    )


def check_levels(signif: Any) -> list[float]:
    """Return one significance level or several, that of the widest band first."""
    several = isinstance(signif, Iterable) and not isinstance(signif, str)
    levels = {check_level(each, "signif") for each in (signif if several else [signif])}
    if not levels:
        raise ValueError(
            "signif is empty. Give one level or more, such as (0.32, 0.1)."
        )
    return sorted(levels)


def coverages(levels: Iterable[float]) -> str:
    """Name the bands, as in "68% and 90%"."""
    return listed([f"{100 * (1 - each):g}%" for each in sorted(levels, reverse=True)])
