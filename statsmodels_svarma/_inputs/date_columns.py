"""Find the dates that a table holds in columns beside its data."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from .calendars import check_order
from .dates import FINER, is_regular, looks_like_dates, name_kind, readings
from .tables import Table

_NO_NAME = re.compile(r"Unnamed: \d+|__index_level_\d+__|index|")


def _choices(
    frame: pd.DataFrame, numbers: bool
) -> dict[tuple[Hashable, ...], pd.Index]:
    """Return the columns that may hold dates, alone or together, as labels."""
    frame = frame.loc[:, ~frame.columns.duplicated(keep=False)]
    choices: dict[tuple[Hashable, ...], pd.Index] = {}
    fields = []
    for name, dtype in frame.dtypes.items():
        kind, unnamed = name_kind(name), _NO_NAME.fullmatch(str(name))
        fields += [name] if len(kind) == 1 or name == "period" else []
        # A table may have thousands of text columns.
        if (
            numbers and (kind or unnamed)
            if dtype.kind in "biufc"
            else kind or len(choices) < 8
        ):
            labels = pd.Index(frame[name], tupleize_cols=False)
            choices[(name,)] = labels.rename(None) if unnamed else labels
    if numbers and len(fields) > 1:
        choices[tuple(fields)] = pd.MultiIndex.from_frame(frame[fields])
    return choices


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
    # A table may also have the dates of revisions or of its download, or durations.
    forward = np.mean(np.diff(dates.asi8) > 0) if len(dates) > 1 else 0.5
    named = len(dates) > 1 and (
        str(labels.name).lower() == "date" or labels.nlevels > 1
    )
    return (
        len(dates)
        if (named or abs(forward - 0.5) >= 0.4) and dates.dtype.kind != "m"
        else 0
    )


def _are_parts(others: pd.DataFrame, labels: pd.Index, dates: pd.Index) -> bool:
    """Say whether the rows of one date are its parts, not the units of a panel."""
    if dates.hasnans or dates.nunique() > 0.6 * len(dates):
        return False
    if {str(name).lower() for name in others.columns} & FINER:
        return True
    return len(name_kind(labels.names[0])) == 1 and not any(
        pd.MultiIndex.from_arrays([dates, column.astype(str)]).is_unique
        and column.nunique() < len(column) / 2
        for _, column in others.select_dtypes(exclude="floating").items()
    )


def with_dates(table: Table, numbers: bool = True, spare: bool = False) -> Table:
    """
    Return the table with the dates that its columns hold, if its index holds none.

    `numbers` allows a numeric column that is named as dates are. With `spare` the
    table may have columns that are not used, and other dates among them.
    """
    frame = table.frame
    if table.dates is not None or not table.named or frame.empty:
        return table
    choices = _choices(frame, numbers)
    counts = {names: _count(labels, spare) for names, labels in choices.items()}
    if not any(counts.values()):
        return table
    # The finest dates win: a year beside a full date only repeats it.
    best = max(counts, key=lambda c: (counts[c] and bool(name_kind(c[0])), counts[c]))
    labels, own = choices[best], frame.index
    if (own.dtype.kind not in "iu" or name_kind(own.name)) and _count(
        own, False
    ) >= counts[best]:
        labels = own
    for dates in readings(labels)[:1] if spare else ():
        if _are_parts(frame.drop(columns=list(best)), labels, dates):
            check_order(dates, repeats=True)
            return table
    columns = dict.fromkeys(name for names in counts if counts[names] for name in names)
    return replace(table, dates=labels, date_columns=tuple(columns))
