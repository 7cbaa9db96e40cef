"""Zeros and variance shares as rules of `name_shocks`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import StudentT
from statsmodels_svarma.naming import MaxShare, NamingError, Signs

from ..papers import papers_model
from .test_posteriors import made_up

# The shocks are a surprise in TFP, bad news of it, and one that never moves it.
B0 = np.array([[2.0, -0.05, 0.0], [0.5, -1.0, -0.6], [0.3, 0.2, 1.0]])
B1 = np.array([[0.0, -1.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
PROCESS = SVARMAProcess([0.5 * np.eye(3)], [B0, B1], StudentT(5))


@pytest.fixture(scope="module")
def economy():
    data = pd.DataFrame(PROCESS.simulate(80, 0), columns=["tfp", "stock", "hours"])
    model = papers_model(data, trend="n", dist="t", volatility="constant")
    return model.smooth(PROCESS, cov_type="none")


def test_a_zero_tells_news_from_a_surprise(economy):
    rising = Signs({"stock": 1, "tfp": 1}, [1])
    with pytest.raises(NamingError, match="More than one shock"):
        economy.name_shocks({"news": rising})
    named = economy.name_shocks({"news": [rising, Signs({"tfp": 0})]})
    assert named.shock_names == ["shock1", "news", "shock3"]
    assert_allclose(named.impact[:, 1], -B0[:, 1])
    shares = named.naming["value"].loc["news", "tfp = 0 at 0: share"]
    assert_allclose(shares, B0[0] ** 2 / (B0[0] ** 2).sum())


def test_the_data_can_reject_a_zero(economy):
    with pytest.raises(NamingError, match="No shock fits"):
        economy.name_shocks({"news": Signs({"stock": 0, "hours": 1})})


@pytest.mark.parametrize(("impact", "place", "sign"), [(None, 0, 1), (0, 1, -1)])
def test_the_largest_share_names_a_shock(economy, impact, place, sign):
    named = economy.name_shocks({"a": MaxShare("tfp", 12, impact)})
    assert named.shock_names.index("a") == place
    assert_allclose(named.impact[:, place], sign * B0[:, place])
    shares = named.naming["value"].loc["a", "largest share of tfp over 12 steps"]
    assert_allclose(shares, economy.fevd(12).decomp[0, -1])


def test_several_horizons_average_the_shares_of_a_level(economy):
    named = economy.name_shocks({"a": MaxShare("hours", range(1, 9), cumulative=True)})
    expected = economy.fevd(8, cumulative=True).decomp[2].mean(axis=0)
    assert_allclose(named.naming["value"].iloc[0], expected)


def test_the_rules_are_saved_and_need_no_data(economy):
    named = economy.name_shocks({"news": MaxShare("tfp", 12, impact=0)})
    again = pickle.loads(pickle.dumps(named))
    again.remove_data()
    pd.testing.assert_frame_equal(again.naming, named.naming)
    assert again._state.rules


def test_a_posterior_keeps_the_draws_with_such_a_shock():
    posterior = made_up()
    impacts = posterior.irf(0).draws[:, 0, 0] ** 2
    some = (impacts < 0.05 * impacts.sum(axis=1, keepdims=True)).any(axis=1)
    named = posterior.name_shocks({"news": MaxShare("y1", 2, impact=0)})
    assert named.share_kept == some.mean()
    j = named.shock_names.index("news")
    assert (named.fevd(1).draws[:, 0, 0, j] < 0.05).all()
    assert (named.irf(1).draws[:, :, 0, j].sum(axis=1) > 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("tfp", 0), "at least 1"),
        (("tfp", []), "empty"),
        (("tfp", 8, 1), "impact must be 0"),
        (("tfp", 8, False), "impact must be 0"),
        (("tfp", 1, 0), "longer"),
        (("gdp", 8), "variable in MaxShare"),
    ],
)
def test_bad_shares_are_refused(economy, arguments, message):
    with pytest.raises(ValueError, match=message):
        economy.name_shocks({"a": MaxShare(*arguments)})
