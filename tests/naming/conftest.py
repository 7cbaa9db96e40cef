"""A non-invertible economy with known shocks, and results at its true values."""

import numpy as np
import pandas as pd
import pytest

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import StudentT

from ..papers import papers_model

A1 = np.array([[0.0, 0.0], [0.0, 0.6]])
B0 = np.array([[0.4, -0.2], [0.8, 1.0]])
B1 = np.array([[1.0, 0.0], [0.0, 0.5]])
ROWS, BIG = 400, 200  # in that row the first shock is -6


@pytest.fixture(scope="package")
def shocks():
    values = np.random.default_rng(1).standard_t(4, (ROWS, 2)) / np.sqrt(2)
    values[BIG] = -6.0, 0.5
    index = pd.period_range("1980-01", periods=ROWS, freq="M")
    return pd.DataFrame(values, index, ["news", "demand"])


@pytest.fixture(scope="package")
def data(shocks):
    eta, y = shocks.to_numpy(), np.zeros((ROWS, 2))
    for t in range(1, ROWS):
        y[t] = A1 @ y[t - 1] + B0 @ eta[t] + B1 @ eta[t - 1]
    return pd.DataFrame(y, shocks.index, ["output", "hours"])


@pytest.fixture(scope="package")
def proxy(shocks):
    noise = np.random.default_rng(2).standard_normal(ROWS)
    return (shocks["news"] + noise).rename("proxy")


@pytest.fixture(scope="package")
def fit(data):
    """The shocks are minus demand, then minus news."""
    assert SVARMAProcess([A1], [B0, B1], [StudentT(4)] * 2).n_inside == 1
    results = papers_model(data, order=(1, 1), dist="t").fit(regime_by="likelihood")
    assert results.n_inside == 1
    return results.relabel([1, 0], [-1, -1])
