"""Read another sample for a fitted model, and place it in the model's time."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .calendars import read_index
from .columns import Columns, has_names
from .data import Data, clean_data
from .formula import Formula
from .matching import Timeline, UnknownRow
from .tables import Table
from .terms import Terms


class OtherSample(NamedTuple):
    """`first` is its position among the model's rows; None if that is unknown."""

    data: Data
    formula: Formula | None
    first: int | None


def _place(own: Timeline, other: Timeline) -> int | None:
    """Return the position among the model's rows at which other rows begin."""
    # Either sample may begin first.
    for line, given, sign in (own, other, 1), (other, own, -1):
        if line.dates is None or given.dates is None:
            labels = line.labels(0, len(line.index) + 1)
            if (
                labels.is_unique
                and line.dates is given.dates
                and given.index[0] in labels
            ):
                return sign * int(labels.get_indexer(given.index[:1])[0])
            continue
        with suppress(UnknownRow):
            rows = [line.rows(date, "date") for date in given.dates[:3]]
            first = rows[0].start
            in_turn = rows == [
                range(first + k, first + k + 1) for k in range(len(rows))
            ]
            if in_turn or isinstance(line.step, pd.offsets.BusinessDay):
                return sign * first
    return None


def _same_series(old: Data, new: Data, first: int) -> bool:
    """Say whether a sample goes on from the old one, or repeats its shared rows."""
    own, other = old.endog[max(first, 0) :], new.endog[max(-first, 0) :]
    count = min(len(own), len(other))
    if count == 0:
        return first == len(old.endog)
    return np.allclose(own[:count], other[:count], 1e-9, 0)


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
    labels = table.frame.index if table.labels is None else table.labels
    line, first = Timeline.of(read_index(labels)), None
    if table.labels is not None and data.is_pandas and len(data.index) and len(labels):
        first = _place(data.timeline, line)
    frame, left = y.afresh(table, first)
    y.check_shape(frame)
    is_pandas = table.named or isinstance(endog, pd.Series)
    tables, right = (
        [Table(frame.set_axis(line.index), is_pandas, table.labels is not None)],
        None,
    )
    lost = _lost_rows(left, frame)
    if exog is not None:
        given = x.read(exog, one_row=False)
        if line.dates is not None and given.labels is not None:
            rows, _ = line.select(given.labels, range(len(frame)), "the rows of endog")
            given = replace(given.take(rows), labelled=False)
        frame, right = x.afresh(given, first)
        tables.append(Table(frame, True, given.labelled))
        lost = max(lost, _lost_rows(right, frame))
    y_table, *x_table = (each.take(slice(lost, None)) for each in tables)
    new = clean_data(y_table, x_table[0] if x_table else None, check_rank=check_rank)
    if new.exog.shape[1] == len(x.names):
        new = replace(new, exog_labels=list(data.exog_labels))
    if not has_names(new.endog_labels):
        new = replace(new, endog_labels=list(data.endog_labels))
    if formula is not None:
        formula = Formula(formula.text, left or formula.left, right or formula.right)
    first = None if first is None else first + lost
    dated = line.dates is not None and data.timeline.dates is not None
    if not dated and (first is None or not _same_series(data, new, first)):
        first = 0  # without dates, another sample starts where the model's did
    return OtherSample(new, formula, first)
