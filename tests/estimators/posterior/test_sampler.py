"""The whole sampler: its draws, its invariances, its budget and its refusals."""

import warnings
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_svarma import Prior, SVARMANonGaussian
from statsmodels_svarma._core.stack import Stack
from statsmodels_svarma._estimators.posterior import (
    particles,
    sampler,
    standard,
    tempering,
)
from statsmodels_svarma._estimators.posterior.density import record
from statsmodels_svarma._estimators.posterior.library import Library
from statsmodels_svarma._estimators.posterior.moves import Moves
from statsmodels_svarma.distributions.families import density_families
from statsmodels_svarma.parallel import Progress, run_tasks
from statsmodels_svarma.polynomials.algebra import roots
from statsmodels_svarma.volatility import GARCH, Breaks, Outliers
from statsmodels_svarma.volatility.base import Volatility

from .problems import PROCESS, noise, problem_of, rough, start

PLAIN = {"dist": "t", "volatility": "constant"}


def one_series():
    y = np.convolve(np.random.default_rng(3).laplace(size=41), [1, 2], "valid")
    return SVARMANonGaussian(y, order=(0, 1), trend="n", **PLAIN)


def test_it_learns_a_skewed_process(monkeypatch):
    monkeypatch.setattr(sampler, "BUDGET", 0)
    data = PROCESS.simulate(250, rng=0)
    options = {"dist": "skewt", "volatility": "constant"}
    results = SVARMANonGaussian(data, **options).smooth(PROCESS, cov_type="none")
    posterior = rough(results, 2000, effort=2)
    assert posterior.regimes.loc[1, "probability"] > 0.9
    irf, truth = posterior.irf(4), results.irf(4).irfs
    assert (np.abs(irf.irfs - truth) < 4 * irf.stderr()).all()
    assert irf.stderr().max() < 0.4


@pytest.mark.parametrize(("theta", "rank"), [(0.0, 0), (0.8, 1)])
def test_it_learns_the_rank(theta, rank):
    shocks = np.random.default_rng(0).standard_t(5, (301, 2))
    data = (shocks[1:] + shocks[:-1] * [theta, 0]) @ [[1, 0.5], [0.3, 1]]
    posterior = rough(SVARMANonGaussian(data, order=(0, 1), **PLAIN), 400, effort=1)
    table, ma = posterior.ma_rank, posterior._state.stack.ma
    assert list(table.index) == [0, 1, 2]
    assert table.sum() == pytest.approx(1)
    assert table[rank] > 0.7
    ranks = np.linalg.matrix_rank(ma[:, 1], 1e-8)
    assert_allclose(np.bincount(ranks, minlength=3) / 400, table, atol=0.05)
    given = ranks[posterior.n_inside == 0]
    assert posterior.regime(0).ma_rank[rank] == pytest.approx(np.mean(given == rank))


def test_over_differenced_data_get_a_note(monkeypatch):
    monkeypatch.setattr(sampler, "BUDGET", 0)
    data = np.random.default_rng(0).standard_t(5, (200, 2))
    data[:, 1] -= 0.75 * np.roll(data[:, 1], 1)
    for first, expected in (data[1:, 0], False), (np.diff(data[:, 0]), True):
        model = SVARMANonGaussian(np.c_[first, data[1:, 1]], order=(0, 1), **PLAIN)
        assert ("ma_unit_root" in [x.code for x in rough(model).notes]) == expected


def test_units_only_scale_the_draws():
    data, units = noise(50, 2), np.array([3e6, 7e-4])
    one, other = (rough(SVARMANonGaussian(x, **PLAIN)) for x in (data, data * units))
    assert_allclose(other.regimes, one.regimes, atol=1e-9)
    assert_allclose(other.irf(3).draws / units[:, None], one.irf(3).draws, atol=1e-6)
    assert one.log_evidence - other.log_evidence == pytest.approx(49 * np.log(2100))


def test_another_order_only_moves_the_variables():
    data, order = noise(50, 3), [2, 0, 1]
    one, other = (rough(SVARMANonGaussian(x, **PLAIN)) for x in (data, data[:, order]))
    assert_allclose(other.regimes, one.regimes, atol=1e-9)
    assert other.log_evidence == pytest.approx(one.log_evidence)
    # The shocks' default labels follow the columns, so compare what they add up to.
    first, second = ((x.irf(3).draws ** 2).sum(axis=3) for x in (one, other))
    assert_allclose(second, first[:, :, order], rtol=1e-6)


