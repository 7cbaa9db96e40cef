"""The summary's figures, layout and formats."""

import copy
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess

from ..designs import SHOCKS, by_moments, fit, frame, given, identified, process


def table(summary, title):
    (found,) = [each for each in summary.tables if each.title == title]
    return {row[0].data: [cell.data for cell in row[1:]] for row in found}


def numbers(cells):
    return [float(cell) for cell in cells]


def test_the_tables_hold_the_results():
    results = identified()
    summary = results.summary(alpha=0.1)
    limits = results.conf_int(0.1)
    for variable in results.endog_names:
        rows = table(summary, f"Results for equation {variable}")
        assert list(rows)[1:] == [
            "intercept",
            "L1.gdp",
            "L1.rate",
            "L1.e(gdp)",
            "L1.e(rate)",
        ]
        for term in list(rows)[1:]:
            name = f"{term}.{variable}"
            series = results.params, results.bse, results.tvalues, results.pvalues
            expected = [*(each[name] for each in series), *limits.loc[name]]
            assert numbers(rows[term]) == pytest.approx(expected, abs=6e-4)
    impact = table(summary, "Impact matrix")["impact.shock2.gdp"]
    assert float(impact[0]) == pytest.approx(results.impact[0, 1], abs=1e-4)
    assert "df.shock2" in table(summary, "Shapes of the shocks")
    roots = table(summary, "Roots")
    assert [roots[name][-1] for name in ("MA.1", "MA.2")] == ["inside", "outside"]
    assert "n_inside=1 (this fit)" in table(summary, "Regimes")
    text = str(summary)
    for value in (results.llf, results.aic, results.bic, results.hqic):
        assert f"{value:.3f}" in text
    assert "1900Q2" in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("start", [None, 700])
def test_the_shocks_figures(start):
    results = identified()
    rows = table(results.summary(start=start), "Shock diagnostics")
    shocks = results.shocks.iloc[0 if start is None else start - 1 :]
    expected = {
        "Skewness:": stats.skew(shocks),
        "Kurtosis:": stats.kurtosis(shocks, fisher=False),
        "Jarque-Bera (JB):": stats.jarque_bera(shocks, axis=0).statistic,
    }
    if start is None:
        expected["Prob(Q):"] = results.test_serial_correlation()[:, 1, -1]
    for label, values in expected.items():
        assert numbers(rows[label]) == pytest.approx(values, abs=0.006)
    assert str(shocks.index[0]) in str(results.summary(start=start))


def test_one_table_for_all_parameters():
    summary = identified().summary(separate_params=False, title="News")
    assert summary.tables[0].title == "News"
    assert list(table(summary, None))[1:] == identified().param_names


@pytest.mark.parametrize(
    "options",
    [{"alpha": 5}, {"start": -1}, {"start": 1499}, {"separate_params": "no"}],
)
def test_bad_arguments(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        identified().summary(**options)


def test_it_outlives_the_data():
    results = identified()
    assert str(pickle.loads(pickle.dumps(results)).summary()) == str(results.summary())
    file = io.BytesIO()
    results.save(file, remove_data=True)
    file.seek(0)
    bare = type(results).load(file)
    for view in (
        lambda each: each,
        lambda each: each.regime(0),
        lambda each: each.relabel([1, 0], [-1, 1]),
    ):
        # All but the header, which has lost its dates.
        kept, whole = (view(each).summary() for each in (bare, results))
        assert list(map(str, kept.tables[1:])) == list(map(str, whole.tables[1:]))
        assert kept.notes == whole.notes
    bare.remove_data()
    assert "(data removed)" in str(bare.summary())


@pytest.mark.parametrize("method", ["gmm", "cumulant", "smm", "smd"])
def test_moment_estimators_show_the_j_test(method):
    results = copy.copy(by_moments(method))
    test = results.test_overidentification()
    for _ in range(2):
        header = str(results.summary().tables[0])
        assert f"{test.statistic:.3f}" in header
        assert f"{test.pvalue:.3f}" in header
        assert "Log Likelihood" not in header
        results.remove_data()


def test_fixed_parameters_and_skipped_errors():
    data = frame(process().simulate(200, 0))
    summary = fit(data, dist="normal").summary()
    assert table(summary, "Impact matrix")["impact.shock2.gdp (fixed)"][1] == "nan"
    summary = fit(data, {"cov_type": "none"}, dist="t").summary()
    assert table(summary, "Impact matrix")["impact.shock1.gdp"][1] == "nan"
    assert "skipped" in summary.notes[-1]


def test_a_singular_impact_matrix_brings_the_structural_ones():
    ma = [[[1.0, 0.0], [0.5, 0.0]], [[0.5, 0.0], [0.2, 1.5]]]
    summary = given(SVARMAProcess(None, ma, SHOCKS), 300).summary()
    assert table(summary, "Results for equation y1")["L1.e(y1)"][0] == "nan"
    assert table(summary, "Structural MA matrices B_j")["B1.shock2.y2"][0] == "1.5000"


def test_odd_names_are_text():
    data = frame(process().simulate(200, 0), ["<b>a_1 & 5%</b>", ("$x$", 2)])
    summary = fit(data, dist="t").relabel(names=["é.1", "#2"]).summary()
    assert "Results for equation <b>a_1 & 5%</b>" in summary.as_text()
    assert "<b>" not in summary.as_html()
    assert "&lt;b&gt;a_1 &amp; 5%" in summary._repr_html_()
    assert r"a\_1 \& 5\%" in summary.as_latex()
    assert r"impact.\#2.('\$x\$', 2)" in summary.as_latex()


@pytest.mark.parametrize(
    ("n", "order", "trend", "k_exog"),
    [
        (1, (0, 0), "n", 0),
        (1, (0, 1), "ct", 1),
        (2, (2, 0), "ctt", 2),
        (3, (1, 1), "t", 0),
    ],
)
def test_every_shape_of_model(n, order, trend, k_exog):
    rng = np.random.default_rng(0)
    index = pd.date_range("2001-01-01", periods=120, freq="MS")
    endog = pd.DataFrame(rng.standard_t(4, (120, n)), index)
    exog = pd.DataFrame(rng.normal(size=(120, k_exog)), index).add_prefix("x")
    options = {"exog": exog if k_exog else None, "order": order, "trend": trend}
    results = fit(endog, {"n_starts": 1}, dist="laplace", **options)
    summary = results.summary()
    shown = [
        float(row[1].data)
        for each in summary.tables
        if each.title.startswith(("Results for", "Impact"))
        for row in each[1:]
    ]
    assert sorted(shown) == pytest.approx(sorted(results.params), rel=0.01, abs=1e-4)
    assert "- 2010-12-01" in str(summary)
    assert all((summary.as_html(), summary.as_latex(), summary.as_csv()))


def test_too_few_rows_for_the_tests():
    truth = SVARMAProcess(None, [1.0])
    model = SVARMANonGaussian(
        truth.simulate(6, 0), order=(0, 0), trend="n", dist="normal"
    )
    results = model.smooth(truth)
    assert table(results.summary(), "Shock diagnostics")["Prob(Q):"] == ["nan"]
    with pytest.raises(ValueError, match="at least 8 rows"):
        results.test_normality()
