"""The summary and the plot of an order selection."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..._base.notes import Note
from ..figures import Size, is_borrowed, label_counts, panels, rows_for
from ..notes.of_fit import notes
from ..state import State
from ..text import Summary, header_table, make_table, wrapped
from .orders import KEYS, Rules

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Candidate = tuple[int, int, int]

# Criteria this close give the two candidates comparable support.
_CLOSE = 2.0
# The notes of a fit that ask for a lower order.
_TOO_LARGE = {"roots_cancel", "ar_order", "ma_order", "ma_unit_root"}


def _tie(ranked: pd.DataFrame, ic: str) -> Iterator[Note]:
    close = ranked[ranked[ic] < ranked[ic].iloc[0] + _CLOSE]
    if len(close) < 2:
        return
    what, split, call = "orders", "", "fit(p, q)"
    if "n_inside" in close:
        what, call = "candidates", "fit(p, q, n_inside)"
        if (close["n_inside"] == 0).nunique() > 1:
            split = ", and they disagree on invertibility"
    yield Note(
        "candidates_tie",
        f"{len(close)} {what} nearly tie, within {_CLOSE:g} in {ic.upper()}{split}.",
        f"Compare their responses, with {call}.",
    )


def _screens(table: pd.DataFrame, best: pd.Series, screen: bool) -> Iterator[Note]:
    if not table["passes"].any():
        ignored = ", so the choice ignores them" if screen else ""
        yield Note(
            "screen_failed",
            f"No candidate passes the screens{ignored}: a shock looks Gaussian or is "
            "serially correlated.",
            "Read results.summary(), which says whether that matters.",
        )
    elif not best["passes"]:
        yield Note(
            "screen_failed",
            "The chosen candidate fails a screen: a shock looks Gaussian or is "
            "serially correlated.",
            "screen=True chooses among those that pass.",
        )


def _size(table: pd.DataFrame, best: pd.Series, chosen: State) -> Iterator[Note]:
    """Advise lower orders or higher ones, never both, nor against the fit's notes."""
    flagged = table["on_circle"] | table["at_bound"]
    is_flagged, are_most = best["on_circle"] or best["at_bound"], flagged.mean() > 0.5
    # A posterior does not rest on the one optimum that is flagged.
    if is_flagged and (are_most or chosen.fit.posterior is None):
        advice = "Read results.summary()."
        if are_most:
            advice += (
                f" With {flagged.sum()} of {len(table)} candidates like it, the "
                "ranking may reflect degenerate fits. Try another dist."
            )
        yield Note(
            "overfitted",
            "The chosen candidate has a root on the unit circle or a shape on a "
            "bound, which often signals overfitting.",
            advice,
        )
        return
    limits = {"p": "max_ar", "q": "max_ma"}
    edges = [k for k in limits if best[k] == table[k].max() > table[k].min()]
    if edges and not _TOO_LARGE & {note.code for note in notes(chosen)}:
        wider = " and ".join(f"{limits[k]}={best[k] + 1}" for k in edges)
        yield Note(
            "largest_order",
            f"The chosen {' and '.join(edges)} {'are' if edges[1:] else 'is'} the "
            "largest tried.",
            f"Widen the grid, to {wider} or more.",
        )


def _notes(
    table: pd.DataFrame, ranked: pd.DataFrame, rules: Rules, chosen: State
) -> list[Note]:
    best, found = ranked.iloc[0], list(_tie(ranked, rules.ic))
    # A default fit says by itself whether its shocks are identified.
    if rules.screen or rules.fit_keywords is None:
        found += _screens(table, best, rules.screen)
    found += _size(table, best, chosen)
    if failed := int(table["llf"].isna().sum()):
        finding = f"{failed} candidates failed; the table's error column says why."
        found.append(Note("candidates_failed", finding))
    return found


def summary(
    table: pd.DataFrame,
    ranked: pd.DataFrame,
    top: int,
    choices: dict[str, tuple[int, ...]],
    rules: Rules,
    chosen: State,
) -> Summary:
    """Return the choices, and the first `top` of the `ranked` candidates or orders."""
    keys, ic = [key for key in KEYS if key in ranked], rules.ic
    right: list[tuple[str, Any]] = [
        (f"{name.upper()} ({', '.join(keys)}):", choice)
        for name, choice in choices.items()
    ]
    if (probability := chosen.fit.probability) is not None:
        regime = f"{chosen.regime} ({probability[chosen.regime]:.0%})"
        right.append(("Most probable n_inside:", regime))
    header = header_table(
        [
            ("No. Observations:", chosen.nobs),
            ("Candidates:", len(table)),
            ("Chosen by:", ic.upper()),
            *wrapped("Volatility:", chosen.definition.path.title.split(", ")),
        ],
        right,
        "SVARMA Order Selection",
    )
    measures = ["llf", "llf_exact"] if table["llf_exact"].notna().any() else ["llf"]
    rows = [
        [
            *(getattr(row, key) for key in keys),
            *(f"{getattr(row, key):.2f}" for key in [*measures, "aic", "bic", "hqic"]),
            *(
                f"{p:.3f}"
                for p in (max(row.jarque_bera, row.shapiro_wilk), row.ljung_box)
            ),
            "pass" if row.passes else "fail",
        ]
        for row in ranked.head(top).itertuples()
    ]
    headers = [
        *keys,
        *measures,
        "AIC",
        "BIC",
        "HQIC",
        "P(normal)",
        "P(Q)",
        "screens",
    ]
    what = "candidates" if "n_inside" in keys else "orders"
    best = make_table(rows, headers, title=f"Best {what} by {ic.upper()}")
    return Summary([header, best], _notes(table, ranked, rules, chosen))


def plot(
    table: pd.DataFrame, ic: str, choice: Candidate, figsize: Size, axes: Any = None
) -> Figure:
    """Draw the criterion against the regime, and ring the choice."""
    groups = table.groupby("q")
    columns = len(groups) if len(groups) <= 4 else 3
    size = 3 * columns + 1.2, 2.8 * rows_for(len(groups), columns) + 0.6
    figure, axes = panels(len(groups), columns, figsize, size, axes=axes, sharey=True)
    lines = {}
    for axis, (q, panel) in zip(axes, groups, strict=True):
        for p, line in panel.groupby("p"):
            (lines[f"p = {p}"],) = axis.plot(line["n_inside"], line[ic], ".-")
        if q == choice[1]:
            value = panel.set_index(["p", "n_inside"]).loc[choice[::2], ic]
            (ring,) = axis.plot(choice[2], value, "ko", markersize=11, fillstyle="none")
        axis.set_title(f"q = {q}")
        axis.set_xlim(-0.5, panel["n_inside"].max() + 0.5)
        label_counts(axis, "MA roots inside the circle")
    for axis in axes[::columns]:
        axis.set_ylabel(ic.upper())
    # Orders far too low would flatten the differences that matter.
    lowest, highest = table[ic].min(), table[ic].max()
    span = min(highest, max(lowest + 40, 2 * table[ic].median() - lowest)) - lowest
    for axis in axes if span > 0 else ():
        axis.set_ylim(lowest - 0.06 * span, lowest + 1.06 * span)
    entries = [*lines.values(), ring], [*lines, "chosen"]
    if is_borrowed(axes[0]):
        axes[0].legend(*entries, fontsize="small")
    else:
        figure.legend(*entries, loc="outside right center")
    return figure
