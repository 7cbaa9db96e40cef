"""The variants that `robustness` is asked for: their labels, fits and descriptions."""

from collections.abc import Mapping
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np

from ..._base.parallel import generator, run_tasks
from ..._base.typing import FloatArray, Seed
from ..._inputs.dates import label_text
from ..labels.naming import naming_notes
from ..labels.regimes import regimes
from ..notes.misfit import misfit_notes
from ..notes.of_fit import notes
from ..state import State
from ..tests.inference import criterion
from .variants import Variant, fit_variant, sample_text

BASELINE = "baseline"
_MAX_VARIANTS = 1000
_REMARKS = {
    "runs_disagree": "The sampler's runs disagree.",
    "no_posterior": "It has no posterior, so the likelihood chose the regime.",
    "rare_optimum": "The search may have missed a better optimum.",
    "ma_unit_root": "An MA root is on or near the unit circle.",
}
Changes = dict[str, Any]  # of the model's options, or of its "sample"


def list_variants(given: Mapping[str, Any], crossed: bool) -> dict[str, Changes]:
    """Return each variant's changes by its label, from each option's values."""
    options = [found for key, each in given.items() if (found := _listed(key, each))]
    if not options:
        raise ValueError(
            "Give some orders, dists, volatilities or samples to try, as in "
            "robustness(orders=[(1, 1), (2, 1)])."
        )
    sizes = [len(each) for each in options]
    count = np.prod(sizes, dtype=float) if crossed else sum(sizes)
    if count > _MAX_VARIANTS:
        raise ValueError(
            f"That makes {count:.0f} variants, and the limit is {_MAX_VARIANTS}. Try "
            "fewer."
        )
    variants: dict[str, Changes] = {}
    singles = ([each] for own in options for each in own)
    for combination in product(*options) if crossed else singles:
        label = text = "; ".join(label for label, _ in combination)
        taken = [BASELINE, *variants]
        if label in taken:
            numbered = (f"{text} ({k})" for k in range(2, len(taken) + 2))
            label = next(each for each in numbered if each not in taken)
        variants[label] = {k: v for _, each in combination for k, v in each.items()}
    return variants


def fit_variants(
    base: State,
    changes: Mapping[str, Changes],
    n_starts: int | None,
    rng: Seed,
    n_jobs: int,
    disp: bool | None,
) -> dict[str, Variant]:
    """Return the baseline and each variant's fit, by label."""
    # Each variant starts as a fit of its own would, whatever else is tried.
    seed = int(generator(rng).integers(2**32)) if rng is not None else None
    keywords = {"n_starts": n_starts, "rng": seed, "disp": False}
    tasks = [(base, each, keywords) for each in changes.values()]
    fits = run_tasks(
        fit_variant, tasks, n_jobs=n_jobs, disp=disp, description="Variants"
    )
    return {BASELINE: Variant(base), **dict(zip(changes, fits, strict=True))}


def describe(state: State, regime_by: str) -> dict[str, Any]:
    """Return the table's entries on a variant's model and its regime."""
    estimate, families = state.estimate, state.spec.families
    if len(set(families)) == 1:
        families = families[:1]
    return {
        "order": state.definition.order,
        "dist": ", ".join(families) if estimate.has_likelihood else "",
        "volatility": state.spec.path.title,
        "sample": sample_text(state.definition),
        "nobs": state.nobs,
        "bic": criterion(state, "bic") if estimate.has_likelihood else np.nan,
        "n_inside": state.regime,
        **_support(state, regime_by),
    }


def _support(state: State, regime_by: str) -> dict[str, float]:
    row, every = regimes(state).loc[state.regime], state.fit.probability
    if regime_by == "likelihood":
        return {"weight": row["weight"]}
    return {
        "probability": row.get("probability", np.nan),
        "p_invertible": np.nan if every is None else every[0],
        "weight": row["weight"],
    }


def cosines(responses: FloatArray, base: FloatArray) -> FloatArray:
    """Return each shock's cosine with the baseline's, whatever the data's units."""
    sizes = np.sqrt((base**2).sum(axis=(0, 2)))[:, None]
    a, b = responses / sizes, base / sizes
    return (a * b).sum((0, 1)) / np.sqrt((a**2).sum((0, 1)) * (b**2).sum((0, 1)))


def remarks(state: State, left_out: tuple[str, ...]) -> list[str]:
    """Return what the table's note says of a variant."""
    found = naming_notes(state)
    if left_out:
        found.append(f"Outside the sample, and left out: {', '.join(left_out)}.")
    if not state.estimate.search.converged:
        found.append("The optimiser did not converge.")
    codes = {note.code for note in notes(state)}
    found += [text for code, text in _REMARKS.items() if code in codes]
    if misfit_notes(state):
        found.append("The model does not fit well: read its notes.")
    return found


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _listed(key: str, given: Any) -> list[tuple[str, Changes]]:
    """Return the label and the changes of each value of one option."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        return [(str(label), {key: _value(key, v)}) for label, v in given.items()]
    single = isinstance(given, str) or not np.iterable(given)
    if key == "order" and _is_pair(given):
        single = all(isinstance(each, Integral) for each in given)
    elif key == "sample" and _is_pair(given):
        single = not any(isinstance(each, tuple | list | slice) for each in given)
    values = [_value(key, each) for each in ([given] if single else given)]
    return [(f"{key} {_text(key, each)}", {key: each}) for each in values]


def _value(key: str, value: Any) -> Any:
    if key != "sample":
        return value
    if isinstance(value, slice) and value.step is None:
        stop = value.stop  # as in pandas, a position is left out and a date is not
        return value.start, stop - 1 if isinstance(stop, Integral) else stop
    if not _is_pair(value):
        raise ValueError(
            'samples must list pairs (start, end), such as [(None, "2007"), ("1984", '
            f"None)], not {value!r:.60}."
        )
    return tuple(value)


def _text(key: str, value: Any) -> str:
    if key == "sample":
        ends = zip(("from", "to"), value, strict=True)
        return (
            " ".join(f"{k} {label_text(v)}" for k, v in ends if v is not None) or "all"
        )
    if key != "order" and isinstance(value, list | tuple):
        return ", ".join(_text(key, each) for each in value)
    if dates := getattr(value, "dates", None):
        return f"{type(value).__name__}({', '.join(map(label_text, dates))})"
    if key == "volatility" and not isinstance(value, str):
        return "constant" if value is None else type(value).__name__
    return str(value)
