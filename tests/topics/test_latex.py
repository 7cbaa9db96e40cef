"""The table of estimates for a paper."""

import copy
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma._topics.latex_names import latex_text

from ..designs import by_moments, fit, frame, identified, process

NAMES = ["\N{GREEK SMALL LETTER PI}_t & 5%", r"[a]^#$\{x}~"]


def rows(table):
    """Return each row's (estimate, error) pairs, side by side."""
    found = re.findall(r"\\quad (.*?) & (.*) \\\\", table)
    pair = r"\$(-?[\d.]+)\$ & \(([\d.]+)\)"
    return {name: np.array(re.findall(pair, rest), float) for name, rest in found}


@pytest.fixture(scope="module")
def odd():
    data = frame(process().simulate(200, 0) * [1e-6, 1e4], NAMES)
    exog = pd.DataFrame({"oil_p": np.sin(np.arange(200))}, data.index)
    options = {
        "exog": exog,
        "trend": "ct",
        "dist": ["t", "skewt"],
        "volatility": "garch",
    }
    return fit(data, {"n_starts": 1}, **options).relabel(names=["b", "a.b"])


def test_every_parameter_is_in_its_row_and_column():
    results = identified()
    found, seen = rows(results.to_latex(decimals=6)), 0
    for row, cells in found.items():
        term = f"impact.{row}" if row in results.shock_names else row
        by_shock = f"{term}.gdp" not in results.params
        columns = results.shock_names if by_shock else results.endog_names
        names = [f"{term}.{column}" for column in columns]
        assert_allclose(cells.T, [results.params[names], results.bse[names]], atol=1e-6)
        seen += len(names)
    assert seen == len(results.params)
    found = rows(results.to_latex(blocks="ma", structural_ma=True, decimals=6))
    assert list(found) == ["L1.shock1", "L1.shock2"]
    expected = results.structural_ma[1, :, 1], results.structural_ma_bse[1, :, 1]
    assert_allclose(found["L1.shock2"].T, expected, atol=1e-6)


def test_numbers_of_any_size_are_in_fixed_point(odd):
    table = odd.to_latex()
    assert not re.search(r"\de[+-]\d|nan|-0\.0+\$|\(0\.0+\)", table)
    name = f"intercept.{NAMES[0]}"
    value, error = rows(table)["intercept"][0]
    assert abs(value - odd.params[name]) < error / 2
    assert r"$\pi$\_t \& 5\%" in table and r"common\_arch (all)" in table
    scale = [odd.params[f"scale.{shock}"] for shock in odd.shock_names]
    assert_allclose(rows(table)["scale"][:, 0], scale, atol=1e-3)


def test_no_standard_error_shows_as_zero():
    data = frame(process().simulate(200, 0) * [1, 1e14])
    results = fit(data, order=(1, 0), dist="normal")
    row = re.search(r"L1.rate & (.*?) & (.*?) &", results.to_latex(blocks="ar"))
    shown = [
        float(re.sub(r"\\times10\^", "e", cell).translate(dict.fromkeys(b"(${})")))
        for cell in row.groups()
    ]
    name = "L1.rate.gdp"
    assert_allclose(shown, [results.params[name], results.bse[name]], rtol=0.01)
    assert "L1.rate & $0.0$ & ($<$0.1)" in results.to_latex(blocks="ar", decimals=1)


def test_fixed_and_missing_errors_and_doubts_are_marked():
    results = identified()
    fixed = {"L1.rate.gdp": 0.2, "long_run.shock2.gdp": 0}
    held = results.model.fit_constrained(fixed, n_starts=1, regime_by="likelihood")
    assert "L1.rate & $0.200$ & (fixed)" in held.to_latex()
    assert r"Restrictions: long\_run.shock2.gdp = 0." in held.to_latex()
    assert "(--)" in by_moments("gmm").to_latex(blocks="shapes")
    assert "in doubt" in results.regime(0).to_latex()
    assert "in doubt" not in results.regime(0).to_latex(notes=False)
    bare = copy.copy(results)
    bare.remove_data()
    assert_allclose(rows(bare.to_latex())["shock1"], rows(results.to_latex())["shock1"])
    for options in (
        {"blocks": "exog"},
        {"decimals": -1},
        {"label": "t"},
        {"caption": 1},
    ):
        with pytest.raises(ValueError, match=next(iter(options))):
            results.to_latex(**options)


