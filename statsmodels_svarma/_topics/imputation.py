"""The data with their missing values estimated, by a fit or a posterior."""

from typing import Any

import numpy as np

from .._base.typing import FloatArray
from .._inputs.labels import as_series
from .kept_posterior import for_bands
from .posterior_state import Source
from .state import State


def completed(source: Source) -> FloatArray:
    """Return all T rows, with the mean of each missing value."""
    source.definition.require_data()
    endog = source.data.endog.copy()
    if source.definition.has_missing:
        endog[source.data.missing] = (
            source.completion.values
            if isinstance(source, State)
            else source.cells.mean(axis=0)
        )
    return endog


def deviations(source: Source) -> FloatArray:
    """Return how each draw's T rows differ from `completed`; a fit has one draw."""
    if isinstance(source, State) or not source.definition.has_missing:
        return np.zeros((1, *source.data.endog.shape))
    found = np.zeros((source.count, *source.data.endog.shape))
    found[:, source.data.missing] = source.cells - source.cells.mean(axis=0)
    return found


def _labelled(source: Source, values: FloatArray) -> Any:
    data = source.data
    if data.is_column:
        return values
    return as_series(
        values, data.index[: len(values)], data.endog_labels, data.is_pandas
    )


def imputed(source: Source) -> Any:
    """
    All T rows of the data, with each missing value's mean given the observed ones.

    A fit's means are those at its estimates, which its `shocks` rebuild.
    """
    return _labelled(source, completed(source))


def _errors(source: Source) -> FloatArray:
    if not isinstance(source, State):
        return source.cells.std(axis=0)
    posterior = for_bands(source) if source.is_fitted_here else None
    if posterior is None:
        return source.completion.errors
    return np.sqrt(np.mean((posterior.cells - source.completion.values) ** 2, axis=0))


def imputed_stderr(source: Source) -> Any:
    """
    The standard errors of `imputed`; 0 where a value was observed.

    They include the doubt about the regime and the parameters, in a posterior and in a
    fit that keeps one for these rows. Other fits take their estimates as known.
    """
    source.definition.require_data()
    errors = np.zeros(source.data.endog.shape)
    if source.definition.has_missing:
        errors[source.data.missing] = _errors(source)
    return _labelled(source, errors)
