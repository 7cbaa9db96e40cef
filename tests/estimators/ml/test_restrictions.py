"""Restricted fits and their tests, against least squares and SciPy's optimiser."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.api import VAR

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._core.specification import Specification
from statsmodels_svarma._estimators import registry
from statsmodels_svarma._estimators.ml._callback import Callback
from statsmodels_svarma._estimators.ml.constraints import Constraints
from statsmodels_svarma._estimators.ml.problem import Problem
from statsmodels_svarma._estimators.restrictions import (
    Entries,
    Restrictions,
    reference_of,
)
from statsmodels_svarma.distributions import SkewT

from ...helpers import numerical_gradient, with_estimate
from ...papers import papers_model

# Shock 2 has no long-run effect on a, and b does not enter a's equation.
AR = [[[0.5, 0.0], [0.2, 0.3]]]
MA = [[[1.0, 0.3], [-0.4, 0.8]], [[1.6, -0.3], [0.1, 0.4]]]
SHOCKS = [SkewT(0.6, 5), SkewT(-0.5, 6)]
DATA = pd.DataFrame(
    SVARMAProcess(AR, MA, SHOCKS).simulate(400, rng=1), columns=["a", "b"]
)
X = pd.DataFrame({"u": np.random.default_rng(2).standard_normal(400)})
LONG_RUN = {"long_run.shock2.a": 0}
QUICK = {"n_starts": 2}


def long_run(results):
    level = np.eye(results.model.k_endog) - results.process.ar.sum(axis=0)
    return np.linalg.solve(level, results.structural_ma.sum(axis=0))


@pytest.fixture(scope="module")
def model():
    return papers_model(DATA, X, dist="skewt", n_inside=1)


@pytest.fixture(scope="module")
def free(model):
    return model.fit(regime_by="likelihood")


@pytest.fixture(scope="module")
def mixed(model):
    values = {**LONG_RUN, "impact.shock1.b": -0.35, "skew.shock2": -0.4, "L1.b.a": 0}
    return model.fit_constrained(values, regime_by="likelihood", **QUICK)


def test_entries_and_their_derivatives():
    spec = Specification(3, 2, 2, (0, 1), 1, ("t", "normal", "skewt"))
    theta = 0.3 * np.random.default_rng(0).standard_normal(spec.k_params)
    entries, parts = Entries(spec, np.arange(spec.k_params + 9)), spec.split(theta)
    effects = np.linalg.solve(np.eye(3) - parts.ar.sum(axis=0), parts.ma.sum(axis=0))
    values, jacobian = entries(theta)
    assert_allclose(values, np.r_[spec.to_public(theta), effects.ravel()])
    expected = numerical_gradient(lambda at: entries(at)[0], theta)
    assert_allclose(jacobian, expected, rtol=1e-5, atol=1e-6)


def test_derivatives_in_the_optimisers_coordinates():
    model = papers_model(DATA, order=(2, 1))
    problem, rng = Problem(model.sample, model.spec), np.random.default_rng(1)
    x, other = 0.3 * rng.standard_normal((2, model.k_params))
    values = np.full(model.k_params + 4, 0.2)
    values[[10, -10, -7]] = np.nan  # part of a row of M, and the mixtures' weights
    problem.free_shapes(x)[[0, 3]] = 0.5
    problem.ma(other)[:] = -problem.ma(x)[:, :, ::-1]
    reference = reference_of(model.spec.split(problem.to_theta(other)))
    held = Restrictions(values, np.zeros(len(values), bool), reference)
    constraints = Constraints(problem, held)
    barriers = constraints.with_barriers(lambda at: (0.0, np.zeros(len(at))))
    assert constraints.label_barrier(x)[0] > 0
    for function in (constraints, barriers):
        expected = numerical_gradient(lambda at, f=function: f(at)[0], x)
        assert_allclose(function(x)[1], expected, rtol=1e-5, atol=1e-4)


def test_callback_minimises_and_passes_errors_on():
    x = np.array([-1.2, 1.0, 0.5])
    function = Callback(3, lambda at: (optimize.rosen(at), optimize.rosen_der(at)))
    function.minimize(x, np.eye(3), 500, 1e-16)
    assert_allclose(x, 1, atol=1e-6)
    with pytest.raises(ZeroDivisionError):
        Callback(3, lambda at: 1 / 0).minimize(x, np.eye(3), 5, 1e-6)


@pytest.mark.parametrize(
    "values",
    [
        {"intercept.a": 0.1, "beta.u.b": 0.05, "L1.b.a": 0},
        {"L1.e(b).a": -0.7, "L1.e(a).b": 0.1},
        {"L1.e(a).b": 0.2, "L1.e(b).b": 0.5},
        {"impact.shock2.a": 0.1, "impact.shock1.a": 1.1},
        {"df.shock1": 8, "skew.shock2": -0.3},
    ],
)
def test_fit_is_the_maximum_over_the_free_parameters(model, free, values):
    fitted = model.fit_constrained(values, regime_by="likelihood", **QUICK)
    assert fitted.params[list(values)].to_dict() == values
    assert (
        set(fitted.fixed_params)
        == set(values)
        == set(fitted.bse.index[fitted.bse.isna()])
    )
    assert fitted.df_model == free.df_model - len(values)
    assert_allclose(fitted.llf, model.loglike(fitted.params))
    assert str(fitted.summary()).count("(fixed)") == len(values)
    rest, sizes = ~free.params.index.isin(values), free.bse.to_numpy()

    def objective(steps):
        params = free.params.copy()
        params[rest] += steps * sizes[rest]
        params[list(values)] = list(values.values())
        return -model.loglike(params), -(model.score(params) * sizes)[rest]

    bounds = [(-2, 4)] * rest.sum()
    best = optimize.minimize(objective, np.zeros(rest.sum()), jac=True, bounds=bounds)
    assert -best.fun - 1e-6 < fitted.llf < free.llf
    assert np.abs(model.score(fitted.params) * sizes)[rest].max() < 1e-4
    cov = np.linalg.inv(-model.hessian(fitted.params)[np.ix_(rest, rest)])
    assert_allclose(fitted.bse[rest], np.sqrt(np.diag(cov)), rtol=1e-3)


def test_long_run_zero_against_elimination(model, free):
    fitted = model.fit_constrained(LONG_RUN, regime_by="likelihood", **QUICK)
    assert abs(long_run(fitted)[0, 1]) < 1e-13
    assert (fitted.fixed_params, fitted.restrictions) == ([], LONG_RUN)
    assert fitted.df_model == free.df_model - 1
    place = model.param_names.index("impact.shock2.a")

    def complete(rest):
        params = np.insert(rest, place, 0.0)
        ar, vma = params[2:10].reshape(2, 2, 2)
        row = np.linalg.solve(np.eye(2) - ar, np.eye(2) + vma)[0]
        params[place] = -row[1] * params[place + 2] / row[0]
        return params

    def score(rest):
        return model.score(complete(rest)) @ numerical_gradient(complete, rest)

    rest = np.delete(fitted.params.to_numpy(), place)
    assert np.abs(score(rest)).max() < 1e-3
    cov = np.linalg.inv(-numerical_gradient(score, rest, 1e-4))
    assert_allclose(np.delete(fitted.bse, place), np.sqrt(np.diag(cov)), rtol=2e-3)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"dist": "mixture"}, "mean.shock1"),
        ({"dist": "sgt"}, "p.shock2"),
        ({"dist": "laplace"}, "L1.e(a).a"),
        ({"dist": ["skewt", "t"]}, "impact.shock2.a"),
        ({"dist": "t", "likelihood": "whf"}, "L1.a.b"),
    ],
)
def test_fixing_at_the_estimate_changes_nothing(options, name):
    model = papers_model(DATA[:200], n_inside=1, **options)
    free = model.fit(n_starts=4, cov_type="none", regime_by="likelihood")
    fitted = model.fit_constrained(
        {name: free.params[name]}, n_starts=4, regime_by="likelihood"
    )
    assert_allclose(fitted.llf, free.llf, atol=0.02)
    assert_allclose(fitted.impact, free.impact, atol=0.01)
    assert np.isfinite(fitted.bse.iloc[:14].drop(name, errors="ignore")).all()


def test_all_parameters_can_be_fixed(model, free):
    fitted = model.fit_constrained(
        free.params, start_params=free.params, regime_by="likelihood"
    )
    assert_allclose(fitted.llf, free.llf)
    assert fitted.df_model == 0
    assert fitted.bse.isna().all()


def test_units_do_not_matter(mixed):
    values = {**mixed.restrictions, "impact.shock1.b": -0.35e6}
    scaled = papers_model(
        DATA * [1e-6, 1e6] + [0, 1e10], X * 1e6, dist="skewt", n_inside=1
    )
    fitted = scaled.fit_constrained(values, regime_by="likelihood", **QUICK)
    assert_allclose(fitted.shocks, mixed.shocks, atol=1e-4)
    tests = [
        each.test_restrictions({"long_run.shock1.b": 0}) for each in (fitted, mixed)
    ]
    assert_allclose(tests[0].statistic, tests[1].statistic, rtol=1e-3)


def test_fix_params_nests_and_ends(model, free):
    with model.fix_params({"L1.b.a": 0}):
        with model.fix_params({"beta.u.a": 0}):
            both = model.fit(start_params=free.params, regime_by="likelihood")
        one = model.fit_constrained(
            {}, start_params=free.params.drop("L1.b.a"), regime_by="likelihood"
        )
    assert (both.fixed_params, one.fixed_params) == (["L1.b.a", "beta.u.a"], ["L1.b.a"])
    assert (
        model.fit(start_params=free.params, regime_by="likelihood").fixed_params == []
    )
    assert both.llf < one.llf


def test_a_restriction_can_decide_the_regime():
    y = SVARMAProcess(None, [1.0, 0.5], SkewT(0.6, 5)).simulate(200, rng=0)
    fitted = papers_model(y, order=(0, 1)).fit_constrained(
        {"L1.e(y).y": 2}, regime_by="likelihood", **QUICK
    )
    assert fitted.regimes.index.tolist() == [1]
    assert fitted.params[1] == fitted.coefficient_matrices_vma.item() == 2
    with pytest.raises(ValueError, match="No optimum satisfies"):
        papers_model(y, order=(0, 1), n_inside=0).fit_constrained(
            {"L1.e(y).y": 2}, regime_by="likelihood"
        )


def test_normal_shocks_with_long_run_zeros_are_blanchard_and_quahs():
    y = DATA.assign(c=X["u"] + 0.5 * DATA["a"].shift(fill_value=0))
    model, var = SVARMANonGaussian(y, order=(2, 0), dist="normal"), VAR(y).fit(2)
    zeros = {"long_run.shock2.a": 0, "long_run.shock3.a": 0, "long_run.shock3.b": 0}
    fitted, level = (
        model.fit_constrained(zeros, regime_by="likelihood"),
        np.eye(3) - var.coefs.sum(axis=0),
    )
    gain = np.linalg.inv(level)
    expected = level @ np.linalg.cholesky(gain @ np.asarray(var.sigma_u_mle) @ gain.T)
    assert_allclose(fitted.impact, expected, atol=1e-6)
    assert_allclose([fitted.llf, fitted.df_model], [var.llf, 27])
    assert np.isfinite(fitted.bse).all()
    with pytest.raises(ValueError, match="only identify"):
        model.fit(regime_by="likelihood").test_restrictions(fitted)
    # Too few zeros are made up on impact, and never cost any likelihood.
    for name in ("long_run.shock3.a", "long_run.shock1.c", "impact.shock1.b"):
        partial = model.fit_constrained({name: 0}, regime_by="likelihood", **QUICK)
        assert_allclose([partial.llf, partial.df_model], [var.llf, 27])
        assert partial.bse.isna().sum() == 2 + name.startswith("impact")


def test_bootstrap_draws_keep_the_restrictions():
    model = SVARMANonGaussian(DATA, order=(1, 0), dist="normal")
    fitted = model.fit_constrained(
        {"long_run.shock1.b": 0, "L1.b.a": 0}, regime_by="likelihood"
    )
    bands = fitted.irf(40).bands("bootstrap", repl=40, rng=0)
    assert (bands.lower[0] < fitted.impact).all()
    assert (fitted.impact < bands.upper[0]).all()
    cumulated = fitted.irf(60).bands("bootstrap", repl=40, rng=0, cumulative=True)
    assert np.abs([cumulated.lower[-1, 1, 0], cumulated.upper[-1, 1, 0]]).max() < 1e-5


def test_normal_tests_are_those_of_least_squares():
    model, rows = SVARMANonGaussian(DATA, order=(1, 0), dist="normal"), len(DATA) - 1
    free, var = model.fit(regime_by="likelihood"), VAR(DATA).fit(1)
    squares = [
        np.linalg.lstsq(
            np.c_[np.ones(rows), DATA[:-1][names]], DATA["a"][1:], rcond=None
        )[1][0]
        for names in (["a"], ["a", "b"])
    ]
    ratio = squares[0] / squares[1]
    assert_allclose(
        free.test_restrictions({"L1.b.a": 0}).statistic, rows * (ratio - 1), rtol=1e-4
    )
    found = free.test_restrictions({"L1.b.a": 0}, "lr")
    assert_allclose(found.statistic, rows * np.log(ratio), rtol=1e-5)
    # A test adds to Cholesky's zeros: this one is of uncorrelated errors.
    found = free.test_restrictions({"impact.shock1.b": 0}, "lr")
    assert_allclose(found.statistic, -rows * np.log(1 - var.resid_corr[0, 1] ** 2))
    assert found.df == 1
    with pytest.raises(ValueError, match="already fixed"):
        free.test_restrictions({"impact.shock2.a": 0})


def test_wald_and_likelihood_ratio(free, mixed):
    true = {**LONG_RUN, "L1.b.a": 0}
    wald, ratio = (
        free.test_restrictions(true),
        free.test_restrictions(true, "lr", **QUICK),
    )
    assert min(wald.pvalue, ratio.pvalue) > 0.01
    assert_allclose(wald.statistic, ratio.statistic, rtol=0.2)
    assert_allclose(ratio.statistic, 2 * (free.llf - ratio.details["restricted"].llf))
    assert_allclose(ratio.pvalue, stats.chi2.sf(ratio.statistic, 2))
    assert "long_run.shock2.a = 0" in str(ratio)
    assert_allclose(
        wald.details["estimates"]["long_run.shock2.a"], long_run(free)[0, 1]
    )
    linear = free.wald_test("L1.e(b).a = 0.1, df.shock1 = 6").statistic
    assert_allclose(
        free.test_restrictions({"L1.e(b).a": 0.1, "df.shock1": 6}).statistic, linear
    )
    nested = ratio.details["restricted"].test_restrictions(mixed)
    assert nested.df == 2
    assert_allclose(
        nested.statistic + ratio.statistic, free.test_restrictions(mixed).statistic
    )


def test_a_zero_stays_on_the_shock_that_was_named(model, free):
    # Trading places would satisfy each of these at no cost.
    wrong = {"long_run.shock1.a": 0}
    with pytest.warns(EstimationWarning, match="trades places"):
        assert (
            model.fit_constrained(wrong, regime_by="likelihood", **QUICK).llf
            < free.llf - 10
        )
    swapped = free.relabel([1, 0], names=["demand", "supply"])
    for results, values in (
        (swapped, {"long_run.supply.a": 0}),
        (free, {"skew.shock2": -free.params["skew.shock2"]}),
    ):
        assert results.test_restrictions(values, "lr", **QUICK).pvalue < 1e-4
    tests = (
        swapped.test_restrictions({"long_run.demand.a": 0}, "lr", **QUICK),
        free.test_restrictions(LONG_RUN, "lr", **QUICK),
    )
    assert_allclose(tests[0].statistic, tests[1].statistic, atol=1e-6)
    assert_allclose(tests[0].details["restricted"].impact, swapped.impact, atol=0.1)


def test_a_negative_diagonal_relabels_the_shock(model, free):
    value = -free.params["impact.shock1.a"]
    fitted = model.fit_constrained(
        {"impact.shock1.a": value}, regime_by="likelihood", **QUICK
    )
    assert_allclose(fitted.impact, free.impact * [-1, 1], atol=1e-5)


def test_restrictions_survive_saving_relabelling_and_refits(mixed):
    loaded = pickle.loads(pickle.dumps(mixed))
    assert loaded.restrictions == mixed.restrictions
    assert_array_equal(loaded.bse, mixed.bse)
    moved = loaded.relabel([1, 0], [-1, -1], ["demand", "supply"])
    fixed = {"L1.b.a": 0, "impact.supply.b": 0.35, "skew.demand": 0.4}
    assert moved.restrictions == {**fixed, "long_run.demand.a": 0}
    assert moved.bse.index[moved.bse.isna()].tolist() == list(fixed)
    assert moved.normalize().restrictions == mixed.restrictions
    rows, estimate = moved.model.sample.rows(slice(300)), moved._state.estimate
    rng = np.random.default_rng(0)
    local = registry.refit(rows, estimate, n_inside=1, start=estimate.theta, rng=rng)
    for new in (
        with_estimate(moved, local.best),
        moved.apply(DATA[:300], X[:300], refit=True, fit_kwargs=QUICK),
    ):
        assert new.params[list(fixed)].to_dict() == fixed
        assert abs(long_run(new)[0, 0]) < 1e-12
        assert_allclose(new.llf, local.best.loglike)
    assert moved.apply(DATA[:300], X[:300]).restrictions == moved.restrictions


def test_moment_estimators_have_only_the_wald_test():
    y = SVARMAProcess([0.5], [1.0, 2.0], SkewT(0.7, 8)).simulate(300, rng=3)
    model = papers_model(y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        fitted = model.fit("cumulant")
    at = fitted.params[1:4]
    slope = numerical_gradient(lambda v: (1 + v[1]) * v[2] / (1 - v[0]), at)
    variance = slope @ fitted.cov_params()[1:4, 1:4] @ slope
    found = fitted.test_restrictions({"long_run.shock1.y": 6})
    assert_allclose(found.statistic, (long_run(fitted)[0, 0] - 6) ** 2 / variance)
    with pytest.raises(ValueError, match="no likelihood ratio"):
        fitted.test_restrictions({"L1.y.y": 0}, "lr")
    with pytest.raises(ValueError, match="cannot hold parameters fixed"):
        model.fit_constrained({"L1.y.y": 0}, method="gmm")


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"L1.b.c": 0}, {}, "Did you mean"),
        (["L1.b.a"], {}, "must be a dict"),
        ({"L1.b.a": np.nan}, {}, "finite number"),
        ({"df.shock1": 1.5}, {"dist": "t"}, "fixed shapes are impossible"),
        ({"weight.shock1": 0.7}, {}, "fixed shapes are impossible"),
        ({"weight.shock1": 0.4, "std.shock1": 2}, {}, "fixed shapes are impossible"),
        ({"L1.b.a": 0, "L1.a.a": 1.2}, {"dist": "normal"}, "unstable"),
        ({"impact.shock1.a": 0, "impact.shock2.a": 0}, {"order": (0, 0)}, "singular"),
        ({"impact.shock2.a": 0, **LONG_RUN}, {"order": (0, 0)}, "not independent"),
        ({"L1.b.a": 0}, {"dist": "auto"}, "Fit first"),
    ],
)
def test_bad_restrictions(values, options, message):
    model = papers_model(DATA[:100], **{"order": (1, 0), **options})
    with pytest.raises(ValueError, match=message):
        model.fit_constrained(values, n_starts=1, regime_by="likelihood")


def test_bad_tests(free, mixed):
    other = SVARMANonGaussian(DATA, dist="normal").fit_constrained(
        {"L1.b.a": 0}, **QUICK
    )
    for call, message in (
        (lambda: free.test_restrictions({}), "no restriction"),
        (lambda: free.test_restrictions(LONG_RUN, "score"), "Unknown method"),
        (lambda: free.test_restrictions(LONG_RUN, rng=1), "n_starts and rng"),
        (lambda: free.test_restrictions(other), "differ in their data"),
        (lambda: mixed.test_restrictions(free), "less restricted"),
        (lambda: mixed.test_restrictions(LONG_RUN), "already fixed"),
        (lambda: free.apply(DATA, X).test_restrictions(LONG_RUN, "lr"), "two maxima"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
