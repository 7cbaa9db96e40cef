"""The whole sampler, against quadrature, its own prior, and itself."""

import warnings

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels_svarma._estimators.posterior.run import Run

from statsmodels_svarma import Prior, SVARMANonGaussian
from statsmodels_svarma._core.likelihood._batch import BUILDS
from statsmodels_svarma._estimators.posterior import sampler, tempering
from statsmodels_svarma._estimators.posterior.prior import SCALE
from statsmodels_svarma.datasets import load_us_macro
from statsmodels_svarma.distributions.families import density_families
from statsmodels_svarma.polynomials.algebra import roots
from statsmodels_svarma.volatility import GARCH, Breaks, Outliers

from .problems import PROCESS, noise, problem_of, rough

PLAIN_ONE = {"dist": "skewt", "volatility": "constant"}
PLAIN = {"dist": "t", "volatility": "constant"}


def by_quadrature(y, ma):
    """Return each regime's log mass under Laplace shocks, from the stated prior."""
    nodes, weights = np.polynomial.legendre.leggauss(30)
    ratios = np.append(nodes - 1, nodes + 1)[:, None, None] / 2
    prior = np.tile(weights, 2) * (1 + ratios.ravel() ** 2) ** (-(3 + ma**-2) / 2)
    odds = np.array([np.ones(len(prior)), np.abs(ratios.ravel())])
    prior = prior * odds / np.sum(prior * odds)
    logs, first = np.linspace(-1.5, 1.5, 41), np.linspace(-8, 8, 321)
    gamma = np.exp(logs)  # the variance, over the sample's
    sizes = stats.invgamma.pdf(gamma, 1, scale=SCALE / 2) * gamma * (logs[1] - logs[0])
    impact = np.sqrt(np.mean(y**2) * gamma[:, None] / (1 + ratios**2))
    found = []
    for rows in y, y[::-1]:  # the mirror image is its twin, backwards in time
        shock, total = first, np.abs(first)
        for value in rows:
            shock = value / impact - ratios * shock
            total = total + np.abs(shock)
        total = -np.sqrt(2) * total - len(y) * np.log(np.sqrt(2) * impact)
        found.append(special.logsumexp(total, axis=2) + np.log(0.05 / np.sqrt(2)))
    return special.logsumexp(found, axis=(1, 2), b=prior[:, :, None] * sizes)


def one_series(b, **options):
    y = np.convolve(np.random.default_rng(3).laplace(size=41), b, "valid")
    options = {"dist": "laplace", "volatility": "constant", **options}
    return y, SVARMANonGaussian(y, order=(0, 1), trend="n", **options)


@pytest.mark.parametrize(
    ("b", "ma"), [((1, 0.5), 0.7), ((3, -6), 0.7), ((1, 1), 0.7), ((1, 2), 0.2)]
)
def test_one_series_against_quadrature(b, ma):
    y, model = one_series(b)
    masses = by_quadrature(y, ma)
    # With a root on the circle, this effort leaves the log evidence an error of 0.02.
    posterior = model.posterior(prior=Prior(ma=ma), effort=100, disp=False)
    expected = special.softmax(masses)
    assert_allclose(posterior.regimes["probability"], expected, atol=0.03)
    assert posterior.log_evidence == pytest.approx(special.logsumexp(masses), abs=0.1)


def test_the_odds_and_a_fixed_regime_follow_bayes_rule():
    _, model = one_series((1, 2))
    free = model.posterior(effort=6, disp=False)
    tilted = model.posterior(prior=Prior(invertible_odds=4), effort=6, disp=False)
    gains = special.logit(tilted.regimes.loc[0]) - special.logit(free.regimes.loc[0])
    assert_allclose(gains[["probability", "prior"]], np.log(4), atol=0.25)
    for k in 0, 1:
        fixed = one_series((1, 2), n_inside=k)[1].posterior(effort=6, disp=False)
        assert (fixed.n_inside == k).all()
        assert fixed.regimes["probability"].to_dict() == {k: pytest.approx(1)}
        for each in free, tilted:
            given = each.regime(k).log_evidence
            assert given == pytest.approx(fixed.log_evidence, abs=0.2)


@pytest.mark.parametrize(
    ("n", "q"), [(2, 1), pytest.param(3, 2, marks=pytest.mark.slow)]
)
def test_normal_shocks_leave_the_regimes_at_their_prior(n, q):
    options = {"order": (0, q), "dist": "normal", "volatility": "constant"}
    posterior = SVARMANonGaussian(noise(50, n), **options).posterior(effort=3)
    table, draws = posterior.regimes, posterior._state.draws
    assert table["prior"].max() < 0.8
    assert_allclose(table["probability"], table["prior"], atol=0.04)
    assert draws.log_evidence == pytest.approx(draws.log_gaussian, abs=0.4)
    assert any("both follow the prior" in note for note in posterior.notes)


