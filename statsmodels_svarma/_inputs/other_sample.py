"""Read another sample for a fitted model, and place it in the model's time."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .columns import Columns, has_names
from .data import Data, clean_data
from .date_columns import row_dates
from .formula import Formula
from .matching import position_of, rows_for
from .tables import Table
from .terms import Terms
from .timeline import Timeline


class OtherSample(NamedTuple):
    """`first` is its position among the model's rows; None if that is unknown."""

    data: Data
    formula: Formula | None
    first: int | None


def _place(data: Data, table: Table) -> tuple[int | None, bool]:
    """Return the position of a table's first row, and whether dates say so."""
    line, labels = data.timeline, table.labels
    if labels is None or not data.is_pandas or line.labels.empty or labels.empty:
        return None, False
    if line.is_dated and not Timeline(labels).is_dated and data.dates is not None:
        line = Timeline(data.index) if len(data.index) and not data.n_earlier else line
    if not line.is_dated:
        labels = table.frame.index
    first = position_of(line, labels)
    dated = line.is_dated and (first is not None or Timeline(labels).is_dated)
    return None if first is None else first - data.n_earlier, dated


def _same_series(old: Data, new: Data, first: int) -> bool:
    """Say whether a sample goes on from the old one, or repeats its shared rows."""
    own, other = old.endog[max(first, 0) :], new.endog[max(-first, 0) :]
    count = min(len(own), len(other))
    if count == 0:
        return first == len(old.endog)
    return np.allclose(own[:count], other[:count], 1e-9, 0)


def _for_rows(exog: Table, labels: pd.Index | None) -> Table:
    """Return the regressors at the variables' dates, if both have dates."""
    if labels is None or exog.labels is None or labels.equals(exog.labels):
        return exog
    line = Timeline(labels)
    if not (line.is_dated and line.values.is_monotonic_increasing):
        return exog
    rows, _ = rows_for(line, exog.labels, 0, len(labels), "the rows of endog")
    return exog if rows is None else replace(exog.take(rows), labelled=False)


def _lost_rows(terms: Terms | None, built: pd.DataFrame) -> int:
    """Count the first rows, in which a formula's lags and differences have no value."""
    if terms is None or terms.past is None:
        return 0
    complete = terms.past[-len(built) :].notna().all(axis=1).to_numpy()
    return int(np.argmin(built.isna().any(axis=1).to_numpy() & complete))


def other_sample(
    data: Data, formula: Formula | None, endog: Any, exog: Any, check_rank: bool
) -> OtherSample:
    """Return another sample of a model's variables and regressors."""
    y, x = Columns(data, formula, "endog"), Columns(data, formula, "exog")
    table = y.read(endog, one_row=False)
    if exog is None and x.are_in(table):  # one table, as from_formula takes
        exog = endog
    if x.names and exog is None:
        raise ValueError(
            f"The model has the regressors {x.names}, so exog must give their values "
            "for the new sample."
        )
    if not x.names and exog is not None:
        raise ValueError("The model has no regressors, so leave exog out.")
    dates = row_dates(table, slice(None), y.text)
    first, dated = _place(data, table)
    frame, left = y.afresh(table, first)
    y.check_shape(frame)
    is_pandas = table.named or isinstance(endog, pd.Series)
    tables, right = [Table(frame, is_pandas, table.labelled)], None
    lost = _lost_rows(left, frame)
    if exog is not None:
        given = _for_rows(x.read(exog, one_row=False), table.labels)
        frame, right = x.afresh(given, first)
        tables.append(Table(frame, True, given.labelled))
        lost = max(lost, _lost_rows(right, frame))
    y_table, *x_table = (each.take(slice(lost, None)) for each in tables)
    new = clean_data(y_table, x_table[0] if x_table else None, check_rank=check_rank)

    # A date column becomes the index if the sample's did, or if there is no other.
    if dates is not None and table.labelled and data.index.names != dates.names:
        new = replace(new, dates=dates[lost:])
    elif dates is not None:
        new = replace(new, index=dates[lost:])
    if new.exog.shape[1] == len(x.names):
        new = replace(new, exog_labels=list(data.exog_labels))
    if not has_names(new.endog_labels):
        new = replace(new, endog_labels=list(data.endog_labels))
    if formula is not None:
        formula = Formula(formula.text, left or formula.left, right or formula.right)
    first = None if first is None else first + lost
    if not dated and (first is None or not _same_series(data, new, first)):
        first = 0  # without dates, another sample starts where the model's did
    return OtherSample(new, formula, first)
