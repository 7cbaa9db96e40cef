"""Tables of any library as pandas frames, and their cells as numbers."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.typing import FloatArray
from .dates import TIME_INDEXES, as_time_index, label_text

_GROUPED = re.compile(r"[-+]?[\d.' \xa0\u202f]*\d[,' \xa0\u202f]\d[\d.,' \xa0\u202f]*")


class Table(NamedTuple):
    """A user's table, whose frame is never changed."""

    frame: pd.DataFrame
    named: bool  # whether the user's object can name its columns
    labelled: bool  # and label its rows
    date_columns: tuple[Hashable, ...] = ()  # which the index repeats

    def take(self, rows: Any) -> "Table":
        """Return some rows, by position."""
        return self._replace(frame=self.frame.iloc[rows])


def _default_labels(role: str, count: int) -> list[str]:
    if role == "endog" and count == 1:
        return ["y"]
    return [f"{'y' if role == 'endog' else 'x'}{i + 1}" for i in range(count)]


def _own_conversion(table: Any, names: list[str]) -> pd.DataFrame:
    try:
        return table.to_pandas()
    except (ImportError, AttributeError):  # polars needs pyarrow for that
        columns = {name: np.asarray(table[name]) for name in names}
        for name, values in columns.items():
            if values.dtype.kind not in "biuf":  # NumPy has no time zones
                columns[name] = list(table[name])  # type: ignore[assignment]
        return pd.DataFrame(columns)


def _named_frame(values: Any) -> pd.DataFrame | None:
    """Convert a dictionary, or a table or column of polars, Arrow or the like."""
    if isinstance(values, Mapping):
        one_row = all(map(np.isscalar, values.values()))
        return pd.DataFrame([values] if one_row else dict(values))
    ways = "__arrow_c_stream__", "__dataframe__"
    if not any(hasattr(values, way) for way in ways):
        return None
    if getattr(values, "name", "") and hasattr(values, "to_frame"):
        values = values.to_frame()
    names = getattr(values, "column_names", None) or getattr(values, "columns", None)
    return None if names is None else _own_conversion(values, list(names))


def as_table(values: Any, role: str) -> Table:
    """Return whatever the user passed as a table, without reading its cells."""
    if isinstance(values, pd.DataFrame):
        _check_separator(values, role)
        return Table(values, True, True)
    if isinstance(values, pd.Series):
        name = _default_labels(role, 1)[0] if values.name is None else values.name
        columns = pd.Index([name], tupleize_cols=False)
        return Table(values.to_frame().set_axis(columns, axis=1), True, True)
    if hasattr(values, "collect") and not hasattr(values, "__len__"):
        raise ValueError(f"{role} is a lazy table. Pass {role}.collect().")
    try:
        frame = _named_frame(values)
        array = np.asarray(values if frame is None else [])
        if array.dtype.names:
            return Table(pd.DataFrame(values), False, False)
        if array.dtype.kind in "US":
            # One word among numbers turns them all into text; find the word.
            array = np.asarray(values, dtype=object)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{role} must be a table whose rows all have the same length: {error}"
        ) from error
    if frame is not None:
        _check_separator(frame, role)
        return Table(frame, True, not isinstance(frame.index, pd.RangeIndex))
    if array.ndim not in (1, 2):
        found = f"has shape {array.shape}" if array.ndim else f"is {values!r:.60}"
        raise ValueError(
            f"{role} must be an array or a DataFrame with one row per date and one "
            f"column per variable (1 or 2 dimensions), but it {found}."
        )
    if np.ma.is_masked(values):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    array = array[:, None] if array.ndim == 1 else array
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    frame = pd.DataFrame(array, columns=_default_labels(role, array.shape[1]))
    return Table(frame, False, False)


