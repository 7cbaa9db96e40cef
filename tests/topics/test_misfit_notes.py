"""The notes on volatility, outliers, variances, ties and autocorrelation."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from regime_designs import DESIGNS
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning

from statsmodels_svarma import SVARMAProcess, select_order
from statsmodels_svarma._core.likelihood import Inadmissible
from statsmodels_svarma._estimators.estimate import Fit
from statsmodels_svarma.datasets import load_us_macro
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.volatility import Breaks, Outliers

from ..designs import IMPACT, fit, frame, identified
from ..helpers import with_estimate
from ..papers import papers_model

QUICK = {"n_starts": 2, "cov_type": "none"}
KEYS = {
    "volatility": "The volatility of",
    "outlier": "dominated by outliers",
    "variance": "The variance of",
    "tied": "are tied",
    "autocorrelat": "autocorrelation is left",
}


def note(results, pattern):
    """Return the one note that matches, or an empty string."""
    (found,) = [each for each in results.notes if re.search(pattern, each)] or [""]
    return found


def follow(advice, data, **options):
    """Fit the model that a note advises."""
    keywords = re.search(r"SVARMANonGaussian\(\.\.\., (.*?)\)\.fit\(\)", advice)[1]
    stated = eval(f"dict({keywords})", {"Breaks": Breaks, "Outliers": Outliers})
    return fit(data, QUICK, **options | stated)


def with_outliers():
    shocks = SkewT(0.4, 8).rvs((240, 2), rng=0)
    shocks[[200, 201, 203], 0] = 40, -40, 40
    return shocks @ IMPACT.T


def with_ties(levels=False):
    rng = np.random.default_rng(0)
    moves = rng.choice([-0.5, -0.25, 0.25, 0.5], 200) * (rng.random(200) > 0.8)
    rate = moves.cumsum() if levels else moves
    return frame(np.column_stack([rng.gamma(2, size=200), rate])), moves.std()


@pytest.mark.parametrize("method", ["ml", "gmm"])
def test_volatility_is_noted_in_every_regime(method):
    data = DESIGNS["invertible, garch"].simulate(400, 1)
    results = fit(data, {"method": method, "n_starts": 2})
    for k in results.regimes.index:
        said = note(results.regime(k), "The volatility of")
        assert re.search('the regime, its weight.*trusted.*volatility="garch"', said)


@pytest.mark.parametrize("kind", ["garch", "break"])
def test_the_advised_volatility_ends_the_note(kind):
    data = frame(DESIGNS[f"invertible, {kind}"].simulate(400, 1))
    advice = note(fit(data, QUICK, dist="t"), "volatility")
    assert ('Breaks(["19' in advice) == (kind == "break")
    assert not note(follow(advice, data, dist="t"), "volatility")


@pytest.mark.parametrize(
    ("index", "dates"),
    [
        (
            pd.period_range("1970Q1", periods=240, freq="Q"),
            '"2020Q1", "2020Q2", "2020Q4"',
        ),
        (pd.date_range("2000", periods=240, freq="MS"), '"2016-09-01", "2016-10-01"'),
        (pd.RangeIndex(240), "200, 201, 203"),
        (pd.RangeIndex(1780, 2020), '"1980", "1981", "1983"'),
        (pd.period_range("1970", periods=240, freq="Q").strftime("%Y:%q"), '"2020Q1"'),
        (pd.date_range("2000", periods=240, freq="MS").strftime("%b-%y"), '"2016-09'),
        (pd.Index(1970 + np.arange(240) / 4, name="date"), '"2020Q1"'),
        (pd.MultiIndex.from_product([range(1970, 2030), [1, 2, 3, 4]]), '"2020Q1"'),
        (pd.Index(np.arange(240) // 4 + 1970, name="year"), "200, 201, 203"),
    ],
)
def test_outliers_warn_with_their_dates_and_the_advice_works(index, dates):
    data = pd.DataFrame(with_outliers(), index)
    with pytest.warns(EstimationWarning, match="dominated by outliers") as caught:
        results = papers_model(data, order=(1, 0)).fit(regime_by="likelihood", **QUICK)
    assert caught[0].filename == __file__
    advice = note(results, "dominated by outliers")
    assert f"Outliers([{dates}" in advice
    assert advice in results.get_forecast(2).notes
    assert advice in results.fevd(2).notes
    assert "dominated by outliers" in str(results.fevd(2).summary())
    mended = follow(advice, data, order=(1, 0))
    assert mended.get_forecast(2).notes == []
    errors = mended.get_forecast(1).se_mean.iloc[0]
    np.testing.assert_allclose(errors, np.linalg.norm(IMPACT, axis=1), rtol=0.2)


def test_garch_in_a_wrong_regime_cannot_hide_2020(reference):
    levels = pd.read_csv(reference / "applied" / "us_through_2023.csv", index_col=0)
    data = levels[["unemp"]].assign(growth=400 * np.log(levels["gdp"]).diff()).dropna()
    results = fit(data, order=(2, 1), dist="normal", volatility="garch")
    assert results.n_inside and abs(results.standardized_shocks).max().max() < 5
    assert note(results.fevd(4), r'outliers, at 2020Q2.*\["garch", Outliers')


def test_nor_can_it_in_the_fiscal_data(reference):
    data = pd.read_csv(reference / "applied" / "fiscal.csv", index_col=0).diff()[1:]
    results = fit(data, QUICK, order=(2, 1), dist="normal", volatility="garch")
    assert note(results, "dominated by outliers")


def test_garch_alone_is_not_taken_for_outliers():
    for seed in range(4):
        data = DESIGNS["invertible, garch"].simulate(400, seed)
        assert not note(fit(data, QUICK, dist="t", volatility="garch"), "outliers")


def test_doubts_of_the_regime_point_to_the_posterior_where_it_can_weigh_them():
    data = DESIGNS["invertible, garch"].simulate(400, 1)
    unstated = fit(data, QUICK, likelihood="schur", volatility=None)
    assert note(unstated, r"The volatility.*posterior\(\), which allows")
    stated = fit(data, QUICK)
    assert note(stated, r"The volatility.*posterior\(\) on the new fit")
    normal = fit(DESIGNS["invertible, normal"].simulate(200, 0), QUICK, dist="t")
    assert note(normal, "Gaussian.*posterior")
    assert note(normal, "nearly tie:.*posterior")
    held = normal.model.fit_constrained(
        {"L1.y1.y2": 0}, regime_by="likelihood", **QUICK
    )
    for results in held, fit(data, QUICK, n_inside=0), fit(data, QUICK, order=(1, 0)):
        assert results.notes
        assert not note(results, "posterior")


def test_unlabelled_third_cumulants_start_a_t_density():
    data = SVARMAProcess(None, [1.0, 2.0], SkewT(0.5, 12)).simulate(400, 0)
    model = papers_model(data, order=(0, 1), dist="t")
    moments = model.fit("cumulant")
    with pytest.warns(ValueWarning, match="taken for a moment estimator's"):
        results = model.fit(start_params=moments.params, regime_by="likelihood")
    assert results.llf == pytest.approx(
        model.fit(start_params=moments, regime_by="likelihood").llf
    )


def test_refits_and_order_selection_warn_too():
    data = with_outliers()
    clean = fit(data[:190], QUICK, order=(1, 0), dist="t")
    assert clean.get_forecast(1).notes == clean.fevd(1).notes == []
    with pytest.warns(EstimationWarning, match="outliers"):
        clean.append(data[190:], refit=True)
    with pytest.warns(EstimationWarning, match="outliers"):
        select_order(
            data, 1, 0, dist="t", volatility="constant", regime_by="likelihood"
        )
    assert note(clean.append(data[190:]), "dominated by outliers, at rows 200, 201")


def test_advice_keeps_what_is_modelled():
    data = frame(with_outliers())
    data.iloc[:100] *= 2
    stated = [Breaks(data.index[100]), Outliers(data.index[[200, 201]])]
    results = fit(data, QUICK, order=(0, 0), volatility=stated)
    call = '[Breaks(["1925Q1"]), Outliers(["1950Q1", "1950Q2", "1950Q4"])]'
    assert call in note(results, "dominated by outliers, at 1950Q4:")


@pytest.mark.parametrize("name", ["us_through_2023", "fiscal"])
def test_2020_is_named_beside_the_variance_shares(reference, name):
    levels = pd.read_csv(reference / "applied" / f"{name}.csv", index_col=0)
    levels.index = pd.PeriodIndex(levels.index, freq="Q")
    data = (np.log(levels) if name != "fiscal" else levels).iloc[:, :3].diff().dropna()
    assert note(fit(data, QUICK, order=(1, 0)).fevd(4), "dominated by outliers.*2020Q2")


@pytest.mark.parametrize("levels", [False, True])
@pytest.mark.parametrize("dist", ["mixture", "t", "laplace"])
def test_a_collapsed_scale_warns_and_the_advice_works(dist, levels):
    data, spread = with_ties(levels)
    with pytest.warns(UserWarning) as caught:
        results = papers_model(data, order=(1, 0), dist=dist).fit(
            regime_by="likelihood", **QUICK
        )
    advice = results.notes[0]
    assert advice in [str(each.message) for each in caught]
    assert re.search(f"tied: .*{'changes in' if levels else 'values of'} rate", advice)
    assert not note(results, "outlier")
    by_moments = fit(data, {"method": "gmm"}, order=(1, 0))
    for mended in follow(advice, data, order=(1, 0)), by_moments:
        error = mended.get_forecast(1).se_mean["rate"].iloc[0]
        assert error == pytest.approx(spread, rel=0.15)
        assert note(mended, "tied.*do not suffer")


def test_a_failure_names_the_ties(monkeypatch):
    def run_off(*args, **options):
        raise Inadmissible("No start.")

    monkeypatch.setattr("statsmodels_svarma._estimators.driver.fit", run_off)
    with pytest.raises(ValueError, match=r"No start\. Many values are tied.*normal"):
        papers_model(with_ties()[0]).fit(regime_by="likelihood")
    with pytest.raises(ValueError, match=r"No start\.$"):
        papers_model(with_outliers()).fit(regime_by="likelihood")


def test_a_variance_far_from_one():
    truth = SVARMAProcess([0.5], [1.0], SkewT(0.4, 8))
    model = papers_model(2 * truth.simulate(2000, 0), order=(1, 0))
    said = note(model.smooth(truth), "variance")
    assert float(re.search(r"is (\S+) in", said)[1]) == pytest.approx(4, rel=0.1)
    assert "results.model.fit()" in said


def test_autocorrelation_and_a_break_in_the_example_data():
    data = load_us_macro()
    results = fit(data, QUICK, order=(1, 0))
    assert not note(follow(note(results, "autocorrelat"), data), "autocorrelat")
    assert note(results, "volatility")


def test_each_key_word_belongs_to_one_note():
    fits = [fit(with_outliers(), QUICK), fit(with_ties()[0], QUICK)]
    seen = set()
    for results in *fits, fit(load_us_macro(), QUICK, order=(1, 0)):
        for each in results.notes:
            prose = re.sub(r"SVARMANonGaussian\(.*", "", each).lower()
            words = {word for word in KEYS if word in prose}
            assert words == {word for word in KEYS if KEYS[word] in each}, each
            seen |= words
    assert seen == set(KEYS)


def test_notes_outlive_the_data_and_follow_the_shocks():
    results = fit(frame(with_outliers()), QUICK, order=(1, 0))
    before, swapped = results.notes, results.relabel([1, 0], names=["a", "b"]).notes
    results.remove_data()
    results = pickle.loads(pickle.dumps(results))
    assert results.notes == before
    assert results.relabel([1, 0], names=["a", "b"]).notes == swapped
    assert "sum of squares of b." in swapped[0]


def test_a_digest_of_the_release_still_gives_notes():
    results = fit(load_us_macro(), QUICK, order=(1, 0))
    results.remove_data()
    estimate = results._state.estimate
    old = {k: v for k, v in estimate.shock_digest.items() if k != "departures"}
    assert note(with_estimate(results, replace(estimate, shock_digest=old)), "autocorr")


@pytest.mark.parametrize(("after", "alike"), [((0.4, 0.4), True), ((0.4, 2), False)])
def test_normal_shocks_are_identified_if_their_scales_move_apart(after, alike):
    shocks = np.random.default_rng(0).normal(size=(600, 2))
    shocks[300:] *= after
    options = {"order": (0, 0), "volatility": Breaks(300)}
    for dist in "normal", "t":
        results = fit(shocks @ IMPACT.T, QUICK, dist=dist, **options)
        results.remove_data()
        assert bool(note(results, "Gaussian")) == alike
        assert bool(note(results, "move alike.*not identified")) == alike
        assert not note(results, "assumption")


def test_scales_that_hardly_move_identify_no_regime():
    data = SVARMAProcess(None, [1.0, 0.5]).simulate(400, 0)
    results = fit(data, QUICK, order=(0, 1), dist="normal", volatility="garch")
    assert note(results, "hardly moves.*may not identify the regime")


def test_a_bound_of_the_volatility_has_its_own_words():
    data = np.random.default_rng(0).normal(size=200)
    data[50] = 0.0
    results = fit(data, QUICK, order=(0, 0), dist="normal", volatility=Outliers(50))
    assert note(results, r"bound binds.*outlier\(50\) = 1:.*can be left out")
    assert not note(results, "family")


def test_a_gap_to_the_exact_likelihood_and_the_lead_that_counts():
    results = identified()
    regimes, own = dict(results._state.fit.regimes), results._state.estimate
    assert not note(results, "llf_exact")
    lead = own.merit - regimes[0].merit
    regimes[1] = replace(own, llf_exact=own.llf_exact - lead + 0.5)
    shifted = type(results)(results.model, Fit(regimes))
    assert note(shifted, 'below llf.*compared by llf_exact.*likelihood="exact"')
    assert note(shifted, r"nearly tie.*within 0\.50")
    assert "not a probability" in " ".join(results.summary().notes)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_advice_for_normal_shocks_knows_that_their_default_volatility_is_constant():
    data = DESIGNS["invertible, garch"].simulate(400, 1)
    results = fit(data, QUICK, dist="normal", volatility=None)
    assert note(results, r"The volatility.*posterior\(\) on the new fit")
    posterior = papers_model(
        data, order=(1, 0), dist="normal", volatility=None
    ).posterior(50, effort=0.25)
    assert note(posterior, r'The volatility.*volatility=\["garch", "outliers"\]')
