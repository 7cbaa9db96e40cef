import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.naming import Event, Instrument, Signs
from statsmodels_svarma.volatility import Breaks, Outliers

from .conftest import BIG

FEW = {"n_starts": 2}
PAPERS = {"regime_by": "likelihood", **FEW}
PLAIN = {"dist": "t", "volatility": "constant"}


@pytest.fixture(scope="module")
def named(fit, proxy):
    return fit.name_shocks({"news": [Instrument(proxy), Event(BIG, -1, "output")]})


@pytest.fixture(scope="module")
def found(named):
    return named.robustness(
        orders=[(2, 1), (99, 99)],
        dists="skewt",
        volatilities=["garch"],
        samples=[("2000", None), (None, 5)],
        **FEW,
    )


def test_a_variant_is_the_fit_that_a_user_would_make(found, data, proxy):
    own = SVARMANonGaussian(data["2000":], order=(1, 1), **PLAIN).fit(**PAPERS)
    own = own.name_shocks({"news": Instrument(proxy)})
    row, variant = (
        found.table.loc["sample from 2000"],
        found.results["sample from 2000"],
    )
    assert (row["nobs"], row["n_inside"]) == (own.nobs, own.n_inside)
    assert row["bic"] == pytest.approx(own.bic)
    place = own.shock_names.index("news")
    assert row["news -> hours"] == pytest.approx(own.impact[1, place])
    assert_allclose(variant.shocks["news"], own.shocks["news"], atol=1e-8)
    assert_allclose(found.irfs[row.name][..., 1], own.irf(20).irfs[..., place])
    assert_allclose(variant.naming["value"]["news"], own.naming["value"]["news"])
    assert "the rule on 1996-09 for news" in row["note"]


def test_unnamed_shocks_follow_the_baseline(found, named):
    assert len(found.irfs) == 5
    for values in found.irfs.values():  # in direction, since the tails set the scale
        unit = (x / np.linalg.norm(x, axis=0) for x in (values[0], named.impact))
        assert_allclose(*unit, atol=0.15)
    assert (found.table["similarity"].dropna() > 0.95).all()
    frame = found.to_frame(True).loc["baseline"]
    assert_allclose(frame["hours", "news"], named.irf(20).cum_effects[:, 1, 1])


def test_a_failure_is_in_its_row(found):
    failed = found.table.query("error != ''")
    assert list(failed.index) == ["order (99, 99)", "sample to 5"]
    assert failed["n_inside"].isna().all()
    assert "too large" in failed["error"].iloc[0]
    assert repr(pickle.loads(pickle.dumps(found))).endswith("6 variants, 2 failed>")


def test_a_name_is_not_guessed_in_a_variant(fit):
    strong = fit.name_shocks({"news": Instrument(fit.shocks["shock2"], min_f=1e5)})
    dated = fit.name_shocks({"news": Event(BIG, -1, "output")})
    for found, reason in [
        (strong.robustness(orders=(2, 0), **FEW), "is weak"),
        (dated.robustness(samples=(None, BIG - 1), **FEW), "left out"),
    ]:
        row = found.table.iloc[1]
        assert np.isnan(row["news -> output"])
        assert reason in row["note"]
        assert "news" not in found.results[row.name].shock_names
        assert found.plot().legends[0].texts[1].get_text().endswith("no news")


def test_the_plot(found):
    figure, axes = plt.subplots(2)
    assert found.plot(axes=axes, cumulative="hours") is figure
    lines = [line.get_ydata() for line in axes[1].lines[:5]]
    assert_allclose(lines, [each[:, 1, 1].cumsum() for each in found.irfs.values()])
    assert "order (99, 99)" in found.plot().get_suptitle()


def test_the_legend_marks_a_regime_in_doubt(fit):
    found = fit.robustness(orders=[(1, 1)], dists=["normal"], **FEW)
    for notes in True, False:
        last = found.plot(notes=notes).legends[0].texts[-1].get_text()
        assert ("in doubt" in last) == notes


