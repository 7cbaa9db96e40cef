"""Fit a model again with other options or rows, and label its shocks alike."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.warn import quiet
from ..._core.definition import Definition
from ..._core.definition.dated import find_rows
from ..._estimators import driver, registry
from ..._estimators.labelling import match_shocks, reorder
from ..._estimators.restrictions import Restrictions, extended_names, parse
from ..._inputs.dates import label_text
from ...naming.checks import Checks
from ...polynomials.filters import impulse_responses
from ...volatility import Breaks, Outliers
from ...volatility.reading import terms
from ..labels.naming import applied, slots_of
from ..notes.misfit import blaming_ties
from ..state import State
from .restrictions import restrictions


class Variant(NamedTuple):
    """A fit or the reason for none, and what had to be left out of it."""

    state: State | None
    error: str = ""
    left_out: tuple[str, ...] = ()


def regime_rule(base: State) -> str:
    """Return the `regime_by` of a fit's variants. A Gaussian fit had no use for one."""
    is_open = base.estimate.has_likelihood and base.spec.is_gaussian
    if is_open and not base.definition.papers_defaults:
        return "posterior"
    return base.fit.regime_by


def fit_variant(task: tuple[State, Mapping[str, Any], Mapping[str, Any]]) -> Variant:
    """Fit a state's model with some changes, and with some keywords of `fit`."""
    base, changes, keywords = task
    try:
        model, rows, left_out = _model(base, dict(changes))
        model = replace(model, related=None)  # any relations are estimated again
        old = base.estimate
        options = old.keywords
        options["regime_by"] = regime_rule(base)
        if old.has_likelihood and not old.is_given:
            options["cov_type"] = old.cov_type
        model.check_sample()
        with quiet(), blaming_ties(model):  # its row and its notes say the same
            held, method = _held(base, model), registry.method_of(old)
            fit = driver.fit(model, held, method, **options | dict(keywords))
            rules = _rules(base, rows, model.spec.p, left_out)
            state = _like(State(model, fit, fit.best_regime, rules), base)
    except (ValueError, ArithmeticError) as error:
        return Variant(None, str(error))
    return Variant(state, "", tuple(dict.fromkeys(left_out)))


def _model(base: State, changes: dict[str, Any]) -> tuple[Definition, slice, list[str]]:
    model, sample = base.definition, changes.pop("sample", (None, None))
    if "dist" in changes and not base.estimate.has_likelihood:
        raise ValueError(f"Method {base.estimate.method!r} uses no density to vary.")
    if base.regime != base.fit.best_regime:  # the user's choice
        changes["n_inside"] = base.regime
    model, data = replace(model, **changes), model.data
    start, end = sample
    first = 0 if start is None else data.locate(start, "A sample's start")
    last = len(data.index) if end is None else data.locate(end, "A sample's end", True)
    rows = slice(first, min(last + 1, len(data.index)))
    if rows.stop - first <= model.spec.p:
        raise ValueError(f"The sample {sample} has too few rows. Give (start, end).")
    left_out: list[str] = []
    if rows.stop - first == len(data.index):
        return model, rows, left_out
    if not model.path.is_dated:
        return model.rows(rows), rows, left_out
    # A break or an outlier that is not among these rows has nothing to describe.
    volatility = []
    for term in terms(model.volatility):
        if (dates := getattr(term, "dates", None)) is None:
            volatility.append(term)
            continue
        make, inside = Breaks if isinstance(term, Breaks) else Outliers, []
        kind = make.__name__
        for date in dates:
            found = find_rows(data, date, kind)
            for row, label in found[:1] if kind == "Breaks" else found:
                if first + model.spec.p + (kind == "Breaks") <= row < rows.stop:
                    inside.append(row - first)
                else:
                    left_out.append(f"{kind}({label})")
        volatility += [make(inside)] if inside else []
    plain = replace(model, volatility="constant").rows(rows)
    return replace(plain, volatility=volatility or "constant"), rows, left_out


def _held(base: State, model: Definition) -> Restrictions | None:
    """Return the same restrictions, by name, on the shocks most like the base's."""
    old, spec = Restrictions.of(base.estimate), model.spec
    if old is None:
        return None
    names = extended_names(
        model.param_names, base.endog_names, base.shock_names, spec.q
    )
    # A lower order holds the lags that it lacks at zero by itself.
    fixed = {
        name: value
        for name, value in restrictions(base).items()
        if name in names or value or not name.startswith(("L", "B"))
    }
    values = parse(fixed, names)
    if np.isnan(values).all():
        return None
    held = Restrictions(values, np.zeros(len(values), dtype=bool))
    held = held.in_regime(spec, old.n_inside).completed(spec)
    reference = np.zeros((spec.p + spec.q + 1, spec.k_endog, spec.k_endog))
    if old.reference is not None:
        reference[: len(old.reference)] = old.reference[: len(reference)]
    if held.identifying(spec).size:
        reference[:, :, spec.rotatable] = 0.0
    return replace(held, reference=reference)


def _rules(base: State, rows: slice, p: int, left_out: list[str]) -> Checks:
    """Return the rules that these rows can judge, and list the others."""
    rules: Checks = {}
    for name, own in base.rules.items():
        moved = [each.within(rows.start, rows.stop, p) for each in own]
        left_out += [
            f"the rule on {old.label} for {name}"
            for old, new in zip(own, moved, strict=True)
            if new is None
        ]
        if kept := tuple(each for each in moved if each is not None):
            rules[name] = kept
    return rules


def _like(state: State, base: State) -> State:
    """Name the shocks by the rules, and match the others to the base's by responses."""
    # A name whose rules are all outside the sample is not given by likeness instead.
    names = [
        f"shock{j + 1}" if name in base.rules else name
        for j, name in enumerate(base.shock_names)
    ]
    state = replace(state, definition=replace(state.definition, shock_names=names))
    if state.rules:
        state = applied(state, slots_of(base), everywhere=True)
    ruled = np.isin(state.shock_names, list(state.rules))
    horizon = max(each.spec.p + each.spec.q for each in (state, base))
    order, signs = match_shocks(
        impulse_responses(state.parts.ar, state.parts.ma, horizon),
        impulse_responses(base.parts.ar, base.parts.ma, horizon),
        [j if flag else -1 for j, flag in enumerate(ruled)],
    )
    for j in np.flatnonzero(ruled):
        i = state.verdict.names.index(state.shock_names[j])
        signs[j] = state.verdict.signs(0)[i] or signs[j]
    return replace(state, fit=state.fit.map(lambda each: reorder(each, order, signs)))


def sample_text(model: Definition) -> str:
    return " to ".join(label_text(model.data.index[row]) for row in (0, -1))
