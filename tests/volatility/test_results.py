"""What a fit offers, when it has volatility."""

import copy
import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from statsmodels_svarma import SVARMAProcess, select_order
from statsmodels_svarma._core.likelihood.smoothed import smooth
from statsmodels_svarma._topics.responses import bootstrap
from statsmodels_svarma.distributions import StudentT
from statsmodels_svarma.volatility import GARCH, Breaks, Outliers

from ..designs import AR, fit, frame, process
from ..papers import papers_model

pytestmark = pytest.mark.filterwarnings("ignore:The sample is dominated by outliers")

TRUTH = SVARMAProcess(
    AR,
    process((0.5, -0.3)).structural_ma,
    StudentT(6),
    volatility=[
        GARCH(arch=[0.2, 0.15], garch=0.7),
        Breaks(100, scales=[[1, 1], [0.4, 1.5]]),
        Outliers([40, 150], factor=20),
    ],
)
WHOLE = frame(TRUTH.simulate(230, 1))
DATA, LATER = WHOLE[:200], WHOLE[200:]
STATED = ["garch", Breaks("1925Q1"), Outliers(["1910Q1", "1937Q3"])]
QUICK = {"n_starts": 2}


def model(data=DATA, **options):
    return papers_model(data, **{"dist": "t", "volatility": STATED, **options})


@cache
def fitted():
    return fit(DATA, dist="t", volatility=STATED, n_inside=0)


def outliers(results):
    return results.outlier_probability.loc[lambda p: p == 1].index.astype(str).tolist()


def test_tests_and_densities_are_of_the_standardised_shocks():
    results = fitted()
    z = results.standardized_shocks.to_numpy()
    assert_allclose(z * results.volatility, results.shocks)
    assert_allclose(results.test_normality()[:, 0], stats.jarque_bera(z, axis=0)[0])
    squares = results.test_serial_correlation(lags=5, transform="square")
    assert_allclose(squares[0, 0], acorr_ljungbox(z[:, 0] ** 2, 5)["lb_stat"])
    kernel = stats.norm.pdf(0.5, z[:, 1], 0.3).mean()
    assert results.shock_density(1, 0.5, 0.3) == pytest.approx(kernel)
    assert_allclose(results.plot_diagnostics(1).axes[0].lines[0].get_ydata(), z[:, 1])
    assert f"{stats.jarque_bera(z[:, 0])[0]:.2f}" in str(results.summary())


def test_the_summary_has_the_volatility_and_the_exact_likelihood():
    results = fit(DATA, QUICK, dist="t", volatility=STATED)
    text = str(results.summary())
    head, _, rest = text.partition(" Volatility  ")
    assert "GARCH, breaks" in head and "scale(1925Q1).shock1" not in head
    assert "scale(1925Q1).shock1" in rest and "outlier(1937Q3)" in rest
    assert f"{results.llf_exact:.3f}" in head
    assert all(f"{value:.3f}" in rest for value in results.regimes["llf_exact"])


def test_the_plot_has_each_shock_in_its_band_and_the_outliers():
    results = fitted()
    shock, chance = results.plot_volatility("shock2").axes
    assert_allclose(shock.lines[0].get_ydata(), results.shocks["shock2"])
    band = shock.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(2 * results.volatility["shock2"].max())
    assert_allclose(chance.lines[0].get_ydata(), results.outlier_probability)


@pytest.mark.parametrize(
    "options", [{}, {"burn": 30}, {"search_regimes": True, **QUICK}]
)
def test_bootstrap_samples_are_resampled_shocks_at_their_scales(options, monkeypatch):
    results, samples, refit = fitted(), [], bootstrap.refit

    def recording(sample, *args, **kwargs):
        samples.append(sample.endog)
        return refit(sample, *args, **kwargs)

    monkeypatch.setattr(bootstrap, "refit", recording)
    assert results.bootstrap(2, rng=0, **options).n_failed == 0
    z = results.standardized_shocks - results.standardized_shocks.mean()
    # The data reveal an invertible process's shocks, except for the first few.
    found = (results.apply(frame(samples[0])).shocks / results.volatility)[30:]
    for name in z:
        gaps = np.subtract.outer(found[name].to_numpy(), z[name].to_numpy())
        assert abs(gaps).min(axis=1).max() < 1e-5
        assert abs(found[name].corr(z[name])) < 0.3


