"""
Processes drawn from the prior by independent code, for three series with q = 2.

Both tests fail if the kernel leaves out the Jacobian of mirroring.
"""

import numpy as np
import posterior_calibration as study
import pytest
from scipy import stats
from statsmodels_svarma._estimators.posterior.run import metric

from statsmodels_svarma._estimators.posterior.prior import PAIR, reciprocals
from statsmodels_svarma._estimators.posterior.sampler import sample
from statsmodels_svarma._estimators.posterior.tempering import Particles

from .problems import noise, problem_of


def figures(b):
    """
    Return [figure, draw] values of [draw, lag, n, n] B_j, whatever the shocks' labels.

    The last says how far apart the twin's roots are, on which the Jacobian depends.
    """
    roots = reciprocals(np.linalg.solve(b[:, :1], b[:, 1:]))
    inside = np.abs(roots) > 1
    twins = np.where(inside, 1 / roots.conj(), roots)
    one, other = twins[:, np.array(np.triu_indices(6, 1))].swapaxes(0, 1)
    apart = np.log(np.abs((one - other) / (1 - one * other.conj()))).sum(axis=1)
    sizes = np.sum(b[:, :, 0] ** 2, axis=(1, 2))
    turn = np.sum(b[:, 0, 0] ** 4, axis=1) / np.sum(b[:, 0, 0] ** 2, axis=1) ** 2
    logs = np.linalg.slogdet(b)[1].T
    return np.array([inside.sum(axis=1), *logs, np.log(sizes), turn, apart])


def test_the_moves_keep_the_prior():
    problem = problem_of(noise(20, 3), order=(0, 2), dist="normal", trend="n")
    chain, rng = problem.chain(), np.random.default_rng(0)
    chain.from_gaussian(0.0, 0.0, np.zeros(7), np.log(PAIR))
    points = np.array([study.draw_ma(3, 2, rng)[0].ravel() for _ in range(300)])
    start = Particles.at(chain, points, rng.standard_normal((300, chain.length)))
    root = metric(problem, start)
    *found, accepted = chain.run(points, start.xi, 12, root, 0.25, 6, rng)
    end = Particles(*(each[11::12] for each in found))
    assert accepted > 0.5
    assert np.mean(end.regimes != start.regimes) > 0.5
    before, after = (figures(problem.ma(each.points)) for each in (start, end))
    assert stats.ttest_rel(before, after, axis=1).pvalue.min() > 0.002


@pytest.mark.slow
def test_the_truth_has_a_uniform_rank_among_the_draws(monkeypatch):
    monkeypatch.setattr(study, "ROWS", 20)  # so that the prior matters
    spec, ranks = study.CASES["small"], []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        problem, theta, _, _ = study.simulate(spec, rng)
        draws = sample(problem, 200, rng, disp=False, effort=0.25, rounds=1).theta
        values = figures(
            np.vstack([theta, draws])[:, spec.blocks.ma].reshape(-1, 3, 3, 3)
        )
        below, tied = values < values[:, :1], values == values[:, :1]
        ranks.append(below.mean(axis=1) + rng.random(len(values)) * tied.mean(axis=1))
    pvalues = [stats.kstest(each, "uniform").pvalue for each in np.transpose(ranks)]
    assert min(pvalues) > 0.002
