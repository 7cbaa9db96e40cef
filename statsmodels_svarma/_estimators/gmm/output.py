"""Turn the optima of the GMM search into estimates, with what to tell the user."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from ..._base.notes import Note, warn_of
from ..._base.typing import FloatArray
from ..._core.specification import Specification
from ...polynomials.algebra import ar_roots, roots
from ..estimate import Estimate, Extras, Fit, Search
from .search import MARGIN
from .solve import Solution
from .tsls import WEAK_F, TwoStage, weak_message
from .weights import Conditions, Expansion

# With fewer rows per moment, intervals were clearly too short in simulations.
_FEW_ROWS = 15


@dataclass(frozen=True)
class GMMExtras(Extras):
    """The size of the problem, and the choices behind its weights."""

    n_moments: int
    hac_lags: int
    shrinkage: float
    identified: bool = True  # whether the Jacobian meets the rank condition


def _to_theta(conditions: Conditions, spec: Specification) -> FloatArray:
    """Return the linear map from (coefficients, whitened B_j, cumulants) to theta."""
    n, model = spec.k_endog, conditions.model
    k = n * spec.k_regressors
    colour = np.kron(np.linalg.inv(conditions.whitener).T, np.eye(n))
    to_units = block_diag(
        np.eye(k), *[colour] * (spec.q + 1), np.eye(model.k_params - model.k_ma)
    )
    coefficients, ma, cumulants = np.split(
        np.arange(spec.k_params), [k, k + model.k_ma]
    )
    order = spec.assemble(
        coefficients.reshape(n, spec.k_regressors), ma, cumulants.reshape(-1, n).T
    )
    return to_units[order]


def to_fit(
    solutions: list[Solution],
    n_inside: int | None,
    spec: Specification,
    cov_type: str,
    extras: GMMExtras,
    settings: dict[str, Any],
) -> Fit:
    """Return the solutions, of which the first is the best, in the data's units."""
    best = solutions[0]
    to_theta = _to_theta(best.expansion.conditions, spec)
    # One scale for all regimes, so that J ranks them as the distance does.
    calibration = best.expansion.calibration(best.optimum.params)
    estimates = {}
    for expansion, optimum, starts, hits in solutions:
        regime = expansion.distance.regime(optimum.params)
        if n_inside not in (None, regime):
            continue
        theta = to_theta @ np.concatenate([expansion.coefficients, optimum.params])
        moduli = np.abs(roots(spec.split(theta).ma))
        j_stat = calibration.j_stat(optimum.value)
        cov = None
        if cov_type != "none":
            inner = expansion.covariance(optimum.params, settings["joint"])
            cov = np.full_like(to_theta, np.nan)
            if inner is not None:
                cov = to_theta @ inner @ to_theta.T
                cov = (cov + cov.T) / 2
        estimates[regime] = Estimate(
            spec,
            theta,
            cov,
            "gmm",
            -j_stat / 2,
            cov_type,
            settings=settings,
            search=Search(optimum.converged, optimum.iterations, starts, hits),
            extras=replace(extras, identified=expansion.identifies(optimum.params)),
            j_stat=None if "weight_matrix" in settings else j_stat,
            j_df=calibration.df,
            on_circle=bool((np.abs(moduli - 1) < 2 * MARGIN).any()),
        )
    if not estimates:
        raise ValueError(f"No start stayed in regime {n_inside}. Raise n_starts.")
    return Fit(dict(sorted(estimates.items())))


def with_notes(result: Fit, linear: TwoStage, expansion: Expansion) -> Fit:
    """Add what the user must know to every estimate, and warn for the best one."""
    joint = result.best.settings["joint"]
    shared = [
        *_instrument_notes(linear, expansion.conditions.stage, joint),
        *_sample_notes(expansion),
    ]
    noted = result.map(lambda e: replace(e, notes=(*shared, *_estimate_notes(e))))
    warn_of(noted.best.notes)
    return noted


def _instrument_notes(linear: TwoStage, used: TwoStage, joint: bool) -> Iterator[Note]:
    if not joint:
        if text := weak_message(linear):
            yield Note("weak_instruments", text, warning=EstimationWarning)
        return
    text = (
        "The coefficients were estimated jointly with the MA part, so they differ from "
        "those of first_stage; joint=False keeps 2SLS."
    )
    if linear.strength is None or used.strength is None:
        yield Note("joint", text)
        return
    if used is not linear:
        text += (
            " Products of past innovations were added to the instruments (F = "
            f"{used.strength.f:.3g})."
        )
    advice = ""
    if used.strength.weak:
        advice = 'Standard errors may be too small: try a lower order, or method="ml".'
    if not linear.strength.weak:
        yield Note("joint", text, advice)
        return
    cause = (
        f"The instruments of the 2SLS step are weak (F = {linear.strength.f:.3g}, "
        f"below {WEAK_F:g}), as when AR and MA roots nearly cancel or mirror each other"
    )
    yield Note("weak_instruments", f"{cause}. {text}", advice, EstimationWarning)


def _sample_notes(expansion: Expansion) -> Iterator[Note]:
    conditions = expansion.conditions
    pvalue = expansion.normality_pvalue()
    # One series without an MA part has no rotation or root to identify.
    if conditions.model.k_ma > 1 and pvalue > 0.01:
        yield Note(
            "gaussian",
            "The model may not be identified: the higher cumulants of the residuals "
            f"are not clearly different from zero (p-value {pvalue:.2g}), as with "
            "Gaussian shocks.",
            "Do not rely on the regime or the impact matrix. Use more data, or "
            'method="ml", which is more efficient.',
            EstimationWarning,
        )
    if conditions.root is not None:
        yield Note(
            "own_weights",
            "The moments have your weight_matrix, so the minimised distance is not "
            "chi-squared: there is no J test, and the regimes' weights are rough. The "
            "standard errors allow for it.",
        )
    rows, count = len(conditions.dependent), sum(conditions.counts)
    if rows < _FEW_ROWS * count:
        yield Note(
            "few_rows",
            f"There are only {rows} rows for {count} moments, so the standard errors "
            "are likely to be too small"
            + (" and the J test is rough." if conditions.root is None else "."),
        )


def _estimate_notes(estimate: Estimate) -> Iterator[Note]:
    parts = estimate.parts
    if not GMMExtras.of(estimate).identified:
        yield Note(
            "no_errors",
            "The model is not identified at this estimate: the Jacobian of the moments "
            "fails the rank condition, so there are no standard errors. Shocks may be "
            "Gaussian, or q too large.",
            "Add moments or lower the order.",
            EstimationWarning,
        )
    if not estimate.search.converged:
        yield Note(
            "not_converged",
            "The minimisation of the GMM distance did not converge, which usually "
            "means that the moments barely identify the model.",
            "Add moments or lower the order.",
            ConvergenceWarning,
        )
    smallest = np.abs(ar_roots(parts.ar)).min(initial=np.inf)
    if smallest <= 1:
        yield Note(
            "unstable",
            f"The estimated AR part is not stable (a root has modulus {smallest:.3g}), "
            "so responses explode and the standard errors are not valid.",
            'Difference the data, change instrument_lags, or use method="ml".',
            EstimationWarning,
        )
    shapes = parts.shapes.reshape(estimate.spec.k_endog, -1)
    if shapes.shape[1] == 2 and (shapes[:, 1] < shapes[:, 0] ** 2 - 2).any():
        yield Note(
            "impossible_cumulants",
            "No distribution has the estimated cumulants of one shock: kappa4 must be "
            "at least kappa3 squared minus 2. The estimator does not impose this.",
        )