def test_it_learns_a_skewed_process():
    data = PROCESS.simulate(250, rng=0)
    options = {"dist": "skewt", "volatility": "constant"}
    results = SVARMANonGaussian(data, **options).smooth(PROCESS, cov_type="none")
    posterior = rough(results, 400)
    assert posterior.regimes.loc[1, "probability"] > 0.9
    irf, truth = posterior.irf(4), results.irf(4).irfs
    assert (np.abs(irf.irfs - truth) < 4 * irf.stderr()).all()
    assert irf.stderr().max() < 0.4


def test_units_only_scale_the_draws():
    data, units = noise(50, 2), np.array([2.0**20, 2.0**-12])
    one, other = (rough(SVARMANonGaussian(x, **PLAIN)) for x in (data, data * units))
    assert_allclose(other.regimes, one.regimes, atol=1e-9)
    assert_allclose(other.irf(3).draws / units[:, None], one.irf(3).draws, atol=1e-6)
    assert one.log_evidence - other.log_evidence == pytest.approx(49 * 8 * np.log(2))


@pytest.mark.slow
def test_the_order_of_the_variables_does_not_matter():
    data = PROCESS.simulate(60, rng=2)
    one, other = (
        SVARMANonGaussian(x, **PLAIN).posterior(effort=4) for x in (data, data[:, ::-1])
    )
    assert_allclose(other.regimes, one.regimes, atol=0.06)
    assert other.log_evidence == pytest.approx(one.log_evidence, abs=0.4)


def test_the_answer_is_the_same_on_threads_and_on_a_cluster():
    model = SVARMANonGaussian(noise(40, 2), order=(0, 1))
    expected = rough(model)
    assert_array_equal(rough(model, n_jobs=3).draws, expected.draws)
    assert rough(model, rng=1).log_evidence != expected.log_evidence
    distributed = pytest.importorskip("dask.distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, dashboard_address=None, **options) as own,
        distributed.Client(own) as client,
        joblib.parallel_config(backend="dask"),
    ):
        found = rough(model)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) >= 2 * sampler.RUNS
    assert_array_equal(found.draws, expected.draws)
    assert_array_equal(found.regimes, expected.regimes)


VOLATILITIES = [
    None,
    "auto",
    "garch",
    GARCH(common=False, robust=False),
    "outliers",
    Breaks(22),
    ["garch", Breaks(22), Outliers([9])],
]
MODELS = [
    *[(2, {"dist": name}) for name in density_families()],
    *[(2, {"volatility": each}) for each in VOLATILITIES],
    *[(2, {"n_inside": k}) for k in range(3)],
    (2, {"dist": ["normal", "skewt"]}),
    (2, {"trend": "ct", "exog": noise(44, 2, 5) + 3, "order": (2, 1)}),
    (2, {"trend": "n", "order": (0, 1)}),
    (2, {"order": (2, 0)}),
    (2, {"trend": "n", "order": (0, 0)}),
    (1, {"order": (1, 2), "volatility": None}),
    (1, {"trend": "n", "order": (0, 0), "dist": "normal"}),
]


@pytest.mark.parametrize(("n", "options"), MODELS)
def test_each_draw_rebuilds_the_data(n, options, monkeypatch):
    monkeypatch.setattr(sampler, "BUDGET", 0)
    data = noise(44, n) * [3.0, 0.1][:n] + 2 * (options.get("trend") != "n")
    posterior = rough(SVARMANonGaussian(data, **{**PLAIN, **options}), 100)
    state, (p, q) = posterior._state, posterior.model.order
    regressors = state.definition.sample.regressors(p)
    for (parts, shocks), k in zip(state.each(), posterior.n_inside, strict=True):
        moved = sum(shocks[q - j :][: 44 - p] @ b.T for j, b in enumerate(parts.ma))
        assert_allclose(regressors @ parts.coefficients.T + moved, data[p:], atol=1e-4)
        assert (np.abs(roots(parts.ma)) < 1).sum() == k == options.get("n_inside", k)
        regular = state.spec.scales(shocks, parts.shapes).regular[q:]
        assert_allclose(np.mean(regular**2, axis=0), 1, rtol=1e-6)
    assert posterior.regimes["probability"].sum() == pytest.approx(1)
    assert np.isfinite(posterior.log_evidence)
    assert "SVARMA Posterior" in str(posterior.summary())


