"""The plain call: the most probable regime, with the posterior's bands."""

import io
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR

from statsmodels_svarma import SVARMANonGaussian, SVARMANonGaussianResults
from statsmodels_svarma._estimators import driver
from statsmodels_svarma._estimators.posterior import sampler
from statsmodels_svarma._topics import kept_posterior
from statsmodels_svarma.datasets import load_us_macro

from ..estimators.posterior.problems import PROCESS, noise

pytestmark = pytest.mark.filterwarnings("ignore:.*runs disagree")
CHEAP = {"dist": "skewt", "volatility": "constant"}


@pytest.fixture(scope="module")
def us():
    return SVARMANonGaussian(load_us_macro(), order=(2, 1)).fit()


@pytest.fixture
def samplings(monkeypatch):
    """A list that grows whenever a posterior is sampled, in one round."""
    calls, sample = [], sampler.sample

    def counted(standard, *arguments):
        calls.append(standard.problem)
        return sample(standard, *arguments, rounds=1)

    monkeypatch.setattr(sampler, "sample", counted)
    return calls


def test_a_fit_and_a_posterior_have_one_model_and_one_answer(us):
    model = SVARMANonGaussian(load_us_macro(), order=(2, 1))
    posterior = model.posterior()
    assert posterior.param_names == us.param_names == model.param_names
    assert_array_equal(us.regimes["probability"], posterior.regimes["probability"])
    assert us.n_inside == us.regimes["probability"].idxmax()
    assert model.loglike(us.params) == pytest.approx(us.llf)


def test_the_search_starts_from_the_same_draws_in_any_order_of_the_series(us):
    draws = driver.draws_of(us._state.fit.posterior)
    backwards = replace(draws, theta=draws.theta[:, ::-1])
    one, other = (driver._starts_among(x, True, False) for x in (draws, backwards))
    for regime, starts in one.items():
        assert_array_equal([x[::-1] for x in starts], other[regime])
    assert len(one[us.n_inside]) > 10


def test_the_likelihood_alone_would_choose_another_regime(us):
    assert us.regimes["objective"].idxmax() != us.n_inside == 0


def test_the_summary_explains_a_higher_llf_and_missing_errors(us):
    def words(results):
        return " ".join(results.summary().as_text().split())

    assert "Another regime has a higher llf" in words(us)
    assert "higher llf" not in words(us.regime(us.regimes["llf"].idxmax()))
    assert ("shows nan" in words(us)) == us.bse.isna().any()


def test_the_summary_opens_with_the_answer(us):
    summary = us.summary()
    assert "a VAR would do" in summary.opening[0].replace("A VAR", "a VAR")
    assert f"{us.regimes['probability'][0]:.0%}" in summary.opening[0]
    assert "impact matrix" in summary.opening[2]
    assert "weight" not in str(summary)
    assert "Invertible:" not in str(summary)
    assert len(us.notes) <= 3


@pytest.mark.parametrize("output", ["irf", "fevd", "historical_decomposition"])
def test_default_bands_are_the_posteriors(us, output, samplings):
    own, other = (getattr(each, output)().bands() for each in (us, us.posterior()))
    assert own.method == "posterior"
    assert_allclose(own.lower, other.lower)
    assert_allclose(own.upper, other.upper)
    assert not samplings


def test_the_other_bands_remain(us):
    irf = us.irf(4)
    delta = irf.bands("delta")
    assert delta.method == "delta"
    assert_allclose(delta.lower + delta.upper, 2 * irf.irfs)
    assert_allclose(irf.stderr(), irf.bands("posterior").stderr)


def test_the_draws_follow_the_fits_labels(us):
    moved = us.relabel([1, 0], [1, -1], ["a", "b"])
    before, after = us.irf(3).bands(), moved.irf(3).bands()
    assert_allclose(after.lower[..., 0], before.lower[..., 1])
    assert_allclose(after.lower[..., 1], -before.upper[..., 0])
    assert moved.posterior().shock_names == ["a", "b"]


