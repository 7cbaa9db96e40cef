"""
The 2SLS-GMM estimator of Gourieroux, Monfort and Renne (2019, 4.2 and Appendix C).

2SLS gives the AR part, and cumulants of its residuals the MA part. Where lags are weak
instruments, as in an all-pass model, both parts are estimated jointly.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._base.typing import FloatArray
from ..._base.validation import check_choice, check_integer, real_array
from ..._base.warn import warn
from ..._core.specification import Parameters, Sample, Specification
from ...polynomials.algebra import count_inside
from ..estimate import Fit
from ..interface import Estimator, FitOptions
from ..tail_errors import withheld
from . import tsls
from .moments import check_moments, cross_moments, paper_forms, power_moments
from .output import GMMExtras, to_fit, with_notes
from .search import spectral_factor
from .solve import solve, solve_regimes
from .weights import (
    Conditions,
    check_weight_matrix,
    default_shrinkage,
    has_full_rank,
    independent_combinations,
    user_root,
)

# The rows for each moment condition that a joint fit needs to be the default, and that
# the nonlinear instruments need.
_ROWS_TO_JOIN, _ROWS_TO_ADD = 10, 3
# From about this ratio of scales on, some of the paper's moments coincide numerically.
_UNEQUAL = 100


def fit(
    sample: Sample,
    spec: Specification,
    options: FitOptions,
    *,
    moments: str | ArrayLike = "pairwise",
    max_order: int = 4,
    instrument_lags: int | Sequence[int] | None = None,
    joint: bool | None = None,
    hac_lags: int | None = None,
    shrinkage: float | None = None,
    weight_matrix: str | ArrayLike | None = None,
) -> Fit:
    """
    Estimate a model from the cumulants of its moving-average part.

    Parameters
    ----------
    sample, spec
        The data and the model. The families of `spec` are not used.
    options : FitOptions
        All regimes are searched whatever its `n_inside`, so that they share their
        weights. Its `cov_type` is "hac" (the default) or "none".
    moments : {"pairwise", "full", "paper", "paper_standardized"} or array_like
        The cumulants to match: those of any two of the residuals at lags 0 to q, all of
        them, the paper's (of the residuals as they are, or scaled to variance 1), or
        those of each listed combination (u, v, ...), whose shape is (count, lags, n)
        or (count, lags * n).
    max_order : {3, 4}
        The highest order of the cumulants.
    instrument_lags : int or sequence of int, optional
        The lags that serve as instruments. A number k means q + 1 to q + k; the default
        is k = p + 3.
    joint : bool, optional
        False keeps the 2SLS estimates. True lets the cumulants revise them, and adds
        nonlinear instruments if those are stronger. The default is True only if the
        instruments are weak and the sample is long.
    hac_lags : int, optional
        The lags of the Bartlett kernel.
    shrinkage : float, optional
        The share, from 0 to 1, of the normal-theory covariance in the weights. The
        default tends to 0 as the sample grows.
    weight_matrix : "identity" or array_like, optional
        Weights, or their diagonal, to use in place of the estimated optimal ones. They
        are for the second cumulants of the paper's or the listed combinations, then the
        third, then any fourth. Standard errors are a sandwich, and there is no J test.

    Returns
    -------
    Fit
        The best estimate in each regime.
    """
    n_inside, start, rng = options.n_inside, options.start, options.rng
    cov_type = "hac" if options.cov_type is None else options.cov_type
    check_choice(cov_type, "cov_type", ("hac", "none"))
    if check_integer(max_order, "max_order") not in (3, 4):
        raise ValueError(
            f"max_order must be 3 or 4, not {max_order}: second moments alone identify "
            "neither the shocks nor the regime, and higher ones are not implemented."
        )
    if not (joint is None or isinstance(joint, bool | np.bool_)):
        raise ValueError(f"joint must be True, False or None, not {joint!r}.")
    _check_shrinkage(shrinkage)
    spec = spec.with_families(f"cumulants{max_order}")
    chosen = check_moments(moments, spec.k_endog, spec.q)
    if weight_matrix is not None:
        _check_with_weights(weight_matrix, chosen, joint, shrinkage)
        joint = False
    if n_inside is not None and check_integer(n_inside, "n_inside") > spec.n_roots:
        raise ValueError(
            f"n_inside must be at most n q = {spec.n_roots}, not {n_inside}."
        )
    count = _count_starts(spec, options.n_starts)

    stage = tsls.two_stage(sample, spec, instrument_lags, hac_lags=hac_lags)
    conditions, factor = _conditions(sample, spec, stage, chosen, max_order)
    if joint is None:
        weak = stage.strength is not None and stage.strength.weak
        joint = weak and _has_rows(conditions, spec, _ROWS_TO_JOIN)
    if joint and stage.strength and _has_rows(conditions, spec, _ROWS_TO_ADD):
        richer = tsls.two_stage(sample, spec, stage.instrument_lags, hac_lags, True)
        # Instruments that add little only pull 2SLS towards OLS.
        if richer.strength and richer.strength.f > stage.strength.f:
            conditions, factor = _conditions(sample, spec, richer, chosen, max_order)
    if isinstance(chosen, str) and chosen == "paper":
        _check_scales(conditions)
    if weight_matrix is not None:
        matrix = check_weight_matrix(weight_matrix, conditions.moments)
        conditions = _weighted(conditions, matrix, factor)
    rows, size = len(conditions.dependent), sum(conditions.counts)
    lags = tsls.check_hac_lags(hac_lags, rows, conditions.moments.window - 1)
    share = default_shrinkage(size, rows, lags) if shrinkage is None else shrinkage

    coefficients, given = conditions.stage.coefficients.ravel(), []
    if start is not None:
        parts = _read_start(start, spec, n_inside)
        given = [conditions.whitener.T @ parts.ma]
        coefficients = parts.coefficients.ravel() if joint else coefficients
    expansion = conditions.weigh(coefficients, lags, share)
    if options.is_local:
        # The moments are linear in the cumulants, so those need no start.
        params = expansion.distance.with_cumulants(given[0])
        solutions = [solve(expansion, params, n_inside, joint)]
    else:
        solutions = solve_regimes(expansion, factor, given, count, rng, joint)
        if joint:
            # The weights and the search both gain from better coefficients.
            best, optimum, *_ = solutions[0]
            expansion = conditions.weigh(best.coefficients, lags, share)
            resid = conditions.resid(best.coefficients) @ conditions.whitener
            factor = spectral_factor(resid, spec.q)
            given = [best.distance.ma(optimum.params)]
            solutions = solve_regimes(expansion, factor, given, count, rng, joint)

    settings = {
        "moments": chosen if isinstance(chosen, str) else chosen.tolist(),
        "max_order": int(max_order),
        "instrument_lags": list(stage.instrument_lags),
        "joint": bool(joint),
        "hac_lags": None if hac_lags is None else int(hac_lags),
        "shrinkage": None if shrinkage is None else float(shrinkage),
    }
    if weight_matrix is not None:
        named = isinstance(weight_matrix, str)
        settings["weight_matrix"] = weight_matrix if named else matrix.tolist()
    extras = GMMExtras(size, lags, float(share))
    result = to_fit(solutions, n_inside, spec, cov_type, extras, settings)
    if start is not None and cov_type == "none":
        return result
    result = with_notes(result, stage, solutions[0].expansion)
    return result.map(lambda each: withheld(each, sample))


def _check_shrinkage(value: Any) -> None:
    number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if value is not None and not (number and 0 <= value <= 1):
        raise ValueError(f"shrinkage must be a number from 0 to 1, not {value!r}.")


def _check_with_weights(
    given: Any, chosen: str | FloatArray, joint: bool | None, shrinkage: float | None
) -> None:
    if joint or shrinkage is not None:
        raise ValueError(
            "weight_matrix weighs the cumulants alone and as you give it, so it goes "
            "with neither joint=True nor shrinkage. Leave them out."
        )
    listed = not isinstance(chosen, str) or chosen.startswith("paper")
    if not (listed or isinstance(given, str)):
        raise ValueError(
            f"moments={chosen!r} are those of residuals whitened by the data, so a "
            'matrix has no fixed meaning for them. Use moments="paper" or your own '
            'combinations, or weight_matrix="identity".'
        )


def _weighted(
    conditions: Conditions, matrix: FloatArray, factor: FloatArray
) -> Conditions:
    model, combinations = conditions.model, conditions.combinations
    root = user_root(matrix, conditions.moments, factor, combinations)
    anywhere = np.random.default_rng(0).standard_normal(model.k_params)
    slopes = root @ combinations @ model.jacobian(anywhere)
    if not (len(root) and has_full_rank(slopes)):
        raise ValueError(
            "The model is not identified with this weight_matrix: moments that are "
            "needed get no weight, or next to none. Weigh more of them; with "
            'series of unlike sizes, use moments="paper_standardized".'
        )
    return replace(conditions, root=root)


def _count_starts(spec: Specification, n_starts: int | None) -> int:
    if n_starts is not None:
        return check_integer(n_starts, "n_starts", minimum=1)
    # One series with one root has a single mirror image and no rotation.
    return 2 if spec.k_endog == 1 and spec.q < 2 else 4 * spec.k_endog + 2 * spec.q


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
    # The residuals are `unwhitener` times the whitened ones.
    unwhitener = np.linalg.inv(whitener).T
    if not isinstance(chosen, str):
        moments = power_moments(chosen, max_order).transformed(unwhitener)
    elif chosen.startswith("paper"):
        scales = np.ones(n) if chosen == "paper" else resid.std(axis=0)
        moments = power_moments(paper_forms(n, q), max_order)
        moments = moments.transformed(unwhitener / scales[:, None])
    else:
        moments = cross_moments(n, q, max_order, chosen == "pairwise")
    model = moments.model(q)
    if len(resid) - moments.window < model.k_params / n:
        raise ValueError(
            f"Too few rows: {len(resid)} residuals cannot give {model.k_params} "
            f"parameters from moments that span {moments.window} dates. Lower the "
            "order or use more data."
        )
    factor = spectral_factor(resid @ whitener, q)
    combinations, counts = independent_combinations(moments, factor)
    # A rank failure at an arbitrary point is one everywhere.
    anywhere = np.random.default_rng(0).standard_normal(model.k_params)
    if not has_full_rank(combinations @ model.jacobian(anywhere)):
        raise ValueError(
            f"The model is not identified by these moments: the rank condition fails, "
            f"with {sum(counts)} distinct moments for {model.k_params} parameters. Add "
            f"combinations that involve every variable and lags 0 to {q}, give the "
            'series similar scales, or use moments="pairwise".'
        )
    conditions = Conditions(
        stage, dependent, regressors, whitener, moments, model, combinations, counts
    )
    return conditions, factor


def _check_scales(conditions: Conditions) -> None:
    """Warn if the units decide which of the paper's moments count."""
    scales = conditions.resid(conditions.stage.coefficients).std(axis=0)
    if (ratio := scales.max() / scales.min()) > _UNEQUAL:
        warn(
            f"The residuals' scales differ by a factor of {ratio:.3g}, so the paper's "
            "combinations hardly involve the smaller series, and some are lost to "
            'rounding. Rescale the series, or use moments="paper_standardized".',
            EstimationWarning,
        )


def _has_rows(conditions: Conditions, spec: Specification, each: int) -> bool:
    """Say whether every moment and instrument, nonlinear ones too, has `each` rows."""
    stage = conditions.stage
    products = tsls.instrument_products(spec.k_endog, len(stage.instrument_lags))
    rows = len(stage.dependent)
    return rows >= each * (
        rows - stage.df_resid + len(products) + sum(conditions.counts)
    )


def _read_start(
    start: FloatArray, spec: Specification, n_inside: int | None
) -> Parameters:
    """Return the checked start, whose shapes may be those of any family."""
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
            f"start_params has {regime} MA roots inside the unit circle, but n_inside "
            f"is {n_inside}. Change either."
        )
    return parts


ESTIMATOR = Estimator("2SLS-GMM", fit)
