"""Read the rows that follow a fitted model's, matching them by name and by date."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import FloatArray
from .columns import Columns
from .data import Data, clean_rows
from .formula import Formula
from .matching import check_if_dated, continued, rows_for
from .tables import Table
from .timeline import Timeline, join


def _by_date(
    data: Data, table: Table, first: int, stop: int, what: str
) -> tuple[Table, Data]:
    """Return a table's rows for some positions, and the data with any dates it adds."""
    if table.labels is None:
        return table, data
    line, shift, labels = data.timeline, data.n_earlier, table.labels
    if line.dates is None and table.dates is not None:
        check_if_dated(table.dates)
        labels = table.frame.index
    rows, later = rows_for(line, labels, shift + first, shift + stop, what)
    if later is not None:
        data = replace(data, dates=join(line.labels, later))
    return (table if rows is None else table.take(rows)), data


def _regressors(
    data: Data, columns: Columns, exog: Any, first: int, stop: int, what: str
) -> tuple[FloatArray, Table | None, Data]:
    shape = stop - first, len(columns.names)
    if exog is None and 0 not in shape:
        raise ValueError(
            f"The model has the regressors {columns.names}, so exog must give their "
            f"values for {what}: expected shape {shape}, got none."
        )
    if exog is None:
        return np.zeros(shape), None, data
    if not columns.names:
        raise ValueError(
            "The model has no regressors, so exog has no use. Leave it out."
        )
    if first == stop:
        raise ValueError(
            "exog is for the rows after the sample, and none is asked for. Leave it "
            "out, or use apply() to change the regressors within the sample."
        )
    table = columns.read(exog, one_row=shape[0] == 1)
    if len(table.frame) >= shape[0]:
        table, data = _by_date(data, table, first, stop, what)
    frame = columns.following(table, len(columns.sample) - first)
    if frame.shape != shape:
        received = frame.shape if table.named else np.shape(exog) or (1,)
        raise ValueError(
            f"exog must have a row for each of {what} and a column for each regressor: "
            f"expected shape {shape}, got {received}."
        )
    return clean_rows(frame)[0], table, data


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


def _go_on(line: Timeline, new: pd.Index | None, count: int, earlier: int) -> pd.Index:
    """Return a timeline's labels and those of new rows, which may have none."""
    total = len(line.labels)
    if new is None or (
        new.equals(pd.RangeIndex(total - earlier, total - earlier + count))
        and not line.continues
    ):
        return line.window(0, total + count)
    return continued(line, new)


def _longer_labels(data: Data, table: Table) -> tuple[pd.Index, pd.Index | None]:
    """Return the index and the dates of the sample with a table's rows at its end."""
    line, count, earlier = data.timeline, len(table.frame), data.n_earlier
    own = table.frame.index if table.labelled and data.is_pandas else None
    given = table.dates if table.dates is not None and line.dates is not None else own
    if line.dates is None and table.labels is not None:
        check_if_dated(table.labels)
    if data.dates is None or data.dates[earlier:].equals(data.index):
        whole = _go_on(line, given if data.is_pandas else None, count, earlier)
        return whole[earlier:], whole if earlier else None
    # A formula's rows are dated by a column, beside their own labels.
    labels = Timeline(data.index)
    if given is None or (given is own and not Timeline(given).is_dated):
        return _go_on(labels, own, count, 0), _go_on(line, None, count, earlier)
    dates = continued(line, given)
    if own is None or labels.continues or own.inferred_type != data.index.inferred_type:
        return _go_on(labels, None, count, 0), dates
    return data.index.append(own), dates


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
    values, total = clean_rows(frame, "endog")[0], len(data.endog)
    index, dates = _longer_labels(data, table)
    longer = replace(data, index=index, dates=dates)
    stop = total + len(values)
    regressors, given, _ = _regressors(longer, x, exog, total, stop, "the new rows")
    if formula is not None:
        sides = y.side_after(formula.left, table), x.side_after(formula.right, given)
        formula = Formula(formula.text, *sides)
    both = np.concatenate([data.endog, values]), np.concatenate([data.exog, regressors])
    return replace(longer, endog=both[0], exog=both[1]), formula
