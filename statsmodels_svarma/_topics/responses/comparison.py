"""Bring other models' responses into the layout of one's own, to overlay them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.vector_ar.irf import BaseIRAnalysis

from ..._base.typing import FloatArray
from ..._base.validation import real_array
from ..._base.warn import warn
from ..._estimators.labelling import match_shocks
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
    units: Units = (),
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
        target = own[: len(values)]
        # A variable that has not moved yet cannot tell the shocks apart.
        moved = target.any(axis=(0, 2))
        if match and moved.any():
            order, signs = match_shocks(values[:, moved], target[:, moved])
            values = values[:, :, order] * signs
        if units:
            values = _scaled(values, units, label)
        curves.append(Curves(cumulate(values, flags), None, label))
    return curves


def _scaled(values: FloatArray, units: Units, label: str) -> FloatArray:
    """Give another model's shocks the stated sizes, where that can be done."""
    if len(values) <= reach(units):
        raise ValueError(
            f"The responses of {label!r} end before horizon {reach(units)}, at which "
            "unit scales them. Give more horizons."
        )
    if any(unit.vanishes(values) for unit in units):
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
    if not isinstance(other, np.ndarray):
        raise ValueError(
            f"Cannot read responses from a {type(other).__name__}. Give results, their "
            "irf(), an SVARMAProcess or a [horizon, response, shock] array."
        )
    return real_array(other, "An array of responses"), None, ""


def _in_order(
    values: FloatArray, names: list[str] | None, own: list[str], label: str
) -> FloatArray:
    """Pair the variables by name if the names are the same, or else by position."""
    n = len(own)
    if values.shape[1:] != (n, n) or not len(values):
        raise ValueError(
            f"The responses of {label!r} have shape {values.shape}, not (horizons, "
            f"{n}, {n}). Compare models of the same variables."
        )
    if names is None or not set(names) & set(own):
        return values
    if set(names) != set(own):
        raise ValueError(
            f"{label!r} is a model of {names}, not of {own}. To compare "
            "them by position all the same, pass its responses as an array."
        )
    return values[:, [names.index(name) for name in own]]
