"""The unit-diagonal impact matrix, and a fit's all-pass filter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.polynomials import wiener_hopf
from statsmodels_svarma.polynomials.filters import moving_average

from ..designs import given, identified, process
from ..helpers import numerical_gradient


@pytest.mark.parametrize("normalization", ["impact", "natural"])
def test_unit_impact_against_differences(normalization):
    results = identified().relabel(signs=[1, -1])
    spec, found = results.model.spec, results.unit_impact(normalization)

    def split(params):
        whole = wiener_hopf(spec.split(spec.from_public(params)).ma, normalization).B
        return np.append(whole / np.diag(whole), np.abs(np.diag(whole)))

    assert_allclose(np.append(found.matrix, found.scales), split(results.params.values))
    whole = results.wiener_hopf(normalization).B
    assert_allclose(found.matrix * found.signs * found.scales, whole)
    slopes = numerical_gradient(split, results.params)
    errors = np.sqrt(np.diag(slopes @ results.cov_params().to_numpy() @ slopes.T))
    assert_allclose(np.append(found.matrix_bse, found.scales_bse), errors, rtol=1e-5)
    assert found.to_frame().loc[("shock2", "scale"), "coef"] == found.scales[1]


def test_unit_impact_without_errors_or_a_diagonal():
    found = given(process(), 200, cov_type="none").unit_impact()
    assert np.isnan(found.scales_bse).all()
    assert not np.diag(found.matrix_bse).any()
    y = process().simulate(200, 0)
    recursive = SVARMANonGaussian(y, order=(1, 0), dist="normal").fit()
    assert recursive.unit_impact().matrix_bse[0, 1] == 0
    with pytest.raises(ValueError, match="cannot be scaled to one"):
        recursive.relabel([1, 0]).unit_impact()


def test_the_filter_turns_a_vars_shocks_into_the_structural_ones():
    results = identified()
    found = results.all_pass()
    assert_allclose(
        found.mirrored[0], results.irf(0, fundamental=True).irfs[0], 0, 1e-12
    )
    cholesky = np.linalg.solve(found.mirrored[0], results.resid.to_numpy().T).T
    shocks = moving_average(found.weights(50), cholesky)
    assert_allclose(shocks[50:], results.shocks[100:-50], atol=1e-6)
    assert results.all_pass(results.ma_roots).numerator.shape == (3, 2, 2)
