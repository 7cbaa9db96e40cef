"""The notes on a fit."""

from ..labels.naming import naming_notes
from ..state import State
from ..structure.cointegration import as_fitted
from .case import Case
from .identification import identification_notes
from .misfit import misfit_notes


def notes(state: State) -> list[str]:
    """
    What to doubt about this fit, in plain words, and what to do next.

    The list is empty for a well-identified model. `summary` prints it.
    """
    fit, cov, param_names = as_fitted(state)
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
    return [*misfit_notes(state), *identification_notes(case), *naming_notes(state)]