@pytest.mark.slow
def test_the_prior_ignores_the_order_of_the_variables(monkeypatch):
    def means():  # since one seed's `prior` has an error of 0.03 at any effort
        model = SVARMANonGaussian(PROCESS.simulate(60, rng=2), **PLAIN)
        found = [model.posterior(effort=4, rng=seed) for seed in range(8)]
        regimes = np.mean([each.regimes for each in found], axis=0)
        return regimes, np.mean([each.log_evidence for each in found])

    one = means()
    monkeypatch.setattr(standard, "_order", lambda x: x.std(axis=0).argsort()[::-1])
    other = means()
    assert other[1] != one[1]
    assert_allclose(other[0], one[0], atol=0.04)
    assert other[1] == pytest.approx(one[1], abs=0.15)


def test_the_answer_is_the_same_on_threads_and_on_a_cluster(monkeypatch):
    monkeypatch.setattr(sampler, "BUDGET", 0)
    monkeypatch.setattr(sampler, "_TASK_VALUES", 6000)  # so that there are four tasks
    model = SVARMANonGaussian(noise(40, 2), order=(0, 1))
    expected = rough(model, n_jobs=1)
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
    assert sum(done.values()) >= 4
    assert_array_equal(found.draws, expected.draws)
    assert_array_equal(found.regimes, expected.regimes)


def test_it_takes_all_cores_unless_it_is_inside_parallel_work(monkeypatch):
    asked = []

    def spy(function, tasks, n_jobs, **options):
        asked.append(n_jobs)
        return run_tasks(function, tasks, **options)

    monkeypatch.setattr(sampler, "BUDGET", 0)
    monkeypatch.setattr(sampler, "run_tasks", spy)
    rough(one_series())
    rough(one_series(), n_jobs=3)
    run_tasks(rough, [one_series()])
    assert asked == [-1, 3, 1]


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
    (2, {"order": (0, 2)}),
    (2, {"trend": "n", "order": (0, 0)}),
    (1, {"order": (1, 2), "volatility": None}),
    (1, {"trend": "n", "order": (0, 0), "dist": "normal"}),
]


@pytest.mark.parametrize(("n", "options"), MODELS)
def test_each_draw_rebuilds_the_data(n, options, monkeypatch):
    monkeypatch.setattr(sampler, "BUDGET", 0)
    monkeypatch.setattr(Volatility, "bursts", lambda path, *_: 1 + path.garch / 4)
    data = noise(44, n) * [3.0, 0.1][:n] + 2 * (options.get("trend") != "n")
    posterior = rough(SVARMANonGaussian(data, **{**PLAIN, **options}), 100)
    state, (p, q) = posterior._state, posterior.model.order
    regressors = state.definition.sample.regressors(p)
    for (parts, shocks), k in zip(state.each(), posterior.n_inside, strict=True):
        moved = sum(shocks[q - j :][: 44 - p] @ b.T for j, b in enumerate(parts.ma))
        assert_allclose(regressors @ parts.coefficients.T + moved, data[p:], atol=1e-4)
        assert (np.abs(roots(parts.ma)) < 1).sum() == k == options.get("n_inside", k)
        regular = state.spec.scales(shocks, parts.shapes).regular[q:]
        size = 1.25 if state.spec.path.garch else 1
        assert_allclose(np.mean(regular**2, axis=0), size**-2, rtol=1e-6)
    assert posterior.regimes["probability"].sum() == pytest.approx(1)
    assert np.isfinite(posterior.log_evidence)
    assert "SVARMA Posterior" in str(posterior.summary())


def test_a_tight_prior_shrinks_its_own_coefficients():
    model = SVARMANonGaussian(noise(60, 1), dist="normal", volatility="constant")
    tight = rough(model, prior=Prior(ar=0.01))._state
    assert np.abs(tight.draws.theta[:, tight.spec.blocks.ar]).max() < 0.05
    b = np.abs(
        [parts.ma for parts, _ in rough(model, prior=Prior(ma=0.01))._state.each()]
    )
    assert (b.min(axis=1) / b.max(axis=1)).max() < 0.05


def test_the_gaussian_factor_does_not_dip_where_it_has_stragglers():
    model = SVARMANonGaussian(noise(60, 2), **PLAIN)
    tight = rough(model, prior=Prior(ar=0.01), effort=1)._state
    assert tight.draws.theta[:, tight.spec.blocks.ar].std() < 0.03


def test_a_dip_leaves_the_evidence_as_it_is(monkeypatch):
    model, found = SVARMANonGaussian(noise(60, 2), **PLAIN), []
    for most in 0, 1000:
        monkeypatch.setattr(tempering, "_EASY", most)
        found.append(rough(model, effort=4).log_evidence)
    assert 0 < abs(found[0] - found[1]) < 0.5