def test_a_var_with_normal_shocks_has_its_conjugate_evidence():
    """With q = 0 and no regressors, the evidence is that of an inverse Wishart."""
    data, rows, n = noise(30, 2), 30, 2
    options = {"order": (0, 0), "trend": "n", "dist": "normal"}
    model = SVARMANonGaussian(data, volatility="constant", **options)
    prior, df = SCALE * data.T @ data / rows, n + 1
    expected = special.multigammaln((df + rows) / 2, n) - special.multigammaln(
        df / 2, n
    )
    expected += df / 2 * np.linalg.slogdet(prior)[1] - rows * n / 2 * np.log(np.pi)
    expected -= (df + rows) / 2 * np.linalg.slogdet(prior + data.T @ data)[1]
    assert model.posterior(effort=8).log_evidence == pytest.approx(expected, abs=0.08)


def test_the_coefficients_prior_against_a_closed_form():
    """Given its variance, a regression with a normal prior is a normal vector."""
    y, prior = noise(31, 1)[:, 0] * 40 + 100, Prior(ar=0.2)
    now, before = y[1:] - y[1:].mean(), y[:-1] - y[:-1].mean()
    unit = np.sum((now - before * (now @ before) / (before @ before)) ** 2) / 28
    fixed = unit + prior.ar**2 * np.outer(before, before)
    logs = np.linspace(-2, 2, 81)
    values = [
        stats.multivariate_normal.logpdf(now, cov=fixed + unit * each * np.eye(30))
        + stats.invgamma.logpdf(each, 1, scale=SCALE / 2)
        for each in np.exp(logs)
    ]
    expected = special.logsumexp(values + logs) + np.log(0.05)
    model = SVARMANonGaussian(y, order=(1, 0), dist="normal", volatility="constant")
    found = model.posterior(prior=prior, effort=8).log_evidence
    assert found == pytest.approx(expected, abs=0.08)


def test_a_tight_prior_shrinks_its_own_coefficients():
    model = SVARMANonGaussian(noise(60, 1), dist="normal", volatility="constant")
    tight = rough(model, prior=Prior(ar=0.01))._state
    assert np.abs(tight.draws.theta[:, tight.spec.blocks.ar]).max() < 0.05
    b = np.abs(
        [parts.ma for parts, _ in rough(model, prior=Prior(ma=0.01))._state.each()]
    )
    assert (b.min(axis=1) / b.max(axis=1)).max() < 0.05


def test_the_tilt_against_a_shared_scale_leaves_the_posterior(monkeypatch):
    scale = np.repeat([1.0, 3.0, 1.0], 25)[:, None]
    data = scale * np.random.default_rng(0).standard_normal((75, 2))
    model, found = SVARMANonGaussian(data, order=(0, 1)), []
    for most in 1.0, 0.25:
        monkeypatch.setattr(tempering, "_MOST_SHARED", most)
        posterior = rough(model, 2000, effort=8)
        shared = np.mean(posterior.draws["common_arch"] > 0.1)
        found.append([shared, posterior.log_evidence])
    assert found[0][0] > 0.5  # so the tilt was at work
    # Over seeds, the gap in the log evidence has a standard deviation of 0.15.
    assert (abs(np.subtract(*found)) < [0.02, 0.6]).all()


@pytest.mark.slow
@pytest.mark.parametrize("rng", [3, 6, 8, 9])
def test_a_shared_scale_leaves_particles_for_independent_shocks(rng):
    posterior = SVARMANonGaussian(load_us_macro(), order=(2, 1)).posterior(rng=rng)
    assert posterior.regimes["probability"][2] > 0.2  # that mode alone has two inside


def spy_on_rounding(monkeypatch):
    """Return a list that gets the temperature at which each run gives up floats."""
    found, in_double = [], tempering._in_double

    def spy(chain, particles, path, beta):
        found.append(beta)
        return in_double(chain, particles, path, beta)

    monkeypatch.setattr(tempering, "_in_double", spy)
    return found


@pytest.mark.skipif(BUILDS == ["portable"], reason="it has no single precision")
def test_single_precision_is_given_up_only_where_it_fails(monkeypatch):
    found = spy_on_rounding(monkeypatch)
    rough(SVARMANonGaussian(noise(200, 2)))
    assert not found
    # A double root on the circle leaves Omega nearly singular.
    twice = np.diff(noise(1500, 1), 2, axis=0)
    posterior = rough(SVARMANonGaussian(twice, order=(0, 3), trend="n", **PLAIN_ONE))
    assert found
    for parts, _ in posterior._state.each():
        assert np.sort(np.abs(roots(parts.ma) - 1))[1] < 0.2


@pytest.mark.parametrize("last", [False, True])
def test_a_change_of_precision_leaves_the_posterior(last, monkeypatch):
    model = SVARMANonGaussian(noise(50, 1), order=(0, 1), **PLAIN_ONE)
    expected, found = model.posterior(effort=4), spy_on_rounding(monkeypatch)

    def is_precise(chain, particles):
        # The base has no part in the last temperature, and no twin has a path.
        done = particles.xi.size and not particles.old.any()
        return not chain.single or (last and not done)

    monkeypatch.setattr(tempering, "_is_precise", is_precise)
    posterior = model.posterior(effort=4)
    assert set(found) == {1.0 * last}
    assert_allclose(posterior.regimes, expected.regimes, atol=0.05)
    assert posterior.log_evidence == pytest.approx(expected.log_evidence, abs=0.2)


