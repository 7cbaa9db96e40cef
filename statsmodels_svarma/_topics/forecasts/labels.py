"""Which rows a prediction covers, and their labels. Positions count all T rows."""

from collections.abc import Hashable, Sequence, Sized
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._base.limits import MAX_HORIZON, check_horizon, check_size
from ..._base.typing import FloatArray
from ..._base.warn import warn
from ..._inputs.data import Data
from ..._inputs.labels import as_series
from ..._inputs.matching import is_position
from ..._inputs.new_rows import new_regressors
from ..posterior_state import PosteriorState, Source


class Layout(NamedTuple):
    """The labels of some rows, and the data just before them."""

    rows: pd.Index
    columns: list[Hashable]
    is_pandas: bool
    before: FloatArray | None = None
    dates: pd.Index | None = None  # of those data and of the rows
    given: str = ""  # ends a figure's title
    doubt: str = ""  # goes under it
    is_column: bool = False

    @classmethod
    def of(cls, data: Data, first: int, stop: int, index: Any = None) -> Self:
        """Label the rows from `first` to `stop` by their dates, or by `index`."""
        if index is not None:
            return cls(_own_labels(index, stop - first), data.endog_labels, True)
        labels = data.labels(first, stop), data.endog_labels, data.is_pandas
        if not 0 < first <= len(data.endog):
            return cls(*labels, is_column=data.is_column)
        start = max(first - max(3 * (stop - first), 20), 0)
        before = data.endog[start:first].copy(), data.labels(start, stop)
        return cls(*labels, *before, is_column=data.is_column)

    def label(self, values: FloatArray, names: Sequence[Hashable] | None = None) -> Any:
        """Return values for the user; by default their columns are the variables."""
        form = self.is_pandas, self.is_column
        return as_series(values, self.rows, names or self.columns, *form)

    def limits(self, lower: FloatArray, upper: FloatArray) -> Any:
        """Return the lower limits of all variables and then the upper, as VARMAX."""
        names = [f"{end} {name}" for end in ("lower", "upper") for name in self.columns]
        return self.label(np.hstack([lower, upper]), names)

    def covariances(self, cov: FloatArray) -> Any:
        """Return (rows, n, n) covariances as they are, and one series' variances."""
        is_flat = len(self.columns) == 1 and not self.is_column
        return self.label(cov[:, 0]) if is_flat else cov


def _own_labels(index: Any, rows: int) -> pd.Index:
    if not isinstance(index, Sized) or isinstance(index, str) or len(index) != rows:
        raise ValueError(
            f"index must list a label for each of the {rows} rows predicted."
        )
    return index if isinstance(index, pd.Index) else pd.Index(index)


class Rows(NamedTuple):
    """The positions from `first` to before `stop`, which may follow the sample."""

    first: int
    stop: int
    future: FloatArray  # the regressors after the sample
    data: Data  # with any dates that those regressors brought
    layout: Layout


def regressors_ahead(source: Source, exog: Any, stop: int) -> tuple[FloatArray, Data]:
    """Return the regressors after the sample, and data that can label their rows."""
    total, formula = source.n_totobs, source.definition.formula
    what = "the rows after the sample"
    return new_regressors(source.data, formula, exog, total, max(stop, total), what)


def _rows(source: Source, first: int, stop: int, exog: Any, index: Any) -> Rows:
    total, n = source.filled.endog.shape
    if stop - total > MAX_HORIZON:
        raise ValueError(
            f"end is {stop - total:,} steps after the sample, and the limit is "
            f"{MAX_HORIZON:,}. Give an earlier one."
        )
    check_size("end or steps", stop, n, n)
    future, dated = regressors_ahead(source, exog, stop)
    layout = Layout.of(dated, first, stop, index)
    if isinstance(source, PosteriorState):
        layout = layout._replace(given=source.title(""))
    return Rows(first, stop, future, dated, layout)


def rows_between(source: Source, start: Any, end: Any, exog: Any, index: Any) -> Rows:
    """Return the rows of a prediction; by default those after the first p."""
    source.definition.require_data()
    data, total = source.data, source.n_totobs
    first = source.spec.p if start is None else data.locate(start, "start")
    last = max(first, total - 1) if end is None else data.locate(end, "end", True)
    if last < first:
        raise ValueError(
            f"end (row {last}) is before start (row {first}). Give a later end or "
            "an earlier start."
        )
    return _rows(source, first, last + 1, exog, index)


def rows_ahead(source: Source, steps: Any, exog: Any, index: Any) -> Rows:
    """Return the rows of a forecast, from their number or the last date."""
    total = len(source.filled.endog)
    if is_position(steps) or isinstance(steps, bool | float):
        stop = total + check_horizon(steps, "steps", minimum=1)
    elif (stop := source.data.locate(steps, "steps", True) + 1) <= total:
        raise ValueError(
            f"steps={steps!r} lies within the sample. Give a later date, or use "
            "predict()."
        )
    return _rows(source, total, stop, exog, index)


def first_unused(source: Source, dynamic: Any, rows: Rows) -> int:
    """Return the first position whose data the predictions do not use."""
    total = source.n_totobs
    if dynamic is None or isinstance(dynamic, bool | np.bool_):
        return min(max(rows.first if dynamic else total, source.spec.p), total)
    if is_position(dynamic):
        origin = rows.first + int(dynamic)
    else:
        origin = source.data.locate(dynamic, "dynamic")
    if origin < 0:
        raise ValueError(
            f"dynamic={dynamic} counts from start, so it is before the first row."
        )
    if origin >= rows.stop or origin > total:
        warn(
            f"dynamic={dynamic!r} lies after the end of the predictions or of the "
            "sample, so it has no effect. An integer counts from start.",
            ValueWarning,
        )
    return min(max(origin, source.spec.p), total)
