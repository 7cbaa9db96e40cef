"""One side of a formula, evaluated so that new rows continue the sample's."""

import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import patsy

from .._base import storage
from .._base.encoding import decode_columns, encode_columns, encode_labels
from .dates import TIME_INDEXES, as_time_index
from .tables import cell_number, column_labels, column_numbers

_QUOTED = re.compile(r"""(["'])(.*?)\1""")
_REMEDY = (
    "Pass the terms themselves, named as in model.endog_names and model.exog_names."
)


def _mentions(code: str) -> set[str]:
    """Return the names that code may look up, those in Q("...") included."""
    quoted = {text for _, text in _QUOTED.findall(code)}
    return quoted | set(re.findall(r"(?<![\w.])[^\W\d]\w*", _QUOTED.sub("", code)))


def _holds_numbers(column: pd.Series) -> bool:
    """Say whether text is numbers and a few other cells, rather than categories."""
    numbers = [cell_number(cell) for cell in column.dropna()]
    known = {number for number in numbers if number is not None}
    if 2 * numbers.count(None) >= len(numbers):
        cells = column.dropna().astype(str)  # perhaps with decimal commas
        return len(cells) > 0 and cells.str.fullmatch(r"-?[\d.]+,[\d.,]+").mean() > 0.5
    return len(known) > len(numbers) / 4 or any(number % 1 for number in known)


def _is_numbers(column: pd.Series, code: str, suspect: bool) -> bool:
    """Say whether a column of a type that patsy misreads is to become floats."""
    dtype = column.dtype
    if dtype.kind in "iuf":
        return not isinstance(dtype, np.dtype)
    if dtype.kind not in "OU" or isinstance(dtype, pd.CategoricalDtype):
        return False
    if f"C({column.name}" in code:
        return False
    kind = pd.api.types.infer_dtype(column.dropna().astype(object))
    if kind == "integer":
        return column.hasnans  # otherwise they stay integers
    boxed = kind in ("floating", "mixed-integer-float", "decimal")
    return boxed or (suspect and kind != "boolean" and _holds_numbers(column))


def _typed(column: pd.Series) -> pd.Series:
    """Return a column in a type that patsy knows, according to what it holds."""
    dtype = column.dtype
    known = isinstance(dtype, pd.CategoricalDtype | pd.PeriodDtype | pd.DatetimeTZDtype)
    if known or (isinstance(dtype, np.dtype) and dtype.kind != "O"):
        return column
    if dtype.kind in "mM":
        return pd.Series(as_time_index(pd.Index(column)))
    cells = column.astype(object).where(column.notna(), None)
    plain = pd.api.types.infer_dtype(cells, skipna=False) in ("boolean", "integer")
    return cells.infer_objects() if plain else cells


class _KeepNaN(patsy.NAAction):
    """Leaves a missing number in its own column, so that the checks can name it."""

    def is_numerical_NA(self, arr: Any) -> Any:
        return np.zeros(len(arr), dtype=bool)


def _matrix(
    design: Any, columns: pd.DataFrame, env: Any = 0
) -> tuple[pd.DataFrame, Any]:
    """Return the terms and their design. A row without a category stays, as NaN."""
    with np.errstate(all="ignore"):  # the checks name the row of a log of zero
        built = patsy.dmatrix(design, columns, env, _KeepNaN(), "dataframe")
    return built.reindex(columns.index), built.design_info


def _memory(design: Any) -> dict[str, Any]:
    """Return what each factor has learnt: its categories and its transforms' state."""
    return {
        factor.name(): {
            "categories": encode_labels(info.categories or ()),
            "transforms": info.state.get("transforms", {}),
        }
        for factor, info in design.factor_infos.items()
    }


def _learnt(transform: Any) -> dict[str, Any]:
    """Return a transform's attributes; its sums may be in extended precision."""
    return {
        name: np.array(value) if isinstance(value, np.longdouble) else value
        for name, value in vars(transform).items()
    }


