"""Bring other models' responses into the layout of one's own, to overlay them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.vector_ar.irf import BaseIRAnalysis

from ..._base.typing import FloatArray
from ..._base.validation import real_array
from ..._base.warn import warn
from ...process import SVARMAProcess
from .plots import Curves
from .sizes import Units, reach, rescale
from .statistics import cumulate


def other_curves(
    others: Any,
    own: FloatArray,
    variables: list[str],
    flags: FloatArray,
    match: bool,
    units: Units,
    shown: Sequence[int],
) -> list[Curves]:
    """Return labelled responses, laid out like `own` and cumulated by `flags`."""
    if isinstance(others, Mapping):
        labelled = list(others.items())
    else:
        listed = others if isinstance(others, list | tuple) else [others]
        labelled = [(None, other) for other in listed]
    curves = []
    for number, (given, other) in enumerate(labelled, 2):
        values, names, kind = _read(other, len(own) - 1)
        label = (kind or f"model {number}") if given is None else str(given)
        values = _in_order(values, names, variables, label)[: len(own)]
        values = _paired(values, own[: len(values)], match, shown)
        if units:
            values = _scaled(values, units, label)
        curves.append(Curves(cumulate(values, flags), None, label))
    return curves


def _paired(
    values: FloatArray, own: FloatArray, match: bool, shown: Sequence[int]
) -> FloatArray:
    """Give each own shock one of another model's, or NaN if that has too few."""
    count, own_count = values.shape[2], own.shape[2]
    places = np.array(shown if count < own_count else range(own_count))
    # A variable that has not moved yet cannot tell the shocks apart.
    moved = own.any(axis=(0, 2))
    rows = order = np.arange(min(count, len(places)))
    signs = np.ones(len(rows))
    if match and moved.any():
        sizes = np.linalg.norm(own[:, moved], axis=(0, 2))[:, None]
        target, other = own[:, moved][..., places] / sizes, values[:, moved] / sizes
        products = scores = np.tensordot(target, other, ((0, 1), (0, 1)))
        if count != own_count:  # the largest shock must not win by its size
            lengths = np.outer(
                *(np.linalg.norm(x, axis=(0, 1)) for x in (target, other))
            )
            scores = products / np.where(lengths > 0, lengths, 1.0)
        rows, order = linear_sum_assignment(np.abs(scores), maximize=True)
        signs = np.where(products[rows, order] < 0, -1.0, 1.0)
    paired = np.full(own.shape, np.nan)
    paired[:, :, places[rows]] = values[:, :, order] * signs
    return paired


def _scaled(values: FloatArray, units: Units, label: str) -> FloatArray:
    """Give another model's shocks the stated sizes, where that can be done."""
    if len(values) <= reach(units):
        raise ValueError(
            f"The responses of {label!r} end before horizon {reach(units)}, at which "
            "unit scales them. Give more horizons."
        )
    if any(unit.vanishes(values) and np.isfinite(unit.of(values)) for unit in units):
        warn(
            f"In {label!r} a response that unit scales by is 0, so that shock's curves "
            "are left out. Scale by another response, or leave out unit.",
            ValueWarning,
        )
    return rescale(values, units)


def _read(other: Any, periods: int) -> tuple[FloatArray, list[str] | None, str]:
    """Return a model's responses, its variables' names if any, and a default label."""
    if isinstance(other, SVARMAProcess):
        return other.irf(periods), None, "process"
    if hasattr(other, "irf"):
        other = other.irf(periods)
    if isinstance(other, BaseIRAnalysis):
        names = [str(name) for name in other.model.names]
        if other.svar:
            return other.svar_irfs, names, "SVAR"
        return other.orth_irfs, names, "VAR, Cholesky rotation"
    if hasattr(other, "_identified") and hasattr(other, "irfs"):
        shocks = other._identified
        kind = [f"order {shocks.state.definition.order}", shocks.description]
        return other.irfs, other.endog_names, ", ".join(filter(None, kind))
    if isinstance(other, pd.DataFrame):
        return _from_table(other)
    if not isinstance(other, np.ndarray):
        raise ValueError(
            f"Cannot read responses from a {type(other).__name__}. Give results, their "
            "irf(), an SVARMAProcess, a [horizon, response, shock] array, or one "
            "shock's table with a column for each variable."
        )
    values = real_array(other, "An array of responses")
    return values[:, :, None] if values.ndim == 2 else values, None, ""


def _from_table(table: pd.DataFrame) -> tuple[FloatArray, list[str], str]:
    """Read one shock's responses, with a row for each horizon."""
    if not np.array_equal(table.index, range(len(table))):
        raise ValueError(
            "A table of responses needs the horizons 0, 1, 2 and so on as its index, "
            "where 0 is the impact. If its first row is the impact, call "
            "reset_index(drop=True)."
        )
    names = [str(name) for name in table.columns.get_level_values(0)]
    return real_array(table, "A table of responses")[:, :, None], names, ""


def _in_order(
    values: FloatArray, names: list[str] | None, own: list[str], label: str
) -> FloatArray:
    """Pair the variables by name if the names are the same, or else by position."""
    n = len(own)
    if (
        values.ndim != 3
        or values.shape[1] != n
        or not 0 < values.size <= len(values) * n * n
    ):
        raise ValueError(
            f"The responses of {label!r} have shape {values.shape}, not (horizons, "
            f"{n}, {n}) or with fewer shocks. Compare models of the same variables."
        )
    if names is None or not set(names) & set(own):
        return values
    if set(names) != set(own):
        raise ValueError(
            f"{label!r} is a model of {names}, not of {own}. To compare "
            "them by position all the same, pass its responses as an array."
        )
    return values[:, [names.index(name) for name in own]]
