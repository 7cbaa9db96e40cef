"""A posterior on a longer sample."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.naming import Instrument
from statsmodels_svarma.polynomials.filters import moving_average
from statsmodels_svarma.volatility import GARCH, Breaks

DATES = pd.period_range("1980Q1", periods=126, freq="Q")
SHOCKS = SkewT(0.7, 5).rvs(127, np.random.default_rng(0))
Y = pd.Series(SHOCKS[1:] + 2 * SHOCKS[:-1], DATES, name="y")
QUICK = {"effort": 0.25, "disp": False}


@pytest.fixture(scope="module")
def old():
    model = SVARMANonGaussian(
        Y[:120], order=(0, 1), dist="skewt", volatility="constant"
    )
    return model.posterior(300, **QUICK)


@pytest.fixture(scope="module")
def new(old):
    return old.append(Y[120:])


def test_the_parameters_stay_and_the_posterior_says_so(old, new):
    pd.testing.assert_frame_equal(new.draws, old.draws)
    pd.testing.assert_frame_equal(new.regimes, old.regimes)
    assert np.isnan([new.log_evidence, new.regime(1).log_evidence]).all()
    assert new.shocks.index.equals(DATES) and new.forecast().index[0] == DATES[-1] + 1
    twice = pickle.loads(pickle.dumps(old.append(Y[120:122]))).append(Y[122:])
    assert_array_equal(twice.shocks, new.shocks)
    assert any("without the last 6" in note for note in twice.notes)
    assert "sampled without" in " ".join(str(new.summary()).split())
    assert not any("sampled without" in note for note in old.notes)


def test_new_rows_reveal_the_shock_at_the_old_end(old, new):
    before, after = (each.regime(1).shock_bands(0.1) for each in (old, new))
    widths = [(upper - lower).iloc[119] for lower, upper in (before, after)]
    assert widths[1] < widths[0] / 2


def test_the_last_shocks_follow_their_distribution_given_all_rows(new):
    """Each value of the last shock fixes all the others, so a grid gives its cdf."""
    state, grid, levels = new.regime(1)._state, np.linspace(-10, 15, 1001), []
    for parts, drawn in state.each():
        law, (b0, b1) = state.spec.distributions(parts.shapes)[0], parts.ma.ravel()
        path = [grid]
        for value in state.sample.residuals(parts)[:-31:-1, 0]:
            path.append((value - b0 * path[-1]) / b1)
        weights = special.softmax(law.logpdf(np.array(path)).sum(axis=0))
        levels.append(weights[grid < drawn[-1, 0]].sum())
    assert len(levels) > 200 and stats.kstest(levels, "uniform").pvalue > 0.01


@pytest.mark.parametrize("q", [0, 1])
def test_the_shocks_rebuild_all_rows_with_regressors_and_volatility(q):
    ma = [[[1, 0.3], [-0.4, 1]], [[1.8, 0.2], [-0.5, 0.4]]]
    y = SVARMAProcess([0.4 * np.eye(2)], ma, SkewT(0.5, 5)).simulate(90, 0)
    x = np.random.default_rng(1).normal(size=91)
    options = {"order": (1, q), "trend": "ct", "volatility": [GARCH(), Breaks(40)]}
    old = SVARMANonGaussian(y[:80], x[:80], **options).posterior(20, **QUICK)
    new = old.append(y[80:], x[80:90])
    for parts, shocks in new._state.each():
        w = new._state.sample.residuals(parts)
        assert_allclose(moving_average(parts.ma, shocks), w, atol=1e-8)
    assert new.volatility.shape == (89, 2)
    assert np.isfinite(new.get_forecast(1, exog=x[90:]).conf_int()).all()


def test_a_refit_is_the_posterior_of_all_rows(old):
    found = old.append(Y[120:], refit=True, fit_kwargs=QUICK)
    model = SVARMANonGaussian(Y, order=(0, 1), dist="skewt", volatility="constant")
    direct = model.posterior(300, **QUICK)
    assert found.log_evidence == direct.log_evidence
    assert_allclose(found.irf(1).irfs, direct.irf(1).irfs)
    assert not any("sampled without" in note for note in found.notes)


@pytest.mark.parametrize("refit", [False, True])
def test_names_and_a_chosen_regime_stay(old, refit):
    named = old.regime(1).name_shocks({"news": Instrument(-SHOCKS[1:121])})
    found = named.append(Y[120:], refit=refit, fit_kwargs=QUICK if refit else None)
    assert found.shock_names == ["news"] and set(found.n_inside) == {1}
    assert np.corrcoef(found.shocks, SHOCKS[1:])[0, 1] < -0.9
    assert found.naming.index.equals(named.naming.index)
    assert found.representative().naming["value"].iloc[0, 0] > 0.9


def test_bad_arguments(old):
    for options, message in [
        ({"fit_kwargs": {"draws": 50}}, "no use without refit"),
        ({"refit": True, "fit_kwargs": {"maxiter": 5}}, "takes only"),
        ({"refit": "yes"}, "True or False"),
    ]:
        with pytest.raises(ValueError, match=message):
            old.append(Y[120:], **options)
    with pytest.raises(ValueError, match="2010Q1"):
        old.append(Y[121:])