def _close(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    one, other = first.to_numpy(), second[first.columns].to_numpy()
    size = np.abs(np.nan_to_num(one)).max(axis=0, initial=0)
    return bool(np.isclose(one, other, 1e-9, 1e-9 * size, equal_nan=True).all())


@dataclass(eq=False)
class Terms:
    """
    A side of a formula.

    Attributes
    ----------
    columns : DataFrame
        The raw columns from which transforms and categories were learnt.
    past : DataFrame or None
        The raw columns up to the sample's last row, from which lags are taken.
    memory : dict or None
        What was learnt, once `columns` has lost its rows.
    """

    code: str
    columns: pd.DataFrame
    past: pd.DataFrame | None = None
    memory: dict[str, Any] | None = None
    _design: Any = field(default=None, repr=False)

    @classmethod
    def evaluate(
        cls, code: str, frame: pd.DataFrame, env: patsy.EvalEnvironment
    ) -> tuple[Self, pd.DataFrame]:
        """Return the side and its terms, for rows numbered from 0."""
        terms = patsy.ModelDesc.from_formula(code).rhs_termlist
        bare = {factor.code for term in terms for factor in term.factors}
        if not bare:
            rows = pd.RangeIndex(len(frame))
            ones = pd.DataFrame(1.0, rows, ["Intercept"] * len(terms))
            return cls(code, pd.DataFrame(index=rows)), ones
        bare |= {m[2] for each in bare if (m := re.fullmatch(r"Q\((.)(.*)\1\)", each))}
        for name in bare.intersection(frame.columns):
            labels = pd.Index(frame[[name]].iloc[:, 0], tupleize_cols=False)
            plain = not isinstance(labels, pd.CategoricalIndex)
            if plain and isinstance(as_time_index(labels), TIME_INDEXES):
                raise ValueError(
                    f"The formula uses {name!r}, which holds dates, not numbers. Pass "
                    'trend="ct" for a trend in time, or make numbers of it.'
                )
        columns = _raw_columns(code, frame, bare)
        try:
            matrix, design = _matrix(code, columns, env)
        except patsy.PatsyError:  # a function may have been given numbers as text
            columns = _raw_columns(code, frame, frame.columns)
            matrix, design = _matrix(code, columns, env)
        return cls(code, columns, columns, None, design), matrix

    @property
    def categorical(self) -> list[str]:
        """The factors that are categories, in a side that has just been evaluated."""
        infos = self._design.factor_infos if self._design else {}
        return [each.name() for each, info in infos.items() if info.type != "numerical"]

    @property
    def needs(self) -> list[Hashable]:
        """The names of the raw columns."""
        return [name for name in self.columns if name in _mentions(self.code)]

    def transforms(self, names: Collection[str]) -> bool:
        """Say whether the terms with these names are more than plain columns."""
        return not set(names) <= set(map(str, self.columns))

    def raw(self, frame: pd.DataFrame) -> pd.DataFrame | None:
        """Return a frame's raw columns, typed as the sample's, if it has them."""
        if not set(self.needs) <= set(frame.columns):
            return None
        numeric = [n for n in self.needs if self.columns[n].dtype.kind in "iuf"]
        unknown = self.columns.shape[1] == 0
        return _raw_columns(
            self.code, frame if unknown else frame[self.needs], (), numeric
        )

    def _design_for(self, raw: pd.DataFrame) -> Any:
        if self._design is not None:
            return self._design
        env = patsy.EvalEnvironment([{"np": np, "pd": pd}])
        if len(self.columns):
            self._design = _matrix(self.code, self.columns, env)[1]
            return self._design
        # Without the sample, learn from these rows and then put back what it taught.
        design = _matrix(self.code, raw, env)[1]
        for name, learnt in _memory(design).items():
            kept = (self.memory or {}).get(name)
            if kept is None and not learnt["transforms"]:
                continue
            if kept is None or kept["categories"] != learnt["categories"]:
                raise ValueError(
                    f"{name} needs the categories or the figures that it learnt from "
                    "the fitted rows, which were not saved."
                )
            for key, transform in learnt["transforms"].items():
                vars(transform).update(kept["transforms"][key])
        return design

    def _build(self, *parts: pd.DataFrame) -> pd.DataFrame:
        """Return the terms of some runs of raw rows, one after the other."""
        raw = pd.concat([each for each in parts if len(each)], ignore_index=True)
        try:
            return _matrix(self._design_for(parts[-1]), raw)[0]
        except Exception as error:  # a formula is the user's code
            raise ValueError(
                f"Cannot build the formula's terms {self.code!r} from these columns: "
                f"{error}\n{_REMEDY} A saved model does not keep functions of "
                "your own."
            ) from error

    def alone(self, raw: pd.DataFrame) -> pd.DataFrame:
        """Return the terms of rows that have none before them."""
        return self._build(raw)

    def before(self, skip: int) -> pd.DataFrame | None:
        """Return the raw rows that are known, less the last `skip`."""
        if self.past is None or skip > len(self.past):
            return None
        return self.past.iloc[: len(self.past) - skip]

    def after(
        self, past: pd.DataFrame | None, raw: pd.DataFrame, sample: pd.DataFrame
    ) -> pd.DataFrame | None:
        """Return the terms of rows after `past`, unless that alters the `sample`."""
        if past is None or not set(raw.columns) <= set(past.columns):
            return None
        whole, count = self._build(past[raw.columns], raw), min(len(past), len(sample))
        if not _close(
            sample[len(sample) - count :], whole[len(past) - count : len(past)]
        ):
            return None
        return whole[len(past) :].reset_index(drop=True)

    def row_by_row(self, raw: pd.DataFrame) -> pd.DataFrame:
        """Return the terms of new rows, provided that other rows do not affect them."""
        own, other = self.alone(raw), raw.copy()
        for name in raw.select_dtypes("number"):
            if f"C({name}" not in self.code:
                other[name] = raw[name] * (1 + 1e-4) + 1e-4
        try:
            padded = self._build(other, raw)
        except ValueError:  # the changed numbers are outside a spline's knots
            padded = self._build(raw, raw)
        if not _close(own, padded[len(raw) :]):
            raise ValueError(
                f"The formula's terms {self.code!r} depend on other rows, and cannot "
                "be continued: either they use the whole sample, as x - x.mean() does "
                "where center(x) does not, or the raw columns of the sample's last "
                f"rows are not known. {_REMEDY}"
            )
        return own

    def with_past(self, past: pd.DataFrame | None, raw: pd.DataFrame | None) -> Self:
        """Return the side for a sample that ends in the rows `past` and `raw`."""
        if raw is None or past is None or not set(raw.columns) <= set(past.columns):
            return replace(self, past=raw)
        parts = [each for each in (past[raw.columns], raw) if len(each)]
        return replace(self, past=pd.concat(parts, ignore_index=True))

    def without_rows(self) -> Self:
        """Return the side with what it has learnt, but none of the data."""
        memory = self.memory
        if len(self.columns) and self.columns.shape[1]:
            try:
                memory = _memory(self._design_for(self.columns))
                for each in memory.values():
                    transforms = each["transforms"].items()
                    each["transforms"] = {key: _learnt(t) for key, t in transforms}
                storage.pack("memory", memory)
            except (patsy.PatsyError, TypeError):  # the user's own functions
                memory = None
        return type(self)(self.code, self.columns.iloc[:0].copy(), None, memory)

    def to_dict(self) -> dict[str, Any]:
        """Return the side as builtins and NumPy arrays."""
        state = {**encode_columns(self.columns), "memory": self.memory}
        if self.past is not self.columns:
            state["past"] = None if self.past is None else encode_columns(self.past)
        return state

    @classmethod
    def from_dict(cls, code: str, state: Mapping[str, Any]) -> Self:
        """Undo `to_dict`."""
        past = columns = decode_columns(state)
        if "past" in state:
            past = state["past"] and decode_columns(state["past"])
        return cls(code, columns, past, state.get("memory"))


def _raw_columns(
    code: str,
    frame: pd.DataFrame,
    suspects: Collection[Hashable],
    numeric: Collection[Hashable] = (),
) -> pd.DataFrame:
    """
    Return a copy of the columns that code names, numbered from 0.

    Text is converted in the `numeric` columns, and in `suspects` that hold numbers.
    """
    mentioned = _mentions(code)
    used = frame.loc[:, [name in mentioned for name in frame.columns]]
    columns = {}
    for name in column_labels(used, "data"):
        column = used[name]
        boxed = not isinstance(column.dtype, np.dtype) or column.dtype.kind == "O"
        if (boxed and name in numeric) or _is_numbers(column, code, name in suspects):
            columns[name] = column_numbers(column, f"The formula's column {name!r}")
        else:
            columns[name] = _typed(column).reset_index(drop=True)
    return pd.DataFrame(columns, pd.RangeIndex(len(frame)), copy=True)
