import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR, VARMAX

from statsmodels_svarma import SVARMAProcess

from ...helpers import numerical_gradient, with_estimate
from ...papers import papers_model
from .designs import PROCESS, given, random_process

SCHEMES = [
    {},
    {"rotation": "cholesky"},
    {"rotation": "blanchard-quah"},
    {"fundamental": True},
    {"rotation": "blanchard-quah", "fundamental": True},
]


def test_responses_of_an_arma_by_hand():
    irf = given(SVARMAProcess([0.5], [1.0, 2.0])).irf(3)
    assert_allclose(irf.irfs.ravel(), [1, 2.5, 1.25, 0.625])
    assert_allclose(irf.cum_effects.ravel(), [1, 3.5, 4.75, 5.375])
    assert_allclose(irf.lr_effects, [[6]])
    assert_array_equal(irf.svar_irfs, irf.irfs)


def test_normal_var_gives_statsmodels_responses_and_errors(recursive):
    ours, var = recursive
    irf, theirs = ours.irf(8), var.irf(8)
    # VAR divides by the degrees of freedom, and maximum likelihood by the rows.
    shrink = np.sqrt(var.df_resid / var.nobs)
    close = {"rtol": 1e-5, "atol": 1e-6}
    for name in ("irfs", "cum_effects", "lr_effects"):
        expected = shrink * getattr(theirs, f"orth_{name}")
        assert_allclose(getattr(irf, name), expected, **close)
        assert_allclose(getattr(irf, f"orth_{name}"), expected, **close)
    assert_allclose(ours.ma_rep(8), var.ma_rep(8), **close)
    assert_allclose(ours.acf(3), shrink**2 * var.acf(3), **close)
    assert_allclose(ours.fevd(8).decomp, var.fevd(8).decomp, **close)
    # Given the same variance, the two asymptotic covariances are one formula.
    var = VAR(ours.model.sample.endog).fit(2)._results
    var.sigma_u = var.sigma_u * shrink**2
    assert_allclose(irf.cov(), var.irf(8).cov(orth=True), rtol=1e-3, atol=1e-7)
    expected = var.irf(8).cum_effect_stderr(orth=True)
    assert_allclose(irf.cum_effect_stderr(), expected, rtol=1e-3, atol=1e-7)


@pytest.mark.parametrize("orthogonalized", [False, True])
def test_impulse_responses_are_varmax_in_every_regime(data, orthogonalized):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        varmax = VARMAX(data[:30], order=(1, 1), trend="n", enforce_invertibility=False)
    for process in PROCESS.basic_representations():
        ours = papers_model(data, trend="n").smooth(process)
        factor = np.linalg.cholesky(ours.impact @ ours.impact.T)
        theirs = varmax.smooth(
            np.r_[ours.params[:8], factor[np.tri(2, dtype=bool)]], cov_type="none"
        )
        for impulse, cumulative in ((0, False), ("unemp", True), ([1, -2], False)):
            arguments = 5, impulse, orthogonalized, cumulative
            pd.testing.assert_frame_equal(
                ours.impulse_responses(*arguments), theirs.impulse_responses(*arguments)
            )


