"""Turn what the user passes into checked arrays, names and dates."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import MissingDataError, ValueWarning

from .._base.typing import FloatArray
from .._base.validation import check_choice
from .._base.warn import quiet, warn
from . import encoding
from .calendars import Step, infer_step, read_index
from .date_columns import with_dates
from .dates import is_regular, label_text, name_kind, readings
from .matching import Timeline
from .rank import check_variables
from .tables import (
    Table,
    as_table,
    check_separator,
    column_labels,
    column_numbers,
    row_text,
)

_MOST_LAGS = 13  # the rows that lags and differences may well cost


class MissingValuesError(ValueError, MissingDataError):
    """The data contain NaN where a number is needed."""


@dataclass(frozen=True, eq=False)
class Data:
    """
    Checked data: `endog` is (T, n) and `exog` is (T, k), both private copies.

    `index` holds the rows' dates, or other labels, which go on by `step`. It may reach
    beyond the rows: to the dates of future regressors, or after `without_rows`.
    """

    endog: FloatArray
    exog: FloatArray
    index: pd.Index
    endog_labels: list[Hashable]
    exog_labels: list[Hashable]
    is_pandas: bool
    step: Step = None

    @property
    def endog_names(self) -> list[str]:
        """The labels of the variables as text."""
        return [str(label) for label in self.endog_labels]

    @property
    def exog_names(self) -> list[str]:
        """The labels of the regressors as text."""
        return [str(label) for label in self.exog_labels]

    @cached_property
    def timeline(self) -> Timeline:
        """The rows in time."""
        return Timeline(self.index, self.step)

    def locate(self, key: Any, name: str, last: bool = False) -> int:
        """Return the first or the `last` of the rows of a user's date or position."""
        return self.timeline.rows(key, name)[-1 if last else 0]

    def labels(self, first: int, stop: int) -> pd.Index:
        """Return the labels of a range of rows, which may reach beyond the sample."""
        return self.timeline.labels(first, stop)

    def rows(self, which: slice) -> Self:
        """Return a stretch of the rows."""
        endog, exog = self.endog[which].copy(), self.exog[which].copy()
        return replace(self, endog=endog, exog=exog, index=self.index[which])

    def without_rows(self, keep_dates: bool) -> Self:
        """Return the names alone, and if asked the dates, which place a time trend."""
        bare = self.rows(slice(0))
        return replace(bare, index=self.index) if keep_dates else bare

    def to_dict(self) -> dict[str, Any]:
        """Return the data as builtins and NumPy arrays."""
        return {
            "endog": self.endog.copy(),
            "exog": self.exog.copy(),
            "index": encoding.encode_index(self.index),
            "endog_labels": encoding.encode_labels(self.endog_labels),
            "exog_labels": encoding.encode_labels(self.exog_labels),
            "is_pandas": self.is_pandas,
            "step": encoding.encode_step(self.step),
        }

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> "Data":
        """Undo `to_dict`."""
        index = encoding.decode_index(state["index"])
        step = encoding.decode_step(state.get("step"))
        if "unread" in state:  # a migration cannot read dates; refused ones stay labels
            with quiet(), suppress(ValueError):
                index = read_index(index)
            index, step = index[state["unread"] :], infer_step(index)
        return cls(
            endog=np.array(state["endog"], dtype=float, order="C"),
            exog=np.array(state["exog"], dtype=float, order="C"),
            index=index,
            endog_labels=encoding.decode_labels(state["endog_labels"]),
            exog_labels=encoding.decode_labels(state["exog_labels"]),
            is_pandas=state["is_pandas"],
            step=step,
        )


def _check_alignment(line: Timeline, endog: Table, exog: Table) -> None:
    """Refuse regressors whose labels are not those of the variables' rows."""
    if (labels := exog.labels) is None:
        return
    if endog.labels is None:
        read_index(labels)  # the only word on the order of the rows
        return
    if (dates := line.read(labels)) is not None:
        wrong = line.places(dates) != np.arange(len(dates))
    elif endog.labelled and exog.labelled:
        pairs = zip(endog.frame.index, exog.frame.index, strict=True)
        wrong = np.array(
            [str(own) != str(other) and own != other for own, other in pairs]
        )
    else:
        return
    if wrong.any() and not labels.equals(endog.labels):
        row = wrong.argmax()
        own, other = label_text(endog.labels[row]), label_text(labels[row])
        raise ValueError(
            f"The index of exog is not aligned with that of endog: row {row} is "
            f"{other!r} in exog and {own!r} in endog. Use exog.reindex(endog.index), "
            "or exog.to_numpy() to match by position."
        )


def _warn_of_series_in_index(index: pd.Index) -> None:
    """Point out numbers that neither count nor date the rows, and have a name."""
    numbers = index.dtype.kind in "iuf" and index.name and not name_kind(index.name)
    if numbers and not is_regular(index) and not readings(index):
        warn(
            f"The index {index.name!r} looks like a series, not like dates, and is "
            "left out of the model. If it is a variable, use data.reset_index(), or "
            "read the file with index_col naming the dates.",
            ValueWarning,
        )


