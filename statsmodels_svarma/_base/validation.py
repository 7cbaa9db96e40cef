"""Checks of scalar arguments and coefficient arrays."""

from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .typing import FloatArray, Seed


def check_integer(
    value: Any, name: str, minimum: int = 0, maximum: int | None = None
) -> int:
    """Return an integer argument, or say why it is not one."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be an integer, not {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    if maximum is not None and int(value) > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {value}.")
    return int(value)


def check_level(value: Any, name: str) -> float:
    """Return a significance level strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(
            f"{name} must lie strictly between 0 and 1, such as 0.05, not {value!r}."
        )
    return float(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Return one of several named options."""
    if isinstance(value, str) and value in choices:
        return value
    close = get_close_matches(str(value).lower(), list(choices), n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(repr(choice) for choice in choices)
    raise ValueError(f"Unknown {name} {value!r}: choose from {listed}.{hint}")


def check_rng(rng: Seed) -> np.random.Generator:
    """Return a source of random numbers. None gives new ones: for simulations only."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "rng must be an integer, 0 or more, or a numpy.random.Generator, not "
            f"{rng!r}."
        ) from error


def repeatable_rng(rng: Seed) -> np.random.Generator:
    """As `check_rng`, but None gives the same numbers every time: for any inference."""
    return check_rng(0 if rng is None else rng)


def real_array(values: ArrayLike, name: str) -> FloatArray:
    """Return a finite float64 copy."""
    if np.iscomplexobj(values):
        raise ValueError(f"{name} must be real, but it is complex.")
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity; give finite values.")
    return array


def matrix_polynomial(values: ArrayLike, name: str = "b") -> FloatArray:
    """Return coefficients as (lags, n, n); a flat sequence is a scalar polynomial."""
    array = real_array(values, name)
    if array.ndim == 1:
        array = array[:, None, None]
    if array.ndim != 3 or array.shape[1] != array.shape[2] or array.size == 0:
        raise ValueError(
            f"{name} must hold one square matrix per lag, with shape (lags, n, n), "
            f"but its shape is {array.shape}."
        )
    return array
