"""Tables and labels in which any name comes out as text."""

import csv
import io
import re
import textwrap
from collections.abc import Collection, Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from .._base.display import Text, escape
from .._base.wald import normal_limits, normal_pvalue
from .latex_names import latex_text

WIDTH = 78
VALUE_WIDTH = 26  # of a value in the header
_NUMBER = re.compile(r"[+-](inf|[\d.]+(e[+-]?\d+)?j?)")


def _not_a_formula(text: str) -> str:
    """Mark as text whatever a spreadsheet would take for a formula."""
    formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if formula and not _NUMBER.fullmatch(text.strip()) else text


def _csv(rows: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        map(_not_a_formula, row) for row in rows
    )
    return buffer.getvalue().rstrip("\n")


def format_number(value: float, decimals: int = 4) -> str:
    """Write a number with fixed decimals, unless that would hide its size."""
    if value != 0 and not 10.0 ** (1 - decimals) <= abs(value) < 1e6:
        return f"{value:.{max(decimals - 2, 1)}e}"
    return f"{value:.{decimals}f}"


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return format_number(float(value))
    return " ".join(str(value).splitlines())


class Table(SimpleTable):
    """A ``SimpleTable`` of text that is escaped for each output format."""

    def _cells(self) -> list[list[str]]:
        return [[str(cell.data) for cell in row] for row in self]

    def as_csv(self, **fmt_dict: Any) -> str:
        """Return the table as comma-separated values."""
        return _csv(([[self.title]] if self.title else []) + self._cells())

    def as_html(self, **fmt_dict: Any) -> str:
        """Return the table as HTML."""
        lines = ['<table class="simpletable">']
        if self.title:
            lines.append(f"<caption>{escape(self.title)}</caption>")
        for row in self:
            cells = []
            for cell in row:
                tag = "th" if cell.datatype in ("header", "stub") else "td"
                cells.append(f"<{tag}>{escape(str(cell.data))}</{tag}>")
            lines.append(f"<tr>\n  {' '.join(cells)}\n</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **fmt_dict: Any) -> str:
        """Return the table as a LaTeX tabular; it needs the booktabs package."""
        aligns = "".join("l" if cell.datatype == "stub" else "r" for cell in self[-1])
        lines = [rf"\begin{{tabular}}{{{aligns}}}"]
        if self.title:
            title = rf"\textbf{{{latex_text(self.title)}}}"
            lines.append(rf"\multicolumn{{{len(aligns)}}}{{c}}{{{title}}} \\")
        lines.append(r"\toprule")
        for row in self:
            cells = []
            for cell in row:
                text = latex_text(str(cell.data))
                bold = cell.datatype in ("header", "stub")
                cells.append(rf"\textbf{{{text}}}" if bold else text)
            lines.append(" & ".join(cells) + r" \\")
            if row.datatype == "header":
                lines.append(r"\midrule")
        lines += [r"\bottomrule", r"\end{tabular}"]
        if center:
            lines = [r"\begin{center}", *lines, r"\end{center}"]
        return "\n".join(lines)


def _build(
    rows: list[list[str]],
    headers: list[str] | None,
    stubs: list[str] | None,
    title: str | None,
) -> Table:
    table = Table(rows, headers, stubs, title=title)
    widths = [max(map(len, column)) for column in zip(*table._cells(), strict=True)]
    # Fill the width, so that stacked tables line up.
    slack = max(WIDTH - sum(widths) - 2 * (len(widths) - 1), 0)
    share, rest = divmod(slack, len(widths))
    widths = [width + share for width in widths]
    widths[0] += rest
    table.output_formats["txt"].update(
        colwidths=widths, colsep="  ", header_align="r", table_dec_below="="
    )
    return table


def make_table(
    rows: Iterable[Iterable[Any]],
    headers: Iterable[Any] | None = None,
    stubs: Iterable[Any] | None = None,
    title: str | None = None,
) -> Table:
    """Return a table. Floats get four decimals, and everything else ``str``.

    `headers` has one entry per column of `rows`, and `stubs` one per row.
    """
    return _build(
        [[_cell(value) for value in row] for row in rows],
        None if headers is None else [_cell(str(name)) for name in headers],
        None if stubs is None else [_cell(str(name)) for name in stubs],
        None if title is None else _cell(title),
    )


def wrapped(label: str, items: Sequence[str]) -> list[tuple[str, Any]]:
    """Return a list as rows of the header, breaking lines only between items."""
    lines = [items[0]]
    for item in items[1:]:
        if len(lines[-1]) + len(item) + 2 > VALUE_WIDTH:
            lines[-1] += ","
            lines.append(item)
        else:
            lines[-1] += f", {item}"
    return [("" if row else label, line) for row, line in enumerate(lines)]


def header_table(
    left: Sequence[tuple[str, Any]],
    right: Sequence[tuple[str, Any]],
    title: str | None = None,
) -> Table:
    """Return two columns of (label, value) pairs, as at the top of a summary."""
    lines = [(*a, *b) for a, b in zip_longest(left, right, fillvalue=("", ""))]
    stubs = [line[0] for line in lines]
    table = make_table([line[1:] for line in lines], None, stubs, title)
    for row in table:
        row[2].datatype = "stub"
    return table


def params_table(
    names: Iterable[Any],
    params: ArrayLike,
    bse: ArrayLike,
    alpha: float = 0.05,
    title: str | None = None,
    fixed: Collection[int] = (),
) -> Table:
    """Return estimates with z tests and intervals; `fixed` lists rows to mark."""
    headers = [
        "coef",
        "std err",
        "z",
        "P>|z|",
        f"[{alpha / 2:g}",
        f"{1 - alpha / 2:g}]",
    ]
    rows, stubs = [], []
    entries = zip(names, np.asarray(params), np.asarray(bse), strict=True)
    for i, (name, value, error) in enumerate(entries):
        stubs.append(f"{name} (fixed)" if i in fixed else str(name))
        inference = ["nan"] * 5
        if i not in fixed and error > 0:
            z = value / error
            inference = [
                format_number(error, 3),
                f"{z:.3f}" if abs(z) < 1e6 else format_number(z, 3),
                f"{normal_pvalue(z):.3f}",
                *(format_number(end, 3) for end in normal_limits(value, error, alpha)),
            ]
        rows.append([format_number(value), *inference])
    return make_table(rows, headers, stubs, title)


class Summary(summary.Summary):
    """Tables followed by numbered notes, as text, HTML, LaTeX or CSV.

    Parameters
    ----------
    tables : iterable of SimpleTable
        The tables, in order.
    notes : iterable of str
        Remarks to print below them.
    opening : iterable of str
        Paragraphs to print above them.
    """

    def __init__(
        self,
        tables: Iterable[SimpleTable] = (),
        notes: Iterable[str] = (),
        opening: Iterable[str] = (),
    ) -> None:
        super().__init__()
        self.opening = list(opening)
        self.tables = list(tables)
        self.notes = list(notes)

    def _footer(self) -> list[str]:
        lines = [f"[{i}] {note}" for i, note in enumerate(self.notes, 1)]
        extra = self.extra_txt.splitlines() if self.extra_txt else []
        return (["Notes:", *lines] if lines else []) + extra

    def as_text(self) -> str:
        """Return the summary as plain text."""
        parts = [textwrap.fill(each, WIDTH) for each in self.opening]
        parts += [table.as_text() for table in self.tables]
        wrapper = textwrap.TextWrapper(
            WIDTH,
            subsequent_indent="    ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        footer = "\n".join(wrapper.fill(line) for line in self._footer())
        return Text("\n\n".join([*parts, footer] if footer else parts))

    def as_html(self) -> str:
        """Return the summary as HTML."""
        parts = [f"<p>{escape(each)}</p>" for each in self.opening]
        parts += [table.as_html() for table in self.tables]
        return Text(
            "\n".join(parts + [f"<p>{escape(line)}</p>" for line in self._footer()])
        )

    def as_latex(self) -> str:
        """Return the summary as LaTeX; it needs the booktabs package."""
        parts = [latex_text(each) for each in self.opening]
        parts += [table.as_latex_tabular() for table in self.tables]
        footer = [r"\noindent " + latex_text(line) for line in self._footer()]
        return Text("\n\n".join(parts + footer))

    def as_csv(self) -> str:
        """Return the summary as comma-separated values."""
        parts = [_csv([[each]]) for each in self.opening]
        parts += [table.as_csv() for table in self.tables]
        return Text("\n".join(parts + [_csv([[line]]) for line in self._footer()]))


def plot_label(name: Any) -> str:
    """Return a name that Matplotlib draws literally, in a title or a legend."""
    from matplotlib import rcParams

    text = str(name)
    if rcParams["text.usetex"]:
        return latex_text(text)
    if rcParams["text.parse_math"]:
        text = text.replace("$", r"\$")
    # A legend skips labels that start with an underscore.
    return " " + text if text.startswith("_") else text