def test_shocks_that_share_a_scale_are_found():
    scale = np.repeat([1.0, 4.0, 1.0, 4.0], 25)[:, None]
    data = scale * np.random.default_rng(0).standard_normal((100, 2))
    posterior = rough(SVARMANonGaussian(data, order=(0, 1)))
    assert np.mean(posterior.draws["common_arch"] > 0.1) > 0.5


@pytest.mark.parametrize(
    ("options", "is_open"),
    [
        ({}, True),
        ({"dist": "normal", "volatility": "garch"}, True),
        ({"dist": "laplace"}, False),
        ({"volatility": ["garch", Breaks(30)]}, False),
    ],
)
def test_a_shared_scale_leaves_the_rotation_to_its_prior(options, is_open):
    problem, rng = problem_of(noise(60, 2), order=(1, 1), **options), default_rng(0)
    density, _, one = start(problem, 8, rng)
    states = one.take(np.zeros(600, int))
    states.points[:, -1] = np.arange(600) >= 100
    particles.turn_shared(problem, states, rng)
    theta = particles.unpack(problem, density, states)[0]
    impacts = Stack.of(problem.spec, theta).ma[:, 0]
    assert np.ptp(impacts[:100], axis=0).max() < 1e-9
    first = np.linalg.solve(impacts[100], impacts[100:])[:, :, 0]
    angles = np.arctan2(*first.T) / (2 * np.pi) % 1
    assert (stats.kstest(angles, "uniform").pvalue > 0.01) == is_open


@pytest.mark.slow
def test_a_double_root_on_the_circle_is_found():
    twice = np.diff(noise(1500, 1), 2, axis=0)
    options = {"dist": "skewt", "volatility": "constant"}
    model = SVARMANonGaussian(twice, order=(0, 3), trend="n", **options)
    for parts, _ in rough(model)._state.each():
        assert np.sort(np.abs(roots(parts.ma) - 1))[1] < 0.2


def sized(n, rows=200):
    return SimpleNamespace(spec=SimpleNamespace(k_endog=n), rows=rows)


@pytest.mark.parametrize(
    ("n", "error", "spent", "expected"),
    [
        (4, 0.06, 9, 7),
        (4, 0.03, 9, 0),
        (4, 0.06, 16, 0),
        (2, 0.06, 9, 18),
        (2, 0.2, 9, 27),
        (2, 0.04, 9, 0),
    ],
)
def test_only_regimes_that_miss_their_goal_get_the_reserve(n, error, spent, expected):
    pooled = SimpleNamespace(errors=[np.array([error]), np.array([0.2]), 0.1])
    size = sampler._next_size(pooled, spent, 9, sized(n), 3)
    assert size == pytest.approx(expected)


@pytest.mark.parametrize(("n", "done"), [(3, 1), (3, 2), (2, 1), (2, 2)])
def test_a_first_round_that_leaves_the_regime_open_is_not_trusted(n, done):
    pooled = SimpleNamespace(errors=[np.array([0.02]), np.zeros(1), 0.1])
    size = sampler._next_size(pooled, 1, 9, sized(n), done)
    assert bool(size) == (done == 1)


def test_runs_are_pooled_by_their_evidence():
    shares = [0.2, 0.3, 0.7, 0.4] * 2

    def pooled(evidences):
        masses = np.log([[[[[1e-30], [1e-30]], [[s], [1 - s]]]] for s in shares])
        pairs = zip(evidences, masses, strict=True)
        runs = [tempering.Run(None, None, *pair, np.zeros(2)) for pair in pairs]
        return sampler.Pooled.of(runs, np.ones(8))

    # Student's t with 7 degrees of freedom is this much wider than the normal.
    assert_allclose(pooled(np.ones(8)).errors[0], stats.sem(shares) * stats.t(7).std())
    probability, rank, log_evidence = pooled(np.log([1, 1, 6, 2] * 2)).values
    assert_allclose([probability[0], rank[1], log_evidence], [0.55, 1, np.log(2.5)])


def test_the_expected_regimes_are_those_counted_with_less_noise():
    problem = problem_of(noise(40, 2), Prior(invertible_odds=0.5), order=(0, 1))
    rng = default_rng(0)
    boosts = rng.uniform(-1, 1, (3, 3, 2))
    moves = Moves(problem, record(problem), boosts, Library.of(problem), rng)
    population = tempering.Population(moves, 16, 128)
    for beta in np.linspace(0, 1, 11)[1:]:
        population.advance(beta, boosts)
    counted = np.exp(population.log_masses()).sum(axis=(1, 3))
    expected = np.exp(population.log_expected_regimes())
    assert_allclose(expected.sum(axis=1), counted.sum(axis=1))
    counted, expected = (x / x.sum(axis=1, keepdims=True) for x in (counted, expected))
    assert (abs((counted - expected).mean(axis=0)) < 4 * stats.sem(counted)).all()
    assert expected[:, 0].std() < counted[:, 0].std()