@pytest.mark.filterwarnings("ignore:.*runs disagree")
def test_a_posterior_gives_medians_and_spreads():
    model = SVARMANonGaussian(process().simulate(80, 0)[:, 0], volatility="constant")
    posterior = model.posterior(200, effort=0.25, disp=False)
    found, draws = (
        rows(posterior.to_latex(decimals=6)),
        posterior.irf(1).draws.squeeze(),
    )
    ma = draws[:, 1] - posterior.draws["L1.y.y"].to_numpy() * draws[:, 0]
    for name, each in ("shock1", draws[:, 0]), ("L1.shock1", ma):
        assert_allclose(found[name], [[np.median(each), each.std()]], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("\N{INCREMENT}y", r"$\Delta$y"),
        ("r\N{MINUS SIGN}g", "r$-$g"),
        ("\N{GREEK PHI SYMBOL}\N{SUPERSCRIPT TWO}", r"$\phi$\textsuperscript{2}"),
        ("\N{MICRO SIGN}\N{SUBSCRIPT ONE}", r"$\mu$\textsubscript{1}"),
        ("\N{GREEK SMALL LETTER PI}\N{COMBINING CIRCUMFLEX ACCENT}", r"$\hat{\pi}$"),
        ("\N{MATHEMATICAL ITALIC SMALL BETA}", r"$\beta$"),
        ("chômage", "chômage"),
        ("y\N{COMBINING MACRON}", r"\={y}"),
        ("\N{BOWTIE}", "{[}bowtie{]}"),
        ("инфляций", "инфляций"),
        ("pieniądz", "pieniądz"),
    ],
)
def test_names_keep_their_meaning(name, written):
    assert latex_text(name) == written


needs_latex = pytest.mark.skipif(
    not shutil.which("pdflatex"), reason="LaTeX is not installed"
)


def compile_in(folder, body):
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (folder / "t.tex").write_text(f"{start}\n{body}\n\\end{{document}}", "utf-8")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-3000:]


@needs_latex
def test_it_compiles(odd, tmp_path):
    wide = fit(
        np.random.default_rng(0).normal(size=(60, 4)), order=(1, 0), dist="normal"
    )
    body = odd.to_latex(caption="Odd", label="tab:odd") + wide.to_latex(longtable=True)
    body += odd.summary().as_latex() + odd.fevd(2).summary().as_latex()
    compile_in(tmp_path, body)


def symbols():
    """Return Unicode's Greek and mathematical characters, and the common accents."""
    blocks = [(0x20, 0xCF), (0x370, 0x3E1), (0x3F0, 0x3FF), (0x1F00, 0x1FFF)]
    blocks += [(0x2000, 0x2093), (0x2095, 0x2182), (0x2190, 0x22FF), (0x2A00, 0x2AFF)]
    blocks += [(0x1D400, 0x1D7FF)]
    found = [chr(code) for first, last in blocks for code in range(first, last + 1)]
    marks = [*map(chr, range(0x300, 0x309)), "\u20d7", "\u0331", "\u0323\u0302"]
    return found + [base + mark for base in "y\u03c0$_" for mark in marks]


@needs_latex
def test_every_greek_and_mathematical_character_compiles(tmp_path):
    names = [latex_text(each) for each in symbols()]
    compile_in(tmp_path, "\n\n".join(rf"\textbf{{a{x}{x}}} {x}" for x in names))
