"""The posterior's summary."""

import numpy as np
import pandas as pd

from ..._topics.notes.of_posterior import answer
from ..._topics.notes.of_posterior import notes as notes
from ..._topics.posterior_state import PosteriorState
from ..._topics.responses.bands import quantiles
from ..._topics.tables import summary as tables
from ..._topics.text import Summary, header_table, make_table


def regimes(state: PosteriorState) -> pd.DataFrame:
    draws, fixed = state.draws, state.definition.n_inside
    names = "probability", "mc_error", "prior"
    table = pd.DataFrame({name: getattr(draws, name) for name in names}, copy=True)
    if state.selection is not None and (given := state.selection.regimes):
        table = table.assign(unconditional=draws.probability, **given).copy()
    table = table.rename_axis("n_inside")
    return table if fixed is None else table.loc[[fixed]]


def summary(state: PosteriorState, alpha: float, evidence: float) -> Summary:
    draws, spec, prior = state.draws, state.spec, state.prior
    lower, upper = quantiles(state.params, alpha)
    families = spec.families[: 1 if len(set(spec.families)) == 1 else None]
    left = [
        *tables.wrapped("Dep. Variable:", state.endog_names),
        *tables.model_rows(spec),
        *tables.wrapped("Distribution:", families),
        *tables.wrapped("Volatility:", spec.path.title.split(", ")),
        *tables.sample_rows(state.index),
    ]
    error = np.hypot(draws.evidence_error, draws.constant_error)
    gaussian = [("  if Gaussian:", f"{draws.log_gaussian:.2f}")]
    if (k := state.only) is not None:  # the evidence is then given that regime
        error, gaussian = np.hypot(error, draws.mc_error[k] / draws.probability[k]), []
    right = [
        ("No. Observations:", state.definition.nobs),
        ("Draws:", state.count),
        ("Independent runs:", draws.n_runs),
        ("Log evidence:", f"{evidence:.2f} ({error:.2f})"),
        *gaussian,
        ("Prior ar, ma:", f"{prior.ar:g}, {prior.ma:g}"),
        ("Invertible odds:", f"{prior.invertible_odds:g}"),
    ]
    table = regimes(state)
    cells = [[f"{value:.3f}" for value in row] for row in table.to_numpy()]
    stubs = [f"n_inside = {k}" for k in table.index]
    parts = [
        header_table(left, right, state.title("SVARMA Posterior")),
        make_table(cells, table.columns, stubs, "Regimes"),
        make_table(
            zip(np.median(state.params, axis=0), lower, upper, strict=True),
            ["median", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"],
            state.definition.param_names,
            "Parameters",
        ),
    ]
    return Summary(parts, notes(state), answer(state))
