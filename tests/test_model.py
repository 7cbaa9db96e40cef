"""The statsmodels face: names, derivatives, inference, labels, formulas and errors."""

import copy
import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools import eval_measures
from statsmodels.tsa.api import VARMAX
from statsmodels.tsa.base.tsa_model import TimeSeriesModel, TimeSeriesModelResults

from statsmodels_svarma import (
    SVARMANonGaussian,
    SVARMANonGaussianResults,
    SVARMAProcess,
)
from statsmodels_svarma.datasets import load_us_macro
from statsmodels_svarma.distributions import GLD, SkewT, StudentT

from .helpers import numerical_gradient
from .papers import papers_model

DATA = load_us_macro()
FRAME = DATA.assign(
    oil=np.random.default_rng(0).normal(size=len(DATA)),
    season=DATA.index.quarter.map({1: "a", 2: "b", 3: "c", 4: "d"}),
)


@pytest.fixture(scope="module")
def results():
    model = SVARMANonGaussian(
        DATA, FRAME[["oil"]], (1, 1), "ct", ["skewt", "t"], volatility="constant"
    )
    return model.fit(regime_by="likelihood")


def test_it_stands_on_the_time_series_base_classes(results):
    assert isinstance(results.model, TimeSeriesModel)
    assert isinstance(results, TimeSeriesModelResults)
    assert isinstance(results, SVARMANonGaussianResults)


def test_names_and_criteria_follow_varmax(results):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = VARMAX(DATA, FRAME[["oil"]], (1, 1), "ct").param_names[:-3]
    names = results.params.index.tolist()
    assert names[: len(theirs)] == theirs
    assert names[-4:] == [
        "impact.shock2.unemp",
        "skew.shock1",
        "df.shock1",
        "df.shock2",
    ]
    params = results.params
    assert params["L1.unemp.growth"] == results.coefficient_matrices_var[0, 0, 1]
    assert params["L1.e(unemp).growth"] == results.coefficient_matrices_vma[0, 0, 1]
    assert params["impact.shock2.growth"] == results.impact[0, 1]
    assert_allclose(
        results.coefficient_matrices_vma @ results.impact, results.structural_ma[1:]
    )
    assert results.nobs == len(DATA) - 1 == len(results.llf_obs)
    for name in ("aic", "aicc", "bic", "hqic"):
        expected = getattr(eval_measures, name)(results.llf, results.nobs, len(names))
        assert getattr(results, name) == expected
    assert results.shocks.index.equals(DATA.index[1:])
    assert_allclose(results.fittedvalues + results.resid, DATA[1:])


def test_score_and_hessian_match_finite_differences(results):
    model = results.model
    params = results.params.to_numpy() * 1.02
    expected = numerical_gradient(model.loglike, params, 1e-7)
    assert_allclose(model.score(params), expected, rtol=1e-4, atol=1e-4)
    expected = numerical_gradient(model.score, params, 1e-7)
    assert_allclose(model.hessian(params), expected, rtol=1e-3, atol=1e-3)
    assert model.loglikeobs(params).sum() == pytest.approx(model.loglike(params))


@pytest.mark.parametrize(
    ("n", "order", "trend"), [(1, (0, 0), "n"), (2, (2, 2), "ct"), (3, (0, 3), "c")]
)
def test_the_compiled_score_is_that_of_the_checked_route(n, order, trend):
    rng = np.random.default_rng(n)
    exog = rng.normal(size=(80, 2)) if trend == "ct" else None
    model = SVARMANonGaussian(
        rng.normal(size=(80, n)), exog, order, trend, "skewt", volatility="constant"
    )
    params = model.start_params + 0.05 * rng.normal(size=model.k_params)
    expected = model.score(list(params))
    labelled = pd.Series(params, model.param_names)
    for given in params, labelled, labelled[::-1]:
        assert_allclose(model.score(given), expected, rtol=1e-9, atol=1e-9)
    for bad, message in (np.nan, "must be finite"), (1.5, "impossible shape"):
        with pytest.raises(ValueError, match=message):
            model.score(np.append(params[:-1], bad))
    with pytest.raises(ValueError, match="must have length"):
        model.score(params[1:])


