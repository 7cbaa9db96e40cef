import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, signal
from statsmodels.tools.sm_exceptions import EstimationWarning, ModelWarning

from statsmodels_svarma._core.specification import trend_columns
from statsmodels_svarma._estimators.univariate import cumulant, simulated
from statsmodels_svarma.distributions import GLD, Laplace, Normal

from .designs import FITS, SKEWED, arma, fit, problem, signed_ma

pytestmark = pytest.mark.filterwarnings(
    "error::statsmodels.tools.sm_exceptions.ModelWarning"
)
each_method = pytest.mark.parametrize("method", FITS)
MODELS = {
    "invertible": ([], [1, 0.5], 0),
    "non-invertible": ([], [1, 2], 1),
    "invertible ARMA": ([0.7], [1, 0.4], 0),
    "non-invertible ARMA": ([0.5], [1, -1.5], 1),
    "all-pass": ([0.5], [1, -2], 1),
    "persistent": ([0.97], [1, 2], 1),
    "one root of two inside": ([], [1, -1.5, -1], 1),
    "complex roots inside": ([], [1, -0.5, 2], 2),
    "autoregression": ([0.5, -0.3], [1], 0),
    "white noise": ([], [1], 0),
}


def few_paths(method):
    return {} if method == "cumulant" else {"n_simulations": 3}


@each_method
@pytest.mark.parametrize("name", MODELS)
def test_recovers_the_model(method, name):
    ar, ma, regime = MODELS[name]
    order = len(ar), len(ma) - 1
    result = fit(method, arma(ar, ma, 10_000), order, **few_paths(method))
    best = result.best
    assert result.best_regime == regime
    assert [e.n_inside for e in result.regimes.values()] == list(range(len(ma)))
    assert best.search.converged
    assert_allclose(best.parts.ar.ravel(), ar, atol=0.04)
    assert_allclose(signed_ma(best), ma, atol=0.12)
    (shock,) = best.spec.distributions(best.parts.shapes)
    assert shock.skewness * np.sign(best.parts.ma.flat[0]) == pytest.approx(1, abs=0.25)
    assert best.j_stat < 4 * best.j_df + 1


@pytest.mark.parametrize("ar", [0.5, -0.5])
def test_smd_finds_the_sign_of_an_all_pass_model_with_symmetric_shocks(ar):
    y = arma([ar], [1, -1 / ar], 10_000, shock=Laplace())
    right, opposite = (
        fit("smd", y, (1, 1), start=np.array([0, a, 1, -1 / a]), n_simulations=1).best
        for a in (ar, -ar)
    )
    assert right.parts.ar.item() == pytest.approx(ar, abs=0.05)
    assert opposite.parts.ar.item() * ar < 0
    assert opposite.j_stat > right.j_stat + 10


def test_errors_on_the_unit_circle_are_not_inflated():
    # The asymptotic error is 0.030 at T = 2,000, and Bartlett's kernel reports 0.036.
    y = arma([], [1, -1], 40_000, shock=GLD.from_moments(0.85, 3))
    best = fit("cumulant", y, (0, 1), hac_lags=12).best
    slopes = best.spec.public_jacobian(best.theta)[1]
    assert np.sqrt(20 * slopes @ best.cov @ slopes) == pytest.approx(0.031, abs=0.003)


@each_method
@pytest.mark.parametrize("theta", [1, -1])
def test_a_root_on_the_unit_circle_has_regular_errors(method, theta):
    y = arma([], [1, theta], 10_000, seed=1)
    best = fit(method, y, (0, 1), **few_paths(method)).best
    slopes = best.spec.public_jacobian(best.theta)[1]
    error = np.sqrt(slopes @ best.cov @ slopes)
    assert 0.002 < error < 0.04
    assert abs(best.spec.to_public(best.theta)[1] - theta) < 3 * error
    assert not best.on_circle


