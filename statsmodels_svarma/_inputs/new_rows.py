"""Read further rows or another sample for a fitted model, by name and by date."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import FloatArray
from .calendars import length, read_index
from .columns import Columns, has_names
from .data import Data, checked, finite_rows
from .date_columns import with_dates
from .formula import Formula
from .matching import Timeline, UnknownRow
from .tables import Table
from .terms import Terms


def _check_given(columns: Columns, exog: Any, count: int, what: str) -> None:
    if exog is None and columns.names and count:
        raise ValueError(
            f"The model has the regressors {columns.names}, so exog must give their "
            f"values for {what}: expected shape {count, len(columns.names)}, got none."
        )
    if exog is not None and not columns.names:
        raise ValueError("The model has no regressors, so leave exog out.")


def _regressors(
    data: Data, columns: Columns, exog: Any, first: int, stop: int, what: str
) -> tuple[FloatArray, Table | None, Data]:
    shape = stop - first, len(columns.names)
    _check_given(columns, exog, shape[0], what)
    if exog is None:
        return np.zeros(shape), None, data
    if first == stop:
        raise ValueError(
            "exog is for the rows after the sample, and none is asked for. Leave it "
            "out, or use apply() to change the regressors within the sample."
        )
    table = columns.read(exog, one_row=shape[0] == 1)
    if len(table.frame) >= shape[0] and table.labelled:
        rows, index = data.timeline.select(table.frame.index, range(first, stop), what)
        table, data = table.take(rows), replace(data, index=index)
    frame = columns.following(table, len(columns.sample) - first)
    if frame.shape != shape:
        received = frame.shape if table.named else np.shape(exog) or (1,)
        raise ValueError(
            f"exog must have a row for each of {what} and a column for each regressor: "
            f"expected shape {shape}, got {received}."
        )
    return finite_rows(None, exog=frame)[0], table, data


def new_regressors(
    data: Data, formula: Formula | None, exog: Any, first: int, stop: int, what: str
) -> tuple[FloatArray, Data]:
    """
    Return the checked regressors of the rows from `first` to `stop`, which are `what`.

    The data come back too, for their `labels`: exog may tell of holidays to come.
    """
    columns = Columns(data, formula, "exog")
    values, _, dated = _regressors(data, columns, exog, first, stop, what)
    return values, dated


def joined(
    data: Data, formula: Formula | None, endog: Any, exog: Any
) -> tuple[Data, Formula | None]:
    """Return the data and the formula with checked new rows at their end."""
    y, x = Columns(data, formula, "endog"), Columns(data, formula, "exog")
    table = y.read(endog, one_row=len(y.names) > 1)
    if exog is None and x.are_in(table):  # one table, as from_formula takes
        exog = endog
    frame = y.following(table)
    y.check_shape(frame)
    missing = "append" if data.takes_missing else None
    values, total = finite_rows(missing, endog=frame)[0], len(data.endog)
    labels = table.frame.index if table.labelled and data.is_pandas else None
    line = data.timeline.continued(labels, len(values))
    longer = replace(data, index=line.index, step=line.step)
    stop = total + len(values)
    regressors, given, _ = _regressors(longer, x, exog, total, stop, "the new rows")
    if formula is not None:
        sides = y.side_after(formula.left, table), x.side_after(formula.right, given)
        formula = Formula(formula.text, *sides)
    both = np.concatenate([data.endog, values]), np.concatenate([data.exog, regressors])
    return replace(longer, endog=both[0], exog=both[1]), formula


def _are_elapsed(own: Timeline, other: Timeline) -> bool:
    return own.index.dtype.kind == other.index.dtype.kind == "m"


def _place(own: Timeline, other: Timeline) -> int | None:
    """Return the position among the model's rows at which other rows begin."""
    if _are_elapsed(own, other) and own.step is not None:
        step = pd.Timedelta(microseconds=round(length(own.step)))
        rows = ((other.index[:3] - own.index[0]) / step).to_numpy()
        in_turn = np.abs(rows - round(rows[0]) - np.arange(len(rows))).max() < 0.01
        return round(rows[0]) if in_turn else None
    for line, given, sign in (own, other, 1), (other, own, -1):  # either may be first
        if line.dates is None and given.dates is None:
            labels = line.labels(0, len(line.index) + 1)
            if labels.is_unique and given.index[0] in labels:
                return sign * int(labels.get_indexer(given.index[:1])[0])
        elif given.dates is not None:
            with suppress(UnknownRow):
                rows = [row for date in given.dates[:3] for row in line.rows(date, "")]
                in_turn = rows == list(range(rows[0], rows[0] + len(given.dates[:3])))
                if in_turn or isinstance(line.step, pd.offsets.BusinessDay):
                    return sign * rows[0]
    return None


