"""The exact likelihood of any model, against dense and closed-form values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special, stats

from statsmodels_svarma import SVARMAProcess, select_order
from statsmodels_svarma._core.likelihood.ends import Ends
from statsmodels_svarma._core.likelihood.exact import ExactLikelihood
from statsmodels_svarma.distributions import GaussianMixture, SkewT, StudentT
from statsmodels_svarma.distributions.families import family_name
from statsmodels_svarma.volatility.base import Volatility

from ..helpers import numerical_gradient
from ..papers import PAPERS, papers_model
from .numpy_versions import stacking_matrix

BIMODAL = GaussianMixture(0.5, 0.95, 0.3)
PAIR = np.array([[[1.0, 0.3], [0.5, 1.0]], [[2.15, 0.9], [0.4, 0.46]]])
SYSTEMS = {
    "one root inside": PAIR,
    "an idle lag": PAIR * [[[1]], [[0]]],
    "a delay": np.array([[[1.0, 0.0], [0.5, 0.0]], [[0.3, 0.4], [0.2, 1.0]]]),
    "on the circle": np.array([np.eye(2), [[-1.0, 0.0], [0.3, 0.5]]]),
    "complex roots": np.array([1.0, -0.8, 1.5]).reshape(3, 1, 1),
}


def sample(ma, laws, rows=30, last=1.0):
    shocks = np.column_stack(
        [law.rvs(rows + len(ma) - 1, j) for j, law in enumerate(laws)]
    )
    shocks[-1] *= last
    w = stacking_matrix(ma, rows) @ shocks.ravel()
    likelihood = ExactLikelihood([family_name(law) for law in laws])
    shapes = np.concatenate([law.shape for law in laws])
    return likelihood, (w.reshape(rows, -1), ma, shapes)


def on_a_grid(w, ma, laws, reach=9.0):
    """The integral over a null space of two dimensions, by the midpoint rule."""
    k = stacking_matrix(ma, len(w))
    line = np.linspace(-reach, reach, 121)
    moves = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    paths = linalg.lstsq(k, w.ravel())[0] + moves @ linalg.null_space(k).T
    paths = paths.reshape(len(moves), -1, len(laws))
    logs = sum(law.logpdf(paths[..., j]).sum(axis=1) for j, law in enumerate(laws))
    volume = 2 * np.log(line[1] - line[0]) - np.linalg.slogdet(k @ k.T)[1] / 2
    return special.logsumexp(logs) + volume, np.tensordot(
        special.softmax(logs), paths, 1
    )


@pytest.mark.parametrize("law", [SkewT(0.4, 6), BIMODAL], ids=["skewt", "bimodal"])
@pytest.mark.parametrize("ma", SYSTEMS.values(), ids=SYSTEMS)
def test_against_a_dense_grid(ma, law):
    laws = [law, StudentT(6)][: ma.shape[1]]
    likelihood, arguments = sample(ma, laws)
    llf, shocks = on_a_grid(*arguments[:2], laws)
    assert likelihood.loglike(*arguments) == pytest.approx(llf, abs=0.04)
    assert_allclose(likelihood.shocks(*arguments), shocks[len(ma) - 1 :], atol=0.1)


def test_an_outlier_in_the_last_row():
    laws = [SkewT(0.4, 6), StudentT(6)]
    likelihood, arguments = sample(PAIR, laws, last=15.0)
    llf = on_a_grid(*arguments[:2], laws, reach=24.0)[0]
    assert likelihood.loglike(*arguments) == pytest.approx(llf, abs=0.15)


@pytest.mark.parametrize("slope", [0.5, 1.0, 2.0])
def test_sampling_agrees_with_quadrature(slope):
    likelihood, arguments = sample(
        np.array([1.0, slope]).reshape(2, 1, 1), [BIMODAL], 200
    )
    ends = Ends(likelihood, *arguments)
    found = ends.integral(ends.propose())[0]
    assert found == pytest.approx(likelihood.loglike(*arguments), abs=0.01)


@pytest.mark.parametrize("n, q", [(1, 1), (2, 1), (3, 2), (2, 4)])
def test_normal_shocks_with_a_break_have_a_closed_form(n, q):
    rng = np.random.default_rng(n + q)
    ma, levels = rng.normal(size=(q + 1, n, n)), rng.uniform(0.3, 2, (2, n))
    k = stacking_matrix(ma, 40) * np.repeat(levels, [q + 15, 25], axis=0).ravel()
    w = k @ rng.normal(size=k.shape[1])
    likelihood = ExactLikelihood(
        ["normal"] * n, Volatility(breaks=(15,), labels=("a",))
    )
    found = likelihood.loglike(w.reshape(40, n), ma, levels.ravel())
    expected = stats.multivariate_normal.logpdf(w, cov=k @ k.T)
    assert found == pytest.approx(expected, abs=0.02 * n * q)


def test_the_gradient_where_only_the_end_rows_move():
    likelihood, arguments = sample(PAIR, [SkewT(0.4, 6), BIMODAL], rows=120)
    assert not Ends(likelihood, *arguments).live.all()
    likelihood.hold()
    found = likelihood.gradient(*arguments)
    for place, slope in enumerate(found[1:]):

        def llf(at, place=place):
            return likelihood.loglike(*arguments[:place], at, *arguments[place + 1 :])

        assert_allclose(slope, numerical_gradient(llf, arguments[place]), 1e-5, 1e-5)


def test_the_value_ignores_the_shocks_order_and_signs():
    laws = [SkewT(0.4, 6), BIMODAL]
    likelihood, (w, ma, shapes) = sample(PAIR, laws)
    other, arguments = sample(PAIR, [laws[1], laws[0].mirrored()])
    moved = other.loglike(w, ma[:, :, ::-1] * [1, -1], arguments[2])
    assert moved == pytest.approx(likelihood.loglike(w, ma, shapes), abs=1e-8)


def test_a_fit_by_the_exact_likelihood_maximises_it():
    y = SVARMAProcess([0.5 * np.eye(2)], PAIR, SkewT(0.5, 6)).simulate(250, rng=1)
    default = papers_model(y, dist="skewt").fit(
        penalty=0, n_starts=6, regime_by="likelihood"
    )
    model = papers_model(y, dist="skewt", likelihood="exact", n_inside=1)
    exact = model.fit(penalty=0, n_starts=6, regime_by="likelihood")
    assert default.n_inside == 1
    assert default.llf_exact == pytest.approx(model.loglike(default.params), abs=1e-6)
    assert exact.llf == exact.llf_exact == pytest.approx(model.loglike(exact.params))
    assert default.llf_exact - 0.01 < exact.llf < default.llf_exact + 1
    assert_allclose(exact.bse, default.bse, rtol=0.3)
    table = default.regimes
    assert_allclose(table["weight"], special.softmax(table["llf_exact"]))


def test_the_end_term_no_longer_buys_an_ma_lag():
    y = SVARMAProcess([0.5], [1.0], GaussianMixture(0.5, 0.99, 0.14)).simulate(300, 1)
    selection = select_order(
        y, 2, 1, min_ar=1, n_starts=4, regime_by="likelihood", **PAPERS
    )
    table = selection.table
    smoothed = table["df_model"] * np.log(selection.nobs) - 2 * table["llf"]
    assert table["q"][smoothed.idxmin()] == 1
    assert selection.order == (1, 0)


@pytest.mark.parametrize("garch", [0.5, 0.8])
def test_a_long_sample_with_garch_needs_only_its_ends(garch, monkeypatch):
    _, (w, ma, shapes) = sample(PAIR, [StudentT(6)] * 2, rows=1200)
    path = Volatility(garch=True, common=True, outliers=True)
    likelihood = ExactLikelihood(["t"] * 2, path)
    at = w, ma, np.r_[shapes, 1, 1, 0.1, 0.05, garch, garch, 0.03, 0.01, 4]
    assert Ends(likelihood, *at).live.mean() < 0.6
    short = likelihood.gradient(*at)
    monkeypatch.setattr("statsmodels_svarma._core.likelihood.ends._MARGIN", 1200)
    assert Ends(likelihood, *at).live.all()
    for found, expected in zip(short, likelihood.gradient(*at), strict=True):
        assert_allclose(found, expected, rtol=0, atol=1e-4)
