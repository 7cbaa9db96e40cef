"""One set of outputs serves a fit, its bootstrap and a posterior."""

import inspect
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._topics.responses.statistics import Statistic
from statsmodels_svarma.results.bands import Output

from .designs import with_draws

SHARED = [
    "irf",
    "fevd",
    "historical_decomposition",
    "counterfactual",
    "ma_rep",
    "acf",
    "regime",
    "relabel",
    "normalize",
    "name_shocks",
    "conf_int",
    "plot_regimes",
    "plot_volatility",
]


class TwoStepSums(Output):
    """A new statistic, whole: each response plus the one before it."""

    _what = "Two-step sums"

    def _statistic(self, cumulated):
        return Statistic(lambda stack: two_step_sums(stack.responses(5)))


def two_step_sums(responses):
    return responses[..., 1:, :, :] + responses[..., :-1, :, :]


def test_a_new_statistic_has_bands_and_a_plot_from_every_source(
    fitted, draws, posterior
):
    delta, refits = TwoStepSums(fitted).bands(), TwoStepSums(fitted).bands(draws, 0.1)
    credible = TwoStepSums(posterior).bands()
    irf = fitted.irf(5)
    assert_allclose(delta.estimate, two_step_sums(irf.irfs))
    # Its first value is the cumulative effect, which has an analytic derivative.
    assert_allclose(delta.stderr[0], irf.cum_effect_stderr()[1], rtol=1e-6)
    assert_allclose(refits.draws, two_step_sums(irf.bands(draws, 0.1).draws))
    expected = np.percentile(two_step_sums(posterior.irf(5).draws), [2.5, 97.5], axis=0)
    assert_allclose([*credible], expected)
    found = {"delta": delta, "bootstrap": refits, "posterior": credible}
    for method, bands in found.items():
        figure = bands.plot(impulse=1, response=0)
        assert bands.method == method
        assert "Two-step sums" in figure.get_suptitle()
        assert_allclose(figure.axes[0].lines[0].get_ydata(), bands.estimate[:, 0, 1])
        shade = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
        assert shade.max() == pytest.approx(bands.upper[:, 0, 1].max())
        table = bands.to_frame().loc["growth"].loc["demand"]
        assert_allclose(table["lower"], bands.lower[:, 0, 1])


@pytest.mark.parametrize("name", SHARED)
def test_the_calls_have_the_same_arguments(fitted, posterior, name):
    def arguments(source):
        found = inspect.signature(getattr(source, name)).parameters.values()
        return [(each.name, each.kind, each.default) for each in found]

    assert arguments(fitted) == arguments(posterior)


@pytest.mark.parametrize(
    "options",
    [{"rotation": "cholesky"}, {"rotation": "blanchard-quah"}, {"fundamental": True}],
    ids=str,
)
def test_each_draw_is_rotated_as_a_fit_would_be(posterior, options):
    few, one = with_draws(posterior, slice(0, None, 50)), posterior.representative()
    which = np.abs(posterior.draws - one.params).sum(axis=1).argmin()
    alone = with_draws(posterior, [which])
    assert_allclose(alone.irf(4, **options).irfs, one.irf(4, **options).irfs, atol=1e-8)
    assert_allclose(alone.fevd(4, **options).decomp, one.fevd(4, **options).decomp)
    # The other shocks explain the same data, once the earlier ones have died out.
    rotated, own = (
        few.historical_decomposition(**each).draws for each in (options, {})
    )
    assert not np.allclose(rotated, own, atol=0.1)
    assert_allclose(rotated[:, -50:].sum(axis=3), own[:, -50:].sum(axis=3), atol=1e-6)


def test_a_posteriors_statistics_are_those_of_its_draws(posterior):
    few = with_draws(posterior, slice(0, None, 10))
    stack, irf = few._state.stack, few.irf(400)
    processes = [SVARMAProcess(*each) for each in zip(stack.ar, stack.ma, strict=True)]
    sums = irf.draws.sum(axis=1)
    assert_allclose(irf.lr_effects, np.median(sums, axis=0), atol=1e-8)
    assert_allclose(irf.lr_effect_stderr(), sums.std(axis=0), atol=1e-8)
    columns = irf.draws[:, 2].swapaxes(1, 2).reshape(-1, 4)
    assert_allclose(irf.cov()[2], np.cov(columns.T, ddof=0), atol=1e-12)
    assert_allclose(few.acf(2), np.median([x.acovf(2) for x in processes], axis=0))
    units = irf.draws[:, :4] @ np.linalg.inv(irf.draws[:, :1])
    assert_allclose(few.ma_rep(3), np.median(units, axis=0), atol=1e-10)
    found = few.impulse_responses(3, "demand", cumulative=True)
    assert_allclose(found, irf.cum_effects[:4, :, 1])


