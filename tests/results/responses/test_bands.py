from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import EstimationWarning, PrecisionWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.estimate import Fit
from statsmodels_svarma._estimators.labelling import reorder
from statsmodels_svarma._topics import resampling
from statsmodels_svarma._topics.responses import bands, bootstrap
from statsmodels_svarma.distributions import SkewT

from ...helpers import with_estimate
from ...papers import papers_model
from .designs import PROCESS, assert_explained, given, random_process


@pytest.mark.parametrize("trend", ["n", "c", "ctt"])
@pytest.mark.parametrize("order", [(0, 1), (2, 0), (1, 2)])
def test_fitted_shocks_rebuild_the_data(data, order, trend):
    exog = np.random.default_rng(0).normal(size=(80, 2))
    model = SVARMANonGaussian(
        data[:80].to_numpy(), exog, order, trend, "t", volatility="constant"
    )
    results = model.smooth(model.start_params)
    parts, shocks = results._state.estimate.parts, results._state.smoothed.shocks
    again = resampling.rebuild(model.sample, parts, shocks)
    assert_allclose(again.endog, model.sample.endog, atol=1e-9)
    assert results.bootstrap(2, 0, burn=5).n_failed == 0


def test_shocks_are_resampled_apart_and_keep_their_skewness():
    rng = np.random.default_rng(0)
    column = rng.exponential(size=500)
    pool = resampling.shock_pool(np.column_stack([column, column]))
    shocks = resampling.resample(pool, 50_000, rng)
    assert_allclose(np.cov(shocks.T), np.eye(2), atol=0.04)
    assert_allclose(stats.skew(shocks), stats.skew(column), rtol=0.06)


def test_burn_forgets_the_first_rows():
    process = SVARMAProcess([0.5], [1.0])
    data = np.r_[100.0, process.simulate(30, 0)[:, 0]]
    results = papers_model(data, order=(1, 0), trend="n").smooth(process)
    arguments = results.model.sample, results._state.estimate.parts, np.zeros((3, 1))
    for burn in (0, 3):
        sample = resampling.resampled_sample(*arguments, np.random.default_rng(0), burn)
        assert_allclose(sample.endog[:, 0], 100 * 0.5 ** (burn + np.arange(31)))


def test_delta_bands_are_normal_intervals(fitted):
    irf = fitted.irf(5)
    lower, upper = irf.bands(signif=0.1, cumulative=True)
    reach = 1.6448536 * irf.cum_effect_stderr()
    assert_allclose(
        [lower, upper], [irf.cum_effects - reach, irf.cum_effects + reach], atol=1e-7
    )


def test_sup_t_of_independent_and_of_identical_points():
    moves = np.zeros((4, 4, 1, 2))
    moves[:, :, 0, 0], moves[0, :, 0, 1] = np.diag([1.0, 2, 3, 4]), [1, 2, 3, 4]
    normals = np.random.default_rng(0).standard_normal((50_000, 4))
    _, upper = bands.delta_limits(np.zeros((4, 1, 2)), moves, 0.1, normals)
    sidak = stats.norm.isf((1 - 0.9**0.25) / 2)
    assert_allclose(upper[:, 0], np.outer([1, 2, 3, 4], [sidak, 1.645]), rtol=0.01)


@pytest.mark.parametrize("simultaneous", [False, True])
def test_percentile_bands_cover_a_further_draw(simultaneous):
    paths = np.random.default_rng(0).exponential(size=(699, 8, 10, 10)).cumsum(axis=1)
    paths[:, 0] = 0.0  # as under a restriction
    lower, upper, enough = bands.percentile_limits(paths[:199], 0.1, simultaneous)
    inside = ((lower <= paths[199:]) & (paths[199:] <= upper))[:, 1:]
    assert enough
    assert abs((inside.all(axis=1) if simultaneous else inside).mean() - 0.9) < 0.01


def test_bootstrap_agrees_with_the_delta_method(fitted, draws):
    assert draws.n_failed == 0
    assert draws.regime_counts.tolist() == [0, 200, 0]
    assert len(np.unique(draws.ar[:, 0, 0, 0])) == 200
    for source in (fitted.irf(3), fitted.irf(3, fundamental=True), fitted.fevd(3)):
        delta, point = source.bands(), source.bands(draws)
        free = delta.stderr > 0
        assert_allclose(point.stderr[free], delta.stderr[free], rtol=0.35)
        assert_allclose(
            [*point], np.quantile(point.draws, [0.025, 0.975], 0, method="weibull")
        )
        assert (point.lower < point.estimate)[free].all()
        assert (point.estimate < point.upper)[free].all()
        for narrow, method in ((delta, "delta"), (point, draws)):
            wide = source.bands(method, simultaneous=True)
            assert (wide.lower <= narrow.lower).all()
            assert (wide.upper > narrow.upper)[free].all()


