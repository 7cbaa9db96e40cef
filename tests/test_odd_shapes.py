"""Every kernel at the smallest and oddest sizes; .ci/sanitize runs these too."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import DynamicDeconvolution, SVARMANonGaussian
from statsmodels_svarma.likelihood import LIKELIHOODS

from .helpers import numerical_gradient

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ModelWarning"
)
SHAPES = {
    "normal": [],
    "mixture": [0.3, 0.5, 0.8],
    "t": [5],
    "skewt": [0.3, 6],
    "sgt": [-0.2, 1.7, 4],
    "gld": [-0.1, -0.2],
}


def noise(rows, n):
    return np.random.default_rng([rows, n]).gamma(2, size=(rows, n))


def shortest(n, **options):
    """Return the model of the fewest rows that it accepts."""
    for rows in range(1, 400):
        try:
            return SVARMANonGaussian(noise(rows, n), **options)
        except ValueError as error:
            assert "few" in str(error) or rows <= 2 * n
    raise AssertionError("No length was accepted.")


@pytest.mark.parametrize(
    ("name", "n", "q"),
    [
        *product(["smoothed", "schur", "whf"], [1, 2, 3, 5], [0, 1, 2, 3]),
        ("exact", 1, 1),
    ],
)
def test_filters_of_fewer_rows_than_lags(name, n, q):
    rng = np.random.default_rng([n, q])
    families = [list(SHAPES)[(j + n + q) % len(SHAPES)] for j in range(n)]
    shapes = np.array([value for each in families for value in SHAPES[each]], float)
    likelihood = LIKELIHOODS[name](families)
    ma, way = rng.normal(size=(2, q + 1, n, n))
    for rows in 1, 2, 3, 7:
        w = 0.1 * rng.normal(size=(rows, n))
        llf, _, d_ma, _ = likelihood.gradient(w, ma, shapes)
        assert_allclose(likelihood.loglikeobs(w, ma, shapes).sum(), llf)
        assert likelihood.shocks(w, ma, shapes).shape == w.shape
        slope = numerical_gradient(
            lambda step, w=w: likelihood.loglike(w, ma + step * way, shapes),
            np.zeros(1),
            1e-7,
        )
        assert_allclose(np.vdot(d_ma, way), slope, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize(
    ("n", "order", "trend", "dist", "likelihood"),
    [
        (1, (0, 0), "n", "normal", "smoothed"),
        (1, (0, 1), "n", "laplace", "exact"),
        (1, (5, 7), "ctt", "sgt", "smoothed"),
        (2, (0, 3), "n", "t", "whf"),
        (2, (3, 0), "t", "gld", "schur"),
        (3, (1, 2), "c", "mixture", "smoothed"),
        (4, (0, 1), "n", "skewt", "schur"),
        (20, (0, 0), "n", "laplace", "smoothed"),
    ],
)
def test_likelihood_fits_of_the_fewest_rows(n, order, trend, dist, likelihood):
    options = {"trend": trend, "dist": dist, "likelihood": likelihood}
    if likelihood != "smoothed":
        options["n_inside"] = min(order[1], 1)
    model = shortest(n, order=order, **options)
    assert np.isfinite(model.score(model.start_params)).all()
    try:
        results = model.fit(n_starts=2, maxiter=20, cov_type="none")
    except ValueError as error:  # the likelihood is unbounded in so few rows
        assert "lower order" in str(error)
        return
    assert results.llf_obs.sum() == pytest.approx(results.llf)
    assert results.shocks.shape == (model.nobs, n)


@pytest.mark.parametrize(
    ("method", "n", "order"),
    [
        *product(["gmm", "cumulant", "smm", "smd"], [1], [(0, 1), (2, 2)]),
        ("gmm", 2, (1, 0)),
        ("gmm", 3, (0, 1)),
    ],
)
def test_moment_fits_of_short_samples(method, n, order):
    model = SVARMANonGaussian(noise(101 * n, n), order=order)
    results = model.fit(method, n_starts=2)
    assert results.regimes["j_stat"].min() >= 0
    assert np.isfinite(results.shocks).all()


@pytest.mark.parametrize(
    ("n", "k", "noisy"), [(1, 1, True), (1, 3, False), (3, 2, True)]
)
def test_deconvolution_filters_of_one_row(n, k, noisy):
    data = noise(61, n).cumsum(axis=0) % 7
    results = DynamicDeconvolution(data, k, noisy).fit(n_starts=1, n_components=2)
    whole, first = results.filter(), results.filter(data[:1])
    assert_allclose(first.sources, whole.sources[:1])
