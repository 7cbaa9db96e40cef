"""Responses to shocks of a stated size."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._topics.responses.units import Sizing
from statsmodels_svarma.distributions import SkewT

from ...papers import papers_model
from .designs import PROCESS, given

UNIT = {"demand": ("unemp", 0.25)}


def test_an_arma_has_its_closed_form():
    # y = 0.5 y(-1) + 3 eta + 6 eta(-1) responds by 3, 7.5, 3.75 and in all by 18.
    results = given(SVARMAProcess([0.5], [3.0, 6.0], SkewT(0.3, 7)))
    irf = results.irf(2, unit={"shock1": (0, -1.0)})
    assert_allclose(irf.irfs.ravel(), [-1, -2.5, -1.25])
    assert_allclose([irf.lr_effects.item(), irf.shock_sizes.item()], [-6, -1 / 3])
    later = results.irf(2, unit={0: (0, 1, 1)})
    assert_allclose(later.cum_effects.ravel(), [0.4, 1.4, 1.9])
    assert results.irf(2, unit={}).shock_sizes == 1


@pytest.mark.parametrize(
    ("options", "shock", "horizon"),
    [
        ({}, 1, 0),
        ({}, 1, 2),
        ({"rotation": "blanchard-quah"}, 1, 1),
        ({"fundamental": True}, 1, 0),
    ],
)
def test_delta_errors_are_those_of_the_ratio(fitted, options, shock, horizon):
    def ratios(params):
        plain = fitted.model.smooth(params, cov_type="none").irf(4, **options)
        values = np.concatenate([plain.irfs, plain.cum_effects, [plain.lr_effects]])
        values[..., shock] *= 0.1 / plain.irfs[horizon, 1, shock]
        return values.ravel()

    irf = fitted.irf(4, unit={shock: ("unemp", 0.1, horizon)}, **options)
    params = np.asarray(fitted.params)
    slopes = approx_fprime(params, ratios, centered=True)
    expected = np.sqrt(np.diag(slopes @ np.asarray(fitted.cov_params()) @ slopes.T))
    values = irf.irfs, irf.cum_effects, [irf.lr_effects]
    errors = irf.stderr(), irf.cum_effect_stderr(), [irf.lr_effect_stderr()]
    assert_allclose(np.concatenate(values).ravel(), ratios(params), atol=1e-9)
    assert_allclose(np.concatenate(errors).ravel(), expected, 1e-4, 1e-7)
    for simultaneous in (False, True):
        lower, upper = irf.bands(simultaneous=simultaneous)
        assert lower[horizon, 1, shock] == upper[horizon, 1, shock] == 0.1


def test_each_bootstrap_draw_is_scaled_by_its_own_response(fitted, draws):
    plain, bands = fitted.irf(5).bands(draws), fitted.irf(5, unit=UNIT).bands(draws)
    ratios = 0.25 * plain.draws[..., 1] / plain.draws[:, :1, 1:, 1]
    assert_allclose(bands.draws[..., 1], ratios)
    assert_array_equal(bands.lower[..., 0], plain.lower[..., 0])
    assert bands.lower[0, 1, 1] == bands.upper[0, 1, 1] == 0.25


def test_each_posterior_draw_is_scaled_by_its_own_response(posterior):
    plain, irf = posterior.irf(5).draws, posterior.irf(5, unit={"demand": (1, 0.25, 1)})
    assert_allclose(irf.draws[..., 1], 0.25 * plain[..., 1] / plain[:, 1:2, 1:, 1])
    assert_allclose(irf.draws, plain * irf.shock_sizes[:, None, None])
    lower, upper = irf.bands()
    assert lower[1, 1, 1] == upper[1, 1, 1] == 0.25 and not irf.notes
    assert "demand moves unemp by 0.25 at horizon 1" in irf.plot().get_suptitle()


@pytest.mark.filterwarnings("ignore:The sample is dominated")
def test_a_scaling_response_near_zero_is_reported(posterior):
    truth = SVARMAProcess([0.5 * np.eye(2)], [np.eye(2)], SkewT(0.6, 6))
    model = papers_model(truth.simulate(300, 0), order=(1, 0), dist="skewt")
    results, words = (
        model.fit(n_starts=3, regime_by="likelihood"),
        "y2 to shock1 on impact is not distinguish",
    )
    with pytest.warns(EstimationWarning, match=words):
        irf = results.irf(3, unit={0: (1, 1.0)})
    assert words in irf.notes[0] and words in irf.plot().get_suptitle()
    assert words not in irf.plot(notes=False).get_suptitle()
    with pytest.warns(EstimationWarning, match=words):
        assert words in irf.bands("bootstrap", repl=39, rng=0).plot().get_suptitle()
    assert not results.irf(3, unit={0: (0, 1.0)}).notes
    with pytest.warns(EstimationWarning, match="horizon 20 is (not|barely) dist"):
        assert posterior.irf(20, unit={0: (0, 1.0, 20)}).notes


def test_draws_that_a_sign_rule_keeps_off_zero_are_still_doubted():
    sizing = Sizing.parse({0: (0, 1.0)}, ["y"], ["s"], 0)
    normals = np.random.default_rng(0).standard_normal((2000, 1, 1, 1))
    with pytest.warns(EstimationWarning, match="barely distinguishable"):
        sizing.doubts(*np.quantile(np.abs(normals), [0.5, 0.025, 0.975], axis=0))
    assert not sizing.doubts(*np.quantile(normals - 3, [0.5, 0.025, 0.975], axis=0))


def test_compared_models_get_the_same_size(fitted):
    irf = fitted.irf(6, unit={"demand": ("unemp", -2)})
    (axis,) = irf.plot_comparison(PROCESS, impulse=1, response=0).axes
    true = PROCESS.irf(6)[..., 1]
    assert_allclose(axis.lines[1].get_ydata(), -2 * true[:, 0] / true[0, 1])
    irf = fitted.irf(6, unit={"demand": ("growth", 1)})
    with pytest.warns(ValueWarning, match="left out"):  # Cholesky's zero
        (axis,) = irf.plot_comparison(match=False, impulse=1, response=0).axes
    assert np.isnan(axis.lines[1].get_ydata()).all()


def test_sizes_survive_pickling_and_need_no_data(fitted):
    irf, bare = fitted.irf(3, unit=UNIT), copy.copy(fitted)
    bare.remove_data()
    for other in pickle.loads(pickle.dumps(irf)), bare.irf(3, unit=UNIT):
        assert_allclose(other.bands().upper, irf.bands().upper)
        assert "demand moves unemp by 0.25 on impact" in other.plot().get_suptitle()


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        (0.25, "must map shocks"),
        ({"policy": ("unemp", 1)}, "key of unit must be one of"),
        ({"demand": 0.25}, r"must be \(variable, size\)"),
        ({"demand": ("rate", 1)}, "The variable in"),
        ({"demand": ("unemp", 0)}, "other than 0"),
        ({"demand": ("unemp", np.nan)}, "finite"),
        ({"demand": ("unemp", "1")}, "finite"),
        ({"demand": ("unemp", 1, 11)}, "at most 10"),
        ({"demand": ("unemp", 1), 1: ("growth", 1)}, "two sizes"),
    ],
)
def test_bad_units(fitted, unit, message):
    with pytest.raises(ValueError, match=message):
        fitted.irf(unit=unit)


def test_cholesky_shocks_are_scaled_only_when_they_are_named(fitted):
    with pytest.raises(ValueError, match="growth to unemp on impact is 0"):
        fitted.irf(rotation="cholesky", unit={"unemp": ("growth", 1)})
    with pytest.raises(ValueError, match='rotation="cholesky"'):
        fitted.irf(unit=UNIT).plot(orth=True)
    irf = fitted.irf(rotation="cholesky", unit={"unemp": ("unemp", 2)})
    assert irf.orth_irfs[0, 1, 1] == 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The sample is dominated")
def test_delta_bands_cover_the_scaled_truth():
    truth, covered = PROCESS.irf(6)[..., 1], []
    truth = 0.25 * truth / truth[0, 1]
    for seed in range(150):
        model = papers_model(PROCESS.simulate(500, seed), dist="skewt")
        results = model.fit(
            start_params=model.smooth(PROCESS, cov_type="none").params,
            regime_by="likelihood",
        )
        lower, upper = results.irf(6, unit={1: (1, 0.25)}).bands(signif=0.1)
        inside = (lower[..., 1] <= truth) & (truth <= upper[..., 1])
        covered.append(np.delete(inside.ravel(), 1).mean())  # without the scaled cell
    assert np.mean(covered) == pytest.approx(0.9, abs=0.04)
