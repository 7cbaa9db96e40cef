"""The maximum likelihood estimator's keywords, and what each combination runs."""

from numbers import Real
from typing import Any

import numpy as np

from ..._base.typing import FloatArray
from ..._base.validation import check_choice, check_integer
from ..._core.specification import Sample, Specification
from ..estimate import Fit
from ..interface import Estimator
from ..restrictions import Restrictions
from .auto import fit_with_best_families
from .constraints import RestrictedProblem
from .covariance import COV_TYPES
from .fitting import global_fit, local_fit, regimes_to_search
from .problem import Problem

# statsmodels' names for a covariance from the Hessian.
_ALIASES = {"approx": "hessian", "oim": "hessian", "robust_approx": "robust"}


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
    *,
    n_inside: int | None,
    start: FloatArray | None,
    n_starts: int | None,
    cov_type: str | None,
    rng: np.random.Generator,
    likelihood: str = "smoothed",
    penalty: float = 1.0,
    maxiter: int | None = None,
    n_jobs: int = 1,
    disp: bool | None = False,
    choose_families: bool = False,
    restrictions: dict[str, Any] | None = None,
    optima: dict[int, FloatArray] | None = None,
) -> Fit:
    """Return the best estimate in each regime, or the local optimum at `start`."""
    cov_type = check_options(cov_type, penalty, maxiter)
    problem = Problem(sample, spec, likelihood, float(penalty))
    if restrictions is not None:
        problem = RestrictedProblem(problem, Restrictions.from_dict(restrictions))
    if optima is not None:
        hints = list(optima.values())
        return global_fit(problem, list(optima), rng, cov_type, n_starts, hints)
    if choose_families:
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
    hints = [] if start is None else [start]
    return global_fit(
        problem,
        regimes_to_search(problem, n_inside),
        rng,
        cov_type,
        n_starts,
        hints,
        1.0,
        maxiter,
        n_jobs,
        disp,
    )


ESTIMATOR = Estimator("ML", fit, likelihood=True, restrictions=True, volatility=True)
