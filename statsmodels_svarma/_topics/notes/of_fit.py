"""The notes on a fit, and the warnings that some of them deserve."""

from collections.abc import Iterator
from contextlib import contextmanager

from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._base.warn import warn
from ..._core.definition import Definition
from ..._core.likelihood import Inadmissible
from ..labels.naming import naming_notes
from ..shocks.departures import FEW_TIES, tied_series
from ..state import State
from ..structure.cointegration import as_fitted
from . import misfit
from .case import Case
from .identification import identification_notes


def _evidence(state: State) -> misfit.Evidence:
    names = state.shock_names, state.endog_names
    stated = state.definition.n_inside, state.definition.volatility is None
    found = state.estimate, state.departures, state.nobs
    return misfit.Evidence(*found, *names, *stated)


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


def misfit_notes(state: State) -> list[str]:
    """Return the notes that say that the shocks are not as the model has them."""
    return misfit.misfit_notes(_evidence(state))


def warn_of_scales(state: State) -> None:
    """Warn if ties or a few dates have set the scale of a shock."""
    if state.is_ordinary:
        return
    for note in misfit.grave_notes(_evidence(state)):
        warn(note, EstimationWarning)


@contextmanager
def blaming_ties(model: Definition) -> Iterator[None]:
    """Name any tied values if a fit runs off to where the likelihood is infinite."""
    try:
        yield
    except ValueError as error:
        ran_off = any(isinstance(e, Inadmissible) for e in (error, error.__cause__))
        ties = tied_series(model.sample.endog, FEW_TIES) if ran_off else []
        if not ties:
            raise
        raise type(error)(
            f"{error} {misfit.tie_report(ties, model.data.endog_names)} That may be "
            "the cause, since a density gains without limit by closing in on them. "
            + misfit.TIE_REMEDY
        ) from error
