"""Put a series from outside the model beside the data's rows."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import FloatArray, IntArray
from .._inputs.data import Data
from .._inputs.date_columns import with_dates
from .._inputs.dates import label_text, readings
from .._inputs.tables import as_table, column_numbers


def outside_series(
    series: Any, data: Data, p: int, role: str
) -> tuple[FloatArray, str]:
    """Return a value for each row of the data, NaN where there is none, and a name."""
    table = as_table(series, role)
    table = with_dates(table) if table.frame.shape[1] > 1 else table
    frame = table.frame
    if frame.shape[1] != 1 or frame.empty:
        raise ValueError(
            f"The {role} must be one series, but its shape is {frame.shape}. Select "
            "one column."
        )
    values = column_numbers(frame.iloc[:, 0], f"The {role}")
    if np.isinf(values).any():
        raise ValueError(f"The {role} is infinite somewhere. Use NaN for no value.")
    places = _places(frame.index if table.labelled else None, values, data, p, role)
    found = np.full(len(data.index), np.nan)
    found[places[places >= 0]] = values[places >= 0]
    unnamed = not table.named or getattr(series, "name", "") is None
    return found, role if unnamed else str(frame.columns[0])


def _places(
    labels: pd.Index | None, values: FloatArray, data: Data, p: int, role: str
) -> IntArray:
    """Return the row of the data that each value belongs to; negative for none."""
    total, count, line = len(data.index), len(values), data.timeline
    if labels is not None and (dates := line.read(labels)) is not None:
        places, first = line.places(dates), line.spans(dates)[0]
        between = (places == -1) & (first > 0) & (first < total) & (abs(values) > 0)
        for row in np.flatnonzero(between | (places == -2)):
            fault = "falls between two" if between[row] else "covers several"
            raise ValueError(
                f"The {role}'s date {label_text(labels[row])!r} {fault} rows of the "
                "data. Bring both to one frequency."
            )
        inside = places[places >= 0]
        rows, counts = np.unique(inside, return_counts=True)
        if (counts > 1).any():
            raise ValueError(
                f"The {role} has {counts.max()} values for "
                f"{label_text(data.index[rows[counts.argmax()]])}. Bring it to the "
                "data's frequency first, as by summing the surprises of each period."
            )
        steps = np.diff(rows)
        if len(steps) > 1 and steps.min() > 1 and not np.ptp(steps):
            raise ValueError(
                f"The {role} has one date for every {steps[0]} rows of the data, so "
                "its frequency seems to be lower. Fit the model at that frequency or, "
                "if each value does belong to one row, reindex it to the data's dates."
            )
        return places
    own = data.index
    by_label = data.is_pandas and own.is_unique and line.dates is None
    if by_label and labels is not None and labels.is_unique and labels.isin(own).any():
        return own.get_indexer(labels)
    counted = labels is None or labels.equals(pd.RangeIndex(count))
    if counted and count in (total, total - p):
        return np.arange(total - count, total)
    if counted:
        raise ValueError(
            f"The {role} has no dates and {count} values. Give it dates, or one value "
            f"for each of the {total} rows, with NaN where it is missing."
        )
    assert labels is not None
    kind = "dates" if readings(labels) else "labels"
    raise ValueError(
        f"The {role}'s {kind}, such as {label_text(labels[0])!r}, cannot be matched to "
        f"the data's rows, such as {label_text(data.index[0])!r}. Give both dates, or "
        f"pass an array with a value for each of the {total} rows."
    )
