"""Find the dates that a table holds in columns beside its data."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .calendars import check_order
from .dates import FINER, is_regular, looks_like_dates, name_kind, readings
from .tables import Table

_NO_NAME = re.compile(r"Unnamed: \d+|__index_level_\d+__|index|")


def _choices(frame: pd.DataFrame, numbers: bool) -> Iterator[pd.Index]:
    """Yield the columns that may hold dates, alone or together."""
    frame = frame.loc[:, ~frame.columns.duplicated(keep=False)]
    texts = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biufc"]
    for name in frame.columns:
        named = name_kind(name) or _NO_NAME.fullmatch(str(name))
        # A table may have thousands of text columns.
        if name in texts[:8] or (named and (numbers or name in texts)):
            yield pd.Index(frame[name], tupleize_cols=False)
    fields = [name for name in frame if len(name_kind(name)) == 1 or name == "period"]
    if numbers and len(fields) > 1:
        yield pd.MultiIndex.from_frame(frame[fields])


def _count(labels: pd.Index, spare: bool) -> int:
    """Count the distinct dates; 0 if there are none, or they are not the rows' own."""
    kind = name_kind(labels.name)
    if not (found := readings(labels)):
        # Stata's dates count periods. Those that cannot be read are refused later.
        if labels.dtype.kind in "iu":
            return int(kind in ("date", "time") and is_regular(labels))
        return int(bool(kind or not spare) and looks_like_dates(labels))
    dates = found[0].dropna().unique()
    if not spare or len(labels) == 1:
        return len(dates)
    # A table may also have the dates of its download or of revisions, or durations.
    if len(dates) == 1 or dates.dtype.kind == "m":
        return 0
    one_way = abs(np.mean(np.diff(dates.asi8) > 0) - 0.5) >= 0.4
    named = str(labels.name).lower() == "date" or labels.nlevels > 1
    return len(dates) if one_way or named else 0


def _are_parts(others: pd.DataFrame, labels: pd.Index, dates: pd.Index) -> bool:
    """Say whether the rows of one date are its parts, not the units of a panel."""
    if {str(name).lower() for name in others.columns} & FINER:
        return True
    return len(name_kind(labels.names[0])) == 1 and not any(
        pd.MultiIndex.from_arrays([dates, column.astype(str)]).is_unique
        and column.nunique() < len(column) / 2
        for _, column in others.select_dtypes(exclude="floating").items()
    )


def with_dates(table: Table, numbers: bool = True, spare: bool = False) -> Table:
    """
    Return the table with the dates that its columns hold as its index.

    `numbers` allows a numeric column that is named as dates are. With `spare` the
    table may have columns that are not used, and it keeps them all.
    """
    frame, own = table.frame, table.frame.index
    choices = _choices(frame, numbers) if table.named and len(frame) else ()
    found = [(labels, count) for labels in choices if (count := _count(labels, spare))]
    if not found:
        return table
    # The finest dates win: a year beside a full date only repeats it.
    best, most = max(found, key=lambda f: (bool(name_kind(f[0].names[0])), f[1]))
    if (own.dtype.kind not in "iu" or name_kind(own.name)) and _count(
        own, False
    ) >= most:
        best = own
    columns = list(dict.fromkeys(name for labels, _ in found for name in labels.names))
    for dates in readings(best)[:1] if spare else ():
        if not dates.hasnans and dates.nunique() <= 0.6 * len(dates):
            check_order(dates, _are_parts(frame.drop(columns=columns), best, dates))
            return table
    frame = frame.set_axis(
        best.rename(None) if _NO_NAME.fullmatch(str(best.name)) else best
    )
    if spare:
        return Table(frame, True, True, tuple(columns))
    return Table(frame.drop(columns=columns), True, True)