def test_shapes_of_another_family_are_refused_by_their_labels(results):
    renamed = results.relabel(names=["a", "b"]).params
    assert results.model.loglike(renamed) == pytest.approx(results.llf)
    with pytest.raises(ValueError, match="another dist or method"):
        results.model.smooth(renamed.rename({"df.b": "kappa4.b"}))


def test_the_covariance_is_the_inverse_hessian(results):
    expected = np.linalg.inv(results.model.information(results.params))
    scale = np.outer(results.bse, results.bse)
    assert_allclose(results.cov_params() / scale, expected / scale, atol=1e-3)
    assert_allclose(results.model.smooth(results.params).bse, results.bse, rtol=1e-3)


def test_tests_and_intervals_agree(results):
    name = "L1.e(growth).unemp"
    single = results.t_test(f"{name} = 0")
    assert single.pvalue == pytest.approx(results.pvalues[name])
    assert_allclose(single.conf_int()[0], results.conf_int().loc[name])
    both = ["drift.growth", "L1.growth.unemp"]
    values = results.params[both]
    expected = values @ np.linalg.solve(results.cov_params().loc[both, both], values)
    hypothesis = ", ".join(f"{name} = 0" for name in both)
    assert results.wald_test(hypothesis).statistic == pytest.approx(expected)
    assert results.f_test(hypothesis).statistic == pytest.approx(expected / 2)
    table = results.wald_test_terms(combine_terms=["L1."]).table
    assert table.loc[["beta.oil", "L1."], "df_constraint"].tolist() == [2, 8]


def test_a_shape_on_its_bound_has_no_standard_error():
    y = np.random.default_rng(0).uniform(size=200)
    results = papers_model(pd.Series(y), order=(1, 0), dist="t").fit(
        regime_by="likelihood"
    )
    assert results.params["df.shock1"] == pytest.approx(405)
    assert results.bse.isna().tolist() == [False, False, False, True]
    assert np.isfinite(results.t_test("L1.y.y = 0").pvalue)
    with pytest.raises(ValueError, match="on a bound"):
        results.t_test("df.shock1 = 5")


def test_relabelling_moves_everything_with_the_shock(results):
    moved = results.relabel(order=[1, 0], signs=[1, -1], names=["supply", "demand"])
    assert_allclose(moved.shocks["demand"], -results.shocks["shock1"], atol=1e-9)
    assert moved.params["skew.demand"] == -results.params["skew.shock1"]
    assert moved.bse["df.supply"] == results.bse["df.shock2"]
    assert moved.bse["impact.demand.unemp"] == results.bse["impact.shock1.unemp"]
    assert moved.model.loglike(moved.params) == pytest.approx(results.llf)
    assert_allclose(moved.coefficient_matrices_vma, results.coefficient_matrices_vma)
    assert moved.relabel(order=["demand", "supply"]).shock_names == ["demand", "supply"]
    assert moved.relabel(names={"demand": "news"}).shock_names == ["supply", "news"]
    assert moved.model.fit(n_starts=1, regime_by="likelihood").shock_names == [
        "shock1",
        "shock2",
    ]


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("default", [[3, -1], [4, 9]]),
        ("gmr", [[1, 3], [-9, 4]]),
        ("lms", [[3, -1], [4, 9]]),
        ("chen-bickel", [[-1, 3], [9, 4]]),
    ],
)
def test_each_normalisation_gives_one_answer_for_all_labellings(scheme, expected):
    process = SVARMAProcess(
        None, [[[1, -3], [-9, -4]]], [GLD(-0.1, -0.2), SkewT(0.3, 5)]
    )
    results = papers_model(DATA, order=(0, 0)).smooth(process)
    for other in results, results.relabel([1, 0], [-1, 1]):
        normalized = other.normalize(scheme)
        assert_array_equal(normalized.impact, expected)
        assert normalized.model.loglike(normalized.params) == pytest.approx(results.llf)