@each_method
def test_a_persistent_ar_part_is_estimated_efficiently(method):
    y = arma([0.97], [1, 2], 5_000)
    best = fit(method, y, (1, 1), **few_paths(method)).best
    assert best.parts.ar.item() == pytest.approx(0.97, abs=0.02)
    bound = np.sqrt((1 - 0.97**2) / 5_000)
    assert np.sqrt(best.cov[1, 1]) == pytest.approx(bound, rel=0.4)


def test_a_regime_without_its_own_optimum_ends_on_the_circle():
    result = fit("cumulant", arma([], [1, 1.1], 20_000), (0, 1))
    assert result.best_regime == 1
    assert result.regimes[0].on_circle
    assert result.regimes[0].n_inside == 0


@each_method
def test_fourth_moments_identify_the_root_under_symmetric_shocks(method):
    y = arma([], [1, 2], 20_000, shock=Laplace())
    options = few_paths(method) or {"fourth": True}
    best = fit(method, y, (0, 1), **options).best
    assert_allclose(signed_ma(best), [1, 2], atol=0.1)
    (shock,) = best.spec.distributions(best.parts.shapes)
    assert shock.excess_kurtosis == pytest.approx(3, abs=0.6)


def test_symmetric_shocks_draw_a_warning_without_fourth_cumulants():
    y = arma([], [1, 2], 5_000, shock=Laplace())
    with pytest.warns(EstimationWarning, match="fourth=True"):
        fit("cumulant", y, (0, 1))


@each_method
def test_gaussian_data_draw_a_warning_except_in_a_refit(method):
    y = arma([], [1, 0.7], 2_000, shock=Normal())
    with pytest.warns(EstimationWarning, match="nothing to identify"):
        best = fit(method, y, (0, 1)).best
    assert any("nothing to identify" in note for note in best.notes)
    fit(method, y, (0, 1), start=best.theta)


@each_method
def test_no_general_optimiser_improves_on_the_estimate(method):
    y = arma([0.4], [1, 1.8], 600)
    best = fit(method, y, (1, 1), **few_paths(method)).best
    if method == "cumulant":
        criterion = cumulant.criterion(*problem(y, (1, 1)), **best.settings)
    else:
        seed = best.extras.simulation_seed
        arguments = *problem(y, (1, 1)), method, seed
        criterion = simulated.criterion(*arguments, **best.settings)
    found = optimize.least_squares(
        lambda row: criterion.residuals(row[None])[0],
        best.extras.optima[0] * 0.95,
        bounds=criterion.bounds(np.inf),
    )
    assert 2 * found.cost == pytest.approx(best.j_stat, abs=5e-3)
    assert best.objective == -best.j_stat / 2


@pytest.mark.parametrize(("method", "df"), [("cumulant", 2), ("smm", 7), ("smd", 5)])
def test_an_ma1_has_the_papers_statistics(method, df):
    best = fit(method, arma([], [1, 2], 500), (0, 1)).best
    assert best.j_df == df
    assert best.settings.get("n_simulations", 20) == 20


@pytest.mark.parametrize("method", ["smm", "smd"])
def test_simulation_inflates_the_covariance_by_one_over_s(method):
    y = arma([], [1, 0.5], 10_000)
    one, many = (
        fit(method, y, (0, 1), n_inside=0, n_simulations=count).best
        for count in (1, 10)
    )
    slope = np.array([0, -0.5, 1, 0, 0])  # of the MA coefficient, B_1 / B_0
    inflation = (slope @ one.cov @ slope) / (slope @ many.cov @ slope)
    assert inflation == pytest.approx(2 / 1.1, rel=0.15)
    assert one.cov[0, 0] == pytest.approx(many.cov[0, 0], rel=0.06)


@each_method
def test_the_sample_variance_sets_the_scale(method):
    y = 3 * arma([], [1, 2], 500)
    best = fit(method, y, (0, 1), **few_paths(method)).best
    assert (best.parts.ma**2).sum() == pytest.approx(y.var())