def test_another_regime_has_the_bands_of_its_own_draws(us, monkeypatch):
    monkeypatch.setattr(kept_posterior, "_FEWEST", 2)
    given = us.posterior().regime(1)
    bands = us.regime(1).irf(2).bands()
    assert len(bands.draws) == len(given.n_inside)
    assert us.regime(1).notes[0].code == "regime_not_best"


@pytest.mark.parametrize("remove_data", [False, True])
def test_the_posterior_is_saved_with_the_fit(us, remove_data, samplings):
    file = io.BytesIO()
    us.save(file, remove_data=remove_data)
    back = SVARMANonGaussianResults.load(io.BytesIO(file.getvalue()))
    assert_array_equal(back.irf(3).bands().lower, us.irf(3).bands().lower)
    assert_array_equal(back.regimes["probability"], us.regimes["probability"])
    assert "P(invertible)" in str(back.summary())
    assert not samplings
    # The shocks would give the data away.
    assert bool(back._state.fit.posterior.draws.shocks.size) != remove_data


def test_new_rows_keep_the_bands_and_move_the_forecast(samplings):
    data = PROCESS.simulate(160, rng=0)
    results = SVARMANonGaussian(data[:150], **CHEAP).fit()
    longer = results.append(data[150:])
    assert_array_equal(longer.irf(2).bands().upper, results.irf(2).bands().upper)
    forecast = longer.get_forecast(1)
    limits = forecast.conf_int(0.5)[0]
    assert (limits[:2] < forecast.predicted_mean[0]).all()
    assert (forecast.predicted_mean[0] < limits[2:]).all()
    assert len(longer.historical_decomposition().bands().lower) == longer.nobs
    assert len(samplings) == 1
    assert "probability" in results.append(data[150:], refit=True).regimes
    assert len(samplings) == 2


@pytest.mark.parametrize("options", [{"order": (1, 0)}, {"n_inside": 1}])
def test_without_a_regime_to_choose_it_samples_when_needed(options, samplings):
    results = SVARMANonGaussian(PROCESS.simulate(80, rng=0), **options, **CHEAP).fit()
    results.forecast(2), results.irf(2).irfs, results.notes, results.regimes
    copy = pickle.loads(pickle.dumps(results))
    assert not samplings
    bands = results.relabel([1, 0]).irf(2).bands()
    assert bands.method == results.fevd(2).bands().method == "posterior"
    assert len(samplings) == 1
    assert_allclose(copy.irf(2).bands().lower[..., ::-1], bands.lower)


def test_normal_shocks_alone_are_a_var(samplings):
    data = noise(80, 2)
    results = SVARMANonGaussian(data, order=(2, 0), dist="normal").fit()
    assert results.llf == pytest.approx(VAR(data).fit(2).llf)
    assert results.irf(2).bands().method == "delta"
    assert not samplings


def test_the_papers_estimator_gives_the_released_numbers(samplings):
    papers = {"dist": "mixture", "volatility": "constant"}
    model = SVARMANonGaussian(load_us_macro(), order=(2, 1), **papers)
    results = model.fit(regime_by="likelihood")
    assert results.llf == pytest.approx(-159.264, abs=1e-3)
    assert results.irf(2).bands().method == "delta"
    with pytest.raises(ValueError, match="keeps no posterior"):
        results.irf(2).bands("posterior")
    with pytest.raises(ValueError, match="regime_by"):
        model.fit(regime_by="weight")
    assert not samplings


def test_a_zero_holds_in_the_fit_and_in_its_bands(samplings):
    model = SVARMANonGaussian(PROCESS.simulate(150, rng=1), **CHEAP)
    results = model.fit_constrained({"impact.shock2.y1": 0})
    for each, column in (results, 1), (results.relabel([1, 0]), 0):
        bands = each.irf(1).bands()
        assert bands.method == "posterior"
        assert bands.lower[0, 0, column] == 0 == bands.upper[0, 0, column]
        assert bands.lower[0, 0, 1 - column] > 0
    assert samplings[-1].zeros[0, :, 1].sum() == 1


