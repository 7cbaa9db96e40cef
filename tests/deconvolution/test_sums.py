"""The predictor of a sum over a horizon, against dense projections."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma.deconvolution import DynamicDeconvolution

from .designs import at, stacked_cov, structure

ROWS = 60
DATA = np.random.default_rng(0).standard_normal((ROWS, 2))


@pytest.mark.parametrize("noise", [True, False])
@pytest.mark.parametrize("h, k, i, j", [(1, 1, 0, 0), (7, 3, 0, 1), (20, ROWS, 1, 0)])
def test_both_predictors_are_projections(noise, h, k, i, j):
    cov = stacked_cov(structure(noise), ROWS + h)
    future, past = np.zeros((2, ROWS + h, 2))
    future[ROWS:, i] = past[ROWS - k : ROWS, j] = 1
    future, everything = future.ravel(), np.eye(len(cov))[: 2 * ROWS]
    values = np.append(DATA, np.zeros(2 * h))
    row = at(DATA, structure(noise)).forecast_sum(h, k, i, j, "kalman").loc[h, k]
    for seen, names in [
        (past.reshape(1, -1), ["forecast", "se"]),
        (everything, ["filtered", "filtered_se"]),
    ]:
        slopes = np.linalg.solve(seen @ cov @ seen.T, seen @ cov @ future)
        error = future - slopes @ seen
        assert_allclose(
            row[names], [slopes @ seen @ values, np.sqrt(error @ cov @ error)]
        )


def test_a_fit_with_a_mean_and_densities(long_fit):
    table = long_fit.forecast_sum([1, 4, 10])
    assert_allclose(table["beta"], long_fit.predictability([1, 4, 10])["beta"])
    sums = np.cumsum(np.asarray(long_fit.forecast(10)))
    assert_allclose(table["filtered"], sums[[0, 3, 9]])


def test_a_shift_of_the_data_shifts_the_sum():
    y = np.cumsum(DATA[:, 0]) / 2 + DATA[:, 1]
    low, high = (
        DynamicDeconvolution(y + shift, 1, True).fit().forecast_sum(5, method="kalman")
        for shift in (0, 100)
    )
    assert_allclose((high - low).iloc[0], [500, 0, 0, 500, 0], atol=1e-3)


def test_more_lags_than_rows():
    with pytest.raises(ValueError, match="smaller lags"):
        at(DATA, structure()).forecast_sum(ROWS + 1)
