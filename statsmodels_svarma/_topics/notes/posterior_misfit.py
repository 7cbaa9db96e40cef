"""Whether the draws' shocks are as the model has them, by the checks of a fit."""

import numpy as np
import pandas as pd

from ..._core.definition import Definition
from ...volatility.scaled import Scaled
from ..posterior_state import PosteriorState
from ..shocks.departures import dated_wild_start, measure
from .case import flagged
from .misfit import tie_report, wild_start_note

_CHECKED = 9  # draws; a finding counts if most of them show it


def wild_start_notes(model: Definition, p: int) -> list[str]:
    """Return the note on the first `p` rows of a model's data, if they need one."""
    found = dated_wild_start(model.sample.endog, p, model.data.index)
    return [wild_start_note(found, model.data.endog_names)] if found else []


def misfit(state: PosteriorState) -> dict[str, str]:
    """Return each finding in a few words, with its note."""
    spec, endog, names = state.spec, state.definition.sample.endog, state.shock_names
    checks = []
    for i in np.linspace(0, state.count - 1, _CHECKED).astype(int):
        shocks, shapes = state.draws.shocks[i], spec.split(state.draws.theta[i]).shapes
        own = (shocks / spec.scales(shocks, shapes).total)[spec.q :]
        checks.append(measure(own, own, endog, pd.RangeIndex(len(endog))))

    def shown(name: str) -> str:
        """Name the shocks. Which of them has the fault may vary with the regime."""
        flags = np.array([getattr(each, name) for each in checks]) > 0
        counts, usual = flags.sum(axis=0), flags.any(axis=1).mean() > 0.5
        return flagged(names, 2 * counts >= counts.max()) if usual else ""

    what = "the regimes' probabilities and the bands" if spec.q else "the bands"
    doubt, found = f"so {what} cannot be trusted", {}
    for note in wild_start_notes(state.definition, spec.p):
        found["the sample starts with a wild value"] = note
    if ties := checks[0].ties:
        found["many values are tied"] = (
            f"{tie_report(ties, state.endog_names)} No linear model with continuous "
            f"shocks gives such data, {doubt}. Use data of a lower frequency."
        )
    has = spec.path if isinstance(spec.path, Scaled) else Scaled()
    default = "Leave `volatility` out, which allows for GARCH and outliers."
    if not has.outliers and (which := shown("outlier_shares")):
        found["outliers dominate the sample"] = (
            f"Outliers that the model does not allow for dominate {which}, {doubt}. "
            f"{default}"
        )
    # GARCH shrunk by its prior leaves some movement even where it is the true model.
    if not has.garch and (which := shown("swings")):
        found["the volatility is not as modelled"] = (
            f"The volatility of {which} changes in a way that the model does not allow "
            f"for, {doubt}. {default}"
        )
    if which := shown("correlated"):
        found["autocorrelation is left"] = (
            f"Some autocorrelation is left: earlier shocks predict {which}. The lags "
            f"do not capture the dynamics, {doubt}. Use a higher order, such as "
            f"({spec.p + 1}, {spec.q}), and compare `log_evidence` on the same rows; "
            "seasonal data may need dummies in exog."
        )
    return found
