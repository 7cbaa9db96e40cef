"""Turn what the user passes into checked arrays, names and dates."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import MissingDataError

from ._dates import clean_index, extend_index, label_text
from ._typing import FloatArray
from ._validation import check_choice
from .storage import decode_index, decode_labels, encode_index, encode_labels

__all__ = [
    "Data",
    "MissingValuesError",
    "check_regressors",
    "clean_data",
    "clean_rows",
    "extend_index",
]

_EPS = float(np.finfo(float).eps)
# In standard deviations. Wide enough to catch a sum rounded to single precision.
_COLLINEAR = 1e-6


class MissingValuesError(ValueError, MissingDataError):
    """The data contain NaN where a number is needed."""


@dataclass(frozen=True, eq=False)
class Data:
    """Checked data: `endog` is (T, n) and `exog` is (T, k), both private copies."""

    endog: FloatArray
    exog: FloatArray
    index: pd.Index
    endog_labels: list[Hashable]
    exog_labels: list[Hashable]
    is_pandas: bool

    @property
    def endog_names(self) -> list[str]:
        """The labels of the variables as text."""
        return [str(label) for label in self.endog_labels]

    @property
    def exog_names(self) -> list[str]:
        """The labels of the regressors as text."""
        return [str(label) for label in self.exog_labels]

    def to_dict(self) -> dict[str, Any]:
        """Return the data as builtins and NumPy arrays."""
        return {
            "endog": self.endog.copy(),
            "exog": self.exog.copy(),
            "index": encode_index(self.index),
            "endog_labels": encode_labels(self.endog_labels),
            "exog_labels": encode_labels(self.exog_labels),
            "is_pandas": self.is_pandas,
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
        )


def _default_labels(role: str, count: int) -> list[str]:
    if role == "endog" and count == 1:
        return ["y"]
    return [f"{'y' if role == 'endog' else 'x'}{i + 1}" for i in range(count)]


def _as_frame(values: Any, role: str) -> pd.DataFrame:
    if isinstance(values, pd.DataFrame):
        return values
    if isinstance(values, pd.Series):
        name = _default_labels(role, 1)[0] if values.name is None else values.name
        return values.to_frame().set_axis(pd.Index([name], tupleize_cols=False), axis=1)
    try:
        if isinstance(values, Mapping):
            return pd.DataFrame(dict(values))
        array = np.asarray(values)
        if array.dtype.names:
            return pd.DataFrame(values)
        if array.dtype.kind in "US":
            # One word among numbers turns them all into text; find the word.
            array = np.asarray(values, dtype=object)
    except ValueError as error:
        raise ValueError(
            f"{role} must be a table whose rows all have the same length: {error}"
        ) from error
    if array.ndim not in (1, 2):
        found = f"has shape {array.shape}" if array.ndim else f"is {values!r:.60}"
        raise ValueError(
            f"{role} must be an array or a DataFrame with one row per date and one "
            f"column per variable (1 or 2 dimensions), but it {found}."
        )
    if np.ma.is_masked(values):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    if array.ndim == 1:
        array = array[:, None]
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    return pd.DataFrame(array, columns=_default_labels(role, array.shape[1]))


def _plain_label(label: Hashable) -> Hashable:
    if isinstance(label, tuple):
        return tuple(_plain_label(part) for part in label)
    return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label


def _labels(frame: pd.DataFrame, role: str) -> list[Hashable]:
    labels = [_plain_label(label) for label in frame.columns]
    for name, count in Counter(map(str, labels)).items():
        if count > 1:
            raise ValueError(
                f"{role} has duplicate column names: {name!r} appears {count} times. "
                "Give each column its own name."
            )
    return labels


def _numbers(column: pd.Series, where: str) -> FloatArray:
    """Return a column as float64, with NaN for every kind of missing value."""
    kind = column.dtype.kind
    if kind == "c":
        raise ValueError(f"{where} is complex; the model needs real numbers.")
    if kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        raise ValueError(
            f"{where} holds dates or times, which are not numeric. Make it the index "
            "with set_index(), or drop it."
        )
    if isinstance(column.dtype, pd.CategoricalDtype):
        raise ValueError(
            f"{where} is categorical, not numeric. Convert it with astype(float) or "
            "pandas.get_dummies(), or drop it."
        )
    if kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    values = np.full(len(column), np.nan)
    for row, (value, absent) in enumerate(zip(column, column.isna(), strict=True)):
        if absent:
            continue
        if not isinstance(value, Real | Decimal | np.bool_):
            what = "text" if isinstance(value, str | bytes) else type(value).__name__
            raise ValueError(
                f"{where} is not numeric: it holds {what} ({value!r:.40}) at "
                f"{_row_text(column.index, row)}. Convert it to real numbers, for "
                "example with pandas.to_numeric(), or drop it."
            )
        values[row] = float(value)
    return values


def _row_text(index: pd.Index, row: int) -> str:
    text = label_text(index[row])
    return f"row {text}" if pd.api.types.is_integer_dtype(index) else text


def _check_alignment(
    endog: pd.DataFrame, exog: pd.DataFrame, compare_index: bool
) -> None:
    if len(exog) != len(endog):
        raise ValueError(
            f"exog has {len(exog)} rows but endog has {len(endog)}; they must have "
            "the same length, one row per date."
        )
    if compare_index and not endog.index.equals(exog.index):
        pairs = zip(endog.index, exog.index, strict=True)
        row = next((i for i, (a, b) in enumerate(pairs) if a != b), None)
        if row is not None:
            raise ValueError(
                f"The index of exog is not aligned with that of endog: row {row} is "
                f"{exog.index[row]!r} in exog and {endog.index[row]!r} in endog. Use "
                "exog.reindex(endog.index), or exog.to_numpy() to match by position."
            )


def _usable_rows(
    values: FloatArray, places: list[str], index: pd.Index, missing: str
) -> slice:
    """Return the rows to keep, or say which value is unusable."""
    absent = np.isnan(values)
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
            f"{places[column]} has a missing value (NaN) at {_row_text(index, row)} "
            f"({absent.sum()} missing in all). {remedy}"
        )
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ValueError(
            f"{places[column]} is infinite at {_row_text(index, row)}; all values "
            "must be finite. Look for a division by zero or the log of zero."
        )
    return rows


def _convert(
    frame: pd.DataFrame, role: str
) -> tuple[FloatArray, list[Hashable], list[str]]:
    labels = _labels(frame, role)
    places = [f"{role} column {str(label)!r}" for label in labels]
    values = np.empty(frame.shape)
    for j, place in enumerate(places):
        values[:, j] = _numbers(frame.iloc[:, j], place)
    return values, labels, places


def clean_rows(values: Any, role: str = "exog") -> tuple[FloatArray, list[Hashable]]:
    """Return any number of finite rows as a 2-D copy, and their column labels.

    For future regressors and the like: the index is not looked at.
    """
    frame = _as_frame(values, role)
    array, labels, places = _convert(frame, role)
    if np.isnan(array).any():
        row, column = np.argwhere(np.isnan(array))[0]
        raise MissingValuesError(
            f"{places[column]} has a missing value (NaN) at "
            f"{_row_text(frame.index, row)}; fill it in."
        )
    _usable_rows(array, places, frame.index, "raise")
    return array, labels


def clean_data(
    endog: Any, exog: Any = None, missing: str = "raise", *, check_rank: bool = True
) -> Data:
    """Check the user's data and copy them.

    ``missing="drop"`` trims incomplete rows at the two ends. ``check_rank=False``
    allows constant and collinear variables, as in a few rows to append. Regressors
    may be constant: the model checks them with its trend, by `check_regressors`.
    """
    check_choice(missing, "missing", ("raise", "drop"))
    pandas_types = (pd.Series, pd.DataFrame)
    is_pandas = isinstance(endog, (*pandas_types, Mapping))
    y_frame = _as_frame(endog, "endog")
    if 0 in y_frame.shape:
        raise ValueError(
            f"endog is empty: it has too few rows or columns, {y_frame.shape}."
        )
    x_frame = y_frame.iloc[:, :0] if exog is None else _as_frame(exog, "exog")
    _check_alignment(y_frame, x_frame, is_pandas and isinstance(exog, pandas_types))
    if check_rank:
        _check_length(*y_frame.shape)

    y, y_labels, y_places = _convert(y_frame, "endog")
    x, x_labels, x_places = _convert(x_frame, "exog")
    rows = _usable_rows(np.hstack([y, x]), y_places + x_places, y_frame.index, missing)
    index = clean_index(y_frame.index[rows])
    data = Data(y[rows].copy(), x[rows].copy(), index, y_labels, x_labels, is_pandas)
    if check_rank:
        _check_length(*data.endog.shape)
        _check_variables(data.endog, data.endog_names)
    return data


def _check_length(rows: int, columns: int) -> None:
    if rows <= columns:
        raise ValueError(
            f"Too few observations: endog has {rows} rows for {columns} variables. "
            "Rows are dates and columns are variables; transpose the data if they "
            "are the other way round."
        )


def _is_constant(matrix: FloatArray) -> FloatArray:
    return np.ptp(matrix, axis=0) <= 8 * _EPS * np.abs(matrix).max(axis=0)


def _dependent_columns(matrix: FloatArray, centre: bool) -> list[int]:
    """Return columns, none of them zero, of which a combination vanishes."""
    if matrix.shape[1] < 2:
        return []
    scaled = matrix / np.abs(matrix).max(axis=0)
    spread = np.where(_is_constant(scaled), 1.0, scaled.std(axis=0))
    if centre:
        scaled = scaled - scaled.mean(axis=0)
    scaled /= spread * np.sqrt(len(scaled))
    triangle = np.asarray(np.linalg.qr(scaled, mode="r"))
    # A level far above the spread leaves fewer digits, and so more rounding.
    rounding = 4 * _EPS / spread
    for count in range(2, matrix.shape[1] + 1):
        _, values, vectors = np.linalg.svd(triangle[:count, :count])
        weights = np.abs(vectors[-1])
        if values[-1] <= _COLLINEAR + weights @ rounding[:count]:
            size = weights * np.linalg.norm(triangle[:count, :count], axis=0)
            return np.flatnonzero(size > 1e-4 * size.max()).tolist()
    return []


def _listed(names: Sequence[str], columns: Sequence[int]) -> str:
    return ", ".join(repr(str(names[j])) for j in columns)


def _check_variables(endog: FloatArray, names: Sequence[str]) -> None:
    constant = np.flatnonzero(_is_constant(endog))
    if constant.size:
        raise ValueError(
            f"endog column {names[constant[0]]!r} is constant, so it has no shock to "
            "estimate. Drop it."
        )
    dependent = _dependent_columns(endog, centre=True)
    if dependent:
        raise ValueError(
            f"endog columns {_listed(names, dependent)} are collinear: one is a linear "
            "function of the rest, so there are fewer shocks than variables. Drop one."
        )


def check_regressors(matrix: FloatArray, names: Sequence[str]) -> None:
    """Refuse linearly dependent columns, such as trend terms beside regressors."""
    rows, count = matrix.shape
    if count == 0:
        return
    if rows < count:
        raise ValueError(
            f"Too few observations: {rows} rows for {count} trend terms and "
            "regressors. Use more rows or fewer regressors."
        )
    zero = np.flatnonzero(~matrix.any(axis=0))
    if zero.size:
        raise ValueError(
            f"Column {names[zero[0]]!r} is constant at zero in the rows that the model "
            "uses, so its coefficient cannot be estimated. Drop it."
        )
    is_constant = _is_constant(matrix)
    constant = np.flatnonzero(is_constant).tolist()
    if len(constant) > 1:
        raise ValueError(
            f"Columns {_listed(names, constant)} are each constant, and so collinear. "
            'Drop the constant from exog, or pass trend="n".'
        )
    varying = np.flatnonzero(~is_constant)
    dependent = _dependent_columns(matrix[:, varying], centre=bool(constant))
    if dependent:
        beside = " (with the constant)" if constant else ""
        raise ValueError(
            f"Columns {_listed(names, varying[dependent].tolist())} are collinear"
            f"{beside}: one is a linear function of the rest. Drop one of them, or "
            "change the trend."
        )
