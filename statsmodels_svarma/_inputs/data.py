"""Turn what the user passes into checked arrays, names and dates."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import MissingDataError

from .._base.typing import FloatArray
from .._base.validation import check_choice
from .date_columns import with_dates
from .dates import label_text
from .encoding import decode_index, decode_labels, encode_index, encode_labels
from .matching import locate_in, same_dates
from .rank import check_variables
from .tables import (
    Table,
    as_table,
    check_separator,
    column_labels,
    column_numbers,
    row_text,
)
from .timeline import Timeline, clean_index


class MissingValuesError(ValueError, MissingDataError):
    """The data contain NaN where a number is needed."""


@dataclass(frozen=True, eq=False)
class Data:
    """
    Checked data: `endog` is (T, n) and `exog` is (T, k), both private copies.

    `index` labels the rows. They are dated by `dates` if there are such: a formula's
    date column, or a longer index whose first `n_earlier` rows have been cut off.
    """

    endog: FloatArray
    exog: FloatArray
    index: pd.Index
    endog_labels: list[Hashable]
    exog_labels: list[Hashable]
    is_pandas: bool
    dates: pd.Index | None = None
    n_earlier: int = 0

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
        """The rows in time, from the earlier ones on."""
        return Timeline(self.index if self.dates is None else self.dates)

    def locate(self, key: Any, name: str, last: bool = False) -> int:
        """Return the position of a user's date or position, as `matching.locate`."""
        line, earlier = self.timeline, self.n_earlier
        by_label = self.dates is not None and isinstance(key, str | tuple)
        if by_label and key in list(self.index):
            line, earlier = Timeline(self.index), 0
        return locate_in(line, key, name, last, earlier)

    def labels(self, first: int, stop: int) -> pd.Index:
        """Return the labels of a range of rows, which may reach beyond the sample."""
        if stop <= len(self.index):
            return self.index[first:stop]
        if self.timeline.continues:
            return self.timeline.window(self.n_earlier + first, self.n_earlier + stop)
        if self.dates is None or self.n_earlier:
            return pd.RangeIndex(first, stop)
        return Timeline(self.index).window(first, stop)

    def rows(self, which: slice) -> Self:
        """Return a stretch of the rows, which remembers the calendar of the earlier."""
        first, stop, _ = which.indices(len(self.index))
        earlier, dates = self.n_earlier + first, self.dates
        if earlier or dates is not None:
            dates = (self.index if dates is None else dates)[: self.n_earlier + stop]
        endog, exog = self.endog[which].copy(), self.exog[which].copy()
        index = self.index[which]
        return replace(
            self, endog=endog, exog=exog, index=index, dates=dates, n_earlier=earlier
        )

    def without_rows(self, keep_dates: bool) -> Self:
        """Return the names alone, and if asked the dates, which place a time trend."""
        bare = self.rows(slice(0))
        if keep_dates:
            return replace(bare, dates=self.timeline.labels)
        return replace(bare, dates=None, n_earlier=0)

    def to_dict(self) -> dict[str, Any]:
        """Return the data as builtins and NumPy arrays."""
        return {
            "endog": self.endog.copy(),
            "exog": self.exog.copy(),
            "index": encode_index(self.index),
            "endog_labels": encode_labels(self.endog_labels),
            "exog_labels": encode_labels(self.exog_labels),
            "is_pandas": self.is_pandas,
            "dates": None if self.dates is None else encode_index(self.dates),
            "n_earlier": self.n_earlier,
        }

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> "Data":
        """Undo `to_dict`."""
        return cls(
            endog=np.array(state["endog"], dtype=float, order="C"),
            exog=np.array(state["exog"], dtype=float, order="C"),
            index=decode_index(state["index"]),
            endog_labels=decode_labels(state["endog_labels"]),
            exog_labels=decode_labels(state["exog_labels"]),
            is_pandas=state["is_pandas"],
            dates=decode_index(state["dates"]) if state.get("dates") else None,
            n_earlier=state.get("n_earlier", 0),
        )


def _check_alignment(endog: Table, exog: Table) -> None:
    if len(exog.frame) != len(endog.frame):
        raise ValueError(
            f"exog has {len(exog.frame)} rows but endog has {len(endog.frame)}; they "
            "must have the same length, one row per date."
        )
    if endog.labels is None or exog.labels is None:
        return
    # The dates are compared if both have them; otherwise what labels both.
    pairs = [(endog.labels, exog.labels)]
    if (endog.dates is None) != (exog.dates is None):
        if not (endog.labelled and exog.labelled):
            other = exog.labels if exog.dates is None else endog.labels
            if not Timeline(other).is_dated:
                return
        else:
            pairs.append((endog.frame.index, exog.frame.index))
    if any(own.equals(other) or same_dates(own, other) for own, other in pairs):
        return
    for row, (own, other) in enumerate(zip(*pairs[0], strict=True)):
        if str(own) != str(other) and not (
            pd.notna(own) and pd.notna(other) and own == other
        ):
            raise ValueError(
                f"The index of exog is not aligned with that of endog: row {row} is "
                f"{label_text(other)!r} in exog and {label_text(own)!r} in endog. Use "
                "exog.reindex(endog.index), or exog.to_numpy() to match by position."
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
        if complete.size == 0:
            worst = places[int(absent.sum(axis=0).argmax())]
            raise MissingValuesError(
                f"Every row has a missing value (NaN); {worst} has the most. Fill "
                "them in or drop that column."
            )
        rows = slice(int(complete[0]), int(complete[-1]) + 1)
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
        y_table = with_dates(y_table)
    y_frame = y_table.indexed().frame
    if 0 in y_frame.shape:
        raise ValueError(
            f"endog is empty: it has too few rows or columns, {y_frame.shape}."
        )
    x_frame, x_labels = y_frame.iloc[:, :0], None
    if exog is not None:
        x_table = as_table(exog, "exog")
        if not isinstance(exog, Table):  # numbers, such as years, may be a trend
            x_table = with_dates(x_table, numbers=False)
        _check_alignment(y_table, x_table)
        x_frame, x_labels = x_table.indexed().frame, x_table.labels
    if check_rank:
        _check_length(*y_frame.shape)
    check_width(y_frame.shape[1], limit)

    y, y_names, y_places = _convert(y_frame, "endog")
    x, x_names, x_places = _convert(x_frame, "exog")
    used = _usable_rows(np.hstack([y, x]), y_places + x_places, y_frame.index, missing)
    index = clean_index(y_frame.index[used])
    if y_table.labels is None and x_labels is not None:
        clean_index(x_labels[used])  # the only word on the order of the rows
    data = Data(y[used].copy(), x[used].copy(), index, y_names, x_names, y_table.named)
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
