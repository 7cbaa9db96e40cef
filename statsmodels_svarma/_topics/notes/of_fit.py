"""The notes on a fit."""

from dataclasses import replace

from ..._base.notes import Note
from ..._base.typing import FloatArray
from ..._estimators.cointegration import stationary
from ..._estimators.estimate import Fit
from ..labels.naming import naming_notes
from ..state import State
from .case import Case
from .identification import identification_notes
from .misfit import misfit_notes


def _as_fitted(state: State) -> tuple[Fit, FloatArray | None, list[str]]:
    """Return the fit, covariance and parameters' names of the stationary system."""
    if not state.spec.is_integrated:
        return state.fit, state.cov, state.param_names
    regimes = {
        **state.fit.regimes,
        state.regime: replace(state.estimate, cov=state.cov),
    }
    fit = Fit({k: stationary(each) for k, each in regimes.items()})
    names = state.definition.names_for(state.spec.stationary)
    return fit, fit.regimes[state.regime].cov, names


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
        state.definition.fit_dist,
        state.definition.n_inside,
    )
    of_names = [Note("naming", text) for text in naming_notes(state)]
    return [*misfit_notes(state), *identification_notes(case), *of_names]
