"""Wald inference against least squares in statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS

from statsmodels_svarma._base.wald import Wald

NAMES = ["a", "b", "c"]
ROWS, VALUES = np.array([[1.0, 0, 0], [0, 1, -1]]), np.array([0.1, 0.0])


@pytest.fixture(scope="module")
def ols():
    data = np.random.default_rng(0).standard_normal((50, 4)) + 0.5
    return OLS(data[:, 0], data[:, 1:]).fit(use_t=False)


def test_everything_agrees_with_statsmodels(ols):
    wald = Wald(ols.params, ols.cov_params(), NAMES, ols.df_resid)
    assert_allclose(wald.bse, ols.bse)
    assert_allclose(wald.zvalues, ols.tvalues)
    assert_allclose(wald.pvalues, ols.pvalues)
    assert_allclose(wald.conf_int(0.1), ols.conf_int(0.1))
    assert_allclose(wald.cov_params(ROWS), ols.cov_params(ROWS))
    text, pair = "a = 0.1, b = c", (ROWS, VALUES)
    assert_allclose(wald.t_test(text).pvalue, ols.t_test(pair).pvalue)
    for use_f in False, True:
        expected = ols.wald_test(pair, use_f=use_f, scalar=True)
        assert_allclose(wald.wald_test(text, use_f=use_f).pvalue, expected.pvalue)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_joint_test_ignores_the_units(ols, unit):
    units = np.array([1, unit, unit])
    wald = Wald(ols.params * units, ols.cov_params() * np.outer(units, units), NAMES)
    test = wald.wald_test((ROWS, VALUES))
    expected = ols.wald_test((ROWS, VALUES), scalar=True)
    assert (test.statistic, test.df_denom) == (pytest.approx(expected.statistic), 2)


def test_a_fixed_parameter_spoils_only_its_own_inference(ols):
    cov = ols.cov_params()
    cov[2], cov[:, 2] = np.nan, np.nan
    wald = Wald(ols.params, cov, NAMES)
    assert_allclose(wald.conf_int(0.05), [*ols.conf_int()[:2], [np.nan] * 2])
    expected = ols.wald_test(np.eye(2, 3), scalar=True).statistic
    assert wald.wald_test("a, b").statistic == pytest.approx(expected)
    with pytest.raises(ValueError, match="c has no standard error"):
        wald.t_test("b = c")
    with pytest.raises(ValueError, match="Cannot read the hypothesis"):
        wald.t_test("d = 0")