def test_runs_that_disagree_work_to_the_budget_and_say_so(monkeypatch):
    sizes, shown, add, update = [], [], sampler._Rounds.add, Progress.update

    def spy_on_rounds(self, size, draws):
        sizes.append(size)
        return add(self, size, draws)

    def spy_on_progress(self, count=1):
        update(self, count)
        if self.description == "Posterior":
            shown.append(self.done / self.total)

    monkeypatch.setattr(sampler, "PROBABILITY_ERROR", 1e-5)
    monkeypatch.setattr(sampler._Rounds, "add", spy_on_rounds)
    monkeypatch.setattr(Progress, "update", spy_on_progress)
    with pytest.warns(ConvergenceWarning, match="runs disagree.*raise `effort`"):
        posterior = one_series().posterior(effort=0.25)
    assert sum(sizes) == pytest.approx(36 * sizes[0])
    assert shown == sorted(shown)
    assert len(set(shown)) > len(sizes)
    assert shown[-1] == 1
    assert f"The {8 * len(sizes)} independent runs disagree" in posterior.notes[0]
    assert "unreliable" in posterior.summary().opening[0]
    assert "unreliable" in posterior.irf(2)._note(True)


@pytest.mark.parametrize(
    "n, mc_error, evidence_error, goes_on, disagree",
    [
        (2, 0.0, 0.8, False, False),
        (2, 0.0, 2.0, True, False),
        (2, 0.0, 4.0, True, True),
        (2, 0.02, 0.8, True, True),
        (3, 0.0, 0.8, True, True),
    ],
)
def test_two_series_that_settle_the_regime_need_less_of_the_evidence(
    n, mc_error, evidence_error, goes_on, disagree
):
    errors = [np.array([mc_error]), np.zeros(1), np.array(evidence_error)]
    pooled = sampler.Pooled(None, None, errors, None)
    size = sampler._next_size(pooled, 1, 9, sized(n), 1)
    assert bool(size) == goes_on
    draws = SimpleNamespace(shocks=np.zeros((1, 1, n)), mc_error=errors[0], n_runs=8)
    draws.evidence_error = evidence_error
    assert bool(sampler.disagreement(draws)) == disagree


@pytest.mark.parametrize(("mc_error", "goes_on"), [(0.0, False), (0.01, True)])
def test_a_long_sample_needs_still_less_if_it_settles_the_regime(mc_error, goes_on):
    pooled = SimpleNamespace(errors=[np.array([mc_error]), np.zeros(1), 1.3])
    assert sampler._next_size(pooled, 1, 9, sized(2, 2000), 1)
    assert bool(sampler._next_size(pooled, 1, 9, sized(2, 20_000), 1)) == goes_on


@pytest.mark.parametrize("kind", ["wild", "cauchy"])
def test_hard_data_do_not_stretch_the_schedule(kind):
    """A round's work is its size times the pilot's stages."""
    rng, data = np.random.default_rng(0), noise(100, 2)
    if kind == "wild":
        data[50, 0] = 1e8
    else:
        data = rng.standard_cauchy(data.shape)
    problem = problem_of(data, dist="sgt", volatility=["garch", "outliers"])
    schedule = tempering.pilot(problem, record(problem), 48, rng)[0]
    assert len(schedule.betas) < 3 * problem.usual_stages


def test_double_precision_counts_against_the_budget(monkeypatch):
    budgets, data = [], noise(40, 1)
    monkeypatch.setattr(sampler, "_next_size", lambda *given: budgets.append(given[2]))
    for value in 1.0, 1e6:
        data[20] = value
        rough(SVARMANonGaussian(data, order=(0, 1), dist="t", volatility="outliers"))
    assert budgets[1] < budgets[0] / 2


def test_runs_that_agree_are_silent():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert one_series().posterior().notes == []


@pytest.mark.parametrize(
    ("n", "options", "call", "message"),
    [
        (13, {"order": (1, 0)}, {}, "too large to sample: it has 13 series"),
        (2, {"order": (0, 13)}, {}, "26 MA roots.*lower order"),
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
    monkeypatch.delattr(sampler, "sample")
    with pytest.raises(ValueError, match=message):
        SVARMANonGaussian(noise(300, n), **options).posterior(**call)
