import csv
import re
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose

from statsmodels_svarma._topics.text import (
    Summary,
    format_number,
    header_table,
    make_table,
    params_table,
    plot_label,
)

NAMES = ["real GDP", "a.b", "chômage", "<b>x", "R&D", "_a_b", "100%", "$x^$", "$$"]
NAMES += ["a\\b{", 'a,"b"', "#~[1]", 7, ("a", 1)]


def everywhere(name):
    """A summary that holds the name eight times."""
    tables = [
        header_table([("left", name)], [("right", name)], title=str(name)),
        make_table([[name, 1.0]], [name, "b"], [name], title=str(name)),
    ]
    return Summary(tables, [str(name)])


def read_latex(source):
    """Undo LaTeX's escapes, and drop the special characters that have none."""
    words = {"backslash": "\\", "asciitilde": "~", "asciicircum": "^"}
    words |= {"less": "<", "greater": ">", "bar": "|"}
    pattern = r"\\text(\w+)\{\}|\\([&%$#_{}])|\\\w+|[\\&%$#_{}~^<>|]"
    return re.sub(pattern, lambda m: words[m[1]] if m[1] else m[2] or "", source)


@pytest.mark.parametrize("name", NAMES, ids=str)
def test_names_come_out_as_text(name):
    summary, text = everywhere(name), str(name)
    assert summary.as_text().count(text) == 8
    page = ET.fromstring(f"<div>{summary.as_html()}</div>")
    assert "".join(page.itertext()).count(text) == 8
    assert read_latex(summary.as_latex()).count(text) == 8
    rows = csv.reader(summary.as_csv().splitlines())
    assert sum(cell.endswith(text) for row in rows for cell in row) == 8


@pytest.mark.parametrize("name", [*NAMES, r"a\$b"], ids=str)
def test_matplotlib_draws_names_literally(name):
    drawn, is_math = Text()._preprocess_math(plot_label(name))
    assert (drawn.strip(), is_math) == (str(name), False)


def test_a_legend_keeps_every_name():
    figure = Figure()
    axes = figure.subplots()
    for name in NAMES:
        axes.plot([0, 1], label=plot_label(name))
    assert len(axes.legend().get_texts()) == len(NAMES)
    figure.draw_without_rendering()


def test_params_table_matches_statsmodels():
    x = np.random.default_rng(0).normal(size=(50, 3))
    fit = sm.OLS(x[:, 0] + x[:, 1], x[:, 1:]).fit(use_t=False)
    ours = params_table(["x1", "x2"], fit.params, fit.bse, alpha=0.1).data
    theirs = fit.summary(alpha=0.1).tables[1].data
    assert ours[0] == theirs[0]
    ours, theirs = (np.array(t)[1:, 1:].astype(float) for t in (ours, theirs))
    assert_allclose(ours, theirs, atol=6e-4)


@pytest.mark.parametrize("value", [3.21e-9, -4.56e-4, 0.0123, 12.3, 7.89e12])
def test_numbers_keep_their_size(value):
    assert_allclose(float(format_number(value)), value, rtol=1e-2)