def test_share_bands_stay_between_zero_and_one(fitted, recursive):
    for results in (fitted, recursive[0]):
        fevd = results.fevd(4)
        lower, upper = fevd.bands(signif=1e-6)
        assert ((lower >= 0) & (lower <= fevd.decomp)).all()
        assert ((fevd.decomp <= upper) & (upper <= 1)).all()
    assert upper[0, 0].tolist() == lower[0, 0].tolist() == [1, 0, 0]
    row = fitted.fevd(4).bands().to_frame().loc["unemp", "supply", 3]
    assert row.lower < row.estimate == fitted.fevd(4).decomp[1, 3, 0] < row.upper


def test_one_seed_gives_one_answer_for_any_n_jobs(fitted, draws):
    from joblib import parallel_config

    with parallel_config(backend="threading"):
        parallel = fitted.bootstrap(45, rng=0, n_jobs=2)
    assert_array_equal(parallel.structural_ma, draws.structural_ma[:45])
    assert not np.allclose(fitted.bootstrap(2, rng=1).ar, draws.ar[:2])
    irf = fitted.irf(3)
    assert_array_equal(irf.errband_mc(repl=45, rng=0), [*irf.bands(parallel)])
    expected = fitted.irf(3, rotation="cholesky").bands(parallel, cumulative=True)
    assert_array_equal(irf.cum_errband_mc(True, 45, rng=0), [*expected])


def test_alignment_undoes_any_relabelling():
    process = random_process(3, 1, 1)
    near = process.structural_ma + 0.1 * np.random.default_rng(1).normal(size=(2, 3, 3))
    align = bootstrap.Aligner(given(process)._state.estimate)
    for order, signs in product(permutations(range(3)), product([-1, 1], repeat=3)):
        scrambled = near[:, :, order] * signs
        assert_array_equal(align(process.ar, scrambled), near)


def test_scrambled_draws_give_the_same_bands(fitted, draws, monkeypatch):
    refit = bootstrap.refit

    def scrambled(*arguments, rng, **options):
        fit = refit(*arguments, rng=rng, **options)
        labels = rng.permutation(2), rng.choice([-1.0, 1.0], 2)
        return Fit({fit.best_regime: reorder(fit.best, *labels)})

    monkeypatch.setattr(bootstrap, "refit", scrambled)
    assert_array_equal(fitted.bootstrap(20, 0).structural_ma, draws.structural_ma[:20])


def test_draws_of_normal_shocks_follow_the_users_labels(recursive):
    results = recursive[0].relabel([2, 0, 1], [1, -1, 1])
    impacts = results.bootstrap(10, 0).structural_ma[:, 0]
    assert_allclose(impacts[:, results.impact == 0], 0, atol=1e-12)
    assert_allclose(impacts.mean(axis=0), results.impact, atol=0.2)


@pytest.mark.parametrize("dist", ["normal", "skewt"])
def test_draws_keep_restrictions(data, dist):
    fixed = {"long_run.shock2.growth": 0.0}
    if dist == "skewt":
        fixed = {"impact.shock2.growth": 0.25}
    model = papers_model(data, dist=dist)
    results = model.fit_constrained(fixed, n_starts=3, regime_by="likelihood").relabel(
        [1, 0], [-1, 1]
    )
    irf = results.irf(150)
    found = irf.bands("bootstrap", 0.5, repl=6, rng=0, cumulative=True)
    horizon, value = (0, -0.25) if dist == "skewt" else (-1, 0.0)
    assert_allclose(found.draws[:, horizon, 0, 0], value, atol=1e-7)
    assert irf.cum_effect_stderr()[horizon, 0, 0] < 1e-6
    assert_allclose(found.draws[:, 0].mean(axis=0), results.impact, atol=0.3)