def test_other_restrictions_take_the_free_models_regime(samplings):
    model = SVARMANonGaussian(PROCESS.simulate(150, rng=1), **CHEAP)
    results = model.fit_constrained({"L1.y1.y2": 0})
    assert results.n_inside == results.regimes["probability"].idxmax() == 1
    assert results.irf(1).bands().method == "delta"
    assert len(samplings) == 1


def test_a_model_without_a_posterior_says_so():
    model = SVARMANonGaussian(noise(60, 2), order=(0, 1), common_dist=True, **CHEAP)
    assert "no_posterior" in [note.code for note in model.fit(n_starts=1).notes]


@pytest.mark.filterwarnings("ignore:.*dominated by outliers")
def test_draws_far_below_the_maximum_do_not_choose_the_regime(monkeypatch):
    model = SVARMANonGaussian(PROCESS.simulate(300, rng=0), **CHEAP)
    sample = sampler.sample

    def stuck(standard, *arguments):
        draws = sample(standard, *arguments, rounds=1)
        draws.theta[:, 0] += 10  # an intercept
        draws.probability[:] = 1, 0, 0
        return draws

    monkeypatch.setattr(sampler, "sample", stuck)
    results = model.fit()
    assert results.n_inside == model.fit(regime_by="likelihood").n_inside > 0
    assert "probability" not in results.regimes
    assert results.irf(1).bands().method == "delta"
    assert "below the likelihood's maximum" in " ".join(results.notes)


def test_the_median_is_drawn_where_the_fit_leaves_its_band(us):
    bands = us.irf(4).bands(signif=0.9)
    leaves = ((bands.estimate < bands.lower) | (bands.estimate > bands.upper)).any(0)
    assert leaves.any()
    median = np.median(bands.draws, axis=0)
    for axis, (i, j) in zip(bands.plot().axes, np.ndindex(2, 2), strict=True):
        (dotted,) = (line for line in axis.lines if line.get_linestyle() == ":")
        assert_allclose(dotted.get_ydata(), median[:, i, j] if leaves[i, j] else np.nan)
    assert "dotted" not in repr(us.irf(4).bands(signif=1e-3))


def test_many_lags_are_shrunk_unless_the_penalty_is_0(samplings):
    model = SVARMANonGaussian(noise(90, 2), order=(6, 0), **CHEAP)
    shrunk, free = model.fit(), model.fit(penalty=0)
    assert np.sum(shrunk.coefs[2:] ** 2) < np.sum(free.coefs[2:] ** 2) / 3
    assert not samplings
    assert "shrinks the lags" in str(shrunk.summary())
    assert "shrinks the lags" not in str(free.summary())
    assert model.loglike(shrunk.params) == pytest.approx(shrunk.llf)


def test_two_normal_shocks_keep_their_cholesky_zero():
    y = np.random.default_rng(0).standard_t(5, (150, 3))
    results = SVARMANonGaussian(y, order=(1, 0), dist=["normal", "normal", "t"]).fit()
    assert results.impact[0, 1] == pytest.approx(0, abs=1e-8)
    assert "common_arch" not in results.param_names
    one = SVARMANonGaussian(y, order=(1, 0), dist=["normal", "t", "t"])
    assert "common_arch" in one.param_names


def test_outliers_that_hold_most_of_the_variance_are_noted():
    y = np.random.default_rng(0).standard_t(4, (200, 2))
    for size, expected in (1, []), (40, ["large_outliers"]):
        y[[100, 150]] = [[size, -size], [size, size]]
        results = SVARMANonGaussian(y, order=(1, 0)).fit()
        assert [note.code for note in results.notes] == expected


def test_smooth_at_the_estimates_keeps_the_posterior(us):
    again = us.model.smooth(us.params)
    assert_allclose(again.bse[:18], us.bse[:18], rtol=0.05)
    assert_allclose(again.irf(4).bands().upper, us.irf(4).bands().upper, rtol=1e-6)
    elsewhere = us.params.copy()
    elsewhere.iloc[0] += 0.01
    assert "P(invertible)" not in str(us.model.smooth(elsewhere).summary())
