"""The starts around an optimum, and the search through them."""

import numpy as np
import pytest
from applied_data import load
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._base.parallel import Progress
from statsmodels_svarma._estimators.ml import budget
from statsmodels_svarma._estimators.ml.neighbours import neighbours
from statsmodels_svarma._estimators.ml.problem import Problem
from statsmodels_svarma._estimators.ml.search import Point, RegimeSearch, Stage
from statsmodels_svarma._estimators.ml.starts import Regressions, StartMaker
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.polynomials import count_inside, multiply

from ...papers import papers_model

IMPACT = np.array([[1.0, 0.4, 0.2], [-0.3, 0.8, 0.1], [0.2, -0.5, 0.9]])


def problem_of(data, **options):
    model = papers_model(data, **options)
    return Problem(model.sample, model.spec)


@pytest.mark.parametrize("regime", range(7))
@pytest.mark.parametrize("dist", ["mixture", ["laplace", "normal", "sgt"]], ids=str)
def test_neighbours_keep_the_spectrum_and_know_their_regime(regime, dist):
    rng = np.random.default_rng(regime)
    problem = problem_of(rng.exponential(size=(80, 3)), order=(1, 2), dist=dist)
    x = StartMaker(problem, regime, rng).start(Regressions(problem).plain()[-1])
    before, found = x.copy(), neighbours(StartMaker(problem, None, rng), x, regime)

    def covariances(point):
        return multiply(problem.ma(point), problem.ma(point)[::-1].swapaxes(1, 2))

    assert_allclose(x, before, rtol=0)
    for own, point in found:
        assert_allclose(covariances(point), covariances(x), atol=1e-9)
        assert_allclose(problem.coefficients(point), problem.coefficients(x))
        if np.allclose(point, x):  # left to the barrier of the next regime
            assert abs(own - regime) <= 1
        else:
            assert own == count_inside(problem.ma(point))
    assert len({own for own, _ in found} & set(range(7))) > 2


def test_a_root_at_infinity_is_mirrored_to_zero():
    rng = np.random.default_rng(0)
    problem = problem_of(rng.exponential(size=(80, 2)), order=(1, 1))
    maker = StartMaker(problem, None, rng)
    found = neighbours(maker, maker.start(Regressions(problem).plain()[0]), 0)
    assert all(np.isfinite(point).all() for _, point in found)
    assert any(k == 1 == np.linalg.matrix_rank(problem.ma(x)[0]) for k, x in found)


@pytest.mark.parametrize("seed", range(3))
def test_neighbours_lead_from_the_fundamental_twin_to_the_truth(seed):
    truth = SVARMAProcess(None, [IMPACT, IMPACT * [2, 0.4, -3]], SkewT(0.6, 5))
    data, rng = truth.simulate(500, rng=seed), np.random.default_rng(seed)
    model = papers_model(data, order=(0, 1), dist="skewt")
    problem = Problem(model.sample, model.spec)
    searches = [RegimeSearch(problem, k, rng) for k in range(4)]
    twin = searches[0].maker.start(Regressions(problem).plain()[-1])
    stage = Stage(searches, budget.Plan(problem.rows, 0, 0, 0, 0.0, 200), 1)
    with Progress(False, "Starts") as progress:
        stage.explore({0: [Point(twin, problem.default_inverse())]}, rng, progress)
    assert [bool(each.optima) for each in searches] == [True, False, False, False]
    stage.try_neighbours(rng)
    assert min(searches, key=lambda each: each.best).regime == 2
    assert -searches[2].best - problem.log_det > model.loglike(truth)
    # Neighbours do not count as independent starts.
    assert (searches[2].optima.hits(), searches[2].starts) == (1, 0)


@pytest.mark.slow
@pytest.mark.parametrize("rng", range(8))
def test_four_series_reach_the_best_known_optimum(reference, rng):
    model = papers_model(load(reference)["gertler_karadi"], order=(1, 1))
    table = model.fit(rng=rng, cov_type="none", regime_by="likelihood").regimes
    assert table["objective"].max() > -309.9  # random starts alone often end at -324.5
