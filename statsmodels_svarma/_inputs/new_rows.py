"""Read the rows that follow a fitted model's, matching them by name and by date."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base.typing import FloatArray
from .calendars import read_index
from .columns import Columns
from .data import Data, clean_rows
from .dates import readings
from .formula import Formula
from .tables import Table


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
    if len(table.frame) >= shape[0] and table.labels is not None:
        rows, index = data.timeline.select(table.labels, range(first, stop), what)
        table, data = table.take(rows), replace(data, index=index)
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
    labels = table.labels
    if data.timeline.dates is None and labels is not None:
        if readings(labels):  # the only word on the order of these rows
            read_index(labels)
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
