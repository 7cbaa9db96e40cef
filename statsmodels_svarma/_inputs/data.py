"""Turn what the user passes into checked arrays, names and dates."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import MissingDataError, ValueWarning

from .._base import encoding
from .._base.typing import BoolArray, FloatArray
from .._base.validation import check_choice
from .._base.warn import quiet, warn
from .calendars import Step, infer_step, read_index
from .date_columns import with_dates
from .dates import is_regular, label_text, name_kind, readings
from .matching import Timeline
from .rank import check_variables
from .tables import Table, as_table, column_labels, column_numbers, row_text

_MOST_LAGS = 13  # the rows that lags and differences may well cost


class MissingValuesError(ValueError, MissingDataError):
    """The data contain NaN where a number is needed."""


@dataclass(frozen=True, eq=False)
class Data:
    """
    Checked data: `endog` is (T, n) and `exog` is (T, k), both private copies.

    `index` holds the rows' dates, or other labels, which go on by `step`. It may reach
    beyond the rows: to the dates of future regressors, or after `without_rows`.
    Only if it `takes_missing` values may `endog` have NaN.
    """

    endog: FloatArray
    exog: FloatArray
    index: pd.Index
    endog_labels: list[Hashable]
    exog_labels: list[Hashable]
    is_pandas: bool
    step: Step = None
    is_column: bool = False  # whether one series came as a (T, 1) array
    takes_missing: bool = False

    @cached_property
    def missing(self) -> BoolArray:
        """Flags on the missing values of `endog`."""
        return np.isnan(self.endog)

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
            "is_column": self.is_column,
            "takes_missing": self.takes_missing,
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
            is_column=state.get("is_column", False),
            takes_missing=state.get("takes_missing", False),
        )


def _check_alignment(own: pd.Index, other: pd.Index, wrong: FloatArray) -> None:
    for row in np.flatnonzero(wrong)[:1]:
        found, wanted = label_text(other[row]), label_text(own[row])
        raise ValueError(
            f"The index of exog is not aligned with that of endog: row {row} is "
            f"{found!r} in exog and {wanted!r} in endog. Use "
            "exog.reindex(endog.index), or exog.to_numpy() to match by position."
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


def _complete_rows(absent: FloatArray, places: list[str], index: pd.Index) -> slice:
    """Return the rows from the first that is complete to the last."""
    complete = np.flatnonzero(~absent.any(axis=1))
    worst = places[absent.sum(axis=0).argmax()]
    if complete.size == 0:
        raise MissingValuesError(
            f"Every row has a missing value (NaN); {worst} has the most. Fill them in "
            "or drop that column."
        )
    first, last = complete[[0, -1]].tolist()
    lost = np.count_nonzero(~absent.all(axis=1)) - complete.size
    if lost > max(0.1 * len(absent), _MOST_LAGS) and not absent[first:last].any():
        warn(
            f'missing="drop" leaves out {lost} of {lost + complete.size} rows, and '
            f"keeps those from {row_text(index, first)} to {row_text(index, last)}. "
            f"{worst} lacks the most values; leave it out to use more rows.",
            ValueWarning,
        )
    return slice(first, last + 1)


def finite_rows(
    missing: str | None, **frames: pd.DataFrame
) -> tuple[FloatArray, slice]:
    """
    Return a copy of some frames side by side, and the rows that it keeps.

    `missing` is None where the user cannot ask to drop rows. With "estimate", or with
    "append" for further rows of such data, `endog` keeps its NaN.
    """
    index, places, columns = next(iter(frames.values())).index, [], []
    for role, frame in frames.items():
        for j, label in enumerate(column_labels(frame, role)):
            places.append(f"{role} column {str(label)!r}")
            columns.append(column_numbers(frame.iloc[:, j], places[-1]))
    values = np.column_stack(columns)
    absent = np.isnan(values)
    is_endog = np.array([place.startswith("endog") for place in places])
    empty = absent.all(axis=0) & (len(values) > 1)
    if missing in (None, "append"):  # a series may well be late in a few new rows
        empty &= ~is_endog
    for column in np.flatnonzero(empty):
        raise MissingValuesError(
            f"{places[column]} has a missing value (NaN) in every row. Drop it; a "
            "separator at the end of a file's lines leaves such a column."
        )
    rows = _complete_rows(absent, places, index) if missing == "drop" else slice(None)
    values, absent, index = values[rows], absent[rows], index[rows]
    if missing in ("estimate", "append"):
        absent = absent & ~is_endog
    for row, column in np.argwhere(absent)[:1]:
        complete = np.flatnonzero(~absent.any(axis=1))
        remedy = (
            "Fill it in or shorten the sample: dropping an interior row would splice "
            'the lags, so missing="drop" trims the ends only.'
        )
        if complete.size and np.ptp(complete) + 1 == complete.size:
            remedy = 'Pass missing="drop" to trim incomplete rows at the ends.'
        if missing is None:
            remedy = "Fill it in."
        if missing == "estimate":
            remedy = "Regressors are not estimated: fill it in, or shorten the sample."
        elif is_endog[column]:
            remedy += ' Or let SVARMANonGaussian(..., missing="estimate") estimate it.'
        raise MissingValuesError(
            f"{places[column]} has a missing value (NaN) at {row_text(index, row)} "
            f"({absent.sum()} missing in all). {remedy}"
        )
    for row, column in np.argwhere(np.isinf(values))[:1]:
        raise ValueError(
            f"{places[column]} is infinite at {row_text(index, row)}; all values "
            "must be finite. Look for a division by zero or the log of zero."
        )
    return values, rows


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
    two ends, and "estimate" keeps them. ``check_rank=False`` allows constant and
    collinear variables, as in a few rows to filter. Regressors may be constant: the
    model checks them with its trend.
    """
    check_choice(missing, "missing", ("raise", "drop", "estimate"))
    y = as_table(endog, "endog")
    x = Table(y.frame.iloc[:, :0], False, False)
    x = x if exog is None else as_table(exog, "exog")
    _warn_of_series_in_index(y.frame.index)
    own = (y.frame.index, x.frame.index) if y.labelled and x.labelled else None
    y, x = with_dates(y), with_dates(x, numbers=False)  # years in exog may be a trend
    if check_rank and not y.frame.empty:
        _check_length(*y.frame.shape)
    check_width(y.frame.shape[1], limit)
    is_column = isinstance(endog, np.ndarray) and endog.shape[1:] == (1,)
    return replace(checked(y, x, own, missing, check_rank), is_column=is_column)


