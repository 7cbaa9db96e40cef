"""Every kernel at the smallest and oddest sizes; .ci/sanitize runs these too."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import DynamicDeconvolution
from statsmodels_svarma._core.likelihood import LIKELIHOODS
from statsmodels_svarma._core.likelihood._batch import BUILDS
from statsmodels_svarma.distributions import Normal
from statsmodels_svarma.polynomials._pencil import pencil_roots

from ..estimators.posterior.problems import rough
from ..helpers import numerical_gradient
from ..papers import papers_model
from .test_batch import ALL_PATHS, Case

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


@pytest.fixture(params=BUILDS)
def build(request, monkeypatch):
    monkeypatch.setenv("SVARMA_KERNELS", request.param)


def noise(rows, n):
    return np.random.default_rng([rows, n]).gamma(2, size=(rows, n))


def shortest(n, **options):
    """Return the model of the fewest rows that it accepts."""
    for rows in range(1, 400):
        try:
            return papers_model(noise(rows, n), **options)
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
        results = model.fit(
            n_starts=2, maxiter=20, cov_type="none", regime_by="likelihood"
        )
    except ValueError as error:  # the likelihood is unbounded in so few rows
        assert "lower order" in str(error)
        return
    assert results.llf_obs.sum() == pytest.approx(results.llf)
    assert results.shocks.shape == (model.nobs, n)


@pytest.mark.usefixtures("build")
@pytest.mark.parametrize("path", ALL_PATHS.values(), ids=ALL_PATHS)
def test_batches_without_regressors_or_shapes(path):
    for n, q, rows in product([1, 20], [0, 2], [1, 2]):
        own = Case([Normal()] * n, path, q=q, m=0, count=1 + q, rows=rows)
        own.check_smoothed()


@pytest.mark.parametrize(("n", "q"), [(1, 1), (1, 40), (2, 1), (3, 2), (20, 4)])
def test_the_roots_of_the_smallest_and_largest_pencils(n, q):
    b = np.random.default_rng([n, q]).normal(size=(q + 1, n, n))
    # det b(z) = det b(0) times the product of 1 - z / root.
    ratio = np.linalg.det(b.sum(axis=0)) / np.linalg.det(b[0])
    assert_allclose(np.prod(1 - 1 / pencil_roots(b)), ratio)
    assert_allclose(np.prod(1 - pencil_roots(b[::-1])), ratio)


@pytest.mark.usefixtures("build")
@pytest.mark.parametrize("volatility", [None, ["garch", "outliers"]], ids=str)
@pytest.mark.parametrize(("n", "q"), [(1, 0), (1, 2), (2, 1)])
def test_batch_descents_without_regressors_or_shapes(n, q, volatility):
    model = papers_model(
        noise(61, n) - 2, order=(0, q), trend="n", dist="laplace", volatility=volatility
    )
    results = model.fit(
        n_starts=3, maxiter=20, regime_by="likelihood"
    )  # its Hessian is found in lanes too
    assert model.loglike(results.params) == pytest.approx(results.llf)


@pytest.mark.parametrize(
    ("n", "order", "dist", "volatility"),
    [
        (1, (0, 0), "normal", "constant"),
        (1, (0, 1), "laplace", "constant"),
        (2, (1, 0), "t", "outliers"),
        (2, (0, 1), "laplace", "garch"),
    ],
)
def test_posteriors_of_few_rows(n, order, dist, volatility):
    options = {"trend": "n", "dist": dist, "volatility": volatility}
    posterior = rough(papers_model(noise(25, n) - 2, order=order, **options), 101)
    assert len(posterior.regimes) == n * order[1] + 1
    assert posterior.regimes["probability"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("method", "n", "order"),
    [
        *product(["gmm", "cumulant", "smm", "smd"], [1], [(0, 1), (2, 2)]),
        ("gmm", 2, (1, 0)),
        ("gmm", 3, (0, 1)),
    ],
)
def test_moment_fits_of_short_samples(method, n, order):
    model = papers_model(noise(101 * n, n), order=order)
    results = model.fit(method, n_starts=2, regime_by="likelihood")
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
