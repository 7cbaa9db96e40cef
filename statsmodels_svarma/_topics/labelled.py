"""What the states of a fit and of a posterior share: the data and their labels."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import pandas as pd

from .._base.display import labelled
from .._base.typing import FloatArray
from .._core.definition import Definition
from .._core.specification import Sample
from .._inputs.data import Data
from .._inputs.labels import as_series


class Labelled:
    """Short ways to the parts of a `definition`."""

    definition: Definition

    @property
    def _state(self) -> Self:
        return self  # so that it may stand in for its results

    @property
    def data(self) -> Data:
        return self.definition.data

    @property
    def sample(self) -> Sample:
        return self.definition.sample

    @property
    def filled(self) -> Sample:
        return self.definition.filled

    @property
    def nobs(self) -> int:
        return self.definition.nobs

    @property
    def n_totobs(self) -> int:
        return self.definition.n_totobs

    @property
    def endog_names(self) -> list[str]:
        return self.data.endog_names

    @property
    def shock_names(self) -> list[str]:
        return list(self.definition.shock_names)

    @property
    def index(self) -> pd.Index:
        """The labels of the N rows in the likelihood."""
        return self.data.index[self.definition.spec.p :]

    def series(self, values: FloatArray, names: Sequence[Hashable]) -> Any:
        """Return values of the variables or the shocks at the N dates, for the user."""
        data = self.data
        return as_series(values, self.index, names, data.is_pandas, data.is_column)

    def by_shock(self, values: FloatArray) -> Any:
        """Return [date, shock] values for the user."""
        return self.series(values, self.shock_names)

    def matrix(self, values: FloatArray, columns: str = "shock", first: int = 0) -> Any:
        """Label [variable, column] matrices for display, at any lags from `first`."""
        lags = {"lag": range(first, first + len(values))} if values.ndim == 3 else {}
        names = self.shock_names if columns == "shock" else self.endog_names
        return labelled(values, **lags, variable=self.endog_names, **{columns: names})

    def frame(
        self,
        values: FloatArray,
        columns: Sequence[Hashable],
        index: pd.Index | None = None,
    ) -> Any:
        """Return a copy, labelled if the data were; by default it has the N dates."""
        if not self.data.is_pandas:
            return values.copy()
        rows = self.index if index is None else index
        return pd.DataFrame(values, rows, pd.Index(columns), copy=True)