def _usable_rows(
    values: FloatArray, places: list[str], index: pd.Index, missing: str
) -> slice:
    """Return the rows to keep, or say which value is unusable."""
    absent = np.isnan(values)
    for column in np.flatnonzero(absent.all(axis=0)) if len(values) > 1 else ():
        raise MissingValuesError(
            f"{places[column]} has a missing value (NaN) in every row. Drop it; a "
            "separator at the end of a file's lines leaves such a column."
        )
    rows = slice(0, len(values))
    if missing == "drop":
        complete = np.flatnonzero(~absent.any(axis=1))
        worst = places[int(absent.sum(axis=0).argmax())]
        if complete.size == 0:
            raise MissingValuesError(
                f"Every row has a missing value (NaN); {worst} has the most. Fill "
                "them in or drop that column."
            )
        rows = slice(int(complete[0]), int(complete[-1]) + 1)
        lost = np.count_nonzero(~absent.all(axis=1)) - complete.size
        if lost > max(0.1 * len(values), _MOST_LAGS) and not absent[rows].any():
            warn(
                f'missing="drop" leaves out {lost} of {lost + complete.size} rows, and '
                f"keeps those from {row_text(index, rows.start)} to "
                f"{row_text(index, rows.stop - 1)}. {worst} lacks the most values; "
                "leave it out to use more rows.",
                ValueWarning,
            )
    values, absent, index = values[rows], absent[rows], index[rows]
    if absent.any():
        row, column = np.argwhere(absent)[0]
        complete = np.flatnonzero(~absent.any(axis=1))
        if complete.size and np.ptp(complete) + 1 == complete.size:
            remedy = 'Pass missing="drop" to trim incomplete rows at the ends.'
        else:
            remedy = (
                "Fill it in or shorten the sample: dropping an interior row would "
                'splice the lags, so missing="drop" trims the ends only.'
            )
        raise MissingValuesError(
            f"{places[column]} has a missing value (NaN) at {row_text(index, row)} "
            f"({absent.sum()} missing in all). {remedy}"
        )
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ValueError(
            f"{places[column]} is infinite at {row_text(index, row)}; all values "
            "must be finite. Look for a division by zero or the log of zero."
        )
    return rows


def _convert(
    frame: pd.DataFrame, role: str
) -> tuple[FloatArray, list[Hashable], list[str]]:
    labels = column_labels(frame, role)
    places = [f"{role} column {str(label)!r}" for label in labels]
    values = np.empty(frame.shape)
    for j, place in enumerate(places):
        values[:, j] = column_numbers(frame.iloc[:, j], place)
    return values, labels, places


def clean_rows(values: Any, role: str = "exog") -> tuple[FloatArray, list[Hashable]]:
    """Return any number of finite rows as a 2-D copy, and their column labels.

    For future regressors and the like: the index is not looked at.
    """
    frame = as_table(values, role).frame
    array, labels, places = _convert(frame, role)
    if np.isnan(array).any():
        row, column = np.argwhere(np.isnan(array))[0]
        raise MissingValuesError(
            f"{places[column]} has a missing value (NaN) at "
            f"{row_text(frame.index, row)}; fill it in."
        )
    _usable_rows(array, places, frame.index, "raise")
    return array, labels


def check_width(count: int, limit: tuple[int, str] | None) -> None:
    """Refuse too many columns before any work; `limit` is the most, and their name."""
    if limit is not None and count > limit[0]:
        raise ValueError(
            f"The model is too large: it has {count} {limit[1]}, and the limit is "
            f"{limit[0]}. Fit a subset of them."
        )


def clean_data(
    endog: Any,
    exog: Any = None,
    missing: str = "raise",
    *,
    check_rank: bool = True,
    limit: tuple[int, str] | None = None,
) -> Data:
    """Check the user's data and copy them.

    A column of dates becomes the index. ``missing="drop"`` trims incomplete rows at the
    two ends. ``check_rank=False`` allows constant and collinear variables, as in a few
    rows to filter. Regressors may be constant: the model checks them with its trend.
    """
    check_choice(missing, "missing", ("raise", "drop"))
    y_table = as_table(endog, "endog")
    check_separator(y_table.frame, "endog")
    if not isinstance(endog, Table):
        _warn_of_series_in_index(y_table.frame.index)
        y_table = with_dates(y_table)
    y_frame = y_table.indexed().frame
    if 0 in y_frame.shape:
        raise ValueError(
            f"endog is empty: it has too few rows or columns, {y_frame.shape}."
        )
    x_table = (
        Table(y_frame.iloc[:, :0], False, False)
        if exog is None
        else as_table(exog, "exog")
    )
    if not isinstance(exog, Table):  # numbers, such as years, may be a trend
        x_table = with_dates(x_table, numbers=False)
    x_frame = x_table.indexed().frame
    if len(x_frame) != len(y_frame):
        raise ValueError(
            f"exog has {len(x_frame)} rows but endog has {len(y_frame)}; they must "
            "have the same length, one row per date."
        )
    if check_rank:
        _check_length(*y_frame.shape)
    check_width(y_frame.shape[1], limit)

    y, y_names, y_places = _convert(y_frame, "endog")
    x, x_names, x_places = _convert(x_frame, "exog")
    used = _usable_rows(np.hstack([y, x]), y_places + x_places, y_frame.index, missing)
    line = Timeline.of(read_index(y_frame.index[used]))
    _check_alignment(line, y_table.take(used), x_table.take(used))
    y, x = y[used].copy(), x[used].copy()
    data = Data(y, x, line.index, y_names, x_names, y_table.named, line.step)
    if check_rank:
        _check_length(*data.endog.shape)
        check_variables(data.endog, data.endog_names)
    return data


def _check_length(rows: int, columns: int) -> None:
    if rows <= columns:
        raise ValueError(
            f"Too few observations: endog has {rows} rows for {columns} variables. "
            "Rows are dates and columns are variables; transpose the data if they "
            "are the other way round."
        )
