"""Choose a stretch of the dates that have shocks."""

from typing import Any

import pandas as pd

from ..._inputs.matching import Timeline, is_position


def window(index: pd.Index, offset: int, start: Any, end: Any) -> slice:
    """Return the rows from `start` to `end`. The data have `offset` rows before."""
    line = Timeline.of(index)
    first = 0 if start is None else _rows(line, offset, start, "start")[0]
    last = len(index) - 1 if end is None else _rows(line, offset, end, "end")[-1]
    if last < first:
        raise ValueError(f"start ({start!r}) is after end ({end!r}). Swap them.")
    return slice(int(first), int(last) + 1)


def span(index: pd.Index) -> str:
    """Name the first and the last date."""
    first, last = index[[0, -1]].to_flat_index().astype(str)
    return f"from {first} to {last}"


def _rows(line: Timeline, offset: int, key: Any, name: str) -> range:
    """Return the rows that a date stands for: several for a year of quarters."""
    index, total = line.index, len(line.index)
    if is_position(key) and 0 <= key < total + offset:
        rows = range(key - offset, key - offset + 1)
    else:
        rows = line.rows(key, name)
        if is_position(key) and rows[0] == key:  # a position after the last
            rows = range(total, total + 1)
    if not 0 <= rows[0] < total:
        raise ValueError(
            f"{name}={key!r} is not among the dates that have shocks. Give one "
            f"{span(index)}. An integer is a position; write a year as a string."
        )
    return range(rows.start, min(rows.stop, total))
