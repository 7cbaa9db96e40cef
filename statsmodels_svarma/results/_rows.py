"""Find rows by position or date, and read the regressors of new rows."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._dates import extend_index, label_text
from .._typing import FloatArray
from ..data import clean_rows

if TYPE_CHECKING:
    from ..model_base import ModelBase

_FURTHEST = 2**22  # rows after the sample that a date may lie
_DATED = (pd.DatetimeIndex, pd.PeriodIndex)


class UnknownRow(KeyError, ValueError):
    """A date that is not in the index; statsmodels raises KeyError for it."""

    __str__ = ValueError.__str__  # KeyError would put quotes around the message


def is_position(key: Any) -> bool:
    """Say whether a key counts rows."""
    return isinstance(key, Integral) and not isinstance(key, bool)


def continues(index: pd.Index) -> bool:
    """Say whether the labels go on after the last row, rather than positions."""
    future = extend_index(index, 1)
    if not isinstance(future, pd.RangeIndex):
        return True
    if not pd.api.types.is_integer_dtype(index) or index.hasnans:
        return False
    steps = np.unique(np.diff(index.append(future)))
    return bool(len(steps) == 1 and steps[0] > 0)


def labels(index: pd.Index, first: int, stop: int) -> pd.Index:
    """Return the labels of a range of rows, which may reach beyond the sample."""
    if stop <= len(index):
        return index[first:stop]
    if not continues(index):
        return pd.RangeIndex(first, stop)
    future = extend_index(index, stop - len(index))
    if first >= len(index):
        return future[first - len(index) :]
    whole = index[first:].append(future)
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return type(index)(whole, freq=index.freq)
    return whole


def _span(key: Any, index: pd.Index) -> tuple[Any, Any]:
    """Return the first and the last moment that a date stands for."""
    if isinstance(index, pd.TimedeltaIndex):
        return (pd.Timedelta(key),) * 2
    if isinstance(key, str):
        period = pd.Period(key)
        if isinstance(index, pd.PeriodIndex) and period.freqstr[0] in "YQ":
            same = period.freqstr[0] == index.freqstr[0]  # fiscal years and quarters
            period = pd.Period(key, freq=index.freq) if same else period
        zoned = "Q" not in key.upper() and pd.Timestamp(key).tz is not None
        key = pd.Timestamp(key) if zoned else period
    if isinstance(key, pd.Period):
        return key.start_time, key.end_time
    if not isinstance(key, datetime.date | np.datetime64):
        raise ValueError("It is neither an integer nor a date")
    moment = pd.Timestamp(key)
    if moment.tz is not None and getattr(index, "tz", None) is not None:
        moment = moment.tz_convert(index.tz)
    return (moment.tz_localize(None),) * 2


def _moments(index: pd.Index) -> tuple[pd.Index, pd.Index]:
    if isinstance(index, pd.PeriodIndex):
        return index.start_time, index.end_time
    plain = index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index
    return plain, plain


def _dated_rows(index: pd.Index, key: Any, name: str) -> Any:
    """Return the rows, in or after the sample, that a date covers."""
    try:
        low, high = _span(key, index)
    except (TypeError, ValueError, AttributeError) as error:
        raise UnknownRow(
            f"Cannot read {name}={key!r:.60}: {error}. Give a position, or a date "
            f"such as {label_text(index[-1])!r}."
        ) from error
    known, ahead = index, 1
    while _moments(known[-1:])[1][0] < high and continues(index) and ahead < _FURTHEST:
        known, ahead = labels(index, 0, len(index) + ahead), 2 * ahead
    starts, ends = _moments(known)
    rows = np.flatnonzero((ends >= low) & (starts <= high))
    if rows.size:
        return rows
    if high < starts[0]:
        cause = f"is before the first date, {label_text(index[0])}"
    elif low <= ends[-1]:
        after = int(np.argmax(starts > high))
        pair = " and ".join(label_text(date) for date in known[after - 1 : after + 1])
        cause = f"falls between the dates {pair}"
    elif continues(index):
        cause = "is too far ahead"
    else:
        cause = "is after the sample, whose dates have no frequency to continue by"
    raise UnknownRow(f"{name}={key!r} {cause}. Give another date, or a position.")


def locate(index: pd.Index, key: Any, name: str, last: bool = False) -> int:
    """
    Return the position of a row, which may lie after the sample.

    An integer is a position, counted from the end if negative. A date such as "2019"
    that covers several rows gives the first of them, or the `last`.
    """
    if is_position(key):
        if key < -len(index):
            raise UnknownRow(
                f"{name}={key} is before the first of the {len(index)} rows."
            )
        return int(key + len(index) if key < 0 else key)
    if isinstance(index, (*_DATED, pd.TimedeltaIndex)):
        rows = _dated_rows(index, key, name)
    else:
        by_label = isinstance(key, str | tuple)
        rows = [i for i, label in enumerate(index) if by_label and label == key]
        if not rows:
            raise UnknownRow(
                f"{name}={key!r:.60} is not a row's label, and the index holds no "
                "dates to continue. Give a position as an integer, or fit data with a "
                "DatetimeIndex or PeriodIndex."
            )
    return int(rows[-1 if last else 0])


def in_order(values: Any, names: Sequence[Hashable], role: str, named: bool) -> Any:
    """Return a table's columns in the model's order; unnamed ones stay as they are."""
    if isinstance(values, Mapping):
        values = pd.DataFrame({k: np.atleast_1d(v) if np.ndim(v) == 0 else v
                               for k, v in values.items()})  # fmt: skip
    wanted = [str(name) for name in names]
    if isinstance(values, pd.Series) and set(map(str, values.index)) >= set(wanted):
        values = values.to_frame().T.infer_objects()  # one row, as from frame.loc[date]
    if not isinstance(values, pd.DataFrame):
        return values
    given = [str(label) for label in values.columns]
    if all(given.count(name) == 1 for name in wanted):
        return values.iloc[:, [given.index(name) for name in wanted]]
    if named and not isinstance(values.columns, pd.RangeIndex):
        raise ValueError(
            f"{role} has the columns {given}, but the model's are {wanted}, so its "
            f"shape must be (rows, {len(wanted)}). Rename them, or pass an array to "
            "match them by position."
        )
    return values


def has_names(names: Sequence[Hashable]) -> bool:
    """Say whether columns were named by the user rather than by default."""
    return not all(
        name in (i, "y", f"x{i + 1}", f"y{i + 1}") for i, name in enumerate(names)
    )


def regressor_table(model: ModelBase, exog: Any) -> Any:
    """Return the model's regressors, from themselves or from the formula's columns."""
    names, formula = model.clean.exog_names, model._formula
    if formula is not None and not set(names) <= set(map(str, formula.columns)):
        if isinstance(exog, pd.Series | Mapping):
            exog = pd.DataFrame(exog)
        if not isinstance(exog, pd.DataFrame):
            raise ValueError(
                f"The formula {formula.text!r} transforms its columns, so exog must be "
                f"a DataFrame: of those columns, or of the regressors {names}."
            )
        if not set(names) <= set(map(str, exog.columns)):
            exog = formula.regressors(exog)
    return in_order(exog, names, "exog", has_names(model.clean.exog_labels))


def new_regressors(
    model: ModelBase, exog: Any, dates: pd.Index, what: str
) -> FloatArray:
    """Return the checked regressors of the rows `dates`; `what` describes those."""
    shape = len(dates), model.k_exog
    if exog is None and 0 not in shape:
        raise ValueError(
            f"The model has the regressors {model.exog_names}, so exog must give their "
            f"values for {what}: expected shape {shape}, got none."
        )
    if exog is None:
        return np.zeros(shape)
    if not model.k_exog:
        raise ValueError(
            "The model has no regressors, so exog has no use. Leave it out."
        )
    if not len(dates):
        raise ValueError(
            "exog is for the rows after the sample, and none is asked for. Leave it "
            "out, or use apply() to change the regressors within the sample."
        )
    table = regressor_table(model, exog)
    values = clean_rows([table] if np.isscalar(table) else table)[0]
    received = np.shape(table)
    if len(received) == 1 and len(dates) == 1:
        values = values.T
    if values.shape != shape:
        raise ValueError(
            f"exog must have a row for each of {what} and a column for each regressor: "
            f"expected shape {shape}, got {received}."
        )
    own = getattr(table, "index", None)
    if isinstance(own, _DATED) and type(own) is type(dates) and not own.equals(dates):
        warnings.warn(
            f"exog is dated from {label_text(own[0])}, but is used row by row from "
            f"{label_text(dates[0])}. Give it those dates, or pass an array.",
            ValueWarning,
            stacklevel=4,
        )
    return values