def _check_separator(frame: pd.DataFrame, role: str) -> None:
    """Refuse a file whose lines were not cut into columns."""
    if frame.shape[1] > 1 or not len(frame):
        return
    header = [name for name in [*frame.index.names, *frame.columns] if name]
    start = frame.index[0] if frame.index.nlevels > 1 else frame.index[:1]
    cells = [cell for cell in [*start, *frame.iloc[0]] if isinstance(cell, str)]
    for separator, name in {";": "semicolons", "\t": "tabs"}.items():
        if all(any(separator in str(x) for x in row) for row in (header, cells)):
            raise ValueError(
                f"{role} has whole lines in one column, {header[-1]!r:.60}, so its "
                f"file seems to be separated by {name}. Read it with "
                f'sep={separator!r}, and with decimal="," if its numbers have commas.'
            )


def _plain_label(label: Hashable) -> Hashable:
    """Return a label with Python's types in place of NumPy's."""
    if isinstance(label, tuple):
        return tuple(map(_plain_label, label))
    return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label


def column_labels(frame: pd.DataFrame, role: str) -> list[Hashable]:
    """Return the columns' labels, if they differ."""
    labels = [_plain_label(label) for label in frame.columns]
    for name, count in Counter(map(str, labels)).items():
        if count > 1:
            raise ValueError(
                f"{role} has duplicate column names: {name!r} appears {count} times. "
                "Give each column its own name."
            )
    return labels


def row_text(index: pd.Index, row: int) -> str:
    """Say where a row is."""
    if pd.isna(index[row]) is True:
        return f"row {row}, which has no label"
    text = label_text(index[row])
    return f"row {text}" if pd.api.types.is_integer_dtype(index) else text


def cell_number(value: Any) -> float | None:
    """Return the number that a cell holds, as such or as plain text; else None."""
    if isinstance(value, Real | Decimal | np.bool_):
        return float(value)
    with suppress(ValueError):
        if isinstance(value, str) and "_" not in value:
            return float(value)
    return None


def _cell_error(column: pd.Series, row: int, where: str, rest: int) -> ValueError:
    value = column.iloc[row]
    what = "text" if isinstance(value, str | bytes) else type(value).__name__
    remedy = "Convert it to real numbers, as with pandas.to_numeric(), or drop it."
    text = str(value).strip()
    if _GROUPED.fullmatch(text):
        remedy = 'Read the file with decimal="," or thousands=",", as it is written.'
    elif row < 3 and rest and re.fullmatch(r"[^\W\d][\w ]*", text):
        remedy = (
            "If the file has a title or several rows of headings, read it with "
            "skiprows; if that marks a missing value, with na_values."
        )
    elif isinstance(value, str) and rest and not re.search(r"\d", text):
        remedy = (
            "If that marks a missing value, read the file with "
            f"na_values={value!r:.40}; if the row holds headings or notes, drop it."
        )
    return ValueError(
        f"{where} is not numeric: it holds {what} ({value!r:.40}) at "
        f"{row_text(column.index, row)}. {remedy}"
    )


def column_numbers(column: pd.Series, where: str) -> FloatArray:
    """Return a column as float64, with NaN for every kind of missing value."""
    kind = column.dtype.kind
    if kind == "c":
        raise ValueError(f"{where} is complex; the model needs real numbers.")
    if kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if isinstance(as_time_index(pd.Index(column, tupleize_cols=False)), TIME_INDEXES):
        raise ValueError(
            f"{where} holds dates or times, which are not numeric. Make it the index "
            "with set_index(), or drop it."
        )
    if isinstance(column.dtype, pd.CategoricalDtype):
        raise ValueError(
            f"{where} is categorical, not numeric. Convert it with astype(float) or "
            "pandas.get_dummies(), or drop it."
        )
    cells = zip(column, column.isna(), strict=True)
    values = [np.nan if absent else cell_number(value) for value, absent in cells]
    if None in values:
        rest = len(values) - values.count(None)
        raise _cell_error(column, values.index(None), where, rest)
    return np.array(values, dtype=float)