def test_extend_and_append_agree():
    results = fitted()
    longer = results.append(LATER)
    latest = results.extend(LATER[:10]).extend(LATER[10:])
    assert longer.llf == pytest.approx(model(WHOLE).loglike(results.params))
    for each in latest, pickle.loads(pickle.dumps(latest)):
        assert_allclose(each.volatility, longer.volatility[-20:])
        errors = [r.get_prediction("1953Q1", "1959Q1").se_mean for r in (each, longer)]
        assert_allclose(*errors)
        paths = [r.simulate(3, anchor="end", rng=0) for r in (each, longer)]
        assert_allclose(*paths)


@pytest.mark.parametrize("volatility", [STATED, TRUTH.volatility])
def test_apply_keeps_the_dates(volatility):
    results = model(volatility=volatility).smooth(fitted().params)
    bare, other = copy.copy(results), WHOLE[20:]
    bare.remove_data()
    for each in results, pickle.loads(pickle.dumps(bare)):
        moved = each.apply(other)
        assert outliers(moved) == ["1910Q1", "1937Q3"]
        assert moved.llf == pytest.approx(model(other).loglike(results.params))
    options = {"regime_by": "likelihood", **QUICK}
    again = results.apply(other, refit=True, fit_kwargs=options)
    assert again.llf == pytest.approx(model(other).fit(**options).llf, abs=1e-3)
    for rows, date in (slice(50, None), "1910Q1"), (slice(120), "1937Q3"):
        for refit in False, True:
            with pytest.raises(ValueError, match=date):
                results.apply(WHOLE[rows], refit=refit)


def test_a_refit_gives_a_year_of_outliers_its_new_rows():
    results = fit(DATA[:150], QUICK, dist="t", n_inside=0, volatility=Outliers("1937"))
    assert outliers(results.append(DATA[150:])) == ["1937Q1", "1937Q2"]
    assert len(outliers(results.append(DATA[150:], refit=True))) == 4


def test_relabelling_moves_the_volatility_and_its_errors():
    results = fitted()
    swapped = results.relabel([1, 0], [1, -1], ["b", "a"])
    assert_allclose(swapped.volatility[["a", "b"]], results.volatility)
    assert_allclose(swapped.get_forecast(4).se_mean, results.get_forecast(4).se_mean)
    for term in "scale", "scale(1925Q1)", "garch":
        assert swapped.bse[f"{term}.a"] == results.bse[f"{term}.shock1"]


def test_a_fit_starts_from_one_of_constant_volatility():
    plain = fit(DATA, dist="t", n_inside=0)
    for start in plain, plain.params, plain.params.to_numpy(), plain.process:
        found = model(n_inside=0).fit(start_params=start, regime_by="likelihood")
        assert found.llf == pytest.approx(fitted().llf, abs=1e-3)


def test_a_given_process_replaces_the_volatility():
    plain = GARCH(robust=False)
    own = SVARMAProcess(AR, TRUTH.structural_ma, StudentT(6), volatility=plain)
    results = model(volatility="garch").smooth(own)
    assert results.model.loglike(results.params) == pytest.approx(results.llf)


@pytest.mark.parametrize("name", ["impact.shock2.gdp", "garch.shock1"])
def test_wald_and_ratio_tests_agree_near_the_estimate(name):
    results = fitted()
    held = {name: results.params[name] - 0.2 * results.bse[name]}
    null = results.model.fit_constrained(held, results.params, regime_by="likelihood")
    assert null.params[name] == held[name]
    # The constraint holds for the shocks of the likelihood, smoothed without scales.
    state = null._state
    shocks = smooth(state.all_rows, state.parts.ma).shocks
    scales = state.spec.scales(shocks, state.parts.shapes).regular[state.spec.q :]
    assert_allclose((scales**2).mean(axis=0), 1, atol=1e-4)
    assert results.test_restrictions(held).statistic == pytest.approx(0.04)
    assert results.test_restrictions(null).statistic == pytest.approx(0.04, rel=0.25)


@pytest.mark.parametrize(
    "dist, order, columns",
    [
        ("normal", (0, 0), "gdp"),
        ("laplace", (1, 1), "gdp"),
        ("mixture", (0, 1), ["gdp", "rate"]),
        ("skewt", (1, 0), ["gdp", "rate"]),
        ("sgt", (1, 0), "rate"),
        ("gld", (1, 0), "rate"),
    ],
)
def test_every_density_and_order_forecasts_as_it_simulates(dist, order, columns):
    results = fit(DATA[columns], QUICK, order=order, dist=dist, volatility=STATED)
    paths = results.simulate(2, anchor="end", repetitions=30_000, rng=0)
    spread = paths.to_numpy().reshape(2, -1, 30_000).std(axis=2)
    assert_allclose(spread.squeeze(), results.get_forecast(2).se_mean, rtol=0.06)


