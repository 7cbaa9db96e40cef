"""What a model with missing values cannot be, and what it needs."""

from typing import Any

import numpy as np

from ..._inputs.data import Data, MissingValuesError
from ..specification import Specification

MAX_CELLS, _MAX_VALUES = 2000, 2 * 10**7  # the second counts cells times all values


class NeedsCompleteData(MissingValuesError, AttributeError):
    """Something was asked that cannot take missing values."""


def refusal(data: Data, what: str) -> NeedsCompleteData:
    return NeedsCompleteData(
        f"{what} needs complete data, and {data.missing.sum()} of the values are "
        "missing. Use a complete stretch of rows. A model of results.imputed would "
        "serve too, but it takes the estimated values for observed ones."
    )


def check_options(
    data: Data, likelihood: str, rank: Any, vectors: Any, arma_errors: bool
) -> None:
    """Refuse the options that need complete data."""
    if not data.missing.any():
        return
    given = {
        f"likelihood={likelihood!r}": likelihood in ("schur", "whf"),
        "Cointegration": bool(rank) or vectors is not None,
        "arma_errors=True": arma_errors,
    }
    for name in (name for name, is_given in given.items() if is_given):
        raise MissingValuesError(
            f"{name} cannot take missing values. Leave that option out, or use a "
            "complete stretch of rows."
        )
    count = int(data.missing.sum())
    if count > (limit := min(MAX_CELLS, _MAX_VALUES // data.endog.size)):
        raise MissingValuesError(
            f"{count} values are missing, and the limit for data of this size is "
            f"{limit}. Leave out the emptiest series or rows."
        )


def check_observed(data: Data, spec: Specification) -> None:
    """Refuse series that are seen too rarely, alone or together, to be estimated."""
    if not data.missing.any():
        return
    seen, names = 1.0 * ~data.missing[spec.p :], data.endog_names
    counts, needed = seen.T @ seen, spec.k_regressors + spec.k_endog * (spec.q + 1)
    for j in np.flatnonzero(counts.diagonal() <= needed)[:1]:
        raise MissingValuesError(
            f"Too few observations: endog column {names[j]!r} has {counts[j, j]:.0f} "
            f"for the {needed} coefficients of its equation. Drop it, or use a lower "
            "order."
        )
    for i, j in np.argwhere(counts <= spec.k_endog)[:1]:
        raise MissingValuesError(
            f"endog columns {names[i]!r} and {names[j]!r} are observed together in "
            f"{counts[i, j]:.0f} rows, too few to tell how they are related. Drop one."
        )
    used = seen.sum(axis=1) > 0
    pairs = np.count_nonzero(used[1:] & used[:-1])
    if spec.p + spec.q and pairs <= spec.k_endog:
        raise MissingValuesError(
            f"Only {pairs} rows with values follow one another, too few to tell what "
            "happens from one period to the next. If the data have a lower frequency "
            'than their index, remove the empty rows with dropna(how="all").'
        )