def checked(y: Table, x: Table, own: Any, missing: str, check_rank: bool) -> Data:
    """Return two tables' data. Without dates, their `own` labels must agree."""
    if y.frame.empty:
        raise ValueError(f"endog is empty: too few rows or columns, {y.frame.shape}.")
    if len(x.frame) != len(y.frame):
        raise ValueError(
            f"exog has {len(x.frame)} rows but endog has {len(y.frame)}; they must "
            "have the same length, one row per date."
        )
    values, rows = finite_rows(missing, endog=y.frame, exog=x.frame)
    line = Timeline.of(read_index(y.frame.index[rows]))
    apart = x.labelled and not x.frame.index.equals(y.frame.index)
    other = x.frame.index[rows if apart else slice(0)]
    if apart and (dates := line.read(other)) is not None:
        _check_alignment(line.index, other, line.places(dates) != range(len(dates)))
    elif apart and own is not None and not own[0].equals(own[1]):
        wrong = [str(a) != str(b) and a != b for a, b in zip(*own, strict=True)]
        _check_alignment(own[0], own[1], np.array(wrong))
    elif apart and readings(other):  # the only word on the order of the rows
        read_index(other)
    endog, exog = (part.copy() for part in np.hsplit(values, [y.frame.shape[1]]))
    labels = column_labels(y.frame, "endog"), column_labels(x.frame, "exog")
    data = Data(endog, exog, line.index, *labels, y.named, line.step)
    complete = endog[~data.missing.any(axis=1)]
    if data.missing.any():
        _check_observed(data)
    if check_rank:
        _check_length(*endog.shape)
        # A few complete rows may be collinear by chance.
        if len(complete) >= min(len(endog), 10 * endog.shape[1]):
            check_variables(complete, data.endog_names)
    return replace(data, takes_missing=missing == "estimate")


def _check_observed(data: Data) -> None:
    """Refuse a series whose observed values give it no scale."""
    for name, column in zip(data.endog_names, data.endog.T, strict=True):
        if not np.nanmax(column) > np.nanmin(column):
            raise MissingValuesError(
                f"endog column {name!r} is constant where it is observed, so its "
                "missing values cannot be estimated. Drop it."
            )


def _check_length(rows: int, columns: int) -> None:
    if rows <= columns:
        raise ValueError(
            f"Too few observations: endog has {rows} rows for {columns} variables. "
            "Rows are dates and columns are variables; transpose the data if they "
            "are the other way round."
        )
