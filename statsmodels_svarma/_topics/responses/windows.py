"""Choose a stretch of the dates that have shocks."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._base.typing import FloatArray
from ..._inputs.labels import check_flag, cumulated, titled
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


class Stretch(NamedTuple):
    """The dates of a historical decomposition, and how it counts and sums."""

    dates: slice = slice(None)
    flags: FloatArray = np.zeros(0, dtype=bool)
    earlier: bool = False

    @classmethod
    def parse(
        cls, state: Any, start: Any, end: Any, cumulative: Any, earlier: Any
    ) -> "Stretch":
        """Check the user's keywords, for a fit's state or a posterior's."""
        return cls(
            window(state.index, state.spec.p, start, end),
            cumulated(cumulative, state.endog_names),
            check_flag(earlier, "earlier_shocks"),
        )

    def summed(self, values: FloatArray) -> FloatArray:
        """Sum the chosen variables of [date, variable, ...] values over the dates."""
        if not self.flags.any():
            return values
        flags = self.flags.reshape(-1, *[1] * (values.ndim - 2))
        return np.where(flags, values.cumsum(axis=0), values)

    def titles(self, response: Any, names: list[str]) -> dict[int, str]:
        """Return the chosen variables, marking those that are summed."""
        return titled(response, names, np.resize(self.flags, len(names)))

    def heading(self, index: pd.Index) -> str:
        """Say which shocks count, if not all do."""
        own = self.dates.start and not self.earlier
        return f"shocks {span(index)}; earlier ones are in the baseline" if own else ""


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
            f"{span(index)}."
        )
    return range(rows.start, min(rows.stop, total))
