"""Each note fires when it should, and none on a well-identified sample."""

import copy
import re
from dataclasses import replace

import numpy as np
import pytest

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._estimators import tail_errors
from statsmodels_svarma._estimators.estimate import Fit
from statsmodels_svarma._topics.notes import root_checks
from statsmodels_svarma.distributions import Normal, SkewT, StudentT

from ..designs import IMPACT, SHOCKS, by_moments, fit, given, identified, process
from ..papers import papers_model

WORDS = "tie", "gaussian", "unit circle", "cancel", "bound", "one start", "assumption"


def says(results, pattern):
    return any(re.search(pattern, note) for note in results.notes)


def with_search(results, **changes):
    search = replace(results._state.estimate.search, **changes)
    estimate = replace(results._state.estimate, search=search)
    regimes = {**results._state.fit.regimes, results.n_inside: estimate}
    return type(results)(results.model, Fit(regimes))


def test_a_well_identified_sample_gets_no_note():
    mixture = fit(process().simulate(1500, 2))
    for results in (identified(), mixture, by_moments("gmm"), by_moments("cumulant")):
        # The errors of the cumulants are another matter than identification.
        assert results.notes in ([], [tail_errors.NOTE])
        text = str(results.summary()).lower()
        assert [word for word in WORDS if word in text] == []


def test_an_all_pass_model_does_not_cancel():
    data = SVARMAProcess([0.5], [1.0, -2.0], SHOCKS[0]).simulate(1500, 0)
    assert fit(data, dist="skewt").notes == []


@pytest.mark.parametrize("dist", ["mixture", "t", "skewt", "sgt", "laplace"])
@pytest.mark.parametrize("n", [1, 2])
def test_gaussian_data_never_get_a_confident_answer(dist, n):
    truth = process(shocks=None) if n == 2 else SVARMAProcess([0.5], [1.0, 2.0])
    for seed in range(2):
        options = {"n_starts": 3, "cov_type": "none"}
        results = fit(truth.simulate(300, seed), options, dist=dist)
        assert says(results, "Gaussian.*Do not rely")
    results.remove_data()
    assert says(results, "Gaussian.*Do not rely")


def test_gaussian_data_and_moments():
    data = process(shocks=None).simulate(400, 0)
    results = fit(data, {"method": "gmm"}, dist="t")
    assert says(results, "shock1 and shock2 look Gaussian")
    assert says(results, "dist='t' was not used")
    assert set(results._state.estimate.notes) < set(results.notes)


def test_one_gaussian_shock_against_two():
    data = process(shocks=[SHOCKS[0], Normal()]).simulate(1500, 0)
    assert says(fit(data), "shock2 looks Gaussian.*still identified")
    impact = np.eye(3) + 0.3
    three = SVARMAProcess(None, [impact], [Normal(), SHOCKS[0], Normal()])
    results = fit(three.simulate(1500, 0), order=(0, 0))
    assert says(results, "look Gaussian.*two or more.*not identified")
    assert not says(results, "regime")


def test_one_series_without_roots_needs_no_shape():
    data = SVARMAProcess([0.5], [1.0]).simulate(200, 0)
    assert fit(data, order=(1, 0), dist="normal").notes == []
    assert not says(fit(data, order=(1, 0)), "Gaussian")


def test_a_family_that_misses_the_shape():
    data = np.random.default_rng(0).uniform(-1, 1, (2000, 2)) @ IMPACT.T
    for dist in ("t", "laplace"):
        assert says(fit(data, order=(0, 0), dist=dist), "no better than a Gaussian")
    assert fit(data, order=(0, 0)).notes == []


def test_normal_shocks_are_an_assumption():
    data = process().simulate(300, 0)
    results = fit(data, dist="normal")
    assert says(results, "fundamental .* Cholesky-ordered by assumption")
    assert says(results.relabel([1, 0]), "Cholesky-ordered by assumption")
    assert says(fit(data, dist="normal", n_inside=1), "n_inside=1 .*by assumption")
    assert not says(given(process(shocks=None), 300), "Cholesky|fundamental")
    dist = ["normal", "t", "normal"]
    three = np.random.default_rng(0).standard_t(4, (200, 3))
    assert says(fit(three, order=(0, 0), dist=dist), "shock1 and shock3 .*assumption")


def test_regimes_tie_on_the_blanchard_quah_data(bq):
    assert says(fit(bq, trend="n"), "Regimes nearly tie")


def test_other_and_imposed_regimes():
    assert says(identified().regime(0), "not the best regime: n_inside=1")
    results = fit(process().simulate(300, 0), n_inside=0, dist="t")
    assert says(results, "imposed by n_inside=0")
    best = identified()
    gap = type(best)(best.model, Fit({k: best._state.fit.regimes[k] for k in (1, 2)}))
    assert says(gap, "no fit with n_inside=0")