def test_a_singular_impact_matrix_has_shocks_but_no_ma_matrices():
    process = SVARMAProcess(None, [[[1, 0], [1, 0]], [[0, 1], [0, -1]]], StudentT(5))
    results = papers_model(process.simulate(50, 0), order=(0, 1)).smooth(process)
    assert np.isfinite(results.shocks).all()
    assert np.isnan(results.coefficient_matrices_vma).all()


def test_a_formula_gives_the_same_model(results):
    model = SVARMANonGaussian.from_formula(
        "growth + unemp ~ oil",
        FRAME,
        trend="ct",
        dist=["skewt", "t"],
        volatility="constant",
    )
    assert model.param_names == results.param_names
    assert model.loglike(results.params) == pytest.approx(results.llf)
    for formula, trend in (("unemp + growth", "c"), ("unemp + growth ~ 0", "n")):
        plain = SVARMANonGaussian.from_formula(formula, FRAME)
        assert (plain.endog_names, plain.trend, plain.exog) == (
            ["unemp", "growth"],
            trend,
            None,
        )


def test_a_formula_survives_saving():
    def twice(x):
        return 2 * x

    model = SVARMANonGaussian.from_formula("growth ~ season + center(oil)", FRAME)
    loaded = pickle.loads(pickle.dumps(model))
    again = loaded.smooth(model.start_params).apply(FRAME[-9:], FRAME[-9:])
    assert_allclose(again.model.exog, model.exog[-9:])
    local = copy.deepcopy(SVARMANonGaussian.from_formula("growth ~ twice(oil)", FRAME))
    assert_allclose(local.exog[:, 0], twice(FRAME["oil"]))
    with pytest.raises(ValueError, match="functions of your own"):
        local.smooth(local.start_params).apply(FRAME, FRAME)


@pytest.mark.parametrize(
    ("formula", "column", "message"),
    [
        ("growth ~ oil", "oil", "splice"),
        ("growth ~ season", "season", "splice"),
        ("growth + unemp ~ 1", "unemp", "'unemp' has a missing"),
        ("season ~ oil", None, "categorical"),
        ("growth ~ gas", None, "gas"),
    ],
)
def test_bad_formulas(formula, column, message):
    frame = FRAME.copy()
    if column:
        frame.loc[frame.index[50], column] = None
    with pytest.raises(ValueError, match=message):
        SVARMANonGaussian.from_formula(formula, frame, missing="drop")


def test_other_dtypes_and_layouts_give_the_clean_result():
    whole = (10 * DATA).round()
    clean = papers_model(whole, dist="t").fit(n_starts=2, regime_by="likelihood").llf
    strided = np.repeat(whole.to_numpy(), 2, axis=1)[:, ::2]
    for data in (*map(whole.astype, (int, "float32", "Int64", "Float64")), strided):
        assert (
            papers_model(data, dist="t").fit(n_starts=2, regime_by="likelihood").llf
            == clean
        )


def test_saving_keeps_every_regime(results):
    buffer = io.BytesIO()
    results.regime(0).relabel(names=["a", "b"]).save(buffer)
    assert b"pandas" not in buffer.getvalue().replace(b"is_pandas", b"")
    buffer.seek(0)
    loaded = SVARMANonGaussianResults.load(buffer)
    assert (loaded.n_inside, loaded.shock_names) == (0, ["a", "b"])
    pd.testing.assert_frame_equal(loaded.regimes, results.regimes)
    assert_array_equal(loaded.regime(results.n_inside).bse, results.bse)
    pd.testing.assert_frame_equal(copy.deepcopy(results).shocks, results.shocks)