def test_a_default_fit_has_default_variants_and_probabilities(data, found):
    assert "probability" not in found.table
    base = SVARMANonGaussian(data[:150], order=(1, 1), dist="normal").fit()
    variants = base.robustness(dists=["t"], orders=[(1, 0)])
    table = variants.table
    own = SVARMANonGaussian(data[:150], order=(1, 1), dist="t").fit()
    probability = own.regimes["probability"]
    assert "weight" not in variants._repr_html_()
    assert table["n_inside"]["dist t"] == probability.idxmax()
    assert table["probability"]["dist t"] == probability.max()
    assert table["p_invertible"]["dist t"] == probability[0]
    assert np.isnan(table["probability"]["baseline"])
    again = own.robustness(orders=[(1, 0)]).table
    assert again["probability"].tolist() == [probability.max(), 1.0]


@pytest.mark.slow
def test_crossed_variants_in_parallel(named):
    options = {"orders": [(1, 0), (2, 0)], "samples": {"late": slice("1990", None)}}
    one, two = (named.robustness(**options, crossed=True, n_jobs=k) for k in (1, 2))
    assert list(one.table.index)[1:] == ["order (1, 0); late", "order (2, 0); late"]
    pd.testing.assert_frame_equal(one.table, two.table)


def test_breaks_and_outliers_keep_their_dates_or_go(data):
    scales = [Breaks("1990-01"), Outliers(["1985-03", "1996-09"])]
    base = SVARMANonGaussian(data, order=(1, 0), dist="t", volatility=scales).fit(
        **PAPERS
    )
    found = base.robustness(samples=[("1992", None), ("1983", "1995")], **FEW)
    late, early = (" ".join(x.param_names) for x in list(found.results.values())[1:])
    assert "outlier(1996-09)" in late
    assert "1990-01" not in late
    assert "scale(1990-01)" in early
    assert "outlier(1985-03)" in early
    assert "Outliers(1996-09)" in found.table["note"].iloc[2]


def test_restrictions_hold_in_every_variant(data):
    model = SVARMANonGaussian(data, order=(2, 1), **PLAIN)
    zeros = {"L2.hours.output": 0, "L1.hours.output": 0, "impact.shock2.output": -0.2}
    base = model.fit_constrained(zeros, **PAPERS).relabel([1, 0])
    base = base.name_shocks({"demand": Signs({"output": 1, "hours": -1})})
    variant = base.robustness(orders=[(1, 1)], **FEW).results["order (1, 1)"]
    assert variant.restrictions == {"L1.hours.output": 0, "impact.demand.output": 0.2}
    assert_allclose(variant.impact, base.impact, atol=0.1)


def test_cointegrating_vectors_are_estimated_again(data):
    levels = data.add(data["output"].cumsum(), axis=0)
    options = {"order": (1, 0), "coint_rank": 1, **PLAIN}
    base, own = (SVARMANonGaussian(x, **options).fit() for x in (levels, levels[99:]))
    variant = base.robustness(samples=(99, None)).results["sample from 99"]
    assert_allclose(variant.coint_vectors, own.coint_vectors, rtol=1e-10)


def test_a_moment_estimator_and_one_series(data):
    base = SVARMANonGaussian(data["output"].to_numpy(), order=(0, 1)).fit(method="gmm")
    table = base.robustness(dists=["t"], samples=[(100, None)]).table
    assert "no density" in table["error"]["dist t"]
    assert table["nobs"]["sample from 100"] == 300


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give some"),
        ({"samples": ["1990"]}, "pairs"),
        ({"orders": [(1, 0)] * 1001}, "limit"),
        ({"orders": [(1, 0)], "n_jobs": 0}, "n_jobs"),
        ({"orders": [(1, 0)], "rng": "a"}, "rng"),
    ],
)
def test_bad_arguments(fit, options, message):
    with pytest.raises(ValueError, match=message):
        fit.robustness(**options)