def test_notes_on_the_search():
    best = identified()
    assert says(
        best.model.fit(start_params=best.params, regime_by="likelihood"), "local search"
    )
    assert says(with_search(best, hits=1), "Only one start")
    assert says(
        with_search(best, searches=8, agreeing=2), "two independent searches of 8"
    )
    assert not says(with_search(best, hits=1, searches=4, agreeing=3), "a better one")
    assert says(with_search(best, rival_gap=0.4), "same regime.*ties.*0.40")
    short = fit(process().simulate(200, 0), {"maxiter": 1, "n_starts": 1}, dist="sgt")
    assert says(with_search(best, converged=False), "did not converge")
    assert says(short, "Only one start of 1 ")


def test_roots_near_the_circle():
    assert says(given(process((0.98, 0.5))), "MA root is near the unit circle")
    assert says(given(process((1.03, 0.5))), "MA root is near the unit circle")
    persistent = SVARMAProcess([0.98], [1.0, 2.0], SHOCKS[0])
    assert says(given(persistent), "AR root is near the unit circle")
    differenced = np.diff(SHOCKS[0].rvs(300, 0))
    assert says(fit(differenced, order=(0, 1)), "MA root is (on|near) the unit circle")
    explosive = SVARMAProcess([1.05], [1.0, 2.0], SHOCKS[0])
    results = papers_model(differenced).smooth(explosive)
    assert says(results, "not stable")
    assert says(results, "no standard errors")


@pytest.mark.parametrize("n", [1, 2])
def test_white_noise_makes_roots_cancel(n):
    for seed in range(3):
        assert says(fit(SHOCKS[0].rvs((500, n), seed), dist="skewt"), "cancel")


def test_equal_roots_cancel_only_in_the_same_direction():
    ar, units = np.diag([0.6, -0.3])[None], np.array([[1e6, 0], [3.0, 1e-6]])
    for eigenvalues, cancels in (((-0.6, 0.8), True), ((0.8, -0.6), False)):
        ma = np.array([IMPACT, np.diag(eigenvalues) @ IMPACT])
        for change in (np.eye(2), np.diag(np.diag(units))):
            moved = change @ ar @ np.linalg.inv(change)
            pair = root_checks.cancelling_pair(moved, change @ ma, 1000)
            assert pair == (pytest.approx((1 / 0.6, 1 / 0.6)) if cancels else None)


def test_too_high_an_order():
    data = SVARMAProcess(None, process().structural_ma, SHOCKS).simulate(1000, 0)
    assert says(fit(data, dist="skewt"), r"AR roots near infinity.*order=\(0, 1\)")
    data = SVARMAProcess([0.7], [1.0], SHOCKS[0]).simulate(1000, 0)
    assert says(fit(data, dist="skewt"), r"zero or infinity.*order=\(1, 0\)")
    # Both roots are at infinity, yet the lag matters.
    assert not says(given(process((0.0, 0.0))), "order is too high")


def test_a_singular_impact_matrix():
    lag = [[0.5, 0.0], [0.2, 1.0]]
    for small, state in ((0.0, "is singular"), (0.01, "is nearly singular")):
        truth = SVARMAProcess(None, [[[1.0, 0.0], [0.5, small]], lag], SHOCKS)
        assert says(given(truth, 300), f"{state}.*read the B_j")


def test_a_bound_binds():
    data = np.random.default_rng(0).standard_cauchy(300)
    assert says(fit(data, order=(0, 0), dist="t"), "bound binds for df.shock1 = 2.05")


def test_spikes_without_the_penalty():
    data = StudentT(8).rvs(100, 0)
    data[:25] = 0.3 + 0.005 * data[:25]
    assert says(fit(data, {"penalty": 0}, order=(0, 0)), "spike")
    assert not says(fit(data, order=(0, 0)), "spike")


def test_notes_ignore_units_and_follow_the_shocks_names():
    data = process((1.02, 0.5), [SkewT(0.6, 5), Normal()]).simulate(1000, 3)
    results = fit(data, dist="skewt")
    assert results.notes == fit(data * [1e6, 1e-6] + [1e4, 0], dist="skewt").notes
    bare = copy.copy(results)
    bare.remove_data()
    assert bare.notes == results.notes
    (j,) = [j for j in range(2) if says(results, f"shock{j + 1} looks Gaussian")]
    assert says(
        bare.relabel([j, 1 - j], names=["noise", "news"]), "noise looks Gaussian"
    )
