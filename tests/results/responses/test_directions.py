"""Shocks that a matrix, a variance share or signs define, and their multipliers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import StudentT
from statsmodels_svarma.naming import Event, MaxShare, Signs

from ...helpers import numerical_gradient
from ...papers import papers_model
from .designs import around, given, random_process

# Only a surprise and news move TFP, and news does so with a delay.
AR = [[[0.8, 0.3, 0.0], [0.0, 0.7, 0.0], [0.1, 0.1, 0.5]]]
IMPACT = np.array([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.3, 0.4, 1.0]])
NEWS = MaxShare("tfp", 20, impact=0)
SIGNS = Signs({"tfp": 0, "stock": 1})
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


def fit(impact):
    values = SVARMAProcess(AR, [impact], StudentT(4)).simulate(600, 0)
    data = pd.DataFrame(values, columns=["tfp", "stock", "hours"])
    return papers_model(data, order=(1, 0), dist="t", volatility="constant").fit(
        regime_by="likelihood"
    )


@pytest.fixture(scope="module")
def economy():
    return fit(IMPACT)


def directions(count, n):
    found = np.random.default_rng(1).normal(size=(n, count))
    return found / np.linalg.norm(found, axis=0)


def test_the_largest_share_finds_the_news_of_a_rotated_economy():
    truth = SVARMAProcess(AR, [IMPACT]).irf(10)
    results = given(SVARMAProcess(AR, [IMPACT @ TURN], StudentT(5)), dist="t")
    irf = results.irf(10, rotation=MaxShare(0, 20, impact=0))
    assert_allclose(irf.irfs, truth[..., [1]], atol=1e-10)
    assert irf.irfs[0, 0, 0] == 0
    assert_allclose(
        irf.lr_effects[:, 0], np.linalg.solve(np.eye(3) - AR[0], IMPACT[:, 1])
    )
    assert_allclose(irf.identification.table["independence"], (TURN[1] ** 2).max())
    assert_allclose(
        results.irf(10, rotation=MaxShare(0, 1)).irfs, truth[..., [0]], atol=1e-10
    )


@pytest.mark.parametrize("steps", [6, range(2, 7)])
@pytest.mark.parametrize("cumulative", [False, True])
def test_no_direction_has_a_larger_share(steps, cumulative):
    process = random_process(3, 2, 1)
    path = process.irf(5)[:, 1].cumsum(axis=0) if cumulative else process.irf(5)[:, 1]
    shares = ((path @ directions(50_000, 3)) ** 2).cumsum(axis=0)
    shares /= (path**2).sum(axis=1).cumsum()[:, None]
    rows = np.atleast_1d(steps) - 1
    rule = MaxShare(1, steps, cumulative=cumulative)
    found = given(process).fevd(6, rotation=rule, cumulative=cumulative).decomp
    assert 0 <= found[1, rows, 0].mean() - shares[rows].mean(axis=0).max() < 1e-3


@pytest.mark.parametrize("fundamental", [False, True])
@pytest.mark.parametrize("rotation", [MaxShare(0, 8), MaxShare(1, 8, 0), [0.6, 0.8]])
def test_standard_errors_are_those_of_finite_differences(fitted, rotation, fundamental):
    state, options = fitted._state, {"rotation": rotation, "fundamental": fundamental}
    for output in (
        fitted.irf(4, **options, unit={0: (0, 1, 1)}),
        fitted.fevd(5, **options),
    ):
        statistic = output._statistic(output._cumulated)

        def values(theta, output=output, statistic=statistic):
            stack = state.stack_at(theta[None], np.zeros((1, 2)))
            return statistic.evaluate(output._scheme.apply(stack)[0])[0]

        slopes = numerical_gradient(values, state.estimate.theta)
        expected = np.sqrt(((slopes @ state.cov) * slopes).sum(axis=-1))
        found = output.stderr()
        found = found.swapaxes(0, 1) if statistic.shares else found
        assert_allclose(found, expected, rtol=1e-4, atol=1e-7)


def test_a_matrix_rotates_everything(economy):
    irf = economy.irf(6, rotation=TURN)
    assert_allclose(irf.irfs, economy.irf(6).irfs @ TURN, atol=1e-12)
    assert_allclose(
        economy.irf(6, rotation=np.eye(3)).stderr(), economy.irf(6).stderr()
    )
    whole, part = (economy.fevd(6, rotation=x) for x in (TURN, TURN[:, :2].tolist()))
    assert_allclose(whole.decomp.sum(axis=2), 1)
    assert_allclose(part.decomp, whole.decomp[..., :2])
    assert_allclose(part.stderr(), whole.stderr()[..., :2])
    whole, part = (
        economy.historical_decomposition(rotation=x) for x in (TURN, TURN[:, 0])
    )
    assert_allclose(
        whole.baseline, economy.historical_decomposition().baseline, atol=1e-9
    )
    assert_allclose(part.contributions, whole.contributions[..., :1], atol=1e-12)
    assert_allclose(part.baseline + part.contributions[..., 0], part.actual)
    shuffled = pd.DataFrame(TURN, economy.shock_names).iloc[::-1]
    assert_array_equal(economy.irf(6, rotation=shuffled).irfs, irf.irfs)


@pytest.mark.parametrize("zero", [False, True])
def test_signs_agree_with_a_plain_rejection_sampler(zero):
    process = random_process(4, 1, 1, seed=1)
    responses = process.irf(3) @ directions(400_000, 4)
    kept = (responses[:2, 1] > 0).all(axis=0) & (
        responses[:2, 2].cumsum(axis=0) < 0
    ).all(axis=0)
    rules = [Signs({1: 1, 2: -1}, [0, 1], cumulative=2)]
    if zero:
        kept &= np.abs(responses[0, 0]) < 0.02 * np.linalg.norm(process.irf(0)[0, 0])
        rules.append(Signs({0: 0}))
    irf = given(process).irf(3, rotation=rules)
    assert_array_equal(irf.irfs, np.median(irf.draws, axis=0))
    assert (irf.draws[:, :2, 1] > 0).all()
    assert (irf.draws[:, 0, 0] == 0).all() == zero
    for variable in range(4):
        ours, plain = irf.draws[:, 2, variable, 0], responses[2, variable, kept]
        assert stats.ks_2samp(ours, plain).pvalue > 1e-3


def test_enough_zeros_give_a_cholesky_shock(economy):
    rule = Signs({"tfp": 0, "stock": 0, "hours": 1})
    expected = economy.irf(5, rotation="cholesky").irfs[..., 2:]
    assert_allclose(economy.irf(5, rotation=rule).irfs, expected, atol=1e-10)


@pytest.mark.parametrize("rule", [NEWS, SIGNS, TURN[:, 1]])
def test_every_output_has_bands_by_every_method(economy, rule):
    posterior, rotation = around(economy, 200), {"news": rule}
    refits = economy.bootstrap(99, rng=0)
    for call in (
        lambda x: x.irf(4, rotation=rotation),
        lambda x: x.fevd(4, rotation=rotation, cumulative="hours"),
        lambda x: x.historical_decomposition(rotation=rotation, start=590),
    ):
        own, drawn = call(economy), call(posterior)
        assert own.shock_names == ["news"]
        found = [
            own.bands("delta", 0.32),
            own.bands(refits, 0.32),
            drawn.bands(signif=0.32),
        ]
        widths = [(each.upper - each.lower).mean() for each in found]
        assert_allclose(widths, widths[0], rtol=0.3)
        assert own.plot().axes and drawn.plot().axes and found[0].plot().axes


def test_a_posterior_leaves_out_the_draws_without_such_a_shock(economy):
    posterior = around(economy, 100)
    later = posterior.irf(1, rotation="cholesky").draws[:, 1, 0, 2]
    sign = 1 if np.median(later) > 0 else -1
    rules = [Signs({"tfp": 0, "stock": 0, "hours": 1}), Signs({"tfp": sign}, 1)]
    with pytest.warns(EstimationWarning, match="None of 10,000 directions"):
        irf = posterior.irf(1, rotation=rules)
    assert_allclose(irf.draws[:, 1, 0, 0], later[sign * later > 0], atol=1e-10)


def test_a_zero_cannot_be_scaled(economy):
    with pytest.raises(ValueError, match="is 0, so no size"):
        economy.irf(4, rotation=NEWS, unit={0: ("tfp", 1)})
    late = [Signs({"tfp": 0}, [0, 1]), Signs({"hours": 1})]
    with pytest.raises(ValueError, match="is 0, so no size"):
        economy.irf(4, rotation=late, unit={0: ("tfp", 1, 1)})
    irf = economy.irf(4, rotation=NEWS, unit={0: ("tfp", 1, 4)})
    assert irf.irfs[4, 0, 0] == 1
    assert irf.identification.table["independence"].iloc[0] > 0.95


def test_independence_tests_the_scheme(economy):
    right = economy.irf(0, rotation=NEWS).identification.table.iloc[0]
    assert right.nearest == economy.shock_names[economy.impact[1].argmax()]
    assert right.pvalue > 0.01
    stray = IMPACT.copy()
    stray[0, 1] = 0.6
    results = fit(stray)
    for source in results, around(results, 200):
        wrong = source.irf(0, rotation=NEWS).identification.table.iloc[0]
        assert wrong.pvalue < 1e-3
        assert wrong.independence == pytest.approx(1 / (1 + 0.6**2), abs=0.15)
        assert wrong.independence_lower < wrong.independence < wrong.independence_upper


def test_a_mirrored_shock_is_a_blend_of_dates():
    """With the root at -1/2, the innovation has 3/4 of the shock before it."""
    results = given(SVARMAProcess(np.zeros((0, 1, 1)), [[[1.0]], [[2.0]]], StudentT(5)))
    row = results.irf(2, fundamental=True).identification.table.iloc[0]
    assert (row.lead, row.invertibility) == (-1, pytest.approx(1))
    assert row.independence == pytest.approx(0.75**2)


def test_a_multiplier_is_the_ratio_of_sums_in_each_draw(economy):
    for source in economy, around(economy, 200):
        irf = source.irf(6, rotation=NEWS, unit={0: ("stock", 3)})
        sums = irf.draws.cumsum(axis=1)
        found = irf.multiplier("hours", "stock", scale=5.0)
        expected = np.median(5 * sums[:, :, 2] / sums[:, :, 1], axis=0)
        assert_allclose(found.to_frame(), expected)
        lower, upper = found.bands()
        assert ((lower < found.values) & (found.values < upper)).all()
        assert "hours / stock" in found.plot().axes[0].get_title()
    irf = economy.irf(6, rotation=NEWS)
    level = irf.effects("hours").cumsum(axis=0)
    found = irf.multiplier("hours", "tfp", cumulative="hours")
    assert (
        np.isnan(found.values[0]).all()
        and np.isnan(found.bands("delta").lower[0]).all()
    )
    assert_allclose(found.values[1:, 0], level[1:, 2] / level[1:, 0])
    impact = economy.irf(0, rotation=NEWS, unit={0: ("stock", 1)}).stderr()[0, 2]
    assert_allclose(irf.multiplier(2, 1).bands("delta").stderr[0, 0], impact, rtol=0.1)
    with pytest.raises(ValueError, match="scale must be"):
        irf.multiplier("hours", "tfp", scale=0)


def drawn_over(figure):
    return np.array([axis.lines[1].get_ydata() for axis in figure.axes]).T


def test_one_shock_from_elsewhere_goes_beside_the_nearest(economy):
    irf, single = economy.irf(5), economy.irf(5, rotation=NEWS)
    place, values = economy.impact[1].argmax(), single.irfs[..., 0]
    table = pd.DataFrame(values, columns=irf.endog_names).iloc[:, ::-1]
    for other in single, -values, single.irfs, table, single.to_frame():
        found = drawn_over(irf.plot_comparison({"theirs": other})).reshape(6, 3, 3)
        assert_allclose(found[..., place], values)
        assert np.isnan(np.delete(found, place, axis=2)).all()
    chosen = irf.plot_comparison(values, impulse=2, match=False)
    assert_allclose(drawn_over(chosen), values)
    assert_allclose(drawn_over(single.plot_comparison(irf)), irf.irfs[..., place])
    sized = economy.irf(5, unit={int(place): ("stock", 2)}).plot_comparison(values)
    assert drawn_over(sized).reshape(6, 3, 3)[0, 1, place] == 2
    with pytest.raises(ValueError, match="horizons 0, 1, 2"):
        irf.plot_comparison(table[1:])


@pytest.mark.parametrize(
    ("rotation", "message"),
    [
        (np.ones((3, 1)), "orthonormal"),
        (np.eye(2), "a row for each of the 3"),
        (np.ones((3, 0)), "a row for each of the 3"),
        (np.full((3, 3), np.nan), "NaN"),
        ({"a": np.eye(3)}, "cannot serve 3"),
        ({"baseline": NEWS}, "mistaken"),
        ({"a": NEWS, "b": SIGNS}, "rule for one shock"),
        ([NEWS, SIGNS], "rule for one shock"),
        (Event(5, 1), "rule for one shock"),
        (1, "rule for one shock"),
        (Signs({"tfp": 0}), "Add a sign"),
        (Signs({"tfp": 0, "stock": 1}, range(4)), "fewer horizons"),
    ],
)
def test_bad_rotations_are_refused(economy, rotation, message):
    with pytest.raises(ValueError, match=message):
        economy.irf(2, rotation=rotation)
