"""
The 2SLS-GMM estimator of Gourieroux, Monfort and Renne (2019, 4.2 and Appendix C).

2SLS gives the AR part, and cumulants of its residuals the MA part. Where lags are weak
instruments, as in an all-pass model, both parts are estimated jointly.
"""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from .._typing import FloatArray
from .._validation import check_choice, check_integer, real_array
from ..polynomials.algebra import ar_roots, count_inside, roots
from ..specification import Sample, Specification
from . import gmm_moments, tsls
from .estimate import Estimate, Fit
from .gmm_search import MARGIN, Optimum, Search, spectral_factor
from .gmm_weights import (
    TUNE,
    Conditions,
    Expansion,
    default_shrinkage,
    has_full_rank,
    independent_combinations,
)

# By default, the joint fit needs this many rows for each instrument and moment.
_ROWS_PER_CONDITION = 10
_MAX_JOINT_STEPS = 50


class _Solution(NamedTuple):
    """An optimum, and the expansion around the coefficients that go with it."""

    expansion: Expansion
    optimum: Optimum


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
        The only regime to search, or None for all.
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
    regimes = _regimes(spec, n_inside)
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
    lags = TUNE.get("lags", lags)
    share = default_shrinkage(size, rows, lags) if shrinkage is None else shrinkage

    coefficients = conditions.stage.coefficients.ravel()
    if start is not None:
        given, params = _read_start(start, spec, conditions, n_inside)
        expansion = conditions.weigh(given if joint else coefficients, lags, share)
        if len(params) < conditions.model.k_params:
            params = expansion.distance.with_cumulants(params)
        solution = _solve(expansion, params, n_inside, joint)
        found = {expansion.distance.regime(solution.optimum.params): (solution, 1, 1)}
    else:
        expansion = conditions.weigh(coefficients, lags, share)
        if joint:
            # The weights and the search both gain from better coefficients.
            first = _search(expansion, factor, regimes, count, rng, joint).values()
            best = min((each[0] for each in first), key=lambda s: s.optimum.distance)
            expansion = conditions.weigh(best.expansion.coefficients, lags, share)
            resid = conditions.resid(expansion.coefficients) @ conditions.whitener
            factor = spectral_factor(resid, spec.q)
        found = _search(expansion, factor, regimes, count, rng, joint)

    settings = {
        "moments": chosen if isinstance(chosen, str) else chosen.tolist(),
        "max_order": int(max_order),
        "instrument_lags": stage.instrument_lags,
        "joint": bool(joint),
        "hac_lags": None if hac_lags is None else int(hac_lags),
        "shrinkage": None if shrinkage is None else float(shrinkage),
    }
    common = {"n_moments": size, "hac_lags": lags, "shrinkage": float(share)}
    estimates = {}
    for k, (solution, starts, hits) in found.items():
        info = {**common, "starts": starts, "hits": hits}
        estimates[k] = _estimate(solution, spec, cov_type, info, settings)
    result = Fit(estimates)
    if start is not None and cov_type == "none":
        return result
    return _with_notes(result, stage, rows)


def _check_shrinkage(value: Any) -> None:
    number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if value is not None and not (number and 0 <= value <= 1):
        raise ValueError(f"shrinkage must be a number from 0 to 1, not {value!r}.")


def _regimes(spec: Specification, n_inside: int | None) -> list[int]:
    if n_inside is None:
        return list(range(spec.n_roots + 1))
    if check_integer(n_inside, "n_inside") > spec.n_roots:
        raise ValueError(
            f"n_inside must be at most n q = {spec.n_roots}, not {n_inside}."
        )
    return [int(n_inside)]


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
        extra = TUNE.get("extra",0) if stage.instruments == "nonlinear" else 0
        moments = gmm_moments.cross_moments(n, q+extra, max_order, chosen == "pairwise")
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
) -> _Solution:
    """Make a local fit; if joint, alternate it with steps in the coefficients."""
    optimum = expansion.distance.polish(params, n_inside)
    if not (joint and expansion.coefficients.size):
        return _Solution(expansion, optimum)
    level, iterations = expansion.joint_distance(params), optimum.iterations
    converged = False
    for _ in range(_MAX_JOINT_STEPS):
        # `optimum.distance` is what the expansion promises for a full step.
        if level - optimum.distance < 1e-6 * (1 + level):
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
    return _Solution(expansion, Optimum(params, level, converged, iterations))


def _search(
    expansion: Expansion,
    factor: FloatArray,
    regimes: list[int],
    count: int,
    rng: np.random.Generator,
    joint: bool,
) -> dict[int, tuple[_Solution, int, int]]:
    """Return each regime's best solution, its starts, and how many reached it."""
    search = Search(expansion.distance, rng)
    search.run(factor, regimes, count)
    found = {}
    for k in regimes:
        if (best := search.best(k)) is not None:
            solution = _solve(expansion, best.params, k, joint)
            found[k] = (solution, search.starts[k], search.hits(k))
    if not found:
        raise ValueError("No start could be placed in the regime. Raise n_starts.")
    return found


def _estimate(
    solution: _Solution,
    spec: Specification,
    cov_type: str,
    info: dict[str, Any],
    settings: dict[str, Any],
) -> Estimate:
    """Return a solution in the data's units."""
    expansion, optimum = solution
    conditions, n = expansion.conditions, spec.k_endog
    k_ma, k = conditions.model.k_ma, len(expansion.coefficients)
    colour = np.kron(np.linalg.inv(conditions.whitener).T, np.eye(n))
    to_units = block_diag(
        np.eye(k), *[colour] * (spec.q + 1), np.eye(len(optimum.params) - k_ma)
    )
    position = np.arange(len(to_units))
    order = spec.assemble(
        position[:k].reshape(n, spec.k_regressors),
        position[k : k + k_ma],
        position[k + k_ma :].reshape(-1, n).T,
    )
    to_theta = to_units[order]
    theta = to_theta @ np.concatenate([expansion.coefficients, optimum.params])
    moduli = np.abs(roots(spec.split(theta).ma))
    info = {
        **info,
        "converged": optimum.converged,
        "iterations": optimum.iterations,
        "on_circle": bool((np.abs(moduli - 1) < 2 * MARGIN).any()),
        "j_stat": optimum.distance,
        "j_df": sum(conditions.counts) - len(optimum.params),
    }
    cov = None
    if cov_type != "none":
        inner = expansion.covariance(optimum.params, settings["joint"])
        info["identified"] = inner is not None
        cov = np.full_like(to_theta, np.nan)
        if inner is not None:
            cov = to_theta @ inner @ to_theta.T
    objective = -optimum.distance / 2
    return Estimate(spec, theta, cov, "gmm", objective, cov_type, info, (), settings)


def _with_notes(result: Fit, stage: tsls.TwoStage, rows: int) -> Fit:
    """Add what the user must know to every estimate, and warn for the best one."""
    estimates = {}
    for k, estimate in result.regimes.items():
        notes = _notes(estimate, stage, rows)
        estimates[k] = replace(estimate, notes=tuple(text for text, _ in notes))
        for text, category in notes if k == result.best_regime else ():
            if category is not None:
                warnings.warn(text, category, stacklevel=4)
    return Fit(estimates)


def _notes(
    estimate: Estimate, stage: tsls.TwoStage, rows: int
) -> list[tuple[str, type[Warning] | None]]:
    """Return each note, with the warning to give if it deserves one."""
    notes: list[tuple[str, type[Warning] | None]] = []
    if text := tsls.weak_message(stage):
        notes.append((text, EstimationWarning))
    return notes
