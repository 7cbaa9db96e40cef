"""The summary of a fitted deconvolution, and what it has to warn about."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tools.sm_exceptions import (
    ConvergenceWarning,
    EstimationWarning,
    HessianInversionWarning,
)

from .._base.notes import Note
from .._base.validation import check_level
from .._inputs.dates import label_text
from .._topics.text import Summary, header_table, make_table, params_table
from .inference import Inference
from .state import State, label_index
from .structure import Structure, source_names

# Where two persistences are equal, the squared z of their gap is roughly chi-squared
# with two degrees of freedom rather than one; this is its 1% point.
_APART = 3.0


def _too_close(inference: Inference) -> list[Note]:
    structure = inference.structure
    names = source_names(structure.k_sources)

    def persistences(other: Structure) -> np.ndarray:
        return other.rho if other.noise_cov is None else np.r_[other.rho, 0.0]

    rho, names = persistences(structure), [*names, "the noise"]
    order = np.argsort(rho, kind="stable")
    gaps = np.diff(rho[order])
    errors = inference.stderr(lambda other: np.diff(persistences(other)[order]))
    return [
        Note(
            "sources_alike",
            f"The persistences of {names[i]} ({rho[i]:.3f}) and {names[j]} "
            f"({rho[j]:.3f}) cannot be told apart, so neither can their variances, "
            "loadings or densities.",
            "Fit fewer sources, or use a longer sample.",
            EstimationWarning,
        )
        for i, j, gap, error in zip(order, order[1:], gaps, errors, strict=False)
        if gap < 1e-3 * (1 - abs(rho[i])) or gap < _APART * error
    ]


def findings(state: State) -> Iterator[Note]:
    """Yield what a reader must know."""
    inference, structure, optimum = state.inference, state.structure, state.optimum
    names, sources, nobs = state.endog_names, state.source_names, state.nobs
    yield from _too_close(inference)
    if optimum is not None:
        # One more degree of freedom than parameters allows for the search over rho.
        if optimum.last_source_lr < stats.chi2.isf(0.01, structure.k_series + 2):
            fewer = "white noise" if structure.k_sources == 1 else "one source fewer"
            yield Note(
                "weak_source",
                f"The fit is hardly better than with {fewer} (likelihood ratio "
                f"{optimum.last_source_lr:.1f}): a source is missing from the data, or "
                "two persistences cannot be told apart.",
                "Fit fewer sources, or compare with "
                "DynamicDeconvolution.select_sources.",
                EstimationWarning,
            )
        if not optimum.converged:
            yield Note(
                "not_converged",
                "The optimiser did not converge.",
                "Fit fewer sources, or try again with a larger n_starts.",
                ConvergenceWarning,
            )
        if optimum.starts_at_best == 1 and state.n_starts > 1:
            yield Note(
                "rare_optimum",
                "Only one start reached this optimum.",
                "A larger n_starts may beat it.",
            )
    if inference.cov_type != "none" and np.isnan(inference.cov).any():
        yield Note(
            "no_errors",
            "The information matrix is singular, so there are no standard errors: some "
            "sources cannot be told apart.",
            "Fit fewer sources.",
            HessianInversionWarning,
        )
    for name, rho in zip(sources, structure.rho, strict=True):
        if nobs * (1 - abs(rho)) < 5:
            yield Note(
                "ar_unit_root",
                f"The persistence of {name} ({rho:.4f}) is too near the unit circle "
                f"for {nobs} rows, so its standard error is unreliable.",
                "If the series have a trend or a seasonal pattern, remove it first.",
                EstimationWarning,
            )
    if structure.k_series > 1:
        errors = inference.stderr(lambda other: other.loadings[0])
        for name, size, error in zip(
            sources, structure.loadings[0], errors, strict=True
        ):
            if size < 2 * error:
                yield Note(
                    "weak_loading",
                    f"The first series, {names[0]}, hardly loads on {name}, so that "
                    "column of the mixing matrix is poorly scaled and its sign is "
                    "uncertain.",
                    "Put first a series that loads on every source.",
                    EstimationWarning,
                )
    noise = inference.white.noise_cov
    if noise is not None and np.linalg.eigvalsh(noise)[0] < 1e-6:
        yield Note(
            "singular_noise",
            "The noise's covariance is singular, which is a bound: its standard errors "
            "and its density mean little there.",
        )


def variance_shares(state: State) -> pd.DataFrame:
    """The share of each series' variance that each source and the noise explain."""
    parts, columns = state.structure.loadings**2, state.source_names
    if state.noise:
        parts = np.column_stack([parts, np.diag(state.structure.noise_or_zero)])
        columns.append("noise")
    index = label_index(state.data.endog_labels)
    return pd.DataFrame(parts / parts.sum(axis=1, keepdims=True), index, columns)


