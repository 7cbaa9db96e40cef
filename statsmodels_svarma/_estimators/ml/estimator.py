"""The maximum likelihood estimator's keywords, and what each combination runs."""

from itertools import chain
from numbers import Real

import numpy as np

from ..._base.validation import check_choice, check_integer
from ..._core.specification import Sample, Specification
from ..estimate import Fit
from ..interface import Estimator, FitOptions
from . import garch_errors
from .auto import fit_with_best_families
from .constraints import RestrictedProblem
from .covariance import COV_TYPES
from .fitting import global_fit, local_fit, regimes_to_search
from .problem import Problem

# statsmodels' names for a covariance from the Hessian.
_ALIASES = {"approx": "hessian", "oim": "hessian", "robust_approx": "robust"}
# The share of the usual starts; and with shrinkage, which leaves fewer optima.
_EFFORT_BESIDE_DRAWS = 0.6, 0.15


def check_options(cov_type: str | None, penalty: float, maxiter: int | None) -> str:
    """Check the estimator's keywords and return the covariance's own name."""
    if cov_type == "opg":
        raise ValueError(
            'cov_type="opg" is not offered: the scores of a non-invertible model are '
            'serially correlated, so it understates the errors. Use "hessian" or '
            '"robust".'
        )
    if not isinstance(penalty, Real) or not 0 <= penalty < np.inf:
        raise ValueError(f"penalty must be a number, 0 or more, not {penalty!r}.")
    if maxiter is not None:
        check_integer(maxiter, "maxiter", minimum=1)
    name = "hessian" if cov_type is None else _ALIASES.get(str(cov_type), cov_type)
    return check_choice(name, "cov_type", COV_TYPES)


def fit(
    sample: Sample,
    spec: Specification,
    options: FitOptions,
    *,
    penalty: float = 1.0,
    maxiter: int | None = None,
) -> Fit:
    """Return the best estimate in each regime, or the local optimum at the start."""
    return _optima(sample, spec, options, penalty, maxiter).map(garch_errors.withheld)


def _optima(
    sample: Sample,
    spec: Specification,
    options: FitOptions,
    penalty: float,
    maxiter: int | None,
) -> Fit:
    cov_type = check_options(options.cov_type, penalty, maxiter)
    if cov_type == "robust" and sample.missing is not None:
        raise ValueError(
            'cov_type="robust" needs a score for each row, and with missing values '
            'there is none. Use "hessian", or the posterior.'
        )
    n_inside, start, n_starts = options.n_inside, options.start, options.n_starts
    rng, n_jobs, disp = options.rng, options.n_jobs, options.disp
    problem = Problem(
        sample, spec, options.likelihood, float(penalty), options.shrinkage
    )
    if options.restrictions is not None:
        fixed = ~np.isnan(options.restrictions.values[spec.blocks.shapes])
        held = {i: x for i, x in problem.held_shapes.items() if not fixed[i]}
        problem = RestrictedProblem(problem.holding(held), options.restrictions)
    if (optima := options.optima) is not None:
        hints = list(optima.values())
        return global_fit(problem, list(optima), rng, cov_type, n_starts, hints)
    if options.choose_families:
        if start is not None:
            raise ValueError(
                'start_params cannot be used with dist="auto", whose shapes are not '
                "known in advance. Name the families."
            )
        return fit_with_best_families(
            problem, n_inside, rng, cov_type, n_starts, maxiter, n_jobs, disp
        )
    if start is not None and n_starts is None:
        estimate = local_fit(problem, start, n_inside, cov_type, maxiter)
        return Fit({estimate.n_inside: estimate})
    hints, effort = [] if start is None else [start], 1.0
    regimes = regimes_to_search(problem, n_inside)
    if options.draws is not None:
        regimes = list(options.draws)
        effort = _EFFORT_BESIDE_DRAWS[options.shrinkage is not None]
        hints += chain(*options.draws.values())
    return global_fit(
        problem,
        regimes,
        rng,
        cov_type,
        n_starts,
        hints,
        effort,
        maxiter,
        n_jobs,
        disp,
    )


ESTIMATOR = Estimator("ML", fit, likelihood=True, restrictions=True, volatility=True)
