"""Place a model's breaks and outliers in its rows."""

from functools import partial
from typing import Any

import pandas as pd

from ..._inputs.data import Data
from ..._inputs.dates import label_text
from ...volatility.base import Volatility
from ...volatility.reading import resolve, terms
from ..specification import Specification

_SHORTEST = 8  # rows between breaks


def find_rows(data: Data, date: Any, what: str) -> list[tuple[int, str]]:
    """Return the rows that a date stands for, with their labels."""
    index, rows = data.index, data.timeline.rows(date, f"{what}: date")
    if rows[0] >= len(index):
        raise ValueError(
            f"{what}: date={date!r} is after the last of the {len(index)} rows, "
            f"{label_text(index[-1])}. Give a date or a position within the sample. "
            "An integer is a position; write a year as a string."
        )
    return [(row, label_text(index[row])) for row in rows if row < len(index)]


def locate_volatility(volatility: Any, data: Data) -> Volatility:
    """Return the volatility, with rows counted from the first of the data."""
    return resolve(volatility, data.endog.shape[1], partial(find_rows, data))


def relocate(
    volatility: Any, path: Volatility, data: Data, first: int | None, anew: bool
) -> Volatility:
    """
    Return the volatility in other data, which begin at row `first` of the old.

    Its rows keep their dates. Those given by label are looked up again if `anew`, so
    that a year may gain rows, and so are all if `first` is unknown.
    """
    if not path.is_dated:
        return path
    dates = [d for each in terms(volatility) for d in getattr(each, "dates", ()) or ()]
    by_label = not all(map(pd.api.types.is_integer, dates))
    if first is None or (by_label and (anew or data.timeline.dates is None)):
        return locate_volatility(volatility, data)
    moved = path.shifted(-first)
    for k, row in enumerate(moved.breaks + moved.dated):
        if not 0 <= row < len(data.endog):
            what = "a break" if k < len(moved.breaks) else "an outlier"
            raise ValueError(
                f"The model has {what} at {moved.labels[k]}, which is not in this "
                "sample. Give a sample that includes it, use extend() for later rows, "
                "or fit a model without it."
            )
    return moved


def check_dates(spec: Specification, rows: int) -> None:
    """Refuse breaks and outliers that the `rows` of the likelihood cannot estimate."""
    path = spec.path
    if not path.is_dated:
        return
    labels = path.labels[len(path.breaks) :]
    for row, label in zip(path.dated, labels, strict=True):
        if row < 0:
            raise ValueError(
                f"The outlier at {label} is before the first shock: the first p rows "
                "only serve as lags. Leave that date out."
            )
    # In a shorter period the model could fit one shock exactly, and its scale be 0.
    needed = max(spec.k_regressors + spec.n_roots + spec.k_endog + 1, _SHORTEST)
    edges = [0, *path.breaks, rows]
    names = [f"the break at {label}" for label in path.labels[: len(path.breaks)]]
    names = ["the start of the sample", *names, "the end of the sample"]
    for k in range(len(edges) - 1) if path.breaks else ():
        inner = range(edges[k], edges[k + 1])
        count = len(inner) - sum(row in inner for row in path.dated)
        if count < needed:
            raise ValueError(
                f"A break is too near an end or another break: there are {count} "
                f"usable rows between {names[k]} and {names[k + 1]}, and this model "
                f"needs at least {needed}. Move or drop the break, or use "
                "Outliers(dates) for a short episode."
            )
    if rows - len(path.dated) < needed and path.dated:
        raise ValueError(
            f"{len(path.dated)} of the {rows} rows are dated outliers, which leaves "
            "too few others. Use fewer dates, or Breaks(dates)."
        )
