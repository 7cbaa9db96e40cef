"""The search: best known optima, recovery, invariance and standard errors."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.eval_measures import bic
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._base.multistart import Optima
from statsmodels_svarma._core.likelihood._batch import BUILDS
from statsmodels_svarma._estimators.labelling import match_shocks
from statsmodels_svarma._estimators.ml import budget, fitting
from statsmodels_svarma._estimators.ml import problem as problem_module
from statsmodels_svarma._estimators.ml.problem import Problem
from statsmodels_svarma._estimators.ml.repeats import repeated_search
from statsmodels_svarma._estimators.ml.search import Point
from statsmodels_svarma._estimators.ml.starts import Regressions
from statsmodels_svarma.datasets import load_us_macro
from statsmodels_svarma.distributions import GaussianMixture, Laplace, SkewT, StudentT
from statsmodels_svarma.distributions.families import FAMILIES
from statsmodels_svarma.polynomials import mirror_roots, multiply, roots
from statsmodels_svarma.polynomials.algebra import ar_roots

from ...papers import papers_model

BEST_KNOWN = {
    (1, 1): [-207.481, -208.461, -206.396],
    (2, 1): [-201.489, -198.892, -195.245],
    (1, 2): [-202.288, -199.457, -199.371, -196.861, -196.767],
}
SHOCKS = [SkewT(0.4, 6), StudentT(4), SkewT(-0.5, 8)]
C2 = np.array([[1.0, 0.4], [-0.3, 0.8]])
C3 = np.array([[1.0, 0.4, 0.2], [-0.3, 0.8, 0.1], [0.2, -0.5, 0.9]])
SPIRAL = np.array([[0.3, 0.5, 0.0], [-0.5, 0.3, 0.1], [0.1, 0.0, 2.0]])
PAIR_AND_REALS = multiply(
    np.array([np.eye(2), [[1.2, -1.4], [1.4, 1.2]]]),
    np.array([C2, np.diag([0.4, -2.0]) @ C2]),
)
TRUTHS = {
    "n3, a real root inside": ([0.4 * np.eye(3)], [C3, SPIRAL @ C3]),
    "n3, a pair inside": ([0.4 * np.eye(3)], [SPIRAL @ C3, C3]),
    "q2, three inside": ([[[0.5, 0.1], [0.0, 0.3]]], PAIR_AND_REALS),
    "q2, one inside": ([[[0.5, 0.1], [0.0, 0.3]]], PAIR_AND_REALS[::-1]),
    "singular impact": (
        [0.5 * np.eye(2)],
        [[[1, 0], [0.5, 0]], [[0.2, 0.6], [0.3, -1]]],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("order", BEST_KNOWN)
def test_the_default_search_reaches_the_best_known_likelihood(bq, order):
    model = papers_model(bq, order=order, trend="n", dist="skewt")
    for rng in (None, 1, 2):
        # These are maxima without any limit on the size of a shock.
        results = model.fit(rng=rng, penalty=0, regime_by="likelihood")
        assert results.regimes["llf"].max() > max(BEST_KNOWN[order]) - 0.05
    for k, best in enumerate(BEST_KNOWN[order]):
        model = SVARMANonGaussian(
            bq, None, order, "n", "skewt", n_inside=k, volatility="constant"
        )
        results = model.fit(penalty=0, regime_by="likelihood")
        assert results.process.n_inside == k
        assert results.llf > best - 0.05


@pytest.mark.slow
def test_each_regime_beats_the_estimate_of_funovits(reference, bq):
    grid = pd.read_csv(reference / "funovits_grid.csv").query("p <= 1 and q == 1")
    for row in grid.itertuples():
        model = SVARMANonGaussian(
            bq, None, (row.p, row.q), "n", "sgt", row.n_inside, volatility="constant"
        )
        assert (
            model.fit(cov_type="none", penalty=0, regime_by="likelihood").llf
            > row.smoothed_llf - 1e-3
        )


@pytest.mark.parametrize("name", TRUTHS)
def test_regime_and_responses_are_recovered(name):
    ar, ma = TRUTHS[name]
    truth = SVARMAProcess(ar, ma, SHOCKS[: len(ma[0])])
    model = papers_model(truth.simulate(2000, 5), order=truth.order, dist="skewt")
    results = model.fit(regime_by="likelihood")
    assert results.n_inside == truth.n_inside
    assert results.llf > model.loglike(SVARMAProcess(ar, ma, fitted_family(truth)))
    responses, target = results.process.irf(8), truth.irf(8)
    order, signs = match_shocks(responses, target)
    assert abs(responses[:, :, order] * signs - target).max() < 0.12 * abs(target).max()
    assert_allclose(np.cov(results.shocks.T), np.eye(truth.k_endog), atol=0.2)


def fitted_family(truth):
    return [SkewT(getattr(d, "skew", 0.0), d.df) for d in truth.distributions]


def test_a_long_sample_is_searched_in_stages():
    truth = SVARMAProcess([0.6], [1.0, 2.0], StudentT(8), intercept=[1.0])
    y = truth.simulate(30_000, 0)[:, 0] + 1e-3 * np.arange(30_000)
    results = papers_model(y, trend="ct", dist="t").fit(regime_by="likelihood")
    assert results.n_inside == 1
    assert (abs(results.params - [1.0, 4e-4, 0.6, 2, 1, 8]) < 4 * results.bse).all()


@pytest.fixture(scope="module")
def macro():
    return papers_model(load_us_macro()).fit(regime_by="likelihood")


def test_units_levels_and_order_of_the_variables_do_not_matter(macro):
    data, units = load_us_macro(), np.array([1e-6, 1e6])
    moved = papers_model(((data + 1e4) * units).iloc[:, ::-1]).fit(
        regime_by="likelihood"
    )
    assert_allclose(moved.regimes["llf"], macro.regimes["llf"], atol=1e-4)
    assert_allclose(moved.ma_roots, macro.ma_roots, rtol=1e-3)
    assert_allclose(moved.shocks.iloc[:, ::-1], macro.shocks, atol=1e-3)
    assert_allclose(moved.impact[::-1, ::-1] / units[:, None], macro.impact, atol=1e-4)
    own = "L1.growth.growth"
    assert moved.bse[own] == pytest.approx(macro.bse[own], rel=1e-3)


def test_the_units_of_a_regressor_do_not_matter():
    data = load_us_macro()
    x = np.random.default_rng(0).normal(size=len(data))
    small, large = (
        papers_model(data, x * u, dist="t").fit(regime_by="likelihood")
        for u in (1e-6, 1e6)
    )
    assert small.llf == pytest.approx(large.llf, abs=1e-6)
    assert_allclose(small.tvalues, large.tvalues, rtol=1e-3)


def test_fits_repeat_exactly_for_any_n_jobs(macro):
    assert_array_equal(macro.model.fit(regime_by="likelihood").params, macro.params)
    one, two = (
        macro.model.fit(n_starts=120, rng=3, n_jobs=n, regime_by="likelihood")
        for n in (1, 2)
    )
    assert_array_equal(one.params, two.params)
    assert (one.regimes["starts"] == 120).all()


def test_the_table_of_regimes_describes_their_fits(macro):
    table = macro.regimes
    assert table["weight"].sum() == pytest.approx(1)
    assert table["weight"].idxmax() == macro.n_inside
    for k, row in table.iterrows():
        fit = macro.regime(k)
        assert fit.process.n_inside == k
        assert fit.llf == pytest.approx(macro.model.loglike(fit.params), abs=1e-8)
        assert fit.llf == row["llf"] > row["objective"]
        assert all(shock.weight <= 0.5 for shock in fit.distributions)
        assert 1 <= row["hits"] <= row["starts"]


def test_a_regime_without_an_optimum_ends_on_the_circle():
    y = np.diff(StudentT(5).rvs(200, 0))
    results = papers_model(y, order=(0, 1), dist="t").fit(regime_by="likelihood")
    assert results.regimes["on_circle"].tolist() == [True, False]
    inner, outer = (abs(results.regime(k).ma_roots[0]) for k in (1, 0))
    assert inner < 0.999 < 1 < outer < 1.00001


def test_normal_shocks_give_the_fundamental_recursive_model():
    truth = SVARMAProcess(None, [C2, [[2.0, 0.3], [0.1, 0.4]]])
    model = SVARMANonGaussian(truth.simulate(3000, 0), order=(0, 1), dist="normal")
    results = model.fit(regime_by="likelihood")
    assert results.regimes.index.tolist() == [0]
    assert results.impact[0, 1] == 0
    assert results.df_model == 9
    assert_allclose(results.structural_ma, truth.fundamental().structural_ma, atol=0.1)
    assert model.fit(start_params=truth, regime_by="likelihood").llf == pytest.approx(
        results.llf, abs=1e-6
    )


def test_start_params_lead_to_the_nearest_optimum(macro):
    worst = macro.regime(int(macro.regimes["llf"].idxmin()))
    local = macro.model.fit(start_params=worst.params, regime_by="likelihood")
    assert local.llf == pytest.approx(worst.llf, abs=1e-5)
    searched = macro.model.fit(
        start_params=worst.params, n_starts=20, regime_by="likelihood"
    )
    assert searched.llf == pytest.approx(macro.llf, abs=1e-5)
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        macro.model.fit(
            start_params=macro.model.start_params,
            maxiter=1,
            cov_type="none",
            regime_by="likelihood",
        )


def test_the_penalty_keeps_mixtures_from_spikes(bq):
    model = papers_model(bq, order=(4, 1), trend="n")
    narrowest = [
        min(shock.components[2].min() for shock in fit.distributions)
        for fit in (
            model.fit(n_starts=30, penalty=p, cov_type="none", regime_by="likelihood")
            for p in (1, 0)
        )
    ]
    assert narrowest[0] > 0.3 > narrowest[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "shock"),
    [
        ("t", StudentT(5)),
        ("laplace", Laplace()),
        ("mixture", GaussianMixture(0.2, 1, 1.4)),
    ],
)
def test_standard_errors_match_the_monte_carlo_spread(dist, shock):
    truth, fits = SVARMAProcess([0.6], [1.0, 2.0], shock), []
    for seed in range(80):
        model = papers_model(truth.simulate(800, seed), dist=dist, n_inside=1)
        fits.append(
            model.fit(
                n_starts=1,
                cov_type=("hessian", "robust")[seed % 2],
                regime_by="likelihood",
            )
        )
    spread = np.std([fit.params[:4] for fit in fits], axis=0)
    for half in fits[::2], fits[1::2]:
        errors = np.mean([fit.bse[:4] for fit in half], axis=0)
        assert_allclose(errors, spread, rtol=0.25)


def test_auto_chooses_by_the_bic_of_the_exact_likelihood(monkeypatch):
    y = SVARMAProcess(None, [1.0, 2.0], StudentT(4)).simulate(300, rng=0)

    def fit(dist):
        return papers_model(y, order=(0, 1), dist=dist).fit(
            cov_type="none", regime_by="likelihood"
        )

    fits = {name: fit(name) for name, each in FAMILIES.items() if each.is_candidate}
    bics = {k: bic(r.llf_exact, r.nobs, len(r.params)) for k, r in fits.items()}
    best, *_, worst = sorted(bics, key=bics.get)
    assert fit("auto").model.spec.families == (best,)

    # The smoothed likelihood ranks these families alike, so make the exact one differ.
    loglike = Problem.loglike

    def favouring_the_worst(problem, theta, variant):
        favoured = variant == "exact" and problem.spec.families == (worst,)
        return loglike(problem, theta, variant) + (500 if favoured else 0)

    monkeypatch.setattr(Problem, "loglike", favouring_the_worst)
    assert fit("auto").model.spec.families == (worst,)


def test_auto_finds_each_shocks_family():
    ma = np.array([C2, 0.4 * C2])
    shocks = [Laplace(), GaussianMixture(0.4, 1.0, 0.4)]
    y = SVARMAProcess(None, mirror_roots(ma, roots(ma)), shocks).simulate(800, 0)
    results = papers_model(y, order=(0, 1), dist="auto").fit(regime_by="likelihood")
    assert sorted(results.model.dist) == ["laplace", "mixture"]
    assert results.n_inside == 2
    assert results.bic < papers_model(y, order=(0, 1)).fit(regime_by="likelihood").bic
    assert results.model.loglike(results.params) == pytest.approx(results.llf)


@pytest.mark.parametrize("dist", ["skewt", "sgt"])
def test_the_penalty_keeps_a_flexible_density_off_its_edge(dist):
    y = np.random.default_rng(0).exponential(size=200)
    model = papers_model(y, order=(0, 0), dist=dist)
    papers, default = (
        model.fit(penalty=0, cov_type="none", regime_by="likelihood"),
        model.fit(regime_by="likelihood"),
    )
    assert papers.distributions[0].skew == pytest.approx(0.95)
    assert 0.6 < default.distributions[0].skew < 0.92
    assert np.isfinite(default.bse).all() and default.llf < papers.llf


def test_the_penalty_leaves_moderate_shapes_alone():
    y = SVARMAProcess([0.5], [1.0], SkewT(0.4, 6)).simulate(400, rng=0)
    model = papers_model(y, order=(1, 0), dist="skewt")
    np.testing.assert_allclose(
        model.fit(regime_by="likelihood").params,
        model.fit(penalty=0, regime_by="likelihood").params,
        1e-4,
    )


@pytest.mark.parametrize("slope, seed", [(1.05, 4), (-1.0, 0)])
def test_a_coefficient_that_the_barrier_holds_has_no_standard_error(slope, seed):
    y = SVARMAProcess(None, [1.0, slope], SkewT(0.6, 5)).simulate(200, rng=seed)
    results = papers_model(y, order=(0, 1), dist="skewt", n_inside=0).fit(
        regime_by="likelihood"
    )
    assert results.regimes["on_circle"][0]
    assert np.isnan(results.bse).tolist() == [False, True, False, False, False]


def repeat(values, *repeats):
    """Repeat searches that end at `values` with two hits; return the calls too."""
    values, calls = iter(values), []

    def once(**options):
        calls.append(options)
        value = next(values)
        found = SimpleNamespace(optima=Optima(0.02), starts=10, best=value)
        found.optima.add(Point(np.array([value]), np.eye(1), value), value, 2)
        return {0: found}

    found, *counts = repeated_search(once, budget.Repeats(*repeats))
    return found[0], counts, calls


def test_searches_repeat_until_four_agree():
    _, counts, calls = repeat([3, 3.01, 3.05, 3, 1], 12)
    assert (counts, calls) == ([4, 4], [{}] * 4)
    found, counts, calls = repeat([9, 5, 3, 3.01, 3.05, 3, 3, 1], 12)
    assert counts == [6, 4]
    assert (found.starts, found.optima.best, found.optima.hits()) == (70, 3, 8)
    assert np.ravel(calls[-1]["hints"]).tolist() == [3, 3.05, 5]


def test_a_last_search_from_the_best_optima_counts_only_if_it_beats_them():
    assert repeat([5, 5, 3, 3], 3)[1] == [3, 1]
    found, counts, _ = repeat([5, 3, 3, 1], 3)
    assert (found.optima.best, counts) == (1, [4, 1])


def test_a_search_stands_alone_if_enough_starts_reach_its_optimum():
    assert repeat([5, 3], 12, 1.0, 2)[1] == [1, 1]
    assert repeat([5, 3, 3, 3, 3, 3], 12, 1.0, 3)[1] == [5, 4]
    assert repeat([3, 3, 1], 12, 1.0, 3, 2)[1] == [2, 2]


def test_a_search_that_is_too_short_says_so_and_its_advice_finds_the_optimum(macro):
    notes = " ".join(macro.model.fit(n_starts=1, regime_by="likelihood").notes)
    advice = re.search(r"Only one start of 1 .*? n_starts=(\d+)", notes)
    again = macro.model.fit(n_starts=int(advice[1]), regime_by="likelihood")
    assert again.llf == pytest.approx(macro.llf, abs=1e-5)
    assert not any("a better one may exist" in note for note in again.notes)


@pytest.mark.parametrize(("n", "doubts"), [(2, False), (4, True)])
def test_two_starts_that_agree_suffice_only_for_few_series(n, doubts):
    y = np.random.default_rng(0).exponential(size=(400, n))
    results = papers_model(y, order=(1, 0), dist="t").fit(
        n_starts=2, regime_by="likelihood"
    )
    assert results.regimes["hits"][0] == 2
    assert any("Only two starts of 2" in note for note in results.notes) == doubts


def test_a_fit_warns_if_its_searches_disagree(macro, monkeypatch):
    def disagreeing(once, repeats):
        return once(), 5, 2

    monkeypatch.setattr(fitting, "repeated_search", disagreeing)
    with pytest.warns(ConvergenceWarning, match="two independent searches of 5"):
        results = macro.model.fit(regime_by="likelihood")
    assert any("a better one may exist" in note for note in results.notes)


def test_huge_errors_make_a_search_of_two_ma_lags_repeat():
    spec = papers_model(load_us_macro(), order=(1, 2)).spec
    errors = np.random.default_rng(0).normal(size=(200, 2))
    assert budget.repeats(spec, errors).hits == 2
    errors[100] = 8
    assert budget.repeats(spec, errors).hits == np.inf


@pytest.mark.parametrize("seed", range(3))
def test_a_notch_has_ma_roots_between_the_circle_and_ar_roots(seed):
    rng = np.random.default_rng(seed)
    model = papers_model(rng.laplace(size=(300, 3)), order=(2, 1))._definition
    problem = Problem(model.sample, model.spec)
    x = Regressions(problem).with_notch(rng)
    ar, ma = (
        min(values[values.imag > 0], key=abs)
        for values in (ar_roots(problem.ar(x)), roots(problem.ma(x)))
    )
    assert np.angle(ar) == pytest.approx(np.angle(ma), abs=1e-6)
    assert 1 < abs(ma) < 1.015 < abs(ar) < 1.14


@pytest.mark.slow
def test_the_search_finds_the_notch_in_the_oil_market(reference):
    data = pd.read_csv(reference / "applied" / "kilian_oil.csv", index_col=0)
    model = papers_model(data, order=(4, 1))
    best = max(
        model.fit(rng=rng, regime_by="likelihood").regimes["objective"].max()
        for rng in range(3)
    )
    assert best > -4232  # searches without notches stop at -4238.0


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("volatility", [None, ["garch", "outliers"]])
def test_every_build_of_the_kernels_finds_the_same_fit(
    macro, monkeypatch, build, volatility
):
    model = papers_model(
        macro.model.endog, order=(1, 1), dist="t", volatility=volatility
    )
    monkeypatch.setenv("SVARMA_KERNELS", build)
    found = model.fit(regime_by="likelihood")
    monkeypatch.setattr(problem_module, "_MOST_IN_LANES", 0)
    single = model.fit(regime_by="likelihood")
    assert_allclose(found.llf, single.llf, atol=1e-5)
    assert_allclose(found.bse[:10], single.bse[:10], rtol=1e-3)