def test_simultaneous_credible_bands_hold_whole_paths(posterior):
    irf = posterior.irf(6)
    shares = []
    for simultaneous in False, True:
        lower, upper = irf.bands(signif=0.2, simultaneous=simultaneous)
        inside = (lower <= irf.draws) & (irf.draws <= upper)
        shares.append(inside.all(axis=1).mean(axis=0))
    assert (shares[0] < 0.7).all()
    assert_allclose(shares[1], 0.8, atol=0.05)


def test_decompositions_lie_inside_their_own_bands(posterior):
    fevd, history = posterior.fevd(4), posterior.historical_decomposition(start="1975")
    assert_array_equal(fevd.bands().estimate, fevd.decomp)
    assert_array_equal(history.bands().estimate, history.contributions)
    table = history.bands().to_frame().loc["unemp"].loc["supply"]
    assert table.index.equals(history.index)
    assert_allclose(
        table["upper"], np.quantile(history.draws[..., 1, 0], 0.975, axis=0)
    )
    assert len(history.bands().plot().axes) == len(fevd.plot(3, signif=0.1).axes) == 4


def test_a_posteriors_counterfactual_removes_each_draws_shocks(posterior):
    found = posterior.counterfactual("demand", start="1975")
    history = posterior.historical_decomposition(start="1975")
    rows = len(history.index)
    assert_allclose(found.draws[:, -rows:], history.actual - history.draws[..., 1])
    assert_allclose(found.values[:-rows], found.actual[:-rows])
    assert len(found.plot().axes[0].collections) == 1


def test_explosive_draws_are_left_out_of_the_long_run_with_a_warning(posterior):
    def exploding(count):
        ar = posterior._state.stack.ar[:20].copy()
        ar[:count] = 1.1 * np.eye(2)
        return with_draws(posterior, slice(20), ar)

    rest = with_draws(posterior, slice(3, 20))
    with pytest.warns(EstimationWarning, match="3 of the posterior's 20 draws"):
        assert_allclose(exploding(3).irf().lr_effects, rest.irf().lr_effects)
    with pytest.warns(EstimationWarning, match="3 of the posterior's 20 draws"):
        irf = exploding(3).irf(rotation="blanchard-quah")
    assert irf.bands().n_failed == 3
    assert "left out: 3" in irf.plot().get_suptitle()
    with pytest.raises(ValueError, match="11 of the posterior's 20 draws"):
        exploding(11).irf(rotation="blanchard-quah")


def test_a_fit_and_a_posterior_share_a_figure(fitted, posterior):
    for own, other in (fitted, posterior), (posterior, fitted):
        figure = own.irf(4).plot_comparison({"other": other}, impulse=1, response=0)
        drawn = [line.get_ydata() for line in figure.axes[0].lines[:2]]
        assert_allclose(drawn, [x.irf(4).irfs[:, 0, 1] for x in (own, other)])


def test_a_fit_shows_its_own_regime_by_regime(fitted):
    line = fitted.irf(3).plot(by_regime=True).axes[0].lines[0]
    assert line.get_label().startswith(f"n_inside = {fitted.n_inside} (weight")
    assert_allclose(line.get_ydata(), fitted.irf(3).irfs[:, 0, 0])


def test_a_method_of_the_other_source_is_refused(fitted, draws, posterior):
    for method in "delta", "bootstrap", draws:
        with pytest.raises(ValueError, match="its own draws"):
            posterior.irf().bands(method)
    with pytest.raises(ValueError, match=r"results\.posterior\(\)"):
        fitted.irf().bands("posterior")
    with pytest.raises(ValueError, match=r"signif=0\.1"):
        posterior.irf().bands(0.1)
    with pytest.warns(ValueWarning, match="rng has no effect"):
        posterior.irf().bands(rng=0)


def test_outputs_can_be_pickled(fitted, posterior):
    for source in fitted, posterior:
        irf = source.irf(3, rotation="cholesky", unit={0: (0, 1.0)})
        bands = irf.bands()
        again = pickle.loads(pickle.dumps(irf))
        assert_allclose([*again.bands()], [*bands])
        assert pickle.loads(pickle.dumps(bands)).to_frame().equals(bands.to_frame())


@pytest.mark.parametrize("cumulative", [False, True])
def test_explosive_draws_do_not_overflow_the_others(posterior, cumulative):
    # Each quarter turn doubles the responses, so the shares soon repeat themselves.
    ar = posterior._state.stack.ar[:21].copy()
    ar[:2] = [[0.0, -2.0], [2.0, 0.0]]
    mixed = with_draws(posterior, slice(21), ar)
    shares = mixed.fevd(2001, cumulative=cumulative).draws
    assert_allclose(shares[:2, :, 2000], shares[:2, :, 100])
    assert_allclose(shares.sum(axis=3), 1.0)
    irf = mixed.irf(2000)
    bands = irf.bands(signif=0.5, cumulative=cumulative)
    assert_array_equal(bands.draws[:2, 2000], np.inf * bands.draws[:2, 100])
    assert np.isfinite([bands.lower, bands.estimate, bands.upper]).all()
    assert np.isinf(bands.stderr[2000]).all()
