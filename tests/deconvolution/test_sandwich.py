"""Standard errors and intervals of one source, against least squares."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal

from statsmodels_svarma import DynamicDeconvolution

ROWS = 5000
HAC = {"cov_type": "HAC", "cov_kwds": {"maxlags": 9}}  # 4 (ROWS / 100)^(2/9)


@pytest.fixture(scope="module")
def fits():
    """Spells of high variance make the squared errors autocorrelated."""
    rng = np.random.default_rng(0)
    errors = rng.normal(size=ROWS) * np.repeat(rng.choice([1, 3], ROWS // 20), 20)
    y = signal.lfilter([1], [1, -0.05], errors)
    slope = sm.OLS(y[1:], y[:-1]).fit(**HAC)
    variance = sm.OLS(slope.resid**2, np.ones(ROWS - 1)).fit(**HAC)
    return DynamicDeconvolution(y, 1, trend="n").fit(), (slope, variance)


def test_the_default_errors_allow_for_dependent_innovations(fits):
    ours, theirs = fits
    assert_allclose(ours.bse, [each.bse[0] for each in theirs], rtol=0.01)


def test_intervals_and_p_values_are_two_sided(fits):
    ours, theirs = fits
    expected = np.vstack([each.conf_int(0.1) for each in theirs])
    assert_allclose((ours.conf_int(0.1) - expected) / ours.bse[:, None], 0, atol=0.03)
    assert_allclose(ours.pvalues[0], theirs[0].pvalues[0], rtol=0.05)
