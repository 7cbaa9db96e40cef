"""Inference from estimates that are about normal, with a known covariance."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import patsy
from scipy.special import ndtr, ndtri
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults

from .typing import FloatArray
from .validation import check_level


def normal_pvalue(z: Any) -> Any:
    """Return the two-sided p-values of standard normal statistics."""
    return 2 * ndtr(-np.abs(z))


def normal_limits(values: Any, errors: Any, alpha: float) -> tuple[Any, Any]:
    """Return the lower and the upper limits of intervals of level 1 - `alpha`."""
    reach = -ndtri(check_level(alpha, "alpha") / 2) * errors
    return values - reach, values + reach


@dataclass(frozen=True, eq=False)
class Wald:
    """
    Standard errors, intervals and tests, as arrays; callers add the labels.

    A parameter without a standard error, such as a fixed one, has NaN in its row and
    column of `cov`. The methods' arguments are those of statsmodels' results.
    """

    params: FloatArray
    cov: FloatArray
    names: Sequence[str]
    df_resid: float = 1

    @property
    def bse(self) -> FloatArray:
        return np.sqrt(np.diag(self.cov))

    @property
    def zvalues(self) -> FloatArray:
        with np.errstate(divide="ignore", invalid="ignore"):  # an error may be zero
            return self.params / self.bse

    @property
    def pvalues(self) -> FloatArray:
        return normal_pvalue(self.zvalues)

    def conf_int(self, alpha: float) -> FloatArray:
        return np.column_stack(normal_limits(self.params, self.bse, alpha))

    def _plain(self, cov: FloatArray) -> LikelihoodModelResults:
        """Return statsmodels' own results on arrays, to do the tests."""
        model = SimpleNamespace(data=SimpleNamespace(cov_names=list(self.names)))
        plain = LikelihoodModelResults(model, self.params, cov)
        plain.df_resid = max(self.df_resid, 1)
        return plain

    def _cov_for(self, rows: FloatArray) -> FloatArray:
        """Return a covariance without NaN, if the rows avoid all that have none."""
        lost = np.isnan(np.diag(self.cov))
        if rows.shape[1] == len(lost) and (used := lost & rows.any(axis=0)).any():
            raise ValueError(
                f"{self.names[used.argmax()]} has no standard error, because it is "
                "fixed, on a bound, not identified or withheld (see the notes). Leave "
                "it out of the hypothesis."
            )
        return np.where(lost | lost[:, None], 0.0, self.cov)

    def _hypothesis(self, r_matrix: Any, cov_p: Any) -> tuple[Any, Any, FloatArray]:
        """Return R and q of the hypothesis R params = q, and the covariance."""
        try:
            parsed = patsy.DesignInfo(self.names).linear_constraint(r_matrix)
        except (patsy.PatsyError, ValueError) as error:
            raise ValueError(
                f"Cannot read the hypothesis: {error}\nUse the names in param_names, "
                f'as in "{self.names[0]} = 0", or a matrix with {len(self.names)} '
                "columns."
            ) from error
        cov = self._cov_for(parsed.coefs) if cov_p is None else np.asarray(cov_p)
        return parsed.coefs, parsed.constants, cov

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> FloatArray:
        cov = self.cov
        if r_matrix is not None and cov_p is None:
            used = [r_matrix] if other is None else [r_matrix, other]
            cov = self._cov_for(np.vstack(used))
        return self._plain(cov).cov_params(r_matrix, column, scale, cov_p, other)

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> ContrastResults:
        rows, constants, cov = self._hypothesis(r_matrix, cov_p)
        return self._plain(cov).t_test((rows, constants), use_t=use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        rows, constants, cov = self._hypothesis(r_matrix, cov_p)
        if invcov is None:
            # The test uses a pseudo-inverse, which would drop rows in small units.
            sizes = np.sqrt(rows**2 @ np.diag(cov))[:, None]
            sizes[sizes == 0] = 1.0
            rows, constants = rows / sizes, constants / sizes
        return self._plain(cov).wald_test(
            (rows, constants), None, invcov, use_f, df_constraints, scalar
        )
