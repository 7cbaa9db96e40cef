"""Predictions with their error variances."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._typing import FloatArray
from .._validation import check_level
from ._rows import is_position


class PredictionResults:
    """
    Best linear predictions and their errors, as `get_prediction` returns them.

    The variances are exact at the estimates, whose own uncertainty they leave out.

    Attributes
    ----------
    var_pred_mean : ndarray
        The covariances of the errors, of shape (rows, n, n).
    row_labels : Index
        The dates predicted.
    """

    def __init__(
        self,
        mean: FloatArray,
        cov: FloatArray,
        row_labels: pd.Index,
        columns: Sequence[Hashable],
        is_pandas: bool,
    ) -> None:
        self._mean, self.var_pred_mean, self.row_labels = mean, cov, row_labels
        self._columns, self._is_pandas = list(columns), is_pandas

    def __repr__(self) -> str:
        return f"<PredictionResults: {len(self._mean)} rows of {self._columns}>"

    def _label(self, values: FloatArray, columns: Sequence[Hashable]) -> Any:
        if not self._is_pandas:
            return values.copy()
        return pd.DataFrame(values, self.row_labels, pd.Index(columns), copy=True)

    @property
    def _errors(self) -> FloatArray:
        return np.sqrt(np.diagonal(self.var_pred_mean, axis1=1, axis2=2))

    @property
    def predicted_mean(self) -> Any:
        """The predictions, of shape (rows, n)."""
        return self._label(self._mean, self._columns)

    @property
    def se_mean(self) -> Any:
        """The standard deviations of their errors, of shape (rows, n)."""
        return self._label(self._errors, self._columns)

    def _limits(self, alpha: float) -> tuple[FloatArray, FloatArray]:
        reach = stats.norm.isf(check_level(alpha, "alpha") / 2) * self._errors
        return self._mean - reach, self._mean + reach

    def conf_int(self, alpha: float = 0.05) -> Any:
        """
        Return prediction intervals from the normal distribution.

        For intervals with the shocks' skewness and tails, take quantiles of
        ``results.simulate(steps, anchor="end", repetitions=...)``.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame or ndarray
            The lower limits of all variables, then the upper ones, as in VARMAX.
        """
        names = [
            f"{end} {name}" for end in ("lower", "upper") for name in self._columns
        ]
        return self._label(np.hstack(self._limits(alpha)), names)

    def summary_frame(self, endog: int | str = 0, alpha: float = 0.05) -> pd.DataFrame:
        """
        Return one variable's predictions, errors and intervals.

        Parameters
        ----------
        endog : int or str
            The variable, by position or name.
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame
            Its columns: ``mean``, ``mean_se``, ``mean_ci_lower``, ``mean_ci_upper``.
        """
        names = [str(label) for label in self._columns]
        if is_position(endog) and int(endog) in range(-len(names), len(names)):
            place = int(endog)
        elif str(endog) in names:
            place = names.index(str(endog))
        else:
            raise ValueError(
                f"endog must be one of {names} or its position, not {endog!r}."
            )
        parts = self._mean, self._errors, *self._limits(alpha)
        columns = "mean", "mean_se", "mean_ci_lower", "mean_ci_upper"
        return pd.DataFrame(
            np.column_stack([part[:, place] for part in parts]),
            self.row_labels,
            pd.Index(columns, name=names[place]),
        )
