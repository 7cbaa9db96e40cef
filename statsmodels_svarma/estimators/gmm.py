"""
The 2SLS-GMM estimator of Gourieroux, Monfort and Renne (2019, 4.2 and Appendix C).

2SLS gives the AR part, and cumulants of its residuals the MA part. Where lags are weak
instruments, as in an all-pass model, both parts are estimated jointly.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._typing import FloatArray
from .._validation import check_choice, check_integer, real_array
from ..polynomials.algebra import count_inside
from ..specification import Sample, Specification
from . import gmm_moments, tsls
from .estimate import Fit
from .gmm_output import Solution, to_fit, with_notes
from .gmm_search import Optimum, Search, spectral_factor
from .gmm_weights import (
    Conditions,
    Expansion,
    default_shrinkage,
    has_full_rank,
    independent_combinations,
)

# By default, the joint fit needs this many rows for each instrument and moment.
_ROWS_PER_CONDITION = 10
_MAX_JOINT_STEPS = 50


def fit(
    sample: Sample,
    spec: Specification,
    *,
    n_inside: int | None,
    start: FloatArray | None,
    n_starts: int | None,
    cov_type: str | None,
    rng: np.random.Generator,
    moments: str | ArrayLike = "pairwise",
    max_order: int = 4,
    instrument_lags: int | None = None,
    joint: bool | None = None,
    hac_lags: int | None = None,
    shrinkage: float | None = None,
) -> Fit:
    """
    Estimate a model from the cumulants of its moving-average part.

    Parameters
    ----------
    sample, spec
        The data and the model. The families of `spec` are not used.
    n_inside : int or None
        The only regime to return, or None for all. All are searched either way, so that
        they share their weights.
    start : ndarray or None
        A structural vector from which to make one local fit.
    n_starts : int or None
        The number of random starts in each regime.
    cov_type : {"hac", "none"} or None
        The default is "hac".
    rng : numpy.random.Generator
        The source of the random starts.
    moments : {"pairwise", "full", "paper"} or array_like
        The cumulants to match: those of any two of the residuals at lags 0 to q, all of
        them, the paper's, or those of each listed combination (u, v, ...), whose shape
        is (count, lags, n) or (count, lags * n).
    max_order : {3, 4}
        The highest order of the cumulants.
    instrument_lags : int, optional
        The instruments are lags q + 1 to q + `instrument_lags`. The default is p + 3.
    joint : bool, optional
        False keeps the 2SLS estimates. True adds nonlinear instruments and lets the
        cumulants revise the estimates. The default is True only if the instruments are
        weak and the sample is long.
    hac_lags : int, optional
        The lags of the Bartlett kernel.
    shrinkage : float, optional
        The share, from 0 to 1, of the normal-theory covariance in the weights. The
        default tends to 0 as the sample grows.

    Returns
    -------
    Fit
        The best estimate in each regime.
    """
    cov_type = check_choice(
        "hac" if cov_type is None else cov_type, "cov_type", ("hac", "none")
    )
    if check_integer(max_order, "max_order") not in (3, 4):
        raise ValueError(
            f"max_order must be 3 or 4, not {max_order}: second moments alone identify "
            "neither the shocks nor the regime, and higher ones are not implemented."
        )
    if not (joint is None or isinstance(joint, bool | np.bool_)):
        raise ValueError(f"joint must be True, False or None, not {joint!r}.")
    _check_shrinkage(shrinkage)
    spec = spec.with_families(f"cumulants{max_order}")
    chosen = gmm_moments.check_moments(moments, spec.k_endog)
    if n_inside is not None and check_integer(n_inside, "n_inside") > spec.n_roots:
        raise ValueError(
            f"n_inside must be at most n q = {spec.n_roots}, not {n_inside}."
        )
    count = _count_starts(spec, n_starts, start)

    stage = tsls.two_stage(sample, spec, instrument_lags, hac_lags=hac_lags)
    conditions, factor = _conditions(sample, spec, stage, chosen, max_order)
    if joint is None:
        joint = _should_be_joint(conditions, spec)
    if joint and stage.k_endogenous:
        richer = tsls.two_stage(sample, spec, instrument_lags, "nonlinear", hac_lags)
        conditions, factor = _conditions(sample, spec, richer, chosen, max_order)
    rows, size = len(conditions.dependent), sum(conditions.counts)
    lags = tsls.check_hac_lags(hac_lags, rows, conditions.moments.window - 1)
    share = default_shrinkage(size, rows, lags) if shrinkage is None else shrinkage

    coefficients = conditions.stage.coefficients.ravel()
    if start is not None:
        given, params = _read_start(start, spec, conditions, n_inside)
        expansion = conditions.weigh(given if joint else coefficients, lags, share)
        if len(params) < conditions.model.k_params:
            params = expansion.distance.with_cumulants(params)
        solutions = [_solve(expansion, params, n_inside, joint)]
    else:
        expansion = conditions.weigh(coefficients, lags, share)
        if joint:
            # The weights and the search both gain from better coefficients.
            best = _search(expansion, factor, count, rng, joint)[0]
            expansion = conditions.weigh(best.expansion.coefficients, lags, share)
            resid = conditions.resid(expansion.coefficients) @ conditions.whitener
            factor = spectral_factor(resid, spec.q)
        solutions = _search(expansion, factor, count, rng, joint)

    settings = {
        "moments": chosen if isinstance(chosen, str) else chosen.tolist(),
        "max_order": int(max_order),
        "instrument_lags": stage.instrument_lags,
        "joint": bool(joint),
        "hac_lags": None if hac_lags is None else int(hac_lags),
        "shrinkage": None if shrinkage is None else float(shrinkage),
    }
    info = {"n_moments": size, "hac_lags": lags, "shrinkage": float(share)}
    result = to_fit(solutions, n_inside, spec, cov_type, info, settings)
    if start is not None and cov_type == "none":
        return result
    return with_notes(result, stage, solutions[0].expansion)


def _check_shrinkage(value: Any) -> None:
    number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if value is not None and not (number and 0 <= value <= 1):
        raise ValueError(f"shrinkage must be a number from 0 to 1, not {value!r}.")


def _count_starts(
    spec: Specification, n_starts: int | None, start: FloatArray | None
) -> int:
    if n_starts is None:
        # One series with one root has a single mirror image and no rotation.
        return 2 if spec.k_endog == 1 and spec.q < 2 else 4 * spec.k_endog + 2 * spec.q
    if start is not None:
        raise ValueError("start_params makes one local fit; leave out n_starts.")
    return check_integer(n_starts, "n_starts", minimum=1)


def _conditions(
    sample: Sample,
    spec: Specification,
    stage: tsls.TwoStage,
    chosen: str | FloatArray,
    max_order: int,
) -> tuple[Conditions, FloatArray]:
    """Return the moments to match, and a first MA fit to the whitened residuals."""
    n, q = spec.k_endog, spec.q
    dependent, regressors = sample.endog[spec.p :], sample.regressors(spec.p)
    resid = dependent - regressors @ stage.coefficients.T
    whitener = tsls.whitener(resid)
    # The residuals are `colour` times the whitened ones.
    colour = np.linalg.inv(whitener).T
    if not isinstance(chosen, str):
        moments = gmm_moments.power_moments(chosen, max_order).transformed(colour)
    elif chosen == "paper":
        moments = gmm_moments.power_moments(gmm_moments.paper_forms(n, q), max_order)
        moments = moments.transformed(colour / resid.std(axis=0)[:, None])
    else:
        moments = gmm_moments.cross_moments(n, q, max_order, chosen == "pairwise")
    model = moments.model(q)
    if len(resid) - moments.window < model.k_params / n:
        raise ValueError(
            f"Too few rows: {len(resid)} residuals cannot give {model.k_params} "
            f"parameters from moments that span {moments.window} dates. Lower the order "
            "or use more data."
        )
    factor = spectral_factor(resid @ whitener, q)
    combinations, counts = independent_combinations(moments, factor)
    # A rank failure at an arbitrary point is one everywhere.
    anywhere = np.random.default_rng(0).standard_normal(model.k_params)
    if not has_full_rank(combinations @ model.jacobian(anywhere)):
        raise ValueError(
            f"The model is not identified by these moments: the rank condition fails, "
            f"with {sum(counts)} distinct moments for {model.k_params} parameters. Add "
            f"combinations that involve every variable and lags 0 to {q}, or use "
            'moments="pairwise".'
        )
    conditions = Conditions(
        stage, dependent, regressors, whitener, moments, model, combinations, counts
    )
    return conditions, factor


def _should_be_joint(conditions: Conditions, spec: Specification) -> bool:
    """Say whether 2SLS needs help, and the sample is long enough to give it."""
    stage = conditions.stage
    if stage.strength is None or not stage.strength.weak:
        return False
    products = tsls.instrument_products(spec.k_endog, stage.instrument_lags)
    count = len(stage.dependent) - stage.df_resid + len(products)
    return len(stage.dependent) >= _ROWS_PER_CONDITION * (
        count + sum(conditions.counts)
    )


def _read_start(
    start: FloatArray, spec: Specification, conditions: Conditions, n_inside: int | None
) -> tuple[FloatArray, FloatArray]:
    """Return the flat coefficients, and the B_j whitened, with cumulants if given."""
    theta = real_array(start, "start_params")
    if theta.ndim != 1 or len(theta) < spec.blocks.shapes.start:
        raise ValueError(
            f"start_params must be a flat vector of {spec.k_params} values, but its "
            f"shape is {theta.shape}."
        )
    parts = spec.split(theta)
    regime = count_inside(parts.ma)
    if n_inside not in (None, regime):
        raise ValueError(
            f"start_params has {regime} MA roots inside the unit circle, but n_inside is "
            f"{n_inside}. Change either."
        )
    params = (conditions.whitener.T @ parts.ma).ravel()
    if len(theta) == spec.k_params:
        params = np.concatenate([params, parts.shapes.reshape(spec.k_endog, -1).T.flat])
    return parts.coefficients.ravel(), params


def _solve(
    expansion: Expansion, params: FloatArray, n_inside: int | None, joint: bool
) -> Solution:
    """Make a local fit; if joint, alternate it with steps in the coefficients."""
    optimum = expansion.distance.polish(params, n_inside)
    if not (joint and expansion.coefficients.size):
        return Solution(expansion, optimum)
    level, iterations = expansion.joint_distance(params), optimum.iterations
    converged = False
    for _ in range(_MAX_JOINT_STEPS):
        # `optimum.distance` is what the expansion promises for a full step. Each step
        # reads all the data, so spend few on a regime that fits badly.
        if level - optimum.distance < 1e-8 * (1 + level) * min(1 + level, 1e5):
            converged = True
            break
        step = expansion.joint_step(optimum.params)
        for length in 0.5 ** np.arange(8):
            moved = expansion.moved(expansion.coefficients + length * step)
            trial = params + length * (optimum.params - params)
            inside = n_inside in (None, expansion.distance.regime(trial))
            if inside and (value := moved.joint_distance(trial)) < level:
                break
        else:
            break
        expansion, params, level = moved, trial, value
        optimum = expansion.distance.polish(params, n_inside)
        iterations += optimum.iterations
    return Solution(expansion, Optimum(params, level, converged, iterations))


def _search(
    expansion: Expansion,
    factor: FloatArray,
    count: int,
    rng: np.random.Generator,
    joint: bool,
) -> list[Solution]:
    """Return each regime's best solution, the best of all first."""
    search = Search(expansion.distance, rng)
    search.run(factor, count)
    solutions = [
        _solve(expansion, best.params, k, joint)._replace(
            starts=search.starts[k], hits=search.hits(k)
        )
        for k in search.found
        if (best := search.best(k)) is not None
    ]
    return sorted(solutions, key=lambda solution: solution.optimum.distance)
