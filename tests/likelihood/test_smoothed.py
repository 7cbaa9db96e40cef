"""The smoothed likelihood against its definition, VARMAX and the authors' results."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.api import VARMAX

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._core.likelihood.smoothed import SmoothedLikelihood
from statsmodels_svarma.distributions import (
    GLD,
    SGT,
    GaussianMixture,
    Laplace,
    Normal,
    SkewT,
    StudentT,
)
from statsmodels_svarma.distributions.families import family_name

from ..helpers import numerical_gradient
from ..papers import papers_model
from . import numpy_versions

SHOCKS = [
    GaussianMixture(0.2, 1.1, 1.3),
    StudentT(4.5),
    SkewT(-0.4, 60),
    SGT(0.3, 1.4, 3.0),
    SGT(-0.2, 3.0, 3e6),
    Laplace(),
    Normal(),
    GLD(-0.1, -0.2),
]
systems = st.tuples(
    st.integers(1, 5), st.integers(0, 4), st.integers(1, 30), st.integers(0, 2**31)
)


def draw(system):
    n, q, rows, seed = system
    rng = np.random.default_rng(seed)
    shocks = [SHOCKS[i] for i in rng.integers(len(SHOCKS), size=n)]
    ma = rng.normal(size=(q + 1, n, n))
    ma[rng.integers(q + 1)] += 2 * np.eye(n)
    w = SVARMAProcess(None, ma, shocks).simulate(rows, rng)
    shapes = np.array([value for shock in shocks for value in shock.shape])
    return SmoothedLikelihood([family_name(s) for s in shocks]), w, ma, shapes, shocks


@pytest.mark.parametrize("shock", [*SHOCKS, GLD(0.1, 0.2)], ids=repr)
def test_compiled_densities_and_their_derivatives(shock):
    density, shapes = (
        SmoothedLikelihood([family_name(shock)]).density,
        np.array(shock.shape),
    )
    x = shock.ppf(np.linspace(0.001, 0.999, 40))[:, None]
    assert_allclose(density(x, shapes, each=True)[1], shock.logpdf(x), atol=1e-9)
    total, _, d_x, d_shapes = density(x, shapes)
    assert total == pytest.approx(shock.logpdf(x).sum(), abs=1e-8)
    by_x = numerical_gradient(lambda v: shock.logpdf(v).sum(), x)
    by_shape = numerical_gradient(lambda s: type(shock)(*s).logpdf(x).sum(), shapes)
    assert_allclose(d_x, by_x, atol=1e-6)
    assert_allclose(d_shapes, by_shape, rtol=1e-5, atol=1e-5)


@given(systems)
def test_kernel_matches_the_dense_definition(system):
    likelihood, w, ma, shapes, shocks = draw(system)
    llf, eta = numpy_versions.smoothed(w, ma, shocks)
    assert likelihood.loglike(w, ma, shapes) == pytest.approx(llf, abs=1e-6)
    for terms in likelihood.loglikeobs, likelihood.local_terms:
        assert terms(w, ma, shapes).sum() == pytest.approx(llf, abs=1e-6)
    assert_allclose(likelihood.shocks(w, ma, shapes), eta[len(ma) - 1 :], atol=1e-8)


@pytest.mark.parametrize(
    "system",
    [(1, 1, 1, 0), (1, 3, 150, 1), (2, 0, 9, 2), (2, 1, 200, 3), (2, 2, 200, 4),
     (2, 4, 3, 5), (3, 2, 150, 6), (4, 1, 60, 7)],
)  # fmt: skip
def test_gradient_matches_finite_differences(system):
    likelihood, w, ma, shapes, _ = draw(system)
    arguments = [w, ma, shapes]
    for place, slope in enumerate(likelihood.gradient(*arguments)[1:]):

        def moved(value, place=place):
            return likelihood.loglike(
                *arguments[:place], value, *arguments[place + 1 :]
            )

        expected = numerical_gradient(moved, arguments[place])
        assert_allclose(slope, expected, rtol=2e-5, atol=2e-5)


@given(systems)
def test_a_zero_last_lag_gives_the_smaller_model(system):
    likelihood, w, ma, shapes, _ = draw(system)
    padded = np.concatenate([ma, 0 * ma[:1]])
    assert likelihood.loglike(w, padded, shapes) == pytest.approx(
        likelihood.loglike(w, ma, shapes), abs=1e-7
    )


def test_it_is_continuous_across_the_unit_circle():
    likelihood = SmoothedLikelihood(["t"])
    w = SVARMAProcess(None, [1, 1], StudentT(5)).simulate(100, 0)
    values = [
        likelihood.loglike(w, np.array([[[1.0]], [[theta]]]), np.array([5.0]))
        for theta in (1 - 1e-7, 1, 1 + 1e-7)
    ]
    assert np.ptp(values) < 1e-4


def test_normal_shocks_give_the_likelihood_of_varmax_in_every_regime():
    rng = np.random.default_rng(1)
    process = SVARMAProcess(None, rng.normal(size=(3, 2, 2)), intercept=[1.0, -2.0])
    y = process.simulate(120, rng)
    model = SVARMANonGaussian(y, order=(0, 2), dist="normal")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        varmax = VARMAX(y, order=(0, 2), enforce_invertibility=False)
    regimes = set()
    for image in process.basic_representations():
        ours = model.smooth(image)
        factor = np.linalg.cholesky(ours.impact @ ours.impact.T)
        varmax.ssm.tolerance = 0
        theirs = varmax.filter(np.r_[ours.params[:10], factor[np.tril_indices(2)]])
        assert ours.llf == pytest.approx(theirs.llf, abs=1e-7)
        assert_allclose(ours.llf_obs, theirs.llf_obs, atol=1e-7)
        assert_allclose(ours.resid, theirs.resid, atol=1e-7)
        regimes.add(ours.n_inside)
    assert regimes >= {0, 2, 4}
    assert model.param_names[:10] == varmax.param_names[:10]


def test_a_hand_made_ma1_pins_the_sign_and_the_roots():
    y = np.array([1.0, 3.0, -1.0, 0.5, 2.0])
    results = SVARMANonGaussian(y, order=(0, 1), trend="n", dist="normal").smooth(
        [2, 1]
    )
    omega = 5 * np.eye(5) + 2 * np.eye(5, k=1) + 2 * np.eye(5, k=-1)
    assert results.llf == pytest.approx(stats.multivariate_normal.logpdf(y, cov=omega))
    assert_allclose(results.ma_roots, [-0.5])
    assert results.n_inside == 1


def test_the_estimate_of_gourieroux_monfort_and_renne(reference, bq):
    table = json.loads((reference / "gmr_table3.json").read_text())
    impact = np.array(table["impact"])
    shapes = (table[f"mixture_{name}"] for name in ("weight", "mean", "std"))
    process = SVARMAProcess(
        table["ar"],
        [impact, table["ma"][0] @ impact],
        list(map(GaussianMixture, *shapes)),
    )
    results = papers_model(bq, order=(4, 1), trend="n").smooth(process)
    assert results.llf == pytest.approx(table["smoothed_llf"], abs=1e-6)
    assert_allclose(
        results.shocks.loc[bq.index[35:119]], table["shocks"][35:119], atol=1e-7
    )


def test_the_thirty_models_of_funovits(reference, bq):
    models = json.loads((reference / "funovits_models.json").read_text())
    assert len(models) == 30
    for fit in models:
        shocks = [SGT(s, p, np.inf if q is None else q) for s, p, q in fit["sgt"]]
        process = SVARMAProcess(fit["ar"], fit["structural_ma"], shocks)
        model = papers_model(bq, order=fit["order"], trend="n", dist="sgt")
        assert model.loglike(process) == pytest.approx(fit["smoothed_llf"], abs=1e-6)
