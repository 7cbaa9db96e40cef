"""Restrictions on the B_j and the factors, and one density for all shocks."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._core.specification import Specification
from statsmodels_svarma._estimators.restrictions import Entries, extended_names
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.polynomials import wiener_hopf
from statsmodels_svarma.polynomials.regimes import move_to_regime

from ...designs import frame, process
from ...helpers import numerical_gradient, with_estimate
from ...papers import papers_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# The shocks have one density, but for a sign.
DATA = frame(process(shocks=[SkewT(0.6, 6), SkewT(-0.6, 6)]).simulate(400, 2), "ab")
READERS = {
    "B1.shock2.b": lambda ma: ma[1, 1, 1],
    "whf.p0.a.b": lambda ma: wiener_hopf(ma, "natural").p[0, 1, 0],
    "whf.f1.b.a": lambda ma: wiener_hopf(ma, "natural").f[1, 0, 1],
    "whf.B.shock1.b": lambda ma: wiener_hopf(ma, "natural").B[1, 0],
}


@pytest.fixture(scope="module")
def free():
    return papers_model(DATA, dist="skewt", n_inside=1).fit(
        n_starts=6, regime_by="likelihood"
    )


@pytest.fixture(scope="module")
def common():
    return papers_model(DATA, dist="skewt", n_inside=1, common_dist=True).fit(
        regime_by="likelihood"
    )


@pytest.mark.parametrize(("n", "q", "k"), [(1, 2, 1), (2, 2, 3), (3, 1, 0), (3, 2, 4)])
def test_entries_are_those_named_and_have_the_right_derivatives(n, q, k):
    spec, rng = Specification(n, 1, q, (), 0, ("t",) * n), np.random.default_rng(0)
    theta = 0.3 * rng.standard_normal(spec.k_params)
    ma = spec.split(theta).ma
    ma[:] = move_to_regime(ma, k, rng)
    names = extended_names([""] * spec.k_params, "abc"[:n], "xyz"[:n], q)
    entries, factors = (
        Entries(spec, np.arange(len(names)), k),
        wiener_hopf(ma, "natural"),
    )
    values, jacobian = entries(theta)
    named = dict(zip(names, values, strict=True))
    last = "abc"[n - 1]
    assert_allclose(named[f"B{q}.x.{last}"], ma[q, -1, 0])
    assert_allclose(named[f"whf.B.x.{last}"], factors.B[-1, 0])
    assert_allclose(named[f"whf.p1.a.{last}"], factors.p[1, -1, 0])
    assert_allclose(named[f"whf.f1.{last}.a"], factors.f[1, 0, -1] if k else 0)
    expected = numerical_gradient(lambda at: entries(at)[0], theta)
    assert_allclose(jacobian, expected, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("name", READERS)
def test_the_fit_is_scipys_constrained_maximum(free, name):
    model, spec, read = free.model, free.model.spec, READERS[name]
    wald = free.test_restrictions({name: 0}).details
    assert_allclose(wald["estimates"][name], read(free.structural_ma))
    value = wald["estimates"][name] + wald["std_errors"][name]
    ratio = free.test_restrictions({name: value}, "lr", n_starts=1)
    fitted, scales = ratio.details["restricted"], free.bse.to_numpy()
    assert_allclose(ratio.statistic, 1, atol=0.35)
    assert_allclose(read(fitted.structural_ma), value, atol=1e-8)
    assert fitted.df_model == free.df_model - 1

    def params(step):
        return free.params.to_numpy() + scales * step / 10

    gap = lambda step: read(spec.split(spec.from_public(params(step))).ma) - value  # noqa: E731
    found = optimize.minimize(
        lambda step: -model.loglike(params(step)),
        np.zeros(len(scales)),
        jac=lambda step: -model.score(params(step)) * scales / 10,
        constraints={"type": "eq", "fun": gap},
        options={"ftol": 1e-9, "maxiter": 500},
    )
    assert_allclose(fitted.llf, -found.fun, atol=1e-4)


def test_they_follow_the_shocks_and_hold_in_refits(free):
    held = {name: read(free.structural_ma) + 0.02 for name, read in READERS.items()}
    fitted = free.model.fit_constrained(held, start_params=free, regime_by="likelihood")
    assert fitted.structural_ma_bse[1, 1, 1] == 0
    assert fitted.wiener_hopf("natural").f_bse[1, 0, 1] < 1e-6
    moved = pickle.loads(pickle.dumps(fitted.relabel([1, 0], [-1, 1])))
    assert moved.restrictions == {
        "B1.shock1.b": -held["B1.shock2.b"],
        "whf.B.shock2.b": held["whf.B.shock1.b"],
        **{name: held[name] for name in ("whf.p0.a.b", "whf.f1.b.a")},
    }
    refit = moved.apply(DATA[20:], refit=True, fit_kwargs={"start_params": moved})
    for ma in (*moved.bootstrap(2, 0).structural_ma, refit.structural_ma):
        for name, read in READERS.items():
            assert_allclose(read(ma[:, :, ::-1] * [1, -1]), held[name], atol=1e-7)


@pytest.mark.parametrize("name", ["B1.shock2.a", "whf.B.shock1.a"])
def test_a_zero_identifies_normal_shocks(name):
    model = SVARMANonGaussian(DATA, dist="normal")
    fitted, plain = (
        model.fit_constrained({name: 0}, n_starts=1, regime_by="likelihood"),
        model.fit(regime_by="likelihood"),
    )
    assert_allclose(fitted.llf, plain.llf)
    assert fitted.df_model == plain.df_model
    assert abs(fitted.structural_ma[(1, 0, 1) if name[0] == "B" else (0, 0, 0)]) < 1e-8


def test_refusals_of_factors(free):
    with pytest.raises(ValueError, match="Give the model n_inside"):
        papers_model(DATA).fit_constrained({"whf.p1.b.b": 0}, regime_by="likelihood")
    for name in ("whf.p0.a.a", "whf.f1.a.b"):
        with pytest.raises(ValueError, match="by their normalisation"):
            free.test_restrictions({name: 0})
    with pytest.raises(ValueError, match="Invalid parameter name 'B2"):
        free.test_restrictions({"B2.shock1.a": 0})


@pytest.mark.parametrize("block", ["ar", "ma"])
def test_no_wald_test_of_what_a_barrier_holds(free, block):
    first = getattr(free.model.spec.blocks, block).start
    estimate = replace(free._state.estimate, barred=list(range(first, first + 4)))
    barred = with_estimate(free, estimate)
    own = ["L1.b.a"] if block == "ar" else ["L1.e(b).a", "B1.shock1.a", "whf.p0.a.b"]
    for name in (*own, "long_run.shock1.a"):
        with pytest.raises(ValueError, match="no standard error"):
            barred.test_restrictions({name: 0})
    null = {"impact.shock1.a": 1}
    assert barred.test_restrictions(null).pvalue == free.test_restrictions(null).pvalue
    assert np.isnan(barred.structural_ma_bse[1]).all() == (block == "ma")
    assert_allclose(barred.unit_impact().matrix_bse, free.unit_impact().matrix_bse)


def test_a_fit_on_the_circle_has_no_wald_test_of_its_ma_part():
    y = SVARMAProcess(None, [1.0, 1.0], SkewT(0.8, 5)).simulate(300, 0)
    fitted = papers_model(y, order=(0, 1), dist="skewt", n_inside=0).fit(
        regime_by="likelihood"
    )
    assert np.isnan(fitted.bse[1])
    with pytest.raises(ValueError, match="root on the unit circle"):
        fitted.test_restrictions({fitted.param_names[1]: 0.9})


def test_a_common_density_is_the_maximum_over_its_own_parameters(free, common):
    spread = np.vstack([np.eye(16), np.eye(16)[-2:] * [[-1], [1]]])
    own = common.params.to_numpy()[:16]
    assert_allclose(spread @ own, common.params)
    assert common.df_model == 16
    assert common.restrictions == {}
    information = spread.T @ free.model.information(common.params) @ spread
    errors = np.sqrt(np.diag(spread @ np.linalg.inv(information) @ spread.T))
    assert_allclose(common.bse, errors, rtol=1e-3)
    assert np.abs(free.model.score(common.params) @ spread * errors[:16]).max() < 1e-3
    assert common.bse["df.shock1"] < free.bse["df.shock1"]


def test_the_ratio_test_of_a_common_density(free, common):
    test = free.test_restrictions(common)
    assert test.df == 2
    assert_allclose(test.statistic, 2 * (free.llf - common.llf), atol=1e-6)
    assert "one density" in str(test)
    with pytest.raises(ValueError, match="less restricted"):
        common.test_restrictions(free)


@pytest.mark.parametrize("dist", ["t", "mixture", "sgt", "gld", "laplace"])
def test_every_family_can_be_shared(dist):
    y = SVARMAProcess(None, [np.eye(3) + 0.3], SkewT(0.5, 5)).simulate(300, 0)
    y[:, 1] *= -1
    model = papers_model(y, order=(0, 0), dist=dist, common_dist=True)
    fitted = model.fit(n_starts=2, regime_by="likelihood")
    first, second, third = fitted.relabel(signs=[1, -1, 1]).distributions
    assert_allclose([second.shape, third.shape], [first.shape] * 2, atol=1e-7)
    assert fitted.df_model == 12 + len(first.shape)


def test_a_common_density_lasts(common):
    saved = pickle.loads(pickle.dumps(common.relabel([1, 0], [1, -1])))
    fixed = common.model.fit_constrained(
        {"df.shock2": 7}, n_starts=1, regime_by="likelihood"
    )
    assert_allclose(fixed.params["df.shock1"], 7)
    for each, count in ((saved.apply(DATA[50:], refit=True), 16), (fixed, 15)):
        skews = each.params[["skew.shock1", "skew.shock2"]].abs()
        assert_allclose(skews.iloc[0], skews.iloc[1])
        assert each.df_model == count
    assert saved.bootstrap(3, 0).n_failed == 0
    assert common.model.smooth(common.params).df_model == 16


def test_refusals_of_a_common_density(free, common):
    model = common.model
    for call, words in (
        (lambda: papers_model(DATA, dist="auto", common_dist=True), "one family"),
        (lambda: model.fit("gmm"), "one density"),
        (common.posterior, "a density of its own"),
        (lambda: model.smooth(free.params), "the same shapes"),
        (
            lambda: model.fit_constrained(
                {"df.shock1": 5, "df.shock2": 5}, regime_by="likelihood"
            ),
            "one shock",
        ),
    ):
        with pytest.raises(ValueError, match=words):
            call()