def summary(state: State, alpha: float = 0.05) -> Summary:
    """
    Summarise the fit, with notes on whatever makes it doubtful.

    Parameters
    ----------
    alpha : float
        The significance level of the confidence intervals.

    Returns
    -------
    Summary
        It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
    """
    alpha, inference = check_level(alpha, "alpha"), state.inference
    names, sources, index = state.endog_names, state.source_names, state.data.index
    k, n = len(sources), len(names)
    left = [
        ("Dep. Variable:", ", ".join(names)),
        ("Sources:", f"{k} + noise" if state.noise else str(k)),
        ("Method:", "Gaussian pseudo-ML" if state.optimum else "Given parameters"),
        ("Sample:", f"{label_text(index[0])} - {label_text(index[-1])}"),
        ("Covariance Type:", inference.cov_type),
    ]
    right = [
        ("No. Observations:", str(state.nobs)),
        ("Log Likelihood", f"{inference.llf_obs.sum():.3f}"),
        *[
            (key.upper(), f"{state.criterion(key):.3f}")
            for key in ("aic", "bic", "hqic")
        ],
    ]
    tables = [header_table(left, right, "Dynamic Deconvolution Results")]
    notes: list[str] = list(findings(state))

    lags, rows = min(10, state.nobs // 5), []
    for name, mean, resid in zip(
        names, state.mean, inference.standardized_resid.T, strict=True
    ):
        box = float(acorr_ljungbox(resid, [lags])["lb_pvalue"].iloc[0])
        _, normality, skewness, kurtosis = jarque_bera(resid)
        rows.append([mean, *(f"{v:.2f}" for v in (box, normality, skewness, kurtosis))])
        if box < 0.01:
            notes.append(
                f"The residuals of {name} are autocorrelated. The series may need more "
                "sources, or have cycles or delays that AR(1) sources cannot give."
            )
    headers = ["Mean", f"Prob(Q{lags})", "Prob(JB)", "Skew", "Kurtosis"]
    tables.append(make_table(rows, headers, names, "Series and their residuals"))

    params, bse = state.wald.params, state.wald.bse
    stubs = ["rho", "sigma2", *(f"mixing.{name}" for name in names[1:])]
    for i, source in enumerate(sources):
        own = slice(i, k * (n + 1), k)
        title = f"Results for {source}"
        tables.append(params_table(stubs, params[own], bse[own], alpha, title))
    if state.noise:
        own = slice(k * (n + 1), None)
        stubs = [name.removeprefix("noise.") for name in state.wald.names[own]]
        tables.append(params_table(stubs, params[own], bse[own], alpha, "Noise"))
    shares = variance_shares(state)
    cells = [[f"{share:.3f}" for share in row] for row in shares.to_numpy()]
    tables.append(make_table(cells, shares.columns, names, "Shares of variance"))

    notes.append(f"Sources are in the units of {names[0]}, whose loadings are all 1.")
    if inference.cov_type == "robust":
        notes.append(
            "Standard errors allow for non-normal errors (sandwich, Bartlett weights, "
            f"{inference.hac_lags} lags)."
        )
    elif inference.cov_type == "oim":
        notes.append("Standard errors assume normal errors.")
    return Summary(tables, notes)
