"""The posterior's table of estimates for a paper."""

from collections.abc import Sequence

import numpy as np

from ..._inputs.labels import check_flag
from ..._topics.notes.captions import posterior_doubts
from ..._topics.posterior_state import PosteriorState
from ..latex import describe, parameter_blocks, render


def to_latex(
    state: PosteriorState,
    *,
    blocks: str | Sequence[str] | None = None,
    decimals: int | None = None,
    structural_ma: bool = True,
    caption: str | None = None,
    label: str | None = None,
    longtable: bool = False,
    notes: bool = True,
) -> str:
    """
    Return one compact LaTeX table of the medians, with their standard deviations.

    The keywords are those of a fit's `to_latex`. It shows the B_j by default, since the
    M_j are quotients whose draws have very heavy tails.
    """
    structural, draws = None, state.params
    if check_flag(structural_ma, "structural_ma"):
        ma = np.array([parts.ma for parts, _ in state.each()])
        structural = np.median(ma, axis=0), ma.std(axis=0)
    medians, spreads = np.median(draws, axis=0), draws.std(axis=0)
    fixed = np.flatnonzero(np.ptp(draws, axis=0) == 0).tolist()
    found = parameter_blocks(state, medians, spreads, fixed, structural)
    what = state.title(f"Posterior medians of {state.count} draws")
    footnote = [describe(state), f"{what}, with standard deviations in parentheses."]
    if check_flag(notes, "notes"):
        footnote += posterior_doubts(state)
    return render(found, footnote, blocks, decimals, caption, label, longtable)