def test_failed_draws_are_counted(fitted, monkeypatch):
    refit, calls = bootstrap.refit, iter(range(-bootstrap._PILOT, 1000))

    def unreliable(*arguments, **options):
        call = next(calls)
        if call % 5 == 0 or call >= 20:
            raise np.linalg.LinAlgError("singular")
        fit = refit(*arguments, **options)
        stuck = replace(fit.best, search=replace(fit.best.search, converged=False))
        return Fit({1: stuck}) if call == 1 else fit

    monkeypatch.setattr(bootstrap, "refit", unreliable)
    with pytest.warns(EstimationWarning, match="5 of 20 bootstrap draws failed"):
        found = fitted.irf().bands("bootstrap", signif=0.5, repl=20, rng=0)
    assert (found.n_failed, len(found.draws)) == (5, 15)
    assert list(found.bootstrap.failures.values()) == [4, 1]
    assert "5 failed" in found.plot().get_suptitle()
    with pytest.raises(ValueError, match=r"3 of 3 .* singular"):
        fitted.bootstrap(3)


def test_searching_regimes_carries_their_uncertainty():
    # Nearly normal shocks hardly tell a root from its mirror image.
    data = SVARMAProcess(None, [1.0, 2.5], SkewT(0.05, 40)).simulate(120, 0)
    results = papers_model(data, order=(0, 1), dist="skewt").fit(regime_by="likelihood")
    kept = results.irf(1).bands("bootstrap", 0.2, repl=30, rng=0)
    free = results.irf(1).bands(
        "bootstrap", 0.2, repl=30, rng=0, search_regimes=True, n_starts=2
    )
    assert kept.regime_counts[results.n_inside] == 30
    assert free.regime_counts.min() >= 3
    assert free.regime_counts.sum() + free.n_failed == 30
    assert (free.upper - free.lower > 2 * (kept.upper - kept.lower)).all()


@pytest.mark.parametrize(
    ("method", "likelihood"),
    [("ml", "schur"), ("ml", "whf"), ("ml", "exact")]
    + [(method, "smoothed") for method in ("gmm", "cumulant", "smm", "smd")],
)
def test_every_estimator_has_bands_and_a_decomposition(method, likelihood):
    nobs = 100 if likelihood == "exact" else 500
    data = 3 + SVARMAProcess(None, [1.0, 2.5], SkewT(0.8, 12)).simulate(nobs, 0)
    model = SVARMANonGaussian(
        data, None, (0, 1), "c", "skewt", 1, likelihood, volatility="constant"
    )
    results = model.fit(method, n_starts=2, regime_by="likelihood")
    irf = results.irf(1)
    found = irf.bands("bootstrap", 0.4, repl=8, rng=0)
    assert found.n_failed == 0
    assert (np.abs(found.draws.mean(axis=0) - irf.irfs) < 2 * irf.stderr()).all()
    assert (np.abs(np.log(found.stderr / irf.stderr())) < np.log(3)).all()
    assert_explained(results, results.historical_decomposition())


def test_too_few_draws_and_a_root_on_the_circle_warn(fitted, draws):
    with pytest.warns(PrecisionWarning, match="Raise repl"):
        fitted.irf().bands(draws, signif=0.001)
    edge = replace(fitted._state.estimate, on_circle=True)
    with pytest.warns(EstimationWarning, match="unit circle"):
        with_estimate(fitted, edge).irf().bands()


def test_progress_bar(fitted, capsys):
    fitted.bootstrap(2, disp=True)
    assert "Bootstrap" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "boot"}, "Unknown method"),
        ({"signif": 95}, "between 0 and 1"),
        ({"simultaneous": "yes"}, "True or False"),
        ({"search_regimes": True}, "takes the regime as known"),
        ({"method": "bootstrap", "repl": 1}, "repl must be at least 2"),
        ({"method": "bootstrap", "rng": -1}, "rng must be"),
        ({"method": "bootstrap", "n_jobs": 0}, "n_jobs"),
        ({"method": "bootstrap", "n_starts": 3}, "needs search_regimes"),
    ],
)
def test_bad_arguments_are_named(fitted, options, message):
    with pytest.raises(ValueError, match=message):
        fitted.irf().bands(**options)


def test_draws_fit_only_their_own_results(fitted, draws, data):
    with pytest.raises(ValueError, match="other results"):
        fitted.relabel([1, 0]).irf().bands(draws)
    with pytest.raises(ValueError, match="already made"):
        fitted.irf().bands(draws, rng=3)
    normal = papers_model(data).smooth(PROCESS.fundamental())
    with pytest.raises(ValueError, match="equally well"):
        normal.bootstrap(search_regimes=True)
    with pytest.raises(ValueError, match="refit=True"):
        fitted.apply(data[:50]).bootstrap()
