"""The notes on a fit."""

from dataclasses import replace

from ..._base.notes import Note
from ..._base.typing import FloatArray
from ..._estimators.cointegration import stationary
from ..._estimators.estimate import Fit
from ..._estimators.posterior.sampler import disagreement
from ..kept_posterior import posterior_of
from ..labels.naming import naming_notes
from ..state import State
from .case import Case
from .identification import identification_notes
from .misfit import misfit_notes
from .of_posterior import of_roots

_NOT_IN_BANDS = {"regime_imposed", "not_converged", "carried", "labels", "exact_used"}
_MOST_VARIANCE = 2 / 3  # outliers that stand for fat tails hold far less


def _as_fitted(state: State) -> tuple[Fit, FloatArray | None, list[str]]:
    """Return the fit, covariance and parameters' names of the stationary system."""
    if not state.spec.is_integrated:
        return state.fit, state.cov, state.param_names
    regimes = {
        **state.fit.regimes,
        state.regime: replace(state.estimate, cov=state.cov),
    }
    fit = replace(state.fit, regimes=regimes).map(stationary)
    names = state.definition.names_for(state.spec.stationary)
    return fit, fit.regimes[state.regime].cov, names


def _large_outliers(state: State) -> list[Note]:
    """Say so if the outliers that responses leave aside hold most of the variance."""
    spec = state.spec
    if not spec.path.outliers:
        return []
    values = spec.path.split(state.parts.shapes[spec.path_slice], spec.k_endog)
    chance, factor = values.outlier
    share = chance * factor**2 / (1 - chance + chance * factor**2)
    if share <= _MOST_VARIANCE:
        return []
    note = Note(
        "large_outliers",
        f"Outliers of {factor:.0f} times the usual size hold {share:.0%} of the "
        "shocks' variance. The model allows for them, and responses are to shocks of "
        "the usual size.",
        "Check the data on the dates that outlier_probability marks.",
    )
    return [note]


def _beside_posterior(state: State, found: list[Note]) -> list[Note]:
    """Keep the doubts that the posterior's bands do not carry, and add its own."""
    codes, probability = _NOT_IN_BANDS, state.fit.probability
    if probability is None:  # nothing may have been sampled
        codes = codes | {"ma_unit_root"}
    kept = [note for note in found if note.code in codes]
    if probability is None or (posterior := posterior_of(state)) is None:
        return kept
    best = state.fit.best_regime
    if state.regime != best:
        finding = (
            f"This regime has a probability of {probability[state.regime]:.0%}, and "
            f"n_inside={best} has {probability[best]:.0%}. The bands take it as known."
        )
        advice = f"Use results.regime({best}) unless theory rules it out."
        kept.insert(0, Note("regime_not_best", finding, advice))
    return [*disagreement(posterior.draws), *of_roots(posterior), *kept]


def notes(state: State) -> list[Note]:
    """
    What to doubt about this fit, in plain words, and what to do next.

    The list is empty for a well-identified model. `summary` prints it. Each note is
    a string that also has a `code`, a `gist` and `advice`.
    """
    fit, cov, param_names = _as_fitted(state)
    case = Case(
        fit,
        state.regime,
        state.nobs,
        state.digest,
        cov,
        state.shock_names,
        param_names,
        state.definition.dist or "mixture",
        state.definition.n_inside,
    )
    of_names = [Note("naming", text) for text in naming_notes(state)]
    found = identification_notes(case)
    if state.fit.posterior is not None:
        found = [*_large_outliers(state), *_beside_posterior(state, found)]
    return [*misfit_notes(state), *found, *of_names]
