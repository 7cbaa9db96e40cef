"""Turn a user's `volatility` argument into a `Volatility` with values, and back."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._base.encoding import decode_labels, encode_labels
from .._base.typing import FloatArray
from .._base.validation import check_choice
from .base import Volatility
from .options import GARCH, Breaks, Outliers

Term = GARCH | Breaks | Outliers
# Gives the rows that a date stands for, and each one's label.
Finder = Callable[[Any, str], Sequence[tuple[int, str]]]

_NAMED = {"constant": None, "garch": GARCH(), "outliers": Outliers()}
AUTO = "auto"
# What "auto" chooses among.
CANDIDATES = "constant", "garch", "outliers", ["garch", "outliers"]


def terms(volatility: Any) -> list[Term]:
    """Return the factors of a volatility; none for a constant one, or "auto"."""
    if volatility is None or (isinstance(volatility, str) and volatility == AUTO):
        return []
    found = []
    listed = isinstance(volatility, list | tuple)
    for each in volatility if listed else [volatility]:
        if isinstance(each, str):
            if each == AUTO:
                raise ValueError('volatility="auto" cannot be part of a list.')
            if each.lower() in ("break", "breaks"):
                raise ValueError(
                    f"volatility={each!r} needs dates: use Breaks(dates) from "
                    'statsmodels_svarma.volatility, or "garch" if they are unknown.'
                )
            names = [*_NAMED] if listed else [*_NAMED, AUTO]
            each = _NAMED[check_choice(each, "volatility", names)]
            if each is None:
                continue
        if not isinstance(each, Term):
            raise ValueError(
                f"volatility must be one of {[*_NAMED, AUTO]}, an object such as "
                "GARCH(), Breaks(dates) or Outliers(dates) from "
                f"statsmodels_svarma.volatility, or a list of them; not {each!r:.60}."
            )
        found.append(each)
    return found


class _Kinds(NamedTuple):
    garch: Any = None
    breaks: Any = None
    dated: Any = None
    undated: Any = None


def _kinds(volatility: Any) -> _Kinds:
    """Sort the factors of a volatility by their kind."""
    found = {}
    for each in terms(volatility):
        if isinstance(each, Outliers):
            kind = "undated" if each.dates is None else "dated"
        else:
            kind = "garch" if isinstance(each, GARCH) else "breaks"
        if kind in found:
            raise ValueError(
                f"volatility lists {type(each).__name__} twice. Give it once, with all "
                "its dates."
            )
        found[kind] = each
    return _Kinds(**found)


def _rows(found: Sequence[tuple[int, str]], what: str) -> list[tuple[int, str]]:
    ordered = sorted(found)
    for (row, label), (after, _) in pairwise(ordered):
        if row == after:
            raise ValueError(f"{what} has the date {label} twice. Give each once.")
    return ordered


def resolve(volatility: Any, n: int, find: Finder) -> Volatility:
    """Return the volatility of n shocks, with rows as `find` counts them."""
    garch, breaks, dated, undated = _kinds(volatility)
    firsts = [find(date, "Breaks")[0] for date in (breaks.dates if breaks else ())]
    rows = [
        row for date in (dated.dates if dated else ()) for row in find(date, "Outliers")
    ]
    firsts, rows = _rows(firsts, "Breaks"), _rows(rows, "Outliers")
    return Volatility(
        garch=garch is not None,
        common=bool(garch and garch.common and n > 1),  # one shock has only its own
        robust=garch.robust if garch else True,
        outliers=undated is not None,
        breaks=tuple(row for row, _ in firsts),
        dated=tuple(row for row, _ in rows),
        labels=tuple(label for _, label in firsts + rows),
    )


def stated_values(volatility: Any, path: Volatility, n: int) -> FloatArray:
    """Return the parameters that a process's volatility states; its dates are rows."""
    garch, breaks, dated, undated = _kinds(volatility)
    if breaks and breaks.scales is not None and tuple(breaks.dates) != path.breaks:
        raise ValueError(
            f"Breaks has scales for its periods, so its rows {list(breaks.dates)} must "
            "increase. Sort them, and give the scales in the order of time."
        )
    params = np.ones(len(path.bounds(n)))
    values = path.split(params, n)
    try:
        if garch:
            values.levels[:], values.garch[:] = garch.scale, garch.garch
            values.arch[:], values.common[:] = garch.arch, garch.common_arch
            if garch.common and n == 1:  # the common term is then the shock's own
                values.arch[:] += garch.common_arch
        if breaks:
            periods, scales = len(values.levels), breaks.scales
            scales = np.resize([1.0, 0.5], periods) if scales is None else scales
            values.levels[:] *= np.reshape(scales, (periods, -1))
        if dated:
            values.factors[:] = dated.factor
            values.factors[:] = values.factors[np.argsort(dated.dates)]
        if undated:
            values.outlier[:] = undated.probability, undated.factor
    except ValueError as error:
        raise ValueError(
            f"The volatility's values do not suit {n} shocks and its dates: {error}. "
            "Give one value for all, or one for each."
        ) from error
    path.check(params, n)
    return params


def as_terms(path: Volatility, params: FloatArray, n: int) -> list[Term]:
    """Undo `resolve` and `stated_values`, with the path's rows as the dates."""
    values, listed = path.split(params, n), list[Term]()
    if path.garch:
        own = {"arch": values.arch, "garch": values.garch}
        scale = 1.0 if path.breaks else values.levels[0]
        garch = GARCH(path.common, path.robust, scale=scale, **own)
        listed.append(replace(garch, common_arch=values.common.sum()))
    if path.breaks:
        listed.append(Breaks(path.breaks, scales=values.levels))
    if path.dated:
        listed.append(Outliers(path.dated, factor=values.factors))
    if path.outliers:
        listed.append(Outliers(probability=values.outlier[0], factor=values.outlier[1]))
    return listed


def to_plain(volatility: Any) -> Any:
    """Return a checked volatility as builtins, to be saved."""
    if isinstance(volatility, list | tuple):
        return [to_plain(each) for each in volatility]
    if volatility is None or isinstance(volatility, str):
        return volatility
    state = asdict(volatility)
    if state.get("dates") is not None:
        state["dates"] = encode_labels(volatility.dates)
    return {"kind": type(volatility).__name__, **state}


def from_plain(state: Any) -> Any:
    """Undo `to_plain`."""
    if isinstance(state, list):
        return [from_plain(each) for each in state]
    if not isinstance(state, dict):
        return state
    kinds = {kind.__name__: kind for kind in (GARCH, Breaks, Outliers)}
    values = dict(state)
    if values.get("dates") is not None:
        values["dates"] = decode_labels(values["dates"])
    return kinds[values.pop("kind")](**values)
