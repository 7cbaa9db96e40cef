"""Small models, and the sampler's view of them."""

import warnings

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_svarma import Prior, SVARMANonGaussian, SVARMAProcess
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


def problem_of(data, prior=None, **options):
    model = SVARMANonGaussian(data, **options)._definition
    return Problem.of(model.sample, model.spec, prior or Prior(), model.n_inside)


def rough(model, draws=200, **options):
    """Return a posterior of the least effort, whether or not its runs agree."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return model.posterior(draws, **{"effort": 0.25, "disp": False, **options})
