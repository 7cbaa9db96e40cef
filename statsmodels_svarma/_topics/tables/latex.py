"""One table of estimates for a paper, with a column for each variable or shock."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..latex_names import latex_text

_DECIMALS, _MOST_DECIMALS = 3, 12
# With more columns than this, errors beside their estimates overrun a page.
_MOST_SIDE_BY_SIDE = 3


class Cell(NamedTuple):
    """An estimate, and its standard error or NaN."""

    value: float
    error: float
    fixed: bool = False


class Block(NamedTuple):
    """Rows under a heading. Each has a cell or None for the first few `columns`."""

    title: str
    columns: Sequence[str]
    rows: Mapping[str, Sequence[Cell | None]]


def _escaped(text: str) -> str:
    return latex_text(" ".join(text.split()))


def _decimals(cells: Sequence[Cell | None]) -> int:
    """Return the usual decimals, or enough to show a digit of each standard error."""
    sizes = [
        cell.error if cell.error > 0 else abs(cell.value)
        for cell in filter(None, cells)
    ]
    smallest = min((size for size in sizes if size > 10.0**-_MOST_DECIMALS), default=1)
    return max(_DECIMALS, int(np.ceil(-np.log10(min(smallest, 1)))))


def _number(value: float, decimals: int) -> str:
    return f"${value:z.{decimals}f}$" if np.isfinite(value) else "--"


def _scientific(value: float) -> str:
    digits, exponent = f"{value:.2e}".split("e")
    return rf"${digits}\times10^{{{int(exponent)}}}$"


def _pair(cell: Cell | None, decimals: int, is_chosen: bool) -> tuple[str, str]:
    """Write an estimate and its error; the user may have chosen the `decimals`."""
    if cell is None:
        return "", ""
    value, error = _number(cell.value, decimals), f"{cell.error:.{decimals}f}"
    if cell.fixed or cell.error == 0:
        return value, "(fixed)"
    if not np.isfinite(cell.error):
        return value, "(--)"
    if float(error) > 0:
        return value, f"({error})"
    if is_chosen:
        return value, f"($<${10.0**-decimals:.{decimals}f})"
    return _scientific(cell.value), f"({_scientific(cell.error)})"


def _line(*cells: str) -> str:
    return " & ".join(cells) + r" \\"


def _body(blocks: Sequence[Block], decimals: int | None, beside: bool) -> list[str]:
    lines: list[str] = []
    columns: Sequence[str] = ()
    for block in blocks:
        count, span = len(block.columns), 2 if beside else 1
        if block.columns != columns:
            columns, heads = block.columns, [_escaped(c) for c in block.columns]
            if beside:
                heads = [rf"\multicolumn{{2}}{{c}}{{{head}}}" for head in heads]
            if lines:
                lines.append(r"\midrule")
            lines += [_line("", *heads), r"\midrule"]
        else:
            lines.append(r"\addlinespace")
        title = rf"\textit{{{block.title}}}"
        lines.append(_line(rf"\multicolumn{{{1 + span * count}}}{{@{{}}l}}{{{title}}}"))
        for name, cells in block.rows.items():
            digits = _decimals(cells) if decimals is None else decimals
            pairs = [_pair(cell, digits, decimals is not None) for cell in cells]
            pairs += [("", "")] * (count - len(pairs))
            stub = rf"\quad {_escaped(name)}"
            if beside:
                lines.append(_line(stub, *(text for pair in pairs for text in pair)))
            else:
                values, errors = zip(*pairs, strict=True)
                lines += [_line(stub, *values) + "*[-2pt]", _line("", *errors)]
    return lines


def estimates_table(
    blocks: Sequence[Block],
    footnote: str,
    decimals: int | None,
    caption: str | None,
    label: str | None,
    longtable: bool,
) -> str:
    """Return a float, or a table over pages. Titles and `caption` are LaTeX."""
    count = len(blocks[0].columns)
    beside = count <= _MOST_SIDE_BY_SIDE
    aligns = "@{}l" + (r"r@{\ }l" if beside else "r") * count + "@{}"
    heading = "" if caption is None else rf"\caption{{{caption}}}"
    heading += "" if label is None else rf"\label{{{label}}}"
    body = [r"\toprule", *_body(blocks, decimals, beside), r"\bottomrule"]
    note = r"\footnotesize " + re.sub(r" -(?=\d)", " $-$", _escaped(footnote))
    if longtable:
        first = [rf"\begin{{longtable}}{{{aligns}}}", heading and _line(heading)]
        lines = [
            r"{\small",
            *first,
            *body,
            r"\end{longtable}",
            rf"\noindent{note}\par}}",
        ]
    else:
        lines = [
            r"\begin{table}[htbp]",
            r"\centering\small",
            heading and heading + r"\smallskip",
        ]
        lines += [rf"\begin{{tabular}}{{{aligns}}}", *body, r"\end{tabular}"]
        lines += [rf"\par\smallskip\parbox{{0.9\linewidth}}{{{note}}}", r"\end{table}"]
    packages = "booktabs,longtable" if longtable else "booktabs"
    needs = rf"% Needs \usepackage{{{packages}}}"
    return "\n".join(filter(None, [needs, *lines])) + "\n"