def test_removing_the_data_keeps_the_estimates(results):
    bare = copy.copy(results)
    bare.remove_data()
    bare = pickle.loads(pickle.dumps(bare))
    assert (bare.bic, bare.model.endog) == (results.bic, None)
    pd.testing.assert_series_equal(bare.bse, results.bse)
    with pytest.raises(ValueError, match="remove_data"):
        _ = bare.shocks
    assert len(results.shocks) == results.nobs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 1}, "pair"),
        ({"order": (1.5, 1)}, "integer"),
        ({"order": (1, -1)}, "at least 0"),
        ({"order": (70, 1)}, "Too few"),
        ({"order": (1, 500)}, "too large"),
        ({"trend": "const"}, "Unknown trend"),
        ({"trend": [1, 2]}, "power of time"),
        ({"dist": "student"}, "Unknown dist"),
        ({"dist": ["t"]}, "1 families for 2"),
        ({"n_inside": 3}, "impossible"),
        ({"likelihood": "whf", "volatility": "garch"}, "constant volatility"),
        ({"missing": "none"}, "Unknown missing"),
        ({"exog": np.ones(len(DATA))}, "constant"),
        ({"exog": DATA["unemp"].shift(fill_value=1.0).rename("old")}, "collinear"),
    ],
)
def test_bad_model_options(options, message):
    with pytest.raises(ValueError, match=message):
        papers_model(DATA, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mle"}, "Did you mean 'ml'"),
        ({"nstarts": 3}, "Did you mean 'n_starts'"),
        ({"n_inside": 1}, "to the model"),
        ({"method": "gmm", "penalty": 0}, "belongs to method 'ml'"),
        ({"cov_type": "opg"}, "serially correlated"),
        ({"penalty": -1}, "penalty"),
        ({"n_starts": 0}, "at least 1"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"rng": "seed"}, "rng"),
        ({"start_params": [1, 2]}, "length 16"),
        ({"start_params": [np.nan] * 16}, "finite"),
        ({"start_params": [0.0] * 14 + [5, 5]}, "singular"),
        ({"start_params": [0.0] * 10 + [1, 0, 0, 1, 1.5, 5]}, "df > 2"),
        ({"start_params": [0.0] * 10 + [1, 0, 0, 1, 5, 5]}, "n_inside=2"),
    ],
)
def test_bad_fit_options(options, message):
    with pytest.raises(ValueError, match=message):
        papers_model(DATA, dist="t", n_inside=2).fit(regime_by="likelihood", **options)


def test_bad_labels(results):
    for options in ({"order": [0, 0]}, {"signs": [1, 2]}, {"names": ["a", "a"]}):
        with pytest.raises(ValueError, match=next(iter(options))):
            results.relabel(**options)
    with pytest.raises(ValueError, match="regimes fitted"):
        results.regime(3)


def test_a_shape_of_another_family_names_that_family():
    model = SVARMANonGaussian(load_us_macro(), dist="sgt")
    with pytest.raises(ValueError, match='needs a model with dist="mixture"'):
        model.fit_constrained({"weight.shock1": 0.25})


@pytest.mark.parametrize(
    "shape, dist", [({"df.shock1": 6}, "t"), ({"weight.shock1": 0.25}, "mixture")]
)
def test_a_fixed_shape_chooses_an_unstated_family(shape, dist):
    options = {"order": (1, 0), "volatility": "constant"}
    model = SVARMANonGaussian(load_us_macro(), **options)
    free, zero = model.fit(), {"L1.unemp.growth": 0}
    with model.fix_params(zero), model.fix_params(shape):
        found = model.fit(start_params=free.params)
    stated = SVARMANonGaussian(load_us_macro(), dist=dist, **options)
    expected = stated.fit_constrained(zero | shape, start_params=free)
    assert found.model.dist == dist
    assert found.fixed_params == [*zero, *shape]
    assert found.llf == pytest.approx(expected.llf, abs=1e-3)
    assert list(model.fit(start_params=free).params.index) == model.param_names


@pytest.mark.parametrize("seed", range(3))
def test_the_fat_tails_of_one_series_count_in_the_size_of_its_shock(seed):
    y = np.random.default_rng(seed).standard_t(3, 400)
    results = SVARMANonGaussian(y, order=(1, 0), dist="t").fit()
    assert 0.9 < results.irf(0).irfs.item() / np.std(results.resid) < 1.25
