"""What a figure or a table says of a doubtful regime: the notes, in a few words."""

from collections.abc import Iterable
from typing import Any

from ..._base.notes import GISTS, Note, gist_of
from ..._base.validation import check_level
from ..._estimators.posterior.sampler import disagreement
from ..._inputs.labels import check_flag
from ..posterior_state import PosteriorState
from ..state import State
from .case import listed
from .misfit import misfit_notes
from .of_fit import notes

# The codes of the notes that doubt the regime, the weightiest first.
REGIME_DOUBTS = (
    "regime_not_best",
    "regimes_tie",
    "runs_disagree",
    "no_posterior",
    "wild_start",
    "outliers",
    "volatility",
    "ties",
    "variance",
    "autocorrelation",
    "normal_model",
    "gaussian",
    "scales_decide",
    "poor_density",
    "ma_unit_root",
    "ma_order",
    "regimes_missing",
)
_IN_DOUBT = "The regime is in doubt"
_MOST_REASONS = 2
# The regime is in doubt below this probability, which is odds of about 20 to 1.
_SURE = 0.95


def _claim(claim: str, reasons: str) -> Note:
    """Return a sentence whose reasons are left out where there is little room."""
    return Note("caption", f"{claim}: {reasons}.", gist=f"{claim}.")


def regime_doubt(state: State, shown: Any = True) -> str:
    """Return one sentence if the notes doubt the regime and the user wants it shown."""
    if not check_flag(shown, "notes") or not state.spec.q:
        return ""
    codes, probability = {note.code for note in notes(state)}, state.fit.probability
    if probability is not None and (chance := probability[state.regime]) < _SURE:
        reasons = [GISTS[code] for code in REGIME_DOUBTS[2:] if code in codes][:1]
        return _claim(
            _IN_DOUBT, "; ".join([f"its probability is {chance:.0%}", *reasons])
        )
    found = [GISTS[code] for code in REGIME_DOUBTS if code in codes]
    if not found:
        return ""
    if len(found) > _MOST_REASONS:
        found[_MOST_REASONS:] = ["and more"]
    return _claim(_IN_DOUBT, "; ".join(found))


def posterior_doubts(state: PosteriorState, mixed: bool = True) -> list[str]:
    """Return what a figure or a table says of its draws, which may be `mixed`."""
    draws, found = state.draws, []
    if disagreement(draws):
        found.append("The sampler's runs disagree, so this is unreliable.")
    if faults := [note.gist for note in misfit_notes(state)]:
        found.append(_claim("The model does not suit the data", listed(faults)))
    if state.share_kept < _SURE:
        found.append(f"The naming rules fit {state.share_kept:.1%} of the draws.")
    shares = state.regime_shares()
    ruled = state.selection and state.selection.regimes
    probability = ruled["probability"] if ruled else draws.probability
    if state.only is not None and (chance := probability[state.only]) < _SURE:
        found.append(_claim(_IN_DOUBT, f"its probability is {chance:.0%}"))
    elif mixed and max(shares.values(), default=0.0) < _SURE:
        each = [f"{k} ({share:.0%})" for k, share in shares.items()]
        if len(each) < 2:
            each.append("others")
        found.append(_claim(_IN_DOUBT, f"the draws mix n_inside = {listed(each)}"))
    return found


def caption(*sentences: str) -> Note:
    """Join sentences, a line for each. The gist has them without their reasons."""
    lines = list(filter(None, sentences))
    return Note("caption", "\n".join(lines), gist="\n".join(map(gist_of, lines)))


def check_levels(signif: Any, name: str = "signif") -> list[float]:
    """Return one significance level or several, that of the widest band first."""
    several = isinstance(signif, Iterable) and not isinstance(signif, str)
    levels = {check_level(each, name) for each in (signif if several else [signif])}
    if not levels:
        raise ValueError(
            f"{name} is empty. Give one level or more, such as (0.32, 0.1)."
        )
    return sorted(levels)


def coverages(levels: Iterable[float]) -> str:
    """Name the bands, as in "68% and 90%"."""
    return listed([f"{100 * (1 - each):g}%" for each in sorted(levels, reverse=True)])
