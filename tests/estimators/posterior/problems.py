"""Small models, and the sampler's view of them."""

import warnings

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_svarma import Prior, SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.posterior import particles
from statsmodels_svarma._estimators.posterior.density import record
from statsmodels_svarma._estimators.posterior.problem import Problem
from statsmodels_svarma.distributions import SkewT

# One of its two roots is inside the circle.
PROCESS = SVARMAProcess(
    [[[0.5, 0.1], [0.0, 0.3]]],
    [[[1.0, 0.0], [0.5, 1.0]], [[2.0, 0.3], [0.0, -0.4]]],
    SkewT(0.7, 5),
)


def noise(rows, n, seed=0):
    """Return correlated, skewed series with some memory."""
    rng = np.random.default_rng(seed)
    shocks = rng.exponential(size=(rows + 1, n)) - 1
    return (shocks[1:] + 0.5 * shocks[:-1]) @ (np.eye(n) + 0.3 * np.tri(n, k=-1))


def problem_of(data, prior=None, zeros=(), **options):
    """`zeros` lists (matrix, variable, shock), with 1 for the long-run matrix."""
    model = SVARMANonGaussian(data, **options)._definition
    flags = np.zeros((2,) + (model.spec.k_endog,) * 2, bool)
    for place in zeros:
        flags[place] = True
    return Problem.of(model.sample, model.spec, prior or Prior(), model.n_inside, flags)


def start(problem, count, rng):
    """Return the density, a kernel in double precision, and draws at a beta of 0."""
    density = record(problem)._replace(rounding=0.0)  # so that the slopes are exact
    kernel = particles.new_kernel(problem, density, double=True)
    found, odds = particles.draw_twins(problem, kernel, count, rng)
    particles.mirror(found, (rng.random((count, 1)) > odds.cumsum(1)).sum(1), rng)
    particles.draw_law(problem, density, kernel, found, rng)
    kernel.update(found)
    possible = np.isfinite(found.logs).all(axis=1)
    return density, kernel, found.take(np.flatnonzero(possible))


def twins(problem, density, kernel, states):
    """Return I, N_1, ..., N_q of each state."""
    n, q = problem.spec.k_endog, problem.spec.q
    flat = kernel.report(states, density.ma)[0]
    return np.insert(flat.reshape(-1, n, q, n).swapaxes(1, 2), 0, np.eye(n), axis=1)


def rough(model, draws=200, **options):
    """Return a posterior of the least effort, whether or not its runs agree."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return model.posterior(draws, **{"effort": 0.25, "disp": False, **options})
