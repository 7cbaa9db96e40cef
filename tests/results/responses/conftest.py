import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_svarma import SVARMANonGaussian

from ...papers import papers_model
from .designs import PROCESS


@pytest.fixture(scope="package")
def data():
    dates = pd.period_range("1950Q1", periods=300, freq="Q")
    return pd.DataFrame(PROCESS.simulate(300, 1), dates, ["growth", "unemp"])


@pytest.fixture(scope="package")
def fitted(data):
    results = papers_model(data, dist="skewt").fit(n_starts=6, regime_by="likelihood")
    assert results.n_inside == PROCESS.n_inside
    return results.relabel(names=["supply", "demand"])


@pytest.fixture(scope="package")
def draws(fitted):
    return fitted.bootstrap(200, rng=0)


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


@pytest.fixture(scope="package")
def posterior(fitted, data):
    """A rough posterior: these tests are of what is done with its draws."""
    model = papers_model(data[:120], dist="skewt", volatility="constant")
    named = model.smooth(PROCESS, cov_type="none").relabel(names=fitted.shock_names)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return named.posterior(300, effort=0.25, disp=False)
