"""Read the values that a forecast's variables and shocks are to take."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._base.typing import FloatArray
from ..._inputs.data import Data
from ..._inputs.date_columns import with_dates
from ..._inputs.dates import label_text
from ..._inputs.tables import as_table, column_numbers


class Conditions(NamedTuple):
    """Two (steps, n) arrays, which are NaN where free."""

    variables: FloatArray
    shocks: FloatArray

    @property
    def reach(self) -> int:
        """The number of steps up to the last condition; at least 1."""
        stated = ~(np.isnan(self.variables) & np.isnan(self.shocks)).all(axis=1)
        return int(np.flatnonzero(stated).max(initial=0)) + 1

    @property
    def holds_variables(self) -> bool:
        return not np.isnan(self.variables).all()


def _columns(given: Any, data: Data, names: list[str]) -> list[tuple[str, pd.Series]]:
    """Return each path with its name."""
    if isinstance(given, Mapping):  # whose paths may differ in length and dates
        for name, path in given.items():
            if not isinstance(path, Mapping) and np.ndim(path) != 1:
                raise ValueError(
                    f"The condition on {name!r} must be a path: a flat list with a "
                    "value for each step, or a Series or dict by date."
                )
        return [(str(name), pd.Series(path)) for name, path in given.items()]
    table, own = as_table(given, "conditions"), data.endog_names
    if not set(map(str, table.frame.columns)) <= set(names):
        table = with_dates(table, data.timeline.dates is not None)
    frame = table.frame
    unnamed = not table.named or (isinstance(given, pd.Series) and given.name is None)
    counted = frame.columns.equals(pd.RangeIndex(len(own))) and not data.is_pandas
    if unnamed or counted:
        if frame.shape[1] != len(own):
            raise ValueError(
                f"conditions without names need a column for each of {own}, with NaN "
                f"where free, but have {frame.shape[1]}. Or name the paths, as in "
                f"{{{own[0]!r}: [1.0, 2.0]}}."
            )
        frame = frame.set_axis(own, axis=1)
    return [(str(name), path) for name, path in frame.items()]


def _step(label: Any, data: Data, rows: pd.Index) -> int:
    """Return the place among the forecast's `rows` of one condition's date."""
    found, total = data.timeline.rows(label, "conditions"), len(data.endog)
    span = f"the forecast runs from {label_text(rows[0])} to {label_text(rows[-1])}"
    if found[-1] < total:
        problem = f"lies within the sample, and {span}. Leave out the earlier rows"
    elif len(found) > 1:
        problem = f"covers several rows, and {span}. Date each row on its own"
    elif found[0] >= total + len(rows):
        problem = f"is too late: {span}. Raise steps, since it bears on those rows too"
    else:
        return found[0] - total
    raise ValueError(f"The condition for {label_text(label)} {problem}.")


def read_conditions(
    given: Any, data: Data, shock_names: Sequence[str], rows: pd.Index
) -> Conditions:
    """Match a user's paths to the names, and to the `rows` that follow the data."""
    names = [*data.endog_names, *shock_names]
    values = np.full((len(rows), len(names)), np.nan)
    places = (
        {label_text(row): k for k, row in enumerate(rows)} if rows.is_unique else {}
    )
    for name, path in _columns(given, data, names):
        if name not in names:
            raise ValueError(
                f"conditions has a path for {name!r}, which is neither a variable, "
                f"{data.endog_names}, nor a shock, {list(shock_names)}. Rename or drop "
                "it."
            )
        if names.count(name) > 1:
            raise ValueError(
                f"{name!r} names both a variable and a shock, so its condition is "
                "ambiguous. Give the shock another name."
            )
        numbers = column_numbers(path, f"The condition on {name!r}")
        if np.isinf(numbers).any():
            raise ValueError(f"The condition on {name!r} is infinite; NaN means free.")
        # Rows that are merely numbered from 0 are the steps.
        counted = path.index.equals(pd.RangeIndex(len(path)))
        with suppress(ValueError):  # the keys of a dict may be of several kinds
            dates = None if counted else data.timeline.read(path.index)
            path = path if dates is None or dates.hasnans else path.set_axis(dates)
        for k in np.flatnonzero(~np.isnan(numbers)):
            if counted and k >= len(rows):
                raise ValueError(
                    f"The condition on {name!r} has a value at step {k + 1}, but only "
                    f"{len(rows)} are forecast. Raise steps."
                )
            step = int(k) if counted else places.get(label_text(path.index[k]))
            if step is None:
                step = _step(path.index[k], data, rows)
            if not np.isnan(values[step, names.index(name)]):
                raise ValueError(
                    f"conditions has two values of {name!r} for "
                    f"{label_text(rows[step])}. Give one for each row of the forecast."
                )
            values[step, names.index(name)] = numbers[k]
    return Conditions(*np.hsplit(values, 2))
