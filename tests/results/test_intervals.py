"""Forecast intervals and real conditioning, against closed forms and selected paths."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._topics.forecasts import conditional, doubt, explanations
from statsmodels_svarma._topics.forecasts._stretch import NODES, Stretch
from statsmodels_svarma._topics.forecasts.annealing import Annealing
from statsmodels_svarma.distributions import GaussianMixture, Normal, SkewT, StudentT
from statsmodels_svarma.polynomials.filters import moving_average
from statsmodels_svarma.volatility import GARCH, Breaks, Outliers

from ..papers import papers_model

NAN = np.nan
AR, IMPACT = [[[0.6, 0.2], [-0.2, 0.5]]], np.array([[1.0, 0.6], [0.7, -1.0]])
MA = [IMPACT, np.array([[2.0, 0.3], [0.2, 0.4]]) @ IMPACT]
CLUSTERS = GARCH(arch=0.25, garch=0.6, common_arch=0.05)
RARE = Outliers(probability=0.04, factor=5)


def at_truth(process, rows=100):
    model = papers_model(process.simulate(rows, 0), order=process.order)
    return model.smooth(process, "none")


def fit(y, order, dist):
    return papers_model(y, order=order, dist=dist, volatility="constant").fit(
        regime_by="likelihood"
    )


def test_each_tail_holds_its_share_under_skewed_shocks():
    law = SkewT(0.6, 5)
    found = at_truth(SVARMAProcess([0.5], [1.0], law)).get_forecast(1)
    limits = found.conf_int(0.1) - np.ravel(found.predicted_mean)
    assert_allclose(law.cdf(limits[0]), [0.05, 0.95], atol=0.007)
    assert_array_equal(pickle.loads(pickle.dumps(found)).conf_int(), found.conf_int())


def test_intervals_have_the_outliers_still_to_come():
    found = at_truth(SVARMAProcess(None, [1.0], volatility=RARE)).get_forecast(1)
    limits = found.conf_int(0.02)[0]
    reached = 0.96 * stats.norm.cdf(limits) + 0.04 * stats.norm.cdf(limits / 5)
    assert_allclose(reached, [0.01, 0.99], atol=0.003)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("conditions", [None, {"shock1": [NAN, -4.0], "shock2": [3.0]}])
def test_errors_follow_outliers_and_given_shocks_through_garch(robust, conditions):
    garch = GARCH(robust=robust, arch=0.1, garch=0.6, common_arch=0.05)
    volatility = [garch, Outliers(probability=0.1, factor=2.5)]
    results = at_truth(SVARMAProcess(AR, [IMPACT], volatility=volatility))
    paths = results.forecast_density(4, 300_000, conditions=conditions).draws
    found = results.get_forecast(4, conditions=conditions)
    assert_allclose(found.se_mean, paths.std(axis=0), rtol=0.02)
    assert_allclose(found.predicted_mean, paths.mean(axis=0), atol=0.03)


def test_a_given_shock_raises_the_variance_as_its_row_would():
    results = at_truth(SVARMAProcess([0.5], [1.0], volatility=CLUSTERS))
    found = results.get_forecast(3, conditions={"shock1": [-5.0]})
    seen = results.append(found.predicted_mean[:1]).get_forecast(2)
    assert_allclose(found.se_mean[1:], seen.se_mean)
    assert_allclose(found.conf_int(0.2)[1:], seen.conf_int(0.2), atol=0.15)


def test_the_doubt_about_a_drift_widens_a_distant_interval():
    """The variance of h steps is h for the shocks, and h^2 / T for their mean."""
    y = SVARMAProcess(None, [1.0], StudentT(10)).simulate(50, 0)
    results = fit(y, (0, 0), "t")
    found = results.forecast_density(100, 5000)
    variance = 100 * results.impact.item() ** 2 + (100 * results.bse[0]) ** 2
    assert_allclose(found.draws.sum(axis=1).var(), variance, rtol=0.15)
    assert_allclose(found.mean, results.forecast(100))
    limits = results.get_forecast(2).conf_int(0.2)
    assert_allclose(limits.T, np.squeeze(found.quantile([0.1, 0.9]))[:, :2], atol=0.1)
    assert_array_equal(results.get_forecast(2).conf_int(0.2), limits)


def test_distant_intervals_of_a_persistent_series_stay_finite():
    y = SVARMAProcess([1.0], [1.0], StudentT(5)).simulate(60, 3, initial=0)
    found = fit(y, (1, 0), "t").get_forecast(1000)
    lower, upper = found.conf_int(0.1)[-1]
    assert 3.29 * found.se_mean[-1] < upper - lower < 100 * found.se_mean[-1]


def test_a_normal_fit_keeps_normal_intervals():
    found = fit(SVARMAProcess(AR, MA).simulate(80, 0), (1, 1), "normal").get_forecast(3)
    upper = found.predicted_mean + stats.norm.isf(0.025) * found.se_mean
    assert_allclose(found.conf_int()[:, 2:], upper)


@pytest.fixture(scope="module")
def fitted():
    y = SVARMAProcess(AR, MA, [SkewT(0.5, 6), StudentT(5)]).simulate(300, 0)
    return fit(y, (1, 1), "skewt")


def with_cov(results, cov):
    state, other = results._state, pickle.loads(pickle.dumps(results))
    other._state = replace(state, fit=state.fit.map(lambda e: replace(e, cov=cov)))
    return other


def test_draws_have_the_estimates_errors_and_rebuild_the_data(fitted):
    state = fitted._state
    draws, ar = doubt.parameter_draws(state)[0], state.spec.blocks.ar
    assert_allclose(draws.theta[:, ar].std(0), np.sqrt(state.cov.diagonal()[ar]), 0.12)
    for theta, shocks in zip(draws.theta[:5], draws.shocks, strict=False):
        parts = state.spec.split(theta)
        w = state.sample.residuals(parts)
        assert_allclose(moving_average(parts.ma, shocks), w, atol=1e-8)


def test_draws_that_the_data_reject_do_not_widen_the_intervals(fitted):
    """Standard errors ten times too large stand in for a curved ridge."""
    vague = with_cov(fitted, 100 * fitted._state.cov)
    wide, usual = (
        np.ptp(each.get_forecast(4).conf_int(0.1).reshape(4, 2, 2), axis=1)
        for each in (vague, fitted)
    )
    assert_allclose(wide, usual, rtol=0.1)


def test_a_doubtful_rotation_does_not_enlarge_the_shocks(fitted):
    spec, theta = fitted._state.spec, fitted._state.estimate.theta
    change, ma = np.zeros_like(theta), spec.split(theta).ma
    spec.split(change).ma[:] = ma @ [[0.0, 1.5], [-1.5, 0.0]]
    moved, turn = doubt._moved(spec, theta, change)
    assert abs(turn[0, 1]) > 0.9
    assert_allclose(moved.ma @ turn.T, ma, atol=1e-12)


def test_intervals_follow_units_new_rows_and_extended_results(fitted):
    y, units = fitted.model.endog, np.array([1e-4, 1e5])
    limits = fitted.get_forecast(3).conf_int(0.2)
    scaled = fit(y * units, (1, 1), "skewt").get_forecast(3).conf_int(0.2)
    assert_allclose(scaled / np.tile(units, 2), limits, atol=0.25)
    moved = [
        each(y[:4]).get_forecast(3).conf_int(0.2)
        for each in (fitted.append, fitted.extend)
    ]
    assert_allclose(*moved, atol=0.15)
    assert abs(moved[0] - limits).max() > 1


def test_intervals_say_so_if_there_are_no_standard_errors(fitted):
    results = with_cov(fitted, NAN * fitted._state.cov)
    with pytest.warns(EstimationWarning, match="take the estimates as known"):
        results.get_forecast(1).conf_int()


@pytest.mark.parametrize("move", [4.0, 15.0])
def test_a_large_move_comes_from_the_fat_tailed_shock(move):
    impact, law = np.array([[1.0, 1.0], [1.0, -1.0]]), StudentT(4)
    results = at_truth(SVARMAProcess(None, [impact], [law, Normal()]))
    found = results.get_forecast(1, conditions={"y1": [move]})
    first = np.linspace(-60, 60, 24_001)
    weights = law.pdf(first) * stats.norm.pdf(move - first)
    other, weights = 2 * first - move, weights / weights.sum()
    assert_allclose(found.predicted_mean[0, 1], weights @ other, atol=0.1)
    assert_allclose(found.shocks[0, 0], weights @ first, atol=0.05)
    reached = [weights[other < limit].sum() for limit in found.conf_int(0.1)[0, 1::2]]
    assert_allclose(reached, [0.05, 0.95], atol=0.012)
    chance = 2 * np.average(stats.norm.sf(move - first), weights=law.pdf(first))
    assert_allclose(found.plausibility, chance, rtol=0.15, atol=1e-4)


def check_against_selection(source, step, level, count=600_000):
    """Compare conditional paths with the free ones that come near the condition."""
    paths = source.forecast_density(3, count, 1).draws
    wanted = np.full((3, 2), NAN)
    wanted[step, 0] = np.quantile(paths[:, step, 0], level)
    near = paths[np.argsort(abs(paths[:, step, 0] - wanted[step, 0]))[:1500]]
    found, free = source.forecast_density(3, 8000, conditions=wanted), np.isnan(wanted)
    assert_array_equal(found.draws[:, step, 0], wanted[step, 0])
    for share in 0.1, 0.5, 0.9:
        below = (near < found.quantile(share)).mean(axis=0)
        assert_allclose(below[free], share, atol=0.11 * np.sqrt(share * (1 - share)))
    assert_allclose(found.mean / near.std(0), near.mean(0) / near.std(0), 0.01, 0.15)


@pytest.mark.parametrize("step", [0, 2])
@pytest.mark.parametrize(
    "volatility",
    [None, [CLUSTERS, RARE], Breaks(97, scales=[[1, 1], [2, 0.5]])],
    ids=["constant", "garch", "break"],
)
def test_conditions_select_among_the_free_paths(volatility, step):
    laws = SkewT(0.5, 4), GaussianMixture(0.2, 1.5, 0.6)
    results = at_truth(SVARMAProcess(AR, MA, laws, volatility=volatility))
    check_against_selection(results, step, 0.99)


def test_conditions_select_among_the_draws_of_the_parameters():
    y = SVARMAProcess(AR, [IMPACT], [StudentT(4), SkewT(0.5, 6)]).simulate(50, 0)
    check_against_selection(fit(y, (1, 0), "skewt"), 2, 0.98)


def test_every_call_gives_one_conditional_mean(fitted):
    wanted = {"y1": [4.0, NAN, 1.0], "shock2": [NAN, 0.5]}
    found = fitted.get_forecast(4, conditions=wanted)
    assert_allclose(fitted.forecast(4, conditions=wanted), found.predicted_mean)
    density = fitted.forecast_density(4, 50, conditions=wanted)
    assert_allclose(density.mean, found.predicted_mean)
    assert_array_equal(found.conf_int()[2, ::2], 1.0)
    assert found.shocks[1, 1] == 0.5


def test_very_long_conditions_are_met_linearly_and_say_so(monkeypatch):
    monkeypatch.setattr(conditional, "MOST_SHOCKS", explanations.MOST_SHOCKS // 40)
    y, wanted = SVARMAProcess(AR, MA).simulate(50, 0), {"y1": np.ones(6)}
    found, normal = (
        papers_model(y, order=(1, 1))
        .smooth(SVARMAProcess(AR, MA, law), "none")
        .get_forecast(6, conditions=wanted)
        for law in (StudentT(8), None)
    )
    assert "long_conditions" in [note.code for note in found.notes]
    assert_allclose(found.predicted_mean, normal.predicted_mean)
    assert_allclose(found.conf_int(0.2), normal.conf_int(0.2), atol=0.15)


def test_flattened_weights_keep_their_order_and_enough_draws():
    logs = np.append(-50.0 * np.arange(100), -np.inf)
    weights, (note,) = conditional._weights(logs)
    assert_allclose(1 / (weights**2).sum(), 20)
    assert (np.diff(weights) < 0).all()
    assert weights[-1] == 0
    assert note.code == "few_weights"


def test_annealing_finds_the_integrals_and_both_modes():
    sizes = np.array([1.0, 3.0])[:, None]

    def target(u):
        """A normal at 4 of these sizes, and one at -4 of size 1."""
        right, left = (stats.norm.logpdf(u[..., 0], mean) for mean in (4, -4))
        total = np.logaddexp(np.log(sizes) + right, left)
        return total, 4 - 8 * np.exp(left - total)[..., None] - u

    found = Annealing(target, (2, 4000, 1), 3.0, np.random.default_rng(0))
    assert_allclose(np.diff(found.log_integrals), np.log(2), atol=0.08)
    assert_allclose((found.particles(2) > 0).mean(axis=(1, 2)), [0.5, 0.75], atol=0.04)


@pytest.mark.parametrize("robust", [False, True])
def test_the_stretch_against_the_likelihood_and_finite_differences(robust):
    garch = GARCH(robust=robust, arch=[0.2, 0.1], garch=[0.6, 0.7], common_arch=0.05)
    laws = SkewT(0.4, 5), Normal()
    process = SVARMAProcess(None, [np.eye(2)], laws, volatility=[garch, RARE])
    results = at_truth(process, 40)
    x = results.model.endog.reshape(1, 1, -1) * 1.0
    tables = np.array([[law.logpdf(NODES) for law in laws]])
    recursion = np.array([[[1, 1], [0.2, 0.1], [0.6, 0.7], [0.05, 0.05]]])
    counted = np.ones((40, 2))
    stretch = Stretch(tables, recursion, np.array([[0.04, 5.0]]), counted, robust)
    assert_allclose(stretch.evaluate(x)[0], results.llf, atol=0.01)
    counted[3, 0] = counted[5] = 0.0
    up, down = (stretch.evaluate(x + step * np.eye(80))[0] for step in (1e-7, -1e-7))
    assert_allclose(stretch.evaluate(x)[1][0], (up - down) / 2e-7, atol=1e-5)
