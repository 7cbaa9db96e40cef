"""Standard errors, confidence intervals and Wald tests of the parameters."""

import re
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import patsy
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from .._typing import FloatArray
from .._validation import check_level
from .core import ResultsCore


class InferenceMixin(ResultsCore):
    """Inference on `params`, by the delta method from the structural vector."""

    @cached_property
    def _public_cov(self) -> FloatArray:
        spec = self._estimate.spec
        if self._cov is None:
            return np.full((spec.k_params,) * 2, np.nan)
        jacobian = spec.public_jacobian(self._estimate.theta)
        # A NaN spreads only to the parameters that depend on it.
        unknown = np.isnan(np.diag(self._cov))
        lost = (np.isnan(jacobian) | (unknown & (jacobian != 0))).sum(axis=1) > 0
        jacobian[lost] = 0.0
        known = np.ix_(~unknown, ~unknown)
        cov = jacobian[:, ~unknown] @ self._cov[known] @ jacobian[:, ~unknown].T
        info = self._estimate.info
        lost[[*info.get("fixed", ()), *info.get("at_bound", ())]] = True
        cov[lost], cov[:, lost] = np.nan, np.nan
        return cov

    @cached_property
    def normalized_cov_params(self) -> FloatArray:
        """The covariance of `params` as an array; NaN for those fixed or on a bound."""
        return self._public_cov.copy()

    @property
    def bse(self) -> Any:
        """The standard errors; NaN for a parameter that is fixed or on a bound."""
        return self._by_parameter(np.sqrt(np.diag(self._public_cov)))

    @property
    def tvalues(self) -> Any:
        """The estimates over their standard errors."""
        return self.params / self.bse

    zvalues = tvalues

    @property
    def pvalues(self) -> Any:
        """Two-sided p-values from the normal distribution."""
        return self._by_parameter(2 * stats.norm.sf(np.abs(np.asarray(self.tvalues))))

    def _plain(self, cov: FloatArray) -> LikelihoodModelResults:
        """Return statsmodels' own results on arrays, to do the tests."""
        data = SimpleNamespace(cov_names=self.param_names)
        plain = LikelihoodModelResults(
            SimpleNamespace(data=data), np.asarray(self.params), cov
        )
        plain.df_resid = max(self.df_resid, 1)
        return plain

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """
        Return the covariance of the parameters, or of combinations of them.

        Parameters
        ----------
        r_matrix, column, scale, cov_p, other
            As in statsmodels' ``LikelihoodModelResults.cov_params``.

        Returns
        -------
        DataFrame or ndarray
            Rows and columns are NaN for a parameter that is fixed or on a bound.
        """
        cov = self._public_cov
        if r_matrix is not None and cov_p is None:
            used = [r_matrix] if other is None else [r_matrix, other]
            cov = self._cov_for(np.vstack(used))
        result = self._plain(cov).cov_params(r_matrix, column, scale, cov_p, other)
        if r_matrix is None and column is None:
            return self._frame(result, self.param_names, pd.Index(self.param_names))
        return result

    def conf_int(self, alpha: float = 0.05) -> Any:
        """
        Return confidence intervals from the normal distribution.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame or ndarray
            The lower and the upper limit of each parameter.
        """
        reach = stats.norm.isf(check_level(alpha, "alpha") / 2) * self.bse
        limits = np.column_stack([self.params - reach, self.params + reach])
        return self._frame(limits, [0, 1], pd.Index(self.param_names))

    def _cov_for(self, rows: FloatArray) -> FloatArray:
        """Return a covariance without NaN, if the rows avoid all that have none."""
        self._require_cov()
        lost = np.isnan(np.diag(self._public_cov))
        if rows.shape[1] == len(lost) and (used := lost & rows.any(axis=0)).any():
            raise ValueError(
                f"{self.param_names[used.argmax()]} has no standard error, because it "
                "is fixed, on a bound or not identified. Leave it out of the "
                "hypothesis."
            )
        return np.where(lost | lost[:, None], 0.0, self._public_cov)

    def _hypothesis(self, r_matrix: Any, cov_p: Any) -> tuple[Any, Any, FloatArray]:
        """Return R and q of the hypothesis R params = q, and the covariance."""
        try:
            parsed = patsy.DesignInfo(self.param_names).linear_constraint(r_matrix)
        except (patsy.PatsyError, ValueError) as error:
            raise ValueError(
                f"Cannot read the hypothesis: {error}\nUse the names in param_names, "
                f'as in "{self.param_names[0]} = 0", or a matrix with '
                f"{len(self.param_names)} columns."
            ) from error
        cov = self._cov_for(parsed.coefs) if cov_p is None else np.asarray(cov_p)
        return parsed.coefs, parsed.constants, cov

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> ContrastResults:
        """
        Test linear hypotheses one at a time.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            Text such as ``"impact.shock2.growth = 0"``, a matrix R for R params = 0,
            or a pair (R, q).
        cov_p : array_like, optional
            Another covariance of the parameters.
        use_t : bool, optional
            Whether to use the t distribution rather than the normal.

        Returns
        -------
        ContrastResults
            The effects, their errors, statistics and p-values.
        """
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
        """
        Test linear hypotheses jointly.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As for `t_test`; separate hypotheses by commas.
        cov_p, invcov, use_f, df_constraints, scalar
            As in statsmodels' ``LikelihoodModelResults.wald_test``.

        Returns
        -------
        ContrastResults
            The chi-squared statistic and its p-value.
        """
        rows, constants, cov = self._hypothesis(r_matrix, cov_p)
        if invcov is None:
            # The test uses a pseudo-inverse, which would drop rows in small units.
            sizes = np.sqrt(rows**2 @ np.diag(cov))[:, None]
            sizes[sizes == 0] = 1.0
            rows, constants = rows / sizes, constants / sizes
        return self._plain(cov).wald_test(
            (rows, constants), None, invcov, use_f, df_constraints, scalar
        )

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: list[tuple[str, Any]] | None = None,
        combine_terms: list[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """
        Test each trend term, regressor and lag of a variable or error in all equations.

        Parameters
        ----------
        skip_single : bool
            Leave out terms with only one parameter.
        extra_constraints : list of tuple, optional
            Further pairs of a name and a hypothesis.
        combine_terms : list of str, optional
            Also test jointly all terms that contain each text, such as ``"L2."``.
        scalar : bool
            As for `wald_test`.

        Returns
        -------
        WaldTestResults
            Its `table` has a row for each test.
        """
        spec, names = self._estimate.spec, self.param_names
        free = np.flatnonzero(np.isfinite(np.diag(self._public_cov)))
        self._require_cov()
        longest_first = sorted(self.endog_names, key=len, reverse=True)
        equation = re.compile(rf"\.({'|'.join(map(re.escape, longest_first))})$")
        groups: dict[str, list[int]] = {}
        for place in free[free < spec.blocks.shapes.start - spec.k_endog**2]:
            groups.setdefault(equation.sub("", names[place]), []).append(place)
        tested = {k: v for k, v in groups.items() if len(v) > 1 or not skip_single}
        for text in combine_terms or ():
            tested[text] = [
                i for k, places in groups.items() if text in k for i in places
            ]
        hypotheses = {k: np.eye(len(names))[v] for k, v in tested.items()}
        hypotheses.update(extra_constraints or ())
        tests = [self.wald_test(each, scalar=scalar) for each in hypotheses.values()]
        table = pd.DataFrame(
            [(test.statistic, test.pvalue, int(test.df_denom)) for test in tests],
            index=list(hypotheses),
            columns=["statistic", "pvalue", "df_constraint"],
        )
        return WaldTestResults(None, "chi2", None, table=table)

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Raise NotImplementedError: levels of a factor differ by equation."""
        raise NotImplementedError(
            "A categorical regressor has coefficients in every equation, so there is "
            "no one set of pairs to compare. Use t_test with the names in param_names."
        )
