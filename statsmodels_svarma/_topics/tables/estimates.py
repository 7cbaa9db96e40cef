"""The table of estimates for a paper."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from ..._base.display import Text
from ..._base.typing import FloatArray
from ..._base.validation import check_integer
from ..._inputs.labels import check_flag, choose
from ..covariances import is_widened
from ..notes import root_checks
from ..notes.captions import posterior_doubts, regime_doubt
from ..posterior_state import PosteriorState, Source
from ..refits.restrictions import restrictions
from ..state import State
from ..structure.ma_errors import structural_ma_bse
from ..tests.inference import bse
from . import parts
from .latex import Block, Cell, estimates_table

_TITLES = {
    "trend": "Trend",
    "ar": "Autoregressive",
    "ma": "Moving average $M_j$",
    "exog": "Regressors",
    "impact": "Impact $B_0$",
    "shapes": "Densities",
    "volatility": "Volatility",
}
Rows = dict[str, list[Cell | None]]


def _by_shock(names: Sequence[str], cells: Sequence[Cell], shocks: list[str]) -> Rows:
    """Put each shock's parameter in its column, and one of all shocks in the first."""
    rows: Rows = {}
    for name, cell in zip(names, cells, strict=True):
        owners = [shock for shock in shocks if name.endswith(f".{shock}")]
        if owner := max(owners, key=len, default=None):
            row = rows.setdefault(name.removesuffix(f".{owner}"), [None] * len(shocks))
            row[shocks.index(owner)] = cell
        else:
            rows[f"{name} (all)" if len(shocks) > 1 else name] = [cell]
    return rows


def parameter_blocks(
    state: Source,
    values: FloatArray,
    errors: FloatArray,
    fixed: Collection[int],
    structural: tuple[FloatArray, FloatArray] | None,
) -> dict[str, Block]:
    """Lay out a fit's or a posterior's public vector; `structural` replaces the M_j."""
    spec, variables, shocks = state.spec, state.endog_names, state.shock_names
    n, names = spec.k_endog, state.definition.names_for(spec)
    pairs = enumerate(zip(values, errors, strict=True))
    cells = [Cell(value, error, place in fixed) for place, (value, error) in pairs]
    found: dict[str, Rows] = {}
    first, widths = 0, (spec.k_trend, n * spec.p, n * spec.q, spec.k_exog, n)
    for key, width in zip(_TITLES, widths, strict=False):
        found[key] = {}
        for place in range(first, first + width):
            name = names[place].removesuffix(f".{variables[0]}")
            name = re.sub(r"^(impact|beta)\.", "", name)
            found[key][name] = list(cells[place : first + n * width : width])
        first += n * width
    titles = dict(_TITLES)
    if structural is not None:
        titles["ma"] = "Moving average $B_j$"
        found["ma"] = {
            f"L{lag}.{shock}": [
                Cell(value, error, error == 0)
                for value, error in zip(
                    *(each[lag, :, j] for each in structural), strict=True
                )
            ]
            for lag in range(1, spec.q + 1)
            for j, shock in enumerate(shocks)
        }
    own = first + spec.path_slice.start
    for key, places in ("shapes", slice(first, own)), ("volatility", slice(own, None)):
        found[key] = _by_shock(names[places], cells[places], shocks)
    return {
        key: Block(
            titles[key], shocks if key in ("shapes", "volatility") else variables, rows
        )
        for key, rows in found.items()
        if rows
    }


def describe(state: Source) -> str:
    """Name the model and the sample."""
    spec, when = state.spec, ""
    if len(state.index) and state.data.is_pandas:
        when = f", {' to '.join(parts.first_and_last(state.index))}"
    words = [f"{parts.model_name(spec)}{when}, {state.nobs} observations."]
    if spec.coint:
        words.append(
            f"Levels of cointegrating rank {spec.coint.rank}, given the vectors."
        )
    if state.definition.arma_errors:
        words.append("A regression with ARMA errors.")
    if spec.k_tied:
        words.append("The shocks share one density.")
    return " ".join(words)


def _unseen_restrictions(state: State, structural: bool) -> list[str]:
    """State the restrictions that have no cell of their own."""
    shown = [name for name in state.param_names if not (structural and ".e(" in name)]
    held = restrictions(state).items()
    unseen = [f"{name} = {value:g}" for name, value in held if name not in shown]
    return [f"Restrictions: {', '.join(unseen)}."] if unseen else []


