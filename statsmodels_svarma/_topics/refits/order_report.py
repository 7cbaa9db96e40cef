"""The summary and the plot of an order selection."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..._base.notes import Note
from ..figures import Size, is_borrowed, label_counts, panels, rows_for
from ..text import Summary, header_table, make_table, wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Candidate = tuple[int, int, int]

# Criteria this close give the two candidates comparable support.
_CLOSE = 2.0


def _notes(
    table: pd.DataFrame, ranked: pd.DataFrame, ic: str, screen: bool
) -> list[Note]:
    best, notes = ranked.iloc[0], []
    close = ranked[ranked[ic] < best[ic] + _CLOSE]
    if len(close) > 1:
        sides = (close["n_inside"] == 0).nunique()
        split = ", and they disagree on invertibility" if sides > 1 else ""
        notes.append(
            Note(
                "candidates_tie",
                f"{len(close)} candidates nearly tie, within {_CLOSE:g} in "
                f"{ic.upper()}{split}.",
                "Compare their responses, with fit(p, q, n_inside).",
            )
        )
    if not table["passes"].any():
        ignored = ", so the choice ignores them" if screen else ""
        notes.append(
            Note(
                "screen_failed",
                f"No candidate passes the screens{ignored}.",
                "Shocks that look Gaussian do not identify the regime, and serial "
                "correlation asks for higher orders.",
            )
        )
    elif not best["passes"]:
        notes.append(
            Note(
                "screen_failed",
                "The chosen candidate fails a screen: a shock looks Gaussian or is "
                "serially correlated.",
                "screen=True chooses among those that pass.",
            )
        )
    flagged = table["on_circle"] | table["at_bound"]
    if best["on_circle"] or best["at_bound"]:
        advice = "Read results.summary()."
        if flagged.mean() > 0.5:
            advice += (
                f" With {flagged.sum()} of {len(table)} candidates like it, the "
                "ranking may reflect degenerate fits. Try lower orders or another dist."
            )
        notes.append(
            Note(
                "overfitted",
                "The chosen candidate has a root on the unit circle or a shape on a "
                "bound, which often signals overfitting.",
                advice,
            )
        )
    for order in "pq":
        if best[order] == table[order].max() > table[order].min():
            finding = f"The chosen {order} is the largest tried."
            notes.append(Note("largest_order", finding, "Try a larger one."))
    if failed := int(table["llf"].isna().sum()):
        finding = f"{failed} candidates failed; the table's error column says why."
        notes.append(Note("candidates_failed", finding))
    return notes


def summary(
    table: pd.DataFrame,
    ranked: pd.DataFrame,
    top: int,
    ic: str,
    choices: dict[str, Candidate],
    nobs: int,
    screen: bool,
    volatility: str,
) -> Summary:
    """Return each criterion's choice and the first `top` of the `ranked` candidates."""
    header = header_table(
        [
            ("No. Observations:", nobs),
            ("Candidates:", len(table)),
            ("Chosen by:", ic.upper()),
            *wrapped("Volatility:", volatility.split(", ")),
        ],
        [
            (f"{name.upper()} (p, q, n_inside):", choice)
            for name, choice in choices.items()
        ],
        "SVARMA Order Selection",
    )
    measures = ["llf", "llf_exact"] if table["llf_exact"].notna().any() else ["llf"]
    rows = [
        [
            *(row.p, row.q, row.n_inside),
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
        "p",
        "q",
        "n_inside",
        *measures,
        "AIC",
        "BIC",
        "HQIC",
        "P(normal)",
        "P(Q)",
        "screens",
    ]
    best = make_table(rows, headers, title=f"Best candidates by {ic.upper()}")
    return Summary([header, best], _notes(table, ranked, ic, screen))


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