@pytest.mark.parametrize("method", ["smm", "smd"])
def test_the_seed_fixes_the_simulation(method):
    y = arma([], [1, 2], 500)
    first, again, other = (fit(method, y, (0, 1), seed=s).best.theta for s in (1, 1, 2))
    assert_array_equal(first, again)
    assert 1e-5 < np.abs(first - other)[1:3].max() < 0.2


@pytest.mark.slow
@pytest.mark.parametrize(("method", "count"), [("cumulant", 200), ("smd", 80)])
def test_the_covariance_matches_the_monte_carlo_spread(method, count):
    truth = np.array([1.0, 0.01, 0.4, 1.0, 2.0])
    rows, errors, covariances = 1_500, [], []
    options = {} if method == "cumulant" else {"n_simulations": 2}
    trend = trend_columns((0, 1), rows + 50, -49) @ truth[:2]
    mean = signal.lfilter([1], [1, -0.4], trend)[50:]
    for seed in range(count):
        y = mean + arma([0.4], [1, 2], rows, seed)
        search = dict(n_inside=1, n_starts=1, seed=count + seed)
        best = fit(method, y, (1, 1), (0, 1), **search, **options).best
        errors.append(best.theta[:5] - truth)
        covariances.append(best.cov[:5, :5])
    predicted = np.mean(covariances, 0)
    sizes = np.sqrt(np.diag(predicted))
    assert_allclose(np.std(errors, 0), sizes, rtol=2.8 / np.sqrt(count))
    correlations = predicted / np.outer(sizes, sizes)
    assert_allclose(
        np.corrcoef(errors, rowvar=False), correlations, atol=3 / count**0.5
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_mean_and_the_variance_covary_through_the_skewness(sign):
    y = sign * arma([], [1], 50_000)
    best = fit("cumulant", y, (0, 0)).best
    expected = sign * SKEWED.skewness / 2 * np.sign(best.theta[1])
    assert len(y) * best.cov[0, 1] == pytest.approx(expected, rel=0.1)


def with_regressors(ar, rows):
    rng = np.random.default_rng(5)
    x = signal.lfilter([1], [1, -0.7], rng.normal(size=(rows + 100, 2)), axis=0) + 3
    forcing = trend_columns((0, 1), rows + 100, -99) @ [3, 0.002] + x @ [2, -1]
    y = signal.lfilter([1], [1, *-np.array(ar)], forcing)[100:]
    return y + arma(ar, [1, 2], rows), x[100:]


@each_method
@pytest.mark.parametrize("ar", [[], [0.6]])
def test_recovers_trend_and_regressors(method, ar):
    y, x = with_regressors(ar, 8_000)
    best = fit(method, y, (len(ar), 1), (0, 1), x, **few_paths(method)).best
    truth = [3, 0.002, *ar, 1, 2, 2, -1]
    errors = np.sqrt(np.diag(best.cov))[: len(truth)]
    assert (np.abs(best.theta[: len(truth)] - truth) < 3.5 * errors).all()
    assert (errors < 0.1 * np.abs(truth)).all()


@each_method
@pytest.mark.parametrize("scale", [1e-6, -1e6])
def test_units_do_not_matter(method, scale):
    y, x = with_regressors([0.6], 800)
    options = few_paths(method)
    base = fit(method, y, (1, 1), (0, 1), x, **options).best
    moved = scale * (y + 1e4)
    other = fit(method, moved, (1, 1), (0, 1), x * [1e6, 1e-6], **options).best
    units = np.ones(len(base.theta))
    units[1:7] = scale, 1, scale, scale, scale * 1e-6, scale * 1e6
    assert_allclose((other.theta / units)[1:], base.theta[1:], rtol=1e-4, atol=1e-6)
    variances = np.diag(other.cov) / units**2
    assert_allclose(variances[1:], np.diag(base.cov)[1:], rtol=1e-2)
    assert other.objective == pytest.approx(base.objective, abs=1e-4)


@each_method
def test_a_start_gives_one_local_fit(method):
    y = arma([0.5], [1, 2], 1_000)
    full = fit(method, y, (1, 1), **few_paths(method))
    for k, estimate in full.regimes.items():
        # The shapes of another family are ignored.
        start = np.append(estimate.theta[:4] * 0.9, [0.3, 0.1, 1.0])
        options = {**estimate.settings, "start": start, "cov_type": "none"}
        local = fit(method, y, (1, 1), n_inside=k, **options)
        assert list(local.regimes) == [k]
        assert local.best.cov is None
        assert local.best.search.starts == 1
        assert local.best.objective == pytest.approx(estimate.objective, abs=0.01)


def test_a_local_fit_crosses_the_circle_unless_the_regime_is_fixed():
    y, start = arma([], [1, 1.1], 20_000), np.array([0, 1, 0.8, 0.5])
    assert fit("cumulant", y, (0, 1), start=start).best_regime == 1
    assert fit("cumulant", y, (0, 1), start=start, n_inside=0).best.n_inside == 0


@pytest.mark.parametrize("integrations", [1, 2, 3])
@pytest.mark.parametrize("q", [0, 1])
def test_an_integrated_series_draws_a_warning(integrations, q):
    y = arma([], [1], 2_000)
    for _ in range(integrations):
        y = np.cumsum(y)
    # The optimum is arbitrary here, so other warnings come and go with rounding.
    with pytest.warns(ModelWarning) as caught:
        fit("cumulant", y, (1, q))
    assert any("edge of stability" in str(each.message) for each in caught)


def test_a_binding_ar_bound_is_reported():
    with pytest.warns(EstimationWarning, match="edge of stability"):
        best = fit("cumulant", np.cumsum(arma([], [1], 50_000)), (1, 0)).best
    assert best.at_bound == [1]


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("cumulant", {"fourth": 4}, "True or False"),
        ("cumulant", {"lags": 1}, "lags must be at least 2"),
        ("cumulant", {"lags": 20}, "takes at least"),
        ("cumulant", {"lags": 10**6}, "lags must be below"),
        ("cumulant", {"hac_lags": 500}, "hac_lags must be below"),
        ("cumulant", {"cov_type": "opg"}, "cov_type"),
        ("cumulant", {"n_inside": 2}, "at most q"),
        ("cumulant", {"n_starts": 0}, "n_starts"),
        ("cumulant", {"start": np.array([0, 1.2, 1, 2, 0])}, "not stable"),
        ("cumulant", {"start": np.array([0, 0.2, 0, 0, 0])}, "impact"),
        ("cumulant", {"start": np.zeros(2)}, "start_params must hold"),
        ("smm", {"n_simulations": 0}, "n_simulations"),
        ("smm", {"n_simulations": 10**6}, "Lower n_simulations"),
        ("smm", {"lags": 10**6}, "lags must be below"),
        ("smd", {"ar_lags": 1}, "ar_lags must be at least 2"),
        ("smd", {"lags": 1.5}, "lags must be an integer"),
    ],
)
def test_bad_options_are_refused_in_words(method, options, message):
    with pytest.raises(ValueError, match=message):
        fit(method, arma([0.5], [1, 2], 300), (1, 1), **options)


def test_degenerate_series_are_refused_in_words():
    with pytest.raises(ValueError, match="explain the series exactly"):
        fit("cumulant", np.arange(100.0), (0, 1), (0, 1))
    with pytest.raises(ValueError, match="do not vary"):
        fit("cumulant", np.tile([0.0, 1.0], 50), (0, 1))
    with pytest.raises(ValueError, match="two values"):
        fit("smd", (arma([], [1], 100) > 0).astype(float), (0, 1))