def _of_fit(
    state: State, structural_ma: bool | None, notes: bool
) -> tuple[dict[str, Block], list[str]]:
    """Return the blocks, and the sentences of the footnote."""
    spec, estimate, ma = state.spec, state.estimate, state.parts.ma
    if structural_ma is None:
        structural_ma = root_checks.weakest_impact(ma) < root_checks.SINGULAR_IMPACT
    structural = None
    if structural_ma:
        structural = ma, structural_ma_bse(state)
    errors = np.asarray(bse(state))
    found = parameter_blocks(state, state.params, errors, estimate.fixed, structural)
    footnote = [describe(state), *_unseen_restrictions(state, structural_ma)]
    if estimate.has_likelihood:
        families = parts.family_names(spec)
        footnote.append(
            f"Shocks: {', '.join(families)}. Log-likelihood {estimate.loglike:.2f}."
        )
    elif estimate.j_stat is not None:
        footnote.append(
            f"Method: {estimate.method}. J statistic {estimate.j_stat:.2f}, with "
            f"{estimate.j_df:g} degrees of freedom."
        )
    given = ", given the regime" if spec.q else ""
    if is_widened(state):
        given = ", widened to cover the posterior"
    if spec.q:
        footnote.append(
            f"MA roots inside the unit circle: {state.regime} of {spec.n_roots}."
        )
    if np.isnan(np.delete(errors, estimate.fixed)).any():
        given += "; a dash where there is none"
    footnote += [f"Standard errors in parentheses{given}.", regime_doubt(state, notes)]
    return found, footnote


def _of_posterior(
    state: PosteriorState, structural_ma: bool | None, notes: bool
) -> tuple[dict[str, Block], list[str]]:
    """Return the blocks, and the sentences of the footnote."""
    structural, draws = None, state.params
    # The M_j are quotients, whose draws have very heavy tails.
    if structural_ma is not False:
        ma = state.stack.ma
        structural = np.median(ma, axis=0), ma.std(axis=0)
    medians, spreads = np.median(draws, axis=0), draws.std(axis=0)
    fixed = np.flatnonzero(np.ptp(draws, axis=0) == 0).tolist()
    found = parameter_blocks(state, medians, spreads, fixed, structural)
    what = state.title(f"Posterior medians of {state.count} draws")
    footnote = [describe(state), f"{what}, with standard deviations in parentheses."]
    if notes:
        footnote += posterior_doubts(state)
    return found, footnote


def to_latex(
    state: Source,
    *,
    blocks: str | Sequence[str] | None = None,
    decimals: int | None = None,
    structural_ma: bool | None = None,
    caption: str | None = None,
    label: str | None = None,
    longtable: bool = False,
    notes: bool = True,
) -> str:
    """
    Return one compact LaTeX table of the estimates, with their standard errors.

    It has a column for each equation, and then for each shock. Names are escaped, and
    numbers are in fixed point. It needs the booktabs package. A posterior's table has
    medians and standard deviations.

    Parameters
    ----------
    blocks : str or list of str, optional
        Some of "trend", "ar", "ma", "exog", "impact", "shapes" and "volatility".
    decimals : int, optional
        By default 3, and more in a row where a standard error would show as 0.
    structural_ma : bool, optional
        Whether to show the B_j in place of the M_j of `params`. By default a
        posterior does, and a fit only if its impact matrix is nearly singular, which
        makes the M_j meaningless.
    caption, label : str, optional
        They are LaTeX, and are not escaped.
    longtable : bool
        Whether the table may run over several pages, by the package of that name.
    notes : bool
        Whether the footnote says so if the notes doubt the regime or the draws.

    Returns
    -------
    str
        The table, to write to a file.
    """
    if decimals is not None:
        decimals = check_integer(decimals, "decimals", 0, 15)
    for name, text in ("caption", caption), ("label", label):
        if not isinstance(text, str | None):
            raise ValueError(f"{name} must be a string of LaTeX, not {text!r}.")
    if label is not None and caption is None:
        raise ValueError("LaTeX numbers a table by its caption, so a label needs one.")
    if structural_ma is not None:
        structural_ma = check_flag(structural_ma, "structural_ma")
    longtable, notes = check_flag(longtable, "longtable"), check_flag(notes, "notes")
    if isinstance(state, State):
        found, footnote = _of_fit(state, structural_ma, notes)
    else:
        found, footnote = _of_posterior(state, structural_ma, notes)
    chosen = [found[key] for key in choose(blocks, list(found), "blocks").values()]
    note = " ".join(footnote)
    return Text(estimates_table(chosen, note, decimals, caption, label, longtable))
