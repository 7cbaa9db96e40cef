"""Limits on how much a call may ask for. All lie far above real use."""

import math
from typing import Any

from .validation import check_integer

MAX_HORIZON = 1_000_000  # of responses, autocovariances and forecasts
MAX_DRAWS = 1_000_000  # of a bootstrap, and the starts of a search
MAX_VALUES = 250_000_000  # in any one array: 2 GB


def check_horizon(value: Any, name: str, minimum: int = 0) -> int:
    """Return a horizon, or a number of steps or lags."""
    return check_integer(value, name, minimum, MAX_HORIZON)


def check_draws(value: Any, name: str, minimum: int = 1) -> int:
    """Return a number of draws or starts."""
    return check_integer(value, name, minimum, MAX_DRAWS)


def check_size(names: str, *sizes: int) -> None:
    """Refuse to make an array of these `sizes`; `names` are the arguments to lower."""
    if (count := math.prod(map(int, sizes))) > MAX_VALUES:
        raise ValueError(
            f"This is too large: it needs an array of {count:,} values, and the limit "
            f"is {MAX_VALUES:,}. Lower {names}."
        )
