"""Choose variables and shocks by name or by position, and label their values."""

from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._base.typing import FloatArray


def default_shock_names(count: int) -> list[str]:
    """Return the names of shocks that the user has not named."""
    return [f"shock{j + 1}" for j in range(count)]


def as_series(
    values: FloatArray,
    index: pd.Index,
    names: Sequence[Hashable],
    is_pandas: bool,
    is_column: bool = False,
) -> Any:
    """Return a copy of [date, series] values; one series is flat unless `is_column`."""
    if len(names) == 1 and not is_column:
        flat = values[:, 0].copy()
        return pd.Series(flat, index, name=names[0]) if is_pandas else flat
    if not is_pandas:
        return values.copy()
    return pd.DataFrame(values, index, pd.Index(names), copy=True)


def position(choice: Any, names: Sequence[str], keyword: str) -> int:
    """Return the place of one name; an integer counts from 0 if it can."""
    if not isinstance(choice, bool | np.bool_):
        if isinstance(choice, Integral) and 0 <= int(choice) < len(names):
            return int(choice)
        if str(choice) in names:
            return names.index(str(choice))
    raise ValueError(
        f"{keyword} must be one of {list(names)} or a position from 0 to "
        f"{len(names) - 1}, not {choice!r}."
    )


def choose(choice: Any, names: Sequence[str], keyword: str) -> dict[int, str]:
    """Return the places and names of one choice, a list of them, or all for None."""
    if choice is None:
        return dict(enumerate(names))
    single = isinstance(choice, str) or not np.iterable(choice) or str(choice) in names
    places = [
        position(each, names, keyword) for each in ([choice] if single else choice)
    ]
    if not places:
        raise ValueError(f"{keyword} is empty. Choose from {list(names)}.")
    return {place: names[place] for place in places}


def cumulated(cumulative: Any, names: Sequence[str]) -> FloatArray:
    """Return a flag for each variable, from True, False or the chosen ones."""
    if isinstance(cumulative, bool | np.bool_):
        return np.full(len(names), bool(cumulative))
    flags = np.zeros(len(names), dtype=bool)
    if cumulative is not None and not (isinstance(cumulative, list) and not cumulative):
        flags[list(choose(cumulative, names, "cumulative"))] = True
    return flags


def variable_titles(names: Sequence[str], flags: FloatArray) -> list[str]:
    """Return the variables' names, marking those that are cumulated."""
    pairs = zip(names, flags, strict=True)
    return [f"{name} (cumulated)" if flag else name for name, flag in pairs]


def titled(choice: Any, names: Sequence[str], flags: FloatArray) -> dict[int, str]:
    """Return the chosen variables with their titles."""
    titles = variable_titles(names, flags)
    return {place: titles[place] for place in choose(choice, names, "response")}


def check_flag(value: Any, name: str) -> bool:
    """Return True or False; 0 and 1 count."""
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
