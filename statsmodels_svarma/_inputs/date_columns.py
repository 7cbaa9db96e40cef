"""Find the dates that a table holds in columns beside its data."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from .date_numbers import name_kind
from .dates import as_time_index, readings, ticks
from .matching import same_dates
from .tables import Table
from .timeline import FINER, Timeline, clean_index

_NO_NAME = re.compile(r"Unnamed: \d+|__index_level_\d+__|index|")
_UNITS = re.compile(r"country|firm|state|region|unit|entity|ticker|geo|iso|id$")


def _as_index(frame: pd.DataFrame, names: list[Hashable]) -> pd.Index:
    levels = [pd.Index(frame[name], name=name, tupleize_cols=False) for name in names]
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels)
    unnamed = isinstance(names[0], str) and _NO_NAME.fullmatch(names[0])
    return as_time_index(levels[0].rename(None) if unnamed else levels[0])


def _runs_one_way(values: pd.Index) -> bool:
    signs = np.sign(np.diff(ticks(values.dropna())))
    return bool(abs(signs.sum()) >= 0.8 * np.abs(signs).sum() and signs.any())


def _date_choices(frame: pd.DataFrame, numbers: bool) -> list[list[Hashable]]:
    """Return columns that may hold dates, alone or together, the likeliest first."""
    named, others = [], []
    fields: dict[str, Hashable] = {}
    for name, dtype in frame.dtypes[~frame.columns.duplicated(keep=False)].items():
        kind, numeric = name_kind(name), dtype.kind in "biufc"
        if dtype.kind in "bc" or (numeric and not numbers):
            continue
        if len(kind) == 1:
            fields.setdefault(kind, name)
        if kind:
            named.append([name])
        elif not numeric or (isinstance(name, str) and _NO_NAME.fullmatch(name)):
            others.append([name])
    together = [list(fields.values())] if "Y" in fields and len(fields) > 1 else []
    named = sorted(together + named, key=lambda names: name_kind(names[0]) != "date")
    return named + others[:8]  # a table may have thousands of text columns


def _dates_the_rows(names: list[Hashable], values: pd.Index) -> bool:
    """Say whether dates are the rows' own, unlike those of revisions or a download."""
    if isinstance(values, pd.TimedeltaIndex):
        return False
    if values.nunique() < 2:
        return len(values) == 1
    if str(names[0]).lower() == "date" or len(names) > 1:
        return True
    # A named column may start again, for each country of a panel.
    return _runs_one_way(values.unique() if name_kind(names[0]) else values)


def with_dates(table: Table, numbers: bool = True, spare: bool = False) -> Table:
    """
    Return the table with the dates that its columns hold, if its index holds none.

    `numbers` allows a numeric column that is named as dates are. With `spare` the
    table may have columns that are not used, and other dates among them.
    """
    frame = table.frame
    if table.dates is not None or not table.named or frame.empty:
        return table
    choices = _date_choices(frame, numbers)
    own = readings(frame.index) if table.labelled and choices else []
    indexed = bool(own and own[0].sure)
    if indexed and spare:
        return table
    best, distinct, columns = frame.index if indexed else None, 0, []
    for names in () if indexed else choices:
        index = _as_index(frame, names)
        found = readings(index)
        if not found or (spare and not _dates_the_rows(names, found[0].values)):
            continue
        # The finest dates win: a year beside a full date only repeats it.
        count = found[0].values.nunique()
        if count > distinct and (name_kind(names[0]) or not distinct):
            best, distinct, columns = index, count, list(names)
    for names in () if best is None else choices:
        if not set(names) <= set(columns) and same_dates(best, _as_index(frame, names)):
            columns += [name for name in names if name not in columns]
    return replace(table, dates=best, date_columns=tuple(columns)) if columns else table


def _are_parts(table: Table) -> bool:
    """Say whether rows with one date are its parts, not the units of a panel."""
    others = table.frame.drop(columns=list(table.date_columns))
    if {str(name).lower() for name in others.columns} & FINER:
        return True
    if isinstance(table.dates, pd.DatetimeIndex) or table.date_columns == ("date",):
        return False
    dates = pd.factorize(table.dates)[0]
    return not any(
        pd.MultiIndex.from_arrays([dates, column.astype(str)]).is_unique
        and column.nunique() < len(column) / 2
        for _, column in others.select_dtypes(exclude="floating").items()
    )


def row_dates(table: Table, rows: slice, formula: str = "") -> pd.Index | None:
    """Check the date columns among spare ones; return them if they date each row."""
    if table.dates is None or table.dates[rows].empty:
        return None
    line = Timeline(table.dates[rows])
    sure = line.dates is not None and (line.dates.sure or line.is_dated)
    if not sure and any(str(name) in formula for name in table.date_columns):
        return None  # a regressor, which may count down
    if line.values.nunique() < 0.6 * len(line.values):
        runs = np.count_nonzero(line.values[1:] != line.values[:-1]) + 1
        if runs == line.values.nunique() and _are_parts(table):
            line.check_order()
            return None
        if any(_UNITS.match(str(name).lower()) for name in table.frame.columns):
            line.check_repeats()  # four countries in each year are not its quarters
    dates = clean_index(line.labels)
    return dates if sure and line.values.is_unique else None
