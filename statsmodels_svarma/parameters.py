"""Turn the parameter values that a user gives into a structural vector."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._typing import FloatArray
from .distributions.families import DENSITY_FAMILIES, FAMILIES, family_name
from .process import SVARMAProcess
from .specification import Parameters, Specification


def public_vector(
    params: Any, spec: Specification, names: Sequence[str], what: str = "params"
) -> FloatArray:
    """Return a checked copy of a flat vector; a Series is matched by its labels."""
    if isinstance(params, pd.Series) and set(params.index) == set(names):
        params = params[list(names)]
    if np.iscomplexobj(params):
        raise ValueError(f"{what} must be real, but it is complex.")
    try:
        vector = np.array(params, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{what} must be a flat vector of numbers or an SVARMAProcess: {error}"
        ) from error
    if vector.shape != (spec.k_params,):
        raise ValueError(
            f"{what} must have length {spec.k_params}, in the order of "
            f"model.param_names, but its shape is {vector.shape}."
        )
    if isinstance(params, pd.Series) and set(spec.families) <= set(DENSITY_FAMILIES):
        _check_shape_labels(params.index, names, spec, what)
    bad = ~np.isfinite(vector)
    bad[spec.blocks.shapes] &= vector[spec.blocks.shapes] != np.inf  # thin tails
    if bad.any():
        raise ValueError(
            f"{what} must be finite, but {names[bad.argmax()]} is "
            f"{vector[bad.argmax()]}. Where the impact matrix is singular there are no "
            "MA matrices: pass an SVARMAProcess instead."
        )
    try:
        spec.distributions(vector[spec.blocks.shapes])
    except ValueError as error:
        raise ValueError(f"{what} has an impossible shape: {error}") from error
    return vector


def _check_shape_labels(
    labels: pd.Index, names: Sequence[str], spec: Specification, what: str
) -> None:
    """Refuse another family's shapes; the shocks' names may differ."""
    known = {shape for family in FAMILIES.values() for shape in family.shape_names}
    where = spec.blocks.shapes
    for label, name in zip(labels[where], names[where], strict=True):
        shape = str(label).partition(".")[0]
        if shape in known and shape != name.partition(".")[0]:
            raise ValueError(
                f"{what} has {label} where the model has {name}, so it comes from "
                "another dist or method. Give values for model.param_names."
            )


def process_vector(
    process: SVARMAProcess, spec: Specification
) -> tuple[FloatArray, Specification]:
    """Return the structural vector of a process, and `spec` with its families."""
    if (process.k_endog, process.order) != (spec.k_endog, (spec.p, spec.q)):
        raise ValueError(
            f"The process has {process.k_endog} variables and order {process.order}, "
            f"but the model has {spec.k_endog} and order ({spec.p}, {spec.q}). Give "
            "the model the process's order."
        )
    if spec.k_exog or set(spec.trend_powers) - {0}:
        raise ValueError(
            "A process has no coefficients for the model's time trend or regressors. "
            "Pass a flat vector in the order of model.param_names."
        )
    if process.intercept.any() and not spec.trend_powers:
        raise ValueError('The process has an intercept; give the model trend="c".')
    spec = spec.with_families([family_name(each) for each in process.distributions])
    shapes = np.array([value for each in process.distributions for value in each.shape])
    constant = process.intercept[:, None]
    parts = Parameters(
        constant[:, : spec.k_trend],
        process.ar,
        process.structural_ma,
        constant[:, :0],
        shapes,
    )
    return spec.join(parts), spec
