"""Which shock each name's rules single out, if any, and the table that shows why."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from .._base.typing import FloatArray, IntArray
from .._core.stack import Stack
from .checks import SIGNIFICANT, Checks, Correlation

ALL_RULES = "all rules"


class NamingError(ValueError):
    """
    No shock fits a name's rules, or several do.

    Attributes
    ----------
    naming : DataFrame
        How well each rule fits each shock.
    """

    naming: pd.DataFrame


def refusal(reason: str, table: pd.DataFrame) -> NamingError:
    error = NamingError(f"{reason}\n\n{table.round(3).to_string()}")
    error.naming = table
    return error


def _matching(fits: FloatArray) -> IntArray:
    return maximum_bipartite_matching(csr_matrix(fits), perm_type="column")


def settle(fits: FloatArray) -> IntArray:
    """
    Return each name's shock from [name, shock] flags, or -1 where that takes a guess.

    No shock has two names, so one name may settle another by elimination. A pair is
    settled if fewer names could be placed without it.
    """
    found = _matching(fits)
    placed = np.flatnonzero(found >= 0)
    for name in placed:
        without = fits.copy()
        without[name, found[name]] = False
        if (_matching(without) >= 0).sum() == len(placed):
            found[name] = -1
    return found


class Verdict:
    """What the rules find. `as_is`, `flipped` and `fits` are [draw, name, shock]."""

    def __init__(self, checks: Checks, stack: Stack) -> None:
        self.checks, self.names = checks, list(checks)
        self.findings = {
            name: [row for check in own for row in check.find(stack)]
            for name, own in checks.items()
        }
        rows = self.findings.values()
        self.as_is = np.stack([np.all([r.as_is for r in own], 0) for own in rows], 1)
        self.flipped = np.stack(
            [np.all([r.flipped for r in own], 0) for own in rows], 1
        )
        self.fits = self.as_is | self.flipped

    @cached_property
    def _patterns(self) -> tuple[FloatArray, IntArray]:
        patterns, which = np.unique(self.fits, axis=0, return_inverse=True)
        return patterns, which.ravel()

    @cached_property
    def shocks(self) -> IntArray:
        """The shock of each [draw, name]; -1 if there is none, or more than one."""
        patterns, which = self._patterns
        return np.array([settle(each) for each in patterns])[which]

    @property
    def rejected(self) -> FloatArray:
        """Whether a draw has no shock of its own for each name."""
        patterns, which = self._patterns
        return np.array([(_matching(each) < 0).any() for each in patterns])[which]

    def signs(self, draw: int) -> IntArray:
        """Return each name's sign; 0 if the rules leave it open."""
        pairs = draw, np.arange(len(self.names)), self.shocks[draw]
        return self.as_is[pairs].astype(int) - self.flipped[pairs]

    def table(self, shocks: Sequence[str], used: Any = None) -> pd.DataFrame:
        """Return a fit's table, or a posterior's with the draws `used` for values."""
        rows, values, fits = [], [], []
        for name, own in self.findings.items():
            # Each shock is judged with the sign that suits more of the rules.
            flip = np.sum([row.flipped.astype(int) - row.as_is for row in own], 0) > 0
            held = [np.where(flip, row.flipped, row.as_is) for row in own]
            rows += [(name, row.text) for row in own] + [(name, ALL_RULES)]
            values += [row.value for row in own] + [np.where(flip, -1.0, 1.0)]
            fits += [*held, np.all(held, axis=0)]
        if used is None:
            parts = np.array(values)[:, 0], np.array(fits)[:, 0]
        else:
            middle = np.quantile(np.array(values)[:, used], 0.5, axis=1, method="lower")
            parts = middle, np.mean(fits, axis=1)
        return table_from_plain([rows, list(shocks), *parts])

    def why_not(self, name: str, shocks: Sequence[str]) -> str:
        """Say why a fit has no shock of this name."""
        i, fits = self.names.index(name), self.fits[0]
        own = [shocks[j] for j in np.flatnonzero(fits[i]).tolist()]
        if len(own) > 1:
            return (
                f"More than one shock fits the rules for {name!r}: "
                f"{' and '.join(own)}. Add a rule that tells them apart."
            )
        if own:
            rivals = [repr(self.names[k]) for k in np.flatnonzero(fits[:, fits[i]])]
            return (
                f"The same shock, {own[0]}, fits the rules for {' and '.join(rivals)}, "
                "and a shock has only one name. Drop or change one of them."
            )
        text = f"No shock fits the rules for {name!r}."
        for check, _, statistic in self.instruments(name):
            if not statistic.as_is.any():
                return (
                    f"{text} The instrument {check.label!r} is weak: the shock most "
                    f"correlated with it has an F below {check.min_f:g}. Another "
                    "regime may date the shock a period earlier or later: compare "
                    "them, and "
                    "the series shifted by a row."
                )
        return f"{text} Either a rule is wrong, or the model has no such shock."

    def instruments(self, name: str) -> list[Any]:
        """Return each instrument with its two rows."""
        rows, found = iter(self.findings[name]), []
        for check in self.checks[name]:
            row = next(rows)
            if isinstance(check, Correlation):
                found.append((check, row, next(rows)))
        return found

    def impure(self, shocks: Sequence[str]) -> list[str]:
        """Return notes on instruments that other shocks than their own move too."""
        notes = []
        for name in (name for name in self.names if name in shocks):
            for check, *rows in self.instruments(name):
                correlation, statistic = (np.median(row.value, axis=0) for row in rows)
                others = [
                    f"{shock} ({correlation[j]:.2f}, F = {statistic[j]:.1f})"
                    for j, shock in enumerate(shocks)
                    if shock != name and statistic[j] >= SIGNIFICANT
                ]
                if others:
                    notes.append(
                        f"The instrument {check.label!r} for {name} is also correlated "
                        f"with {' and '.join(others)}. It may not be exogenous, or the "
                        "estimated shocks may be blends of the true ones."
                    )
        return notes


def table_to_plain(table: pd.DataFrame) -> list[Any]:
    parts = (table[key].to_numpy() for key in ("value", "fits"))
    return [list(table.index), list(table["value"].columns), *parts]


def table_from_plain(plain: Sequence[Any]) -> pd.DataFrame:
    rows, shocks, values, fits = plain
    index = pd.MultiIndex.from_tuples(rows, names=["name", "rule"])
    parts = pd.DataFrame(values, index, shocks), pd.DataFrame(fits, index, shocks)
    return pd.concat(parts, axis=1, keys=["value", "fits"]).copy()


def names_with(
    present: Sequence[str], places: Mapping[str, int], drop: Any
) -> list[str]:
    """Return the names with some given anew; those to `drop` become defaults."""
    names = [
        f"shock{j + 1}" if each in drop else each for j, each in enumerate(present)
    ]
    for name, j in places.items():
        names[j] = name
    return names


def arrangement(
    n: int, shocks: Sequence[int], slots: Sequence[int], groups: Sequence[object]
) -> IntArray:
    """Return an order with `shocks` in `slots`; others move little, within groups."""
    order = np.full(n, -1)
    order[list(slots)] = shocks
    stay = [j for j in range(n) if order[j] < 0 and j not in shocks]
    order[stay] = stay
    left = [j for j in range(n) if j not in order]
    for slot in np.flatnonzero(order < 0).tolist():
        alike = [j for j in left if groups[j] == groups[slot]]
        order[slot] = (alike or left)[0]
        left.remove(order[slot])
    return order