def test_impulse_by_shock_name_and_one_series(fitted):
    table = fitted.impulse_responses(4, "demand", cumulative="growth")
    assert_allclose(table.growth, fitted.irf(4).cum_effects[:, 0, 1])
    assert_allclose(table.unemp, fitted.irf(4).irfs[:, 1, 1])
    process = SVARMAProcess([0.5], [3.0, 6.0])
    assert_allclose(given(process).impulse_responses(2), [1, 2.5, 1.25])
    series = pd.Series(process.simulate(30, 0)[:, 0], name="x")
    assert papers_model(series).smooth(process).impulse_responses().name == "x"


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("size", [(1, 1, 1), (2, 2, 0), (2, 0, 2), (3, 1, 1)])
def test_errors_agree_with_finite_differences(size, scheme):
    results = given(random_process(*size, seed=3))
    estimate = results._state.estimate
    root = np.random.default_rng(0).normal(size=(len(estimate.theta),) * 2)
    cov = root @ root.T / 1e3

    def everything(theta):
        moved = with_estimate(results, replace(estimate, theta=theta))
        irf = moved.irf(4, **scheme)
        shares = moved.fevd(3, cumulative=0, **scheme).decomp
        return np.r_[irf.effects([0]).ravel(), irf.lr_effects.ravel(), shares.ravel()]

    expected = np.linalg.norm(
        numerical_gradient(everything, estimate.theta) @ root, axis=1
    )
    known = with_estimate(results, replace(estimate, cov=cov))
    irf, fevd = known.irf(4, **scheme), known.fevd(3, cumulative=0, **scheme)
    errors = irf.stderr(cumulative=[0]), irf.lr_effect_stderr(), fevd.stderr()
    found = np.concatenate([each.ravel() for each in errors])
    assert_allclose(found, expected / np.sqrt(1e3), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("scheme", SCHEMES[1:])
def test_rotations_keep_second_moments_and_impose_their_zeros(scheme):
    process = random_process(3, 1, 2)
    assert process.n_inside > 0
    irf = given(process).irf(200, **scheme)
    for lag in range(3):
        moments = np.einsum("hik,hjk->ij", irf.irfs[lag:], irf.irfs[: 201 - lag])
        assert_allclose(moments, process.acovf(2)[lag], atol=1e-9)
    long_run = scheme.get("rotation") == "blanchard-quah"
    triangle = irf.cum_effects[-1] if long_run else irf.irfs[0]
    assert_allclose(triangle, np.linalg.cholesky(triangle @ triangle.T), atol=1e-9)
    same_impact = np.allclose(
        irf.irfs[0] @ irf.irfs[0].T, process.impact @ process.impact.T
    )
    assert same_impact != scheme.get("fundamental", False)


def test_fundamental_form_is_what_a_long_var_finds():
    var = VAR(PROCESS.simulate(30_000, 0)).fit(10).irf(5).orth_irfs
    results = given(PROCESS)
    assert_allclose(results.irf(5, fundamental=True).irfs, var, atol=0.06)
    assert np.abs(results.irf(5).orth_irfs - var).max() > 0.5


def test_chosen_variables_are_cumulated_and_labelled(fitted):
    irf = fitted.irf(6)
    for choice in ("growth", 0, ["growth"]):
        frame = irf.to_frame(cumulative=choice)
        assert_allclose(frame["growth", "demand"], irf.irfs[:, 0, 1].cumsum())
        assert_allclose(frame["unemp", "supply"], irf.irfs[:, 1, 0])
    assert_array_equal(irf.effects(True), irf.cum_effects)
    assert_allclose(irf.lr_effects, fitted.irf(200).cum_effects[-1])
    assert_allclose(irf.lr_effect_cov(), fitted.irf(200).cum_effect_cov()[-1])


def test_units_only_rescale(data, fitted):
    scales = np.array([1e-6, 1e6])
    model = papers_model(data * scales + [0, 1e4], dist="skewt")
    other = model.fit(n_starts=6, regime_by="likelihood")
    for scheme in SCHEMES:
        for method in ("delta", "bootstrap"):
            options = {"signif": 0.5, "simultaneous": True, "repl": 20, "rng": 0}
            ours = other.irf(3, **scheme).bands(method, **options)
            base = fitted.irf(3, **scheme).bands(method, **options)
            assert_allclose(ours.upper / scales[:, None], base.upper, atol=2e-4)
    assert_allclose(other.fevd().decomp, fitted.fevd().decomp, atol=1e-5)
    assert_allclose(
        other.ma_rep() / scales[:, None] * scales, fitted.ma_rep(), atol=1e-4
    )


def test_singular_impact_has_structural_responses_only():
    news = SVARMAProcess(None, [[[1, 0.5], [0, 0]], [[0.2, 0], [1, 2]]])
    results = given(news)
    assert_allclose(results.irf(1).irfs, news.structural_ma)
    shares = results.fevd(2).decomp
    assert np.isnan(shares[1, 0]).all()
    assert_allclose(shares[1, 1], [0.2, 0.8])
    with pytest.raises(ValueError, match="singular"):
        results.ma_rep()


def test_unit_root_has_responses_but_no_long_run(data):
    model = papers_model(data.growth, order=(1, 0))
    irf = model.smooth(SVARMAProcess([1.0], [2.0])).irf(3)
    assert_allclose(irf.irfs, 2)
    with pytest.raises(ValueError, match="no long-run effects"):
        _ = irf.lr_effects


def test_responses_survive_saving_and_removing_the_data(fitted):
    loaded = pickle.loads(pickle.dumps(fitted))
    loaded.remove_data()
    assert_array_equal(loaded.irf().bands().upper, fitted.irf().bands().upper)
    for call in (loaded.bootstrap, loaded.historical_decomposition):
        with pytest.raises(ValueError, match="remove_data"):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.irf(-1), "periods must be at least 0"),
        (lambda r: r.irf(2.5), "periods must be an integer"),
        (lambda r: r.fevd(0), "periods must be at least 1"),
        (lambda r: r.irf(rotation="choleski"), "Did you mean 'cholesky'"),
        (lambda r: r.irf(fundamental="no"), "True or False"),
        (lambda r: r.irf().to_frame("gdp"), "cumulative must be one of"),
        (lambda r: r.irf().effects([True, False]), "cumulative must be one of"),
        (lambda r: r.irf().plot(impulse="growth"), "'supply', 'demand'"),
        (lambda r: r.irf().plot(response=2), "position from 0 to 1"),
        (lambda r: r.irf().plot(stderr_type="sz1"), "Unknown stderr_type"),
        (lambda r: r.irf().errband_mc(orth=True, svar=True), "only one"),
        (lambda r: r.impulse_responses(impulse="oil"), "neither a variable"),
        (lambda r: r.impulse_responses(impulse=[1, 2, 3]), r"shape \(2,\)"),
        (lambda r: given(PROCESS).irf().stderr(), 'cov_type="none"'),
    ],
)
def test_bad_arguments_are_named(fitted, call, message):
    with pytest.raises(ValueError, match=message):
        call(fitted)
