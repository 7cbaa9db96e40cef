"""Series that are collinear but for rounding, and series that only look so."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma._estimators import driver
from statsmodels_svarma._estimators.estimate import Search

from ..designs import process
from ..papers import papers_model

PARTS = pd.DataFrame(process().simulate(150, 1), columns=["a", "b"])
OTHER = np.random.default_rng(0).standard_normal(150)


@pytest.mark.parametrize("digits", [1, 2, 4])
@pytest.mark.parametrize("units", [1, 1000])
def test_a_rounded_total_is_refused_with_its_parts(digits, units):
    data = PARTS.assign(other=OTHER, total=PARTS.a + PARTS.b).round(digits) * units
    with pytest.raises(ValueError, match="'a', 'b', 'total' are collinear but for"):
        papers_model(data)


def test_a_rounded_stock_is_refused_with_its_flow():
    data = PARTS.assign(stock=PARTS.a.cumsum()).round(2)
    with pytest.raises(ValueError, match="'a', 'stock' are collinear but for"):
        papers_model(data)


@pytest.mark.filterwarnings("ignore")
def test_close_series_are_fitted_or_refused():
    plain = papers_model(PARTS, dist="skewt").fit(regime_by="likelihood")
    close = papers_model(PARTS.assign(b=PARTS.a + PARTS.b / 1000), dist="skewt")
    assert_allclose(
        close.fit(regime_by="likelihood").llf,
        plain.llf + plain.nobs * np.log(1000),
        atol=0.01,
    )
    with pytest.raises(ValueError, match="'a', 'b' are collinear to four digits"):
        papers_model(PARTS.assign(b=PARTS.a + PARTS.b / 1e5))


def test_coarse_wild_and_trending_series_are_not_collinear():
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.2, (150, 2))
    trend = 1e3 * np.arange(150.0)[:, None] + PARTS.to_numpy()
    spread = PARTS.assign(b=PARTS.a + OTHER / 30).round(2)
    wild = PARTS.copy()
    wild.iloc[70] = 1e5
    for data in (counts, spread, wild):
        assert papers_model(data).nobs == 149
    assert papers_model(trend, trend="ct").nobs == 149


@pytest.mark.parametrize(("rows", "cause"), [(150, "collinear"), (20, "Too few")])
def test_an_exact_fit_is_blamed_on_the_sample_size_only_if_that_is_small(rows, cause):
    model = papers_model(PARTS[:rows], order=(1, 0), dist="t")
    start = model.smooth(model.start_params, "none")._state.estimate
    singular = start.spec.join(start.parts._replace(ma=np.ones((1, 2, 2))))
    ran_off = replace(start, theta=singular, search=Search(converged=False))
    with pytest.raises(ValueError, match=cause):
        driver._warn_of_doubts(model._definition, ran_off)
