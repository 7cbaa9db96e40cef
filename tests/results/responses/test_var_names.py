"""A posterior under the names of statsmodels' VAR."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from .designs import around


def test_the_reduced_form_of_a_posterior(posterior):
    assert (posterior.k_ar, posterior.k_ma) == (1, 1)
    assert_allclose(posterior.coefs[0, 0, 1], posterior.params["L1.unemp.growth"])
    assert_allclose(np.diag(posterior.sigma_u), posterior.resid.var(), rtol=0.25)


def test_plot_forecast_draws_the_posteriors_intervals(posterior):
    (band,) = posterior.plot_forecast(3, 0.1, response="unemp").axes[0].collections
    drawn = band.get_paths()[0].vertices[:, 1]
    limits = posterior.get_forecast(3).conf_int(0.1).filter(like="unemp")
    assert np.isin(limits, drawn).all()


@pytest.mark.parametrize(("count", "is_marked"), [(1, False), (30, True)])
def test_cholesky_shocks_are_marked_unless_few_draws_are_non_invertible(
    fitted, count, is_marked
):
    posterior = around([fitted] * count + [fitted.regime(0)] * (100 - count), 100, 1e-4)
    figure = posterior.irf(2).plot(orth=True)
    texts = figure.findobj(lambda each: hasattr(each, "get_text"))
    assert any("Not a VAR's shocks" in each.get_text() for each in texts) == is_marked