def _same_series(old: Data, new: Data, first: int) -> bool:
    """Say whether a sample goes on from the old one, or repeats its shared rows."""
    own, other = old.endog[max(first, 0) :], new.endog[max(-first, 0) :]
    if count := min(len(own), len(other)):
        return np.allclose(own[:count], other[:count], 1e-9, 0, equal_nan=True)
    return first == len(old.endog)


def _lost_rows(terms: Terms | None, built: pd.DataFrame) -> int:
    """Count the first rows, in which a formula's lags and differences have no value."""
    if terms is None or terms.past is None:
        return 0
    complete = terms.past[-len(built) :].notna().all(axis=1).to_numpy()
    return int(np.argmin(built.isna().any(axis=1).to_numpy() & complete))


def other_sample(
    data: Data, formula: Formula | None, endog: Any, exog: Any, check_rank: bool
) -> tuple[Data, Formula | None, int | None]:
    """Return another sample, and its position among the model's rows if known."""
    y, x = Columns(data, formula, "endog"), Columns(data, formula, "exog")
    table = y.read(endog, one_row=False)
    if data.timeline.dates is None:  # this sample may have dates all the same
        table = with_dates(table, spare=True)
    if exog is None and x.are_in(table):  # one table, as from_formula takes
        exog = endog
    _check_given(x, exog, len(table.frame), "the new sample")
    line, first = Timeline.of(read_index(table.frame.index)), None
    if table.labelled and data.is_pandas and len(data.index) and len(line.index):
        first = _place(data.timeline, line)
    frame, left = y.afresh(table, first)
    y.check_shape(frame)
    given, right = Table(frame.iloc[:, :0], False, False), None
    if exog is not None:
        given = x.read(exog, one_row=False)
        if line.dates is not None and given.labelled:
            rows = line.select(given.frame.index, range(len(frame)), "endog's rows")[0]
            given = given.take(rows)._replace(labelled=False)
        regressors, right = x.afresh(given, first)
        given = given._replace(frame=regressors)
    kept = slice(max(_lost_rows(left, frame), _lost_rows(right, given.frame)), None)
    is_pandas = table.named or isinstance(endog, pd.Series)
    own = Table(frame.set_axis(line.index), is_pandas, table.labelled).take(kept)
    both = (
        (table.frame.index, given.frame.index)
        if table.labelled and given.labelled
        else None
    )
    missing = "estimate" if data.takes_missing else "raise"
    new = checked(own, given.take(kept), both, missing, check_rank)
    new = replace(new, is_column=data.is_column and not new.is_pandas)
    if new.exog.shape[1] == len(x.names):
        new = replace(new, exog_labels=list(data.exog_labels))
    if not has_names(new.endog_labels):
        new = replace(new, endog_labels=list(data.endog_labels))
    if formula is not None:
        formula = Formula(formula.text, left or formula.left, right or formula.right)
    first = None if first is None else first + kept.start
    dated = line.dates is not None and data.timeline.dates is not None
    dated = dated or _are_elapsed(data.timeline, line)
    if not dated and (first is None or not _same_series(data, new, first)):
        first = 0  # without dates, another sample starts where the model's did
    return new, formula, first
