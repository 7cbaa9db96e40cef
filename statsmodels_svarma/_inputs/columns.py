"""Take a fitted model's variables or regressors from a table, by name or formula."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._base.warn import warn
from .calendars import read_index
from .data import Data
from .date_columns import with_dates
from .dates import name_kind, readings
from .formula import Formula
from .tables import Table, as_table
from .terms import Terms


def has_names(names: Sequence[Hashable]) -> bool:
    """Say whether columns were named by the user rather than by default."""
    return not all(
        name in (i, "y", f"x{i + 1}", f"y{i + 1}") for i, name in enumerate(names)
    )


class Columns:
    """The variables or the regressors of a model, to be read from a user's table."""

    def __init__(self, data: Data, formula: Formula | None, role: str) -> None:
        own = role == "endog"
        self.role, self.line = role, data.timeline
        self.labels = data.endog_labels if own else data.exog_labels
        self.names = [str(label) for label in self.labels]
        self.sample = pd.DataFrame(data.endog if own else data.exog, columns=self.names)
        self.text = formula.text if formula else ""
        side = formula and (formula.left if own else formula.right)
        self.terms = side if side and side.transforms(self.names) else None
        self.lenient = False

    def read(self, values: Any, one_row: bool) -> Table:
        """Return a table. With `one_row`, a flat sequence has an entry per column."""
        wanted = [self.names, list(map(str, self.terms.needs if self.terms else ()))]
        self.lenient = not isinstance(values, pd.DataFrame | Mapping)
        table = as_table([values] if np.isscalar(values) else values, self.role)
        flat = one_row and not table.named and np.ndim(values) == 1
        if isinstance(values, pd.Series):
            given = set(map(str, values.index))
            if any(names and given >= set(names) for names in wanted):
                row = values.to_frame().T.infer_objects()  # it was frame.loc[date]
                table = Table(row, True, values.name is not None)
            elif self.terms is None or values.name not in self.terms.needs:
                table = table._replace(named=False)
                flat = one_row and len(values) > 1 and self.role == "exog"
        if flat and table.frame.shape[1] == 1:
            return as_table(table.frame.to_numpy().T, self.role)
        return self._dated(table)

    def _dated(self, table: Table) -> Table:
        dated = with_dates(table, self.line.dates is not None, spare=True)
        labels, line = dated.frame.index, self.line
        if line.dates is None:
            if readings(labels):  # the only word on the order of the rows
                read_index(labels)
            return table._replace(date_columns=dated.date_columns)
        # A year beside the regressors of a quarter does not date them.
        if {len(name_kind(name)) for name in dated.date_columns} == {1}:
            dates, stop = line.read(labels), len(line.index) + len(labels)
            if dates is None or (line.places(dates, stop) == -2).any():
                return table
        return dated

    def raw(self, table: Table) -> pd.DataFrame | None:
        """Return the formula's raw columns, if it has such and they are there."""
        return self.terms.raw(table.frame) if self.terms and table.named else None

    def are_in(self, table: Table) -> bool:
        """Say whether a table has all that a formula's side is made from."""
        if not (self.text and self.names and table.named):
            return False
        given = set(map(str, table.frame.columns))
        return set(self.names) <= given or self.raw(table) is not None

    def must_build(self, table: Table) -> bool:
        """Say whether the table holds the formula's raw columns, not its terms."""
        given = set(map(str, table.frame.columns))
        if self.terms is None or (table.named and set(self.names) <= given):
            return False
        if self.role == "endog" and not table.named:
            return False
        if self.raw(table) is None:
            raise ValueError(
                f"The formula {self.text!r} transforms its columns, so {self.role} "
                f"must be a DataFrame: of the columns {self.terms.needs}, or of the "
                f"terms {self.names}."
            )
        return True

    def in_order(self, table: Table, strict: bool = True) -> pd.DataFrame:
        """Return the columns in the model's order; unnamed ones stay as they are."""
        frame = table.frame
        given = [str(label) for label in frame.columns]
        if not table.named:
            return frame
        if all(given.count(name) == 1 for name in self.names):
            return frame.iloc[:, [given.index(name) for name in self.names]]
        if frame.shape[1] > len(self.names):
            frame = frame.drop(columns=list(table.date_columns))
        # Some known names among others are a slip, not other variables.
        slip = bool(set(given) & set(self.names))
        if isinstance(frame.columns, pd.RangeIndex) or not has_names(self.labels):
            return frame
        cause = f"{self.role} has the columns {given}, but the model's are {self.names}"
        if slip or (strict and not self.lenient):
            raise ValueError(
                f"{cause:.600}, so its shape must be (rows, {len(self.names)}). Rename "
                "them, or pass an array to match them by position."
            )
        if strict:
            warn(f"{cause}, so they are matched by position.", ValueWarning)
        return frame

    def following(self, table: Table, skip: int = 0) -> pd.DataFrame:
        """Return the columns of rows that follow the sample's, less its last `skip`."""
        raw = self.raw(table) if self.must_build(table) else None
        if raw is not None and self.terms is not None and len(raw):
            sample = self.sample[: len(self.sample) - skip]
            built = self.terms.after(self.terms.before(skip), raw, sample)
            built = self.terms.row_by_row(raw) if built is None else built
            table = Table(built.set_axis(table.frame.index), True, table.labelled)
        return self.in_order(table)

    def side_after(self, side: Terms, table: Table | None) -> Terms:
        """Return a side of the formula for the sample with these rows at its end."""
        if self.terms is None or table is None:
            return side
        try:
            return side.with_past(side.past, self.raw(table))
        except ValueError:  # the terms were given, beside unusable raw columns
            return side.with_past(None, None)

    def afresh(
        self, table: Table, first: int | None
    ) -> tuple[pd.DataFrame, Terms | None]:
        """Return the columns of another sample, which may begin at our row `first`."""
        terms = self.terms
        raw = self.raw(table) if self.must_build(table) else None
        if terms is None or raw is None or raw.empty:
            unknown = terms and replace(terms, past=None)
            return self.in_order(table, self.role == "exog"), unknown
        past = built = None
        if first is not None and first <= len(self.sample) and terms.past is not None:
            past = terms.before(len(self.sample) - first)
        if past is not None and terms.past is not None and first is not None:
            # Only the same series continues: other data may have the same dates.
            shared = terms.past[len(past) :][: len(raw)].reset_index(drop=True)
            if shared.reindex(columns=raw.columns).equals(raw[: len(shared)]):
                built = terms.after(past, raw, self.sample[: max(first, 0)])
        if built is None:
            past, built = None, terms.alone(raw)
        frame = self.in_order(Table(built.set_axis(table.frame.index), True, True))
        return frame, terms.with_past(past, raw)

    def check_shape(self, frame: pd.DataFrame) -> None:
        """Refuse the wrong number of variables, or no rows."""
        if frame.shape[1] != len(self.names):
            raise ValueError(
                f"endog must have a column for each of {self.names}: expected shape "
                f"(rows, {len(self.names)}), got {frame.shape}."
            )
        if frame.empty:
            raise ValueError("endog is empty: it has no rows.")
