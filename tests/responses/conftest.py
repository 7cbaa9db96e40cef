import numpy as np
import pandas as pd
import pytest

from statsmodels_svarma import SVARMANonGaussian

from .designs import PROCESS


@pytest.fixture(scope="package")
def data():
    dates = pd.period_range("1950Q1", periods=300, freq="Q")
    return pd.DataFrame(PROCESS.simulate(300, 1), dates, ["growth", "unemp"])


@pytest.fixture(scope="package")
def fitted(data):
    results = SVARMANonGaussian(data, dist="skewt").fit(n_starts=6)
    assert results.n_inside == PROCESS.n_inside
    return results.relabel(names=["supply", "demand"])


@pytest.fixture(scope="package")
def draws(fitted):
    return fitted.bootstrap(80, rng=0)


@pytest.fixture(scope="package")
def recursive(data):
    """A VAR(2) with normal shocks, from this package and from statsmodels."""
    from statsmodels.tsa.api import VAR

    third = data.shift(1, fill_value=0.0).growth + np.random.default_rng(2).normal(
        size=300
    )
    wide = data.assign(rate=third)
    ours = SVARMANonGaussian(wide, order=(2, 0), dist="normal").fit()
    return ours, VAR(wide).fit(2)
