"""What the results of cointegrated series add."""

from typing import Any

import numpy as np
import pandas as pd

from ..._base.typing import FloatArray
from ..._core.definition.relations import relation_names
from ..._estimators.cointegration import stationary, vector_root
from ..._estimators.restrictions import Entries
from ...polynomials.cointegration import limit_of_responses
from ..covariances import gaps_of, least_errors
from ..posterior_state import Source
from ..responses.statistics import long_run
from ..state import State
from ..text import Table, make_table
from .ma_errors import delta_errors

_STEP = 1e-4  # of finite differences, in standard errors


def coint_vectors(state: Source) -> Any:
    """The cointegrating vectors as [variable, relation], like VECM's beta; or None."""
    if (coint := state.spec.coint) is None:
        return None
    rows = pd.Index(state.data.endog_labels)
    return state.frame(np.array(coint.vectors), relation_names(coint), rows)


def _entries(state: State) -> Entries:
    spec = state.spec
    return Entries(spec, spec.k_params + np.arange(spec.k_endog**2))


def _permanent(state: State) -> tuple[FloatArray, FloatArray]:
    """Return the permanent effects, flat, and their derivatives."""
    spec, parts = state.spec, stationary(state.estimate).parts
    long_run(parts.ar, parts.ma)  # says if there are none
    values, slopes = _entries(state)(state.estimate.theta)
    if not spec.is_integrated:
        return np.zeros_like(values), np.zeros_like(slopes)
    return values, slopes


def permanent_effects(state: State) -> FloatArray:
    """The limit of the responses, as [variable, shock]; zero for stationary series."""
    return state.matrix(_permanent(state)[0].reshape(state.spec.k_endog, -1) + 0.0)


def permanent_effects_bse(state: State) -> FloatArray:
    """The standard errors of `permanent_effects`, with those of estimated vectors."""
    n, used = state.spec.k_endog, slice(state.spec.blocks.ma.stop)
    if state.cov is None or state.estimate.barred:
        return state.matrix(np.full((n, n), np.nan))
    slopes = _permanent(state)[1][:, used].T
    errors = delta_errors(slopes, state.cov[used, used]).reshape(n, n)
    spec, theta = state.spec, state.estimate.theta
    if (errors > 0).any():
        entries = _entries(state)
        if (gaps := gaps_of(state, lambda each: entries(each)[0])) is not None:
            least = least_errors(gaps).reshape(n, n)
            errors = np.where(errors > 0, np.maximum(errors, least), errors)
    for change in _STEP * vector_root(spec, theta):
        assert spec.coint is not None
        above, below = (
            limit_of_responses(parts.ar, parts.ma, spec.coint.rank)
            for parts in map(spec.split, (theta + change, theta - change))
        )
        errors = np.hypot(errors, (above - below) / (2 * _STEP))
    return state.matrix(errors)


def vectors_table(state: State) -> list[Table]:
    """Return the summary's table of the relations, if there are any."""
    if (coint := state.spec.coint) is None:
        return []
    source = "estimated" if state.definition.coint_vectors is None else "given"
    title = f"Cointegrating vectors ({source})"
    rows = [list(row) for row in coint.vectors]
    names = state.endog_names
    if coint.slopes:
        rows, names = [*rows, list(coint.slopes)], [*names, state.spec.trend_names[-1]]
    return [make_table(rows, relation_names(coint), names, title)]
