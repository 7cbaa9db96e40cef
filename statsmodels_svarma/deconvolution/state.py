"""What the deconvolution's results are, and what several topics need of them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools import eval_measures
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._base.parallel import long_work
from .._base.typing import FloatArray
from .._base.validation import check_choice
from .._base.wald import Wald
from .._base.warn import warn
from .._inputs.data import Data
from .._inputs.labels import as_series
from .characteristic import Known, fit_errors
from .inference import Inference
from .mixtures import Errors
from .search import Optimum
from .structure import Structure, param_names, source_names

MAX_HORIZON = 10_000


def locate(value: Any, labels: Sequence[Hashable], name: str) -> int:
    """Return the position of a label, its text, or a position counted from 0.

    An integer that is itself a label means that label, as in pandas.
    """
    names = [str(label) for label in labels]
    if isinstance(value, Integral) and not isinstance(value, bool):
        if int(value) in labels:
            return list(labels).index(int(value))
        if 0 <= int(value) < len(labels):
            return int(value)
        raise ValueError(
            f"{name} {value} does not exist: positions run from 0 to "
            f"{len(labels) - 1}, and the names are {', '.join(map(repr, names))}."
        )
    return names.index(check_choice(str(value), name, names))


def label_index(labels: Sequence[Hashable]) -> pd.Index:
    return pd.Index(list(labels), tupleize_cols=False)


@dataclass(frozen=True, eq=False)
class State:
    """The data and the estimates. Each topic is a module of functions of this."""

    data: Data
    mean: FloatArray
    df_model: int
    inference: Inference
    n_components: int
    optimum: Optimum | None  # None at given parameters
    n_starts: int
    # The densities known so far: the joint fit under None, and each series' own noise.
    densities: dict[int | None, Errors]

    @property
    def structure(self) -> Structure:
        return self.inference.structure

    @property
    def noise(self) -> bool:
        return self.structure.noise_cov is not None

    @property
    def nobs(self) -> int:
        return len(self.data.endog)

    @property
    def endog_names(self) -> list[str]:
        return self.data.endog_names

    @property
    def source_names(self) -> list[str]:
        return source_names(self.structure.k_sources)

    @cached_property
    def wald(self) -> Wald:
        names = param_names(self.endog_names, self.structure.k_sources, self.noise)
        cov = self.inference.covariance(Structure.params)
        return Wald(self.structure.params(), cov, names, self.nobs - self.df_model)

    def criterion(self, name: str) -> float:
        """Return one of statsmodels' information criteria."""
        llf = self.inference.llf_obs.sum()
        return float(getattr(eval_measures, name)(llf, self.nobs, self.df_model))

    def frame(
        self,
        values: FloatArray,
        columns: Sequence[Hashable],
        index: pd.Index | None = None,
    ) -> Any:
        """Return a table, labelled if the data were; by default it has their dates."""
        data = self.data
        if not data.is_pandas:
            return np.array(values)
        labels = label_index(columns)
        return pd.DataFrame(
            np.array(values), data.index if index is None else index, labels
        )

    def by_series(self, values: FloatArray, index: pd.Index | None = None) -> Any:
        """Return values of the series for the user, by default at the data's dates."""
        data = self.data
        rows = data.index if index is None else index
        return as_series(values, rows, data.endog_labels, data.is_pandas)

    def vector(self, values: FloatArray, index: Any) -> Any:
        values = np.array(values)
        return pd.Series(values, index) if self.data.is_pandas else values

    def series(self, value: Hashable, name: str = "series") -> int:
        return locate(value, self.data.endog_labels, name)

    def one_series(self, series: Hashable) -> int:
        return 0 if series is None else self.series(series)

    def fit_errors(self, j: int | None, known: Known = ()) -> Errors:
        """Return the densities of all series, or of one alone, fitted on first use."""
        if j not in self.densities:
            inference = self.inference if j is None else self.inference.alone(j)
            with long_work("Error densities"):
                errors, converged = fit_errors(
                    inference.white_data, inference.white, self.n_components, known
                )
            if not converged:
                warn(
                    "The fit of the error densities did not converge. Fit again with "
                    "fewer sources or a smaller n_components.",
                    ConvergenceWarning,
                )
            self.densities[j] = errors.transformed(inference.colour)
        return self.densities[j]

    @property
    def errors(self) -> Errors:
        return self.fit_errors(None)