def test_runs_are_pooled_by_their_evidence():
    def runs(evidences, shares):
        pairs = zip(evidences, shares, strict=True)
        return [Run(10, e, np.array([s, 1 - s]), 1, None, None, None) for e, s in pairs]

    shares = [0.2, 0.3, 0.7, 0.4]
    even = sampler.Pooled.of(runs([1.0] * 4, shares))
    assert_allclose(even.mc_error, stats.sem(shares))
    uneven = sampler.Pooled.of(runs(np.log([1, 1, 6, 2]), shares))
    assert uneven.probability[0] == pytest.approx(0.55)
    assert uneven.log_evidence == pytest.approx(np.log(2.5))


@pytest.mark.parametrize(
    ("done", "error", "rounds", "growth"),
    [
        (1, 0.05, 100, 0),
        (1, 0.051, 100, 0.5),
        (1, 0.3, 100, 1),
        (1, 0.0, 5, 2),  # a large model
        (2, 0.0, 5, 0),
        (2, 0.075, 100, 1.75),
        (2, 0.3, 100, 3),
        (2, 0.3, 4, 2),
        (2, 0.3, 2.4, 0),
    ],
)
def test_the_next_round_follows_the_error_and_the_budget(done, error, rounds, growth):
    problem = problem_of(noise(40, 3), order=(1, 1))
    runs = [Run(10, 0.0, np.ones(1), 4, None, None, None)] * sampler.RUNS
    pooled = sampler.Pooled.of(runs)._replace(mc_error=np.array([error]))
    budget = rounds * sampler._work(problem, runs)
    found = sampler._growth(problem, runs * done, pooled, len(runs), budget)
    assert found == pytest.approx(growth)


@pytest.mark.parametrize(("budget", "runs"), [(0, 6), (4.5e6, 12), (8e6, 18)])
def test_runs_that_disagree_work_to_the_budget_and_say_so(budget, runs, monkeypatch):
    monkeypatch.setattr(sampler, "PROBABILITY_ERROR", 1e-5)
    monkeypatch.setattr(sampler, "BUDGET", budget)
    with pytest.warns(ConvergenceWarning, match="runs disagree.*raise `effort`"):
        posterior = one_series((1, 2))[1].posterior()
    assert f"The {runs} independent runs disagree" in posterior.notes[0]
    assert "unreliable" in posterior.summary().opening[0]
    assert "unreliable" in posterior.irf(2)._note(True)


@pytest.mark.parametrize(
    ("roots", "error", "agreed"),
    [(3, 0.45, True), (3, 0.55, False), (4, 0.25, True), (4, 0.35, False)],
)
def test_many_roots_need_runs_of_a_more_even_weight(roots, error, agreed):
    assert sampler.agree(np.full(roots + 1, 0.01), error) == agreed


def test_runs_that_agree_are_silent():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert one_series((1, 2))[1].posterior().notes == []


@pytest.mark.parametrize(
    ("n", "options", "call", "message"),
    [
        (6, {"order": (4, 1)}, {}, r"too large to sample: it has 2\d\d parameters"),
        (2, {"order": (0, 7)}, {}, "14 MA roots.*lower order"),
        (2, {}, {"draws": 400_000}, "fewer draws|draws must"),
        (2, {"dist": "auto"}, {}, "needs a family"),
        (2, {"dist": "t", "common_dist": True}, {}, "density of its own"),
        (2, {}, {"prior": {"ma": 1}}, "must be a Prior"),
        (2, {}, {"effort": 0}, "effort must be"),
        (2, {}, {"n_jobs": 0}, "n_jobs must be"),
        (2, {}, {"draws": 0}, "draws must be"),
    ],
)
def test_refusals_come_before_any_sampling(n, options, call, message, monkeypatch):
    monkeypatch.delattr(sampler, "fit_reference")
    with pytest.raises(ValueError, match=message):
        SVARMANonGaussian(noise(300, n), **options).posterior(**call)


def test_restrictions_are_refused_in_words():
    model = SVARMANonGaussian(noise(60, 2), order=(1, 0), dist="t")
    held = {model.param_names[2]: 0.0}
    with pytest.raises(ValueError, match="unrestricted model"):
        model.fit_constrained(held, n_starts=1).posterior()
    with model.fix_params(held), pytest.raises(ValueError, match="unrestricted model"):
        model.posterior()