def test_select_order_keeps_the_dates_on_the_common_sample():
    selection = select_order(
        DATA, 2, 0, dist="t", volatility=STATED[1:], regime_by="likelihood", **QUICK
    )
    selection = pickle.loads(pickle.dumps(selection))
    first = selection.fit(1, 0)
    assert outliers(first) == ["1910Q1", "1937Q3"]
    direct = model(DATA[1:], order=(1, 0), volatility=STATED[1:]).fit(
        regime_by="likelihood"
    )
    assert first.llf == pytest.approx(direct.llf, abs=1e-3)
    text = str(selection.summary())
    assert "dated outliers" in text and "llf_exact" in text


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: model(volatility="garh"), "Did you mean 'garch'"),
        (lambda: model(volatility="breaks"), r"use Breaks\(dates\)"),
        (lambda: model(volatility=Breaks("1985Q1")), "after the last"),
        (lambda: model(volatility=Breaks("1885Q1")), "before the first"),
        (lambda: model(volatility=Breaks("soon")), "Cannot read Breaks"),
        (lambda: model(volatility=Breaks(-2)), "too near an end"),
        (lambda: model(volatility=Outliers(1937)), "year as a string"),
        (lambda: model(volatility=Outliers(0)), "only serve as lags"),
        (lambda: model(DATA.to_numpy()), "holds no dates"),
        (lambda: model(likelihood="whf"), "constant volatility"),
        (lambda: model().fit(method="gmm"), "constant volatility"),
        (
            lambda: model().fit(volatility="garch", regime_by="likelihood"),
            "Pass it to the model",
        ),
        (lambda: hold({"arch.shock1": 0}), "must be above 0"),
        (lambda: hold({"arch.shock1": 0.5, "garch.shock1": 0.6}), "sum below 1"),
        (lambda: hold({"outlier(1910Q1)": 0.5}), "a dated outlier from 1"),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def hold(values):
    return fitted().model.fit_constrained(
        values, fitted().params, regime_by="likelihood"
    )


def published(reference, number):
    """Return one of svars's results for a break, and our model of it."""
    folder = reference / "applied"
    cases = json.loads((folder / "published.json").read_text("utf-8"))["svars"]
    case = [each for each in cases if each["method"] == "id.cv"][number]
    data = pd.read_csv(folder / case["data"])[case["columns"]]
    options = {"order": (case["p"], 0), "trend": case["trend"], "dist": "normal"}
    return case, model(data, volatility=Breaks(case["break_row"] - 1), **options)


def as_svars(results):
    """Return B and Lambda: the impact before the break, and the variance ratios."""
    before, after = results.volatility.to_numpy()[[0, -1]]
    return results.impact * before, (after / before) ** 2


@pytest.mark.parametrize("number", [0, 2, 3, 4, 6])
def test_a_break_gives_the_results_of_svars(reference, number):
    case, own = published(reference, number)
    results = own.fit(regime_by="likelihood")
    impact, ratios = as_svars(results)
    assert results.llf == pytest.approx(case["llf"], abs=0.01)
    assert ratios.sum() == pytest.approx(case["sum_Lambda"], abs=1e-3)
    if "B" in case:
        assert_allclose(ratios, case["Lambda"], atol=1e-3)
        assert_allclose(impact, case["B"], atol=1e-3)


def test_a_triangular_impact_gives_the_ratio_test_of_svars(reference):
    case, own = published(reference, 1)
    names = "impact.shock2.x", "impact.shock3.x", "impact.shock3.pi"
    test = own.fit(regime_by="likelihood").test_restrictions(
        dict.fromkeys(names, 0), method="lr"
    )
    assert_allclose([test.statistic, test.pvalue], [8.734, 0.033], atol=1e-3)
    assert_array_equal(test.df, 3)
    impact, ratios = as_svars(test.details["restricted"])
    assert_allclose(impact, case["B"], atol=1e-3)
    assert_allclose(ratios, case["Lambda"], atol=1e-3)
