"""The parameter values that a user gives: their checks, and the likelihood there."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._base.typing import FloatArray
from ..._base.warn import warn
from ...distributions.families import FAMILIES, density_families, family_name
from ...polynomials import count_inside
from ...process import SVARMAProcess
from ...volatility.base import INDEPENDENT
from ..incomplete.likelihood import evaluator_of
from ..likelihood.evaluator import Evaluator, differentiate
from ..specification import Parameters, Specification
from .definition import Definition

_CUMULANTS = ("cumulants3", "cumulants4")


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
    if isinstance(params, pd.Series) and set(spec.families) <= set(density_families()):
        _check_shape_labels(params.index, names, spec, what)
    bad = ~np.isfinite(vector)
    bad[spec.blocks.shapes] &= vector[spec.blocks.shapes] != np.inf  # df may be inf
    if bad.any():
        raise ValueError(
            f"{what} must be finite, but {names[bad.argmax()]} is "
            f"{vector[bad.argmax()]}. Where the impact matrix is singular there are no "
            "MA matrices: pass an SVARMAProcess instead."
        )
    try:
        spec.distributions(vector[spec.blocks.shapes])
        spec.path.check(vector[spec.blocks.shapes][spec.path_slice], spec.k_endog)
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
    """Return the structural vector of a process, and `spec` with its shocks' laws."""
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
    path = process._path.shifted(-spec.p)
    if path.without_labels() != spec.path.without_labels():
        spec = replace(spec, path=path)
    shapes = np.concatenate(
        [*(each.shape for each in process.distributions), process._values]
    )
    constant = process.intercept[:, None]
    parts = Parameters(
        constant[:, : spec.k_trend],
        process.ar,
        process.structural_ma,
        constant[:, :0],
        shapes,
    )
    return spec.join(parts), spec


def start_vector(
    model: Definition, values: Any, densities: bool
) -> tuple[FloatArray, Specification]:
    """Return checked starting values, and the specification that has their shapes."""
    spec = model.spec
    if (results := getattr(values, "_state", None)) is not None:
        theta, spec = results.estimate.theta.copy(), results.spec
        spec = replace(spec, coint=model.spec.coint, common_dist=model.spec.common_dist)
        if _without_laws(spec) != _without_laws(model.spec):
            raise ValueError(
                "start_params is a fit of other variables, orders, trend terms or "
                "regressors. Give results of a model that has this one's."
            )
    elif isinstance(values, SVARMAProcess):
        theta, spec = process_vector(values, spec)
        moments = spec.families[0] in _CUMULANTS
        if spec.path not in (model.spec.path, INDEPENDENT):
            raise ValueError(
                f"start_params has the volatility {spec.path.title!r}, but the model "
                f"has {model.spec.path.title!r}, or other dates. Give both the same, "
                "or start from constant volatility."
            )
        if densities and spec.families != model.spec.families and not moments:
            raise ValueError(
                f"start_params has the families {list(spec.families)}, but the model "
                f"has {list(model.spec.families)}. Give the process the model's "
                "families."
            )
    else:
        spec = _matching_families(spec, values, densities)
        public = public_vector(values, spec, model.names_for(spec), "start_params")
        theta = spec.from_public(public)
    try:
        regime = count_inside(spec.split(theta).ma)
    except ValueError as error:
        raise ValueError(
            f"start_params has a singular impact matrix or MA part. {error}"
        ) from error
    if model.n_inside not in (None, regime):
        raise ValueError(
            f"start_params has {regime} MA roots inside the unit circle, but the "
            f"model has n_inside={model.n_inside}. Start in that regime; "
            "polynomials.mirror_roots moves roots."
        )
    return theta, spec


def _without_laws(spec: Specification) -> Specification:
    return replace(spec.with_families("normal"), path=INDEPENDENT)


def names_cumulants(values: Any) -> bool:
    """Say whether labels show that values come from a moment estimator."""
    labels = values.index if isinstance(values, pd.Series) else ()
    return any(str(label).startswith("kappa3.") for label in labels)


def _matching_families(
    spec: Specification, values: Any, densities: bool
) -> Specification:
    """Return the specification of a flat start: the model's or a simpler fit's."""
    size = operator.length_hint(values) if np.iterable(values) else 0
    families = _CUMULANTS if densities else ("normal", *_CUMULANTS)
    others = [_without_laws(spec).with_families(family) for family in families]
    if spec.path != INDEPENDENT and not names_cumulants(values):
        others.insert(0, replace(spec, path=INDEPENDENT))
    other = next((each for each in others if each.k_params == size), spec)
    if size != spec.k_params or not densities or names_cumulants(values):
        return other
    if other.families[0] in _CUMULANTS and isinstance(values, np.ndarray):
        # Some families have as many shapes as there are cumulants, so try the values.
        try:
            spec.distributions(np.ravel(values)[spec.blocks.shapes])
        except ValueError as error:
            warn(
                f"start_params has an impossible shape ({error}), so it is taken for a "
                "moment estimator's, and its shapes are chosen anew.",
                ValueWarning,
            )
            return other
    return spec


def likelihood_at(
    model: Definition, params: Any
) -> tuple[Evaluator, FloatArray, FloatArray]:
    """Return the likelihood, the structural vector and the public one."""
    if isinstance(params, SVARMAProcess):
        theta, spec = process_vector(params, model.spec)
        if spec.path != model.spec.path:
            # This raises if the model's likelihood takes no volatility.
            replace(model, volatility=params.volatility)
        evaluator = evaluator_of(model.filled, spec, model.likelihood)
        return evaluator, theta, spec.to_public(theta)
    public = public_vector(params, model.spec, model.param_names)
    return model.evaluator, model.spec.from_public(public), public


def hessian(model: Definition, params: Any) -> FloatArray:
    """Return the second derivatives in the public vector, by differences."""
    evaluator, theta, public = likelihood_at(model, params)
    evaluator, spec = evaluator.near(theta), evaluator.spec

    def score(at: FloatArray) -> FloatArray:
        return spec.public_gradient(at, evaluator.score(spec.from_public(at)))

    scales = evaluator.scales(theta)
    # Steps in B_0 move all the B_j = M_j B_0, so they shrink with large M_j.
    rows = scales.ma[0, :, :1]
    impact = np.abs(spec.split(theta).ma[0]).max(axis=1, keepdims=True)
    sizes = np.where(impact > 0, impact, rows)
    ma = scales.ma / sizes.T
    ma[0] = sizes
    steps = spec.join(scales._replace(ma=ma))[spec.public_order]
    return differentiate(score, public, steps)
