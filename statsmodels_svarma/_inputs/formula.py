"""Build the variables and the regressors from a formula."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import patsy

from .data import check_width
from .date_columns import with_dates
from .tables import Table, as_table
from .terms import Terms


def _codes(text: str) -> tuple[str, str]:
    left, _, right = text.partition("~")
    return f"0 + {left.strip()}", right.strip() or "1"


@dataclass(frozen=True, eq=False)
class Formula:
    """A formula, with what is needed to evaluate it on other rows."""

    text: str
    left: Terms
    right: Terms

    def without_rows(self) -> "Formula":
        """Return the formula without any data."""
        return Formula(self.text, self.left.without_rows(), self.right.without_rows())

    def to_dict(self) -> dict[str, Any]:
        """Return the formula as builtins and NumPy arrays."""
        return {"text": self.text, **self.right.to_dict(), "left": self.left.to_dict()}

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> Self:
        """Undo `to_dict`."""
        left, right = _codes(state["text"])
        sides = Terms.from_dict(left, state["left"]), Terms.from_dict(right, state)
        return cls(state["text"], *sides)


class Evaluated(NamedTuple):
    """A formula's result. If a column dates the rows, it indexes the two tables."""

    formula: Formula
    endog: pd.DataFrame
    exog: pd.DataFrame
    intercept: bool


def _table(data: Any, subset: Any) -> Table:
    table = as_table(data, "data")
    if not table.named or isinstance(data, pd.Series):
        raise ValueError(
            f"data must be a DataFrame with named columns, not a {type(data).__name__}."
        )
    if subset is None:
        return table
    try:
        frame = table.frame.loc[subset if table.labelled else np.asarray(subset)]
    except (LookupError, TypeError, ValueError, pd.errors.IndexingError) as error:
        raise ValueError(
            f"subset must choose rows as data.loc does, by labels or by a flag for "
            f"each row: {error}"
        ) from error
    return table._replace(frame=pd.DataFrame(frame))


def _side(code: str, text: str, frame: pd.DataFrame, env: Any) -> tuple[Terms, Any]:
    try:
        return Terms.evaluate(code, frame, env)
    except Exception as error:  # a formula is the user's code
        message = f"Cannot evaluate the formula {text!r:.300}: {error}"
        unquoted = re.sub(r"([\"']).*?\1", "", text)
        for name in frame.columns:
            if (
                isinstance(name, str)
                and name
                and not name.isidentifier()
                and name in unquoted
            ):
                message += f'\nWrite a name that is not a Python word as Q("{name}").'
        raise ValueError(message) from error


def evaluate(
    text: str,
    data: Any,
    env: patsy.EvalEnvironment,
    subset: Any,
    drop_cols: Sequence[str] | None,
    limit: tuple[int, str],
) -> Evaluated:
    """Return the variables and the regressors that a formula makes of a table."""
    table = _table(data, subset)
    if not isinstance(text, str):
        raise ValueError(f'formula must be text such as "a + b ~ x", not {text!r}.')
    if not text.partition("~")[0].strip():
        raise ValueError(
            f'The formula {text!r} names no variables. Put them left of the "~".'
        )
    codes, table = _codes(text), with_dates(table, spare=True)
    outside = re.sub(r"\(.*\)", "", codes[0])
    if "-" not in outside:  # patsy takes long over very many terms
        check_width(len(set(outside.replace(" ", "").split("+"))) - 1, limit)
    frame = table.frame
    (left, endog), (right, exog) = (_side(code, text, frame, env) for code in codes)
    for name in left.categorical:
        raise ValueError(
            f"{name} on the left of the formula is categorical or text, not numeric. "
            "Convert it to numbers or drop it."
        )
    intercept = "Intercept" in exog
    exog = exog.drop(columns="Intercept", errors="ignore")
    dropped = [drop_cols] if isinstance(drop_cols, str) else list(drop_cols or ())
    if unknown := set(dropped) - set(exog.columns):
        raise ValueError(
            f"drop_cols names {sorted(unknown)}, but the regressors are "
            f"{list(exog.columns)}."
        )
    exog = exog.drop(columns=dropped)

    # The rows that the model will keep, or else refuse.
    complete = np.flatnonzero(endog.notna().all(axis=1) & exog.notna().all(axis=1))
    rows = slice(complete[0], complete[-1] + 1) if complete.size else slice(0, 0)
    if rows.stop < len(frame):
        left, right = (replace(s, past=s.columns[: rows.stop]) for s in (left, right))
    if not left.transforms(endog.columns):
        left = left.without_rows()  # the model has them already
    endog, exog = endog.set_axis(frame.index), exog.set_axis(frame.index)
    return Evaluated(Formula(text, left, right), endog, exog, intercept)
