"""Bring other models' responses into the layout of one's own, to overlay them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from statsmodels.tsa.vector_ar.irf import BaseIRAnalysis

from .._typing import FloatArray
from .._validation import real_array
from ..analysis.responses import cumulate
from ..estimators.normalize import match_shocks
from ..process import SVARMAProcess
from ..reporting.responses import Curves
from .bands import Identified

if TYPE_CHECKING:
    from .irf import ImpulseResponses


def other_curves(
    others: Any, own: ImpulseResponses, flags: FloatArray, match: bool
) -> list[Curves]:
    """Return labelled responses, laid out like `own` and cumulated by `flags`."""
    if isinstance(others, Mapping):
        labelled = list(others.items())
    else:
        listed = others if isinstance(others, list | tuple) else [others]
        labelled = [(None, other) for other in listed]
    curves = []
    for number, (given, other) in enumerate(labelled, 2):
        values, names, kind = _read(other, own.periods)
        label = (kind or f"model {number}") if given is None else str(given)
        values = _in_order(values, names, own, label)[: own.periods + 1]
        values, target = (
            cumulate(values, flags),
            cumulate(own.irfs[: len(values)], flags),
        )
        # A variable that has not moved yet cannot tell the shocks apart.
        moved = target.any(axis=(0, 2))
        if match and moved.any():
            order, signs = match_shocks(values[:, moved], target[:, moved])
            values = values[:, :, order] * signs
        curves.append(Curves(values, None, label))
    return curves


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
    if isinstance(other, Identified) and hasattr(other, "irfs"):
        model = other._results.model
        kind = [f"order {model.order}", other._description]
        return other.irfs, other.endog_names, ", ".join(filter(None, kind))
    if not isinstance(other, np.ndarray):
        raise ValueError(
            f"Cannot read responses from a {type(other).__name__}. Give results, their "
            "irf(), an SVARMAProcess or a [horizon, response, shock] array."
        )
    return real_array(other, "An array of responses"), None, ""


def _in_order(
    values: FloatArray, names: list[str] | None, own: ImpulseResponses, label: str
) -> FloatArray:
    """Pair the variables by name if the names are the same, or else by position."""
    n = len(own.endog_names)
    if values.shape[1:] != (n, n) or not len(values):
        raise ValueError(
            f"The responses of {label!r} have shape {values.shape}, not (horizons, "
            f"{n}, {n}). Compare models of the same variables."
        )
    if names is None or not set(names) & set(own.endog_names):
        return values
    if set(names) != set(own.endog_names):
        raise ValueError(
            f"{label!r} is a model of {names}, not of {own.endog_names}. To compare "
            "them by position all the same, pass its responses as an array."
        )
    return values[:, [names.index(name) for name in own.endog_names]]
