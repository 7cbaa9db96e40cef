"""A shock of one standard deviation has the size that the data show."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from ...papers import papers_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
IMPACT = np.array([[1.0, 0.5], [-0.4, 1.0]])


def fat(seed, *shape):
    """Draws of a t(1.5) without its far tails, whose centre suggests no variance."""
    levels = np.random.default_rng(seed).uniform(0.01, 0.99, shape)
    return stats.t.ppf(levels, 1.5)


def ratios(results):
    return 1 / np.sqrt((np.reshape(results.shocks, (results.nobs, -1)) ** 2).mean(0))


def white(y, **options):
    return papers_model(y, order=(0, 0), **{"dist": "t", **options})


def test_the_fit_is_the_best_t_density_of_that_size():
    y = fat(0, 400)
    assert ratios(white(y).fit(penalty=0, regime_by="likelihood")) > 2
    results = white(y).fit(regime_by="likelihood")
    centre, size, df = results.params
    assert size / np.sqrt(np.mean((y - centre) ** 2)) == pytest.approx(1.2, abs=1e-3)

    def negative(values):
        return -stats.t.logpdf(y, df, *values).sum()

    best = optimize.minimize(negative, [0.0, 1.0])
    assert results.llf == pytest.approx(-best.fun, abs=1e-6)
    assert size == pytest.approx(best.x[1] * np.sqrt(df / (df - 2)), rel=1e-4)
    assert np.isfinite(results.bse[:2]).all()
    assert np.isnan(results.bse[2])
    assert "size in the sample" in " ".join(results.notes)


@pytest.mark.parametrize("dist", ["t", "skewt"])
def test_the_estimates_keep_their_errors_as_given_values(dist):
    model = white(fat(0, 400, 2) @ IMPACT.T, dist=dist)
    results = model.fit(regime_by="likelihood")
    assert np.isnan(results.bse).sum() == 2
    assert_allclose(model.smooth(results.params).bse, results.bse, rtol=1e-3)


def test_all_outputs_have_that_size():
    y = fat(1, 400)
    results = papers_model(y, order=(1, 0), dist="t").fit(regime_by="likelihood")
    found = [
        results.irf(0).irfs,
        results.impact,
        results.get_forecast(1).se_mean,
    ]
    sizes = [abs(np.asarray(each).item()) for each in found]
    assert_allclose(sizes, 1.2 * np.sqrt(np.mean(results.resid**2)), rtol=1e-3)
    draws = results.bootstrap(10, rng=0).structural_ma
    assert_allclose(draws, sizes[0], rtol=0.3)


@pytest.mark.parametrize(
    "options",
    [
        {"dist": "skewt"},
        {"dist": ["t", "sgt"]},
        {"common_dist": True},
        {"volatility": "garch"},
        {"likelihood": "exact"},
    ],
    ids=str,
)
def test_each_shock_of_a_varma_has_its_size(options):
    shocks = fat(2, 301, 2)
    y = (shocks[1:] + shocks[:-1] * [2.0, 0.4]) @ IMPACT.T
    options = {"dist": "t", "order": (0, 1), "n_inside": 1, **options}
    results = papers_model(y, **options).fit(n_starts=2, regime_by="likelihood")
    assert (ratios(results) < 1.3).all()
    assert (ratios(results) > 0.9).all()
    assert np.isfinite(results.irf(1).stderr()).all()


def test_a_wild_value_fattens_the_tails():
    y = np.random.default_rng(0).standard_t(4, 400)
    y[100] = 60.0
    assert ratios(white(y).fit(penalty=0, regime_by="likelihood")) < 0.6
    assert ratios(white(y).fit(regime_by="likelihood")) == pytest.approx(
        1 / 1.4, abs=1e-3
    )


def test_ordinary_tails_are_left_to_the_likelihood():
    y = np.random.default_rng(0).standard_t(5, 400)
    assert white(y).fit(regime_by="likelihood").llf == pytest.approx(
        white(y).fit(penalty=0, regime_by="likelihood").llf, abs=1e-8
    )


def test_restrictions_hold_and_keep_the_size_unless_they_fix_it():
    model = white(fat(0, 400))
    centre, size, df = model.param_names
    assert ratios(
        model.fit_constrained({centre: 0.0}, regime_by="likelihood")
    ) == pytest.approx(1.2, abs=1e-3)
    for held in {df: 2.1}, {size: 8.0}:
        papers = model.fit_constrained(held, penalty=0, regime_by="likelihood")
        assert ratios(papers) > 1.5
        assert_allclose(
            model.fit_constrained(held, regime_by="likelihood").params,
            papers.params,
            atol=1e-4,
        )
