"""The second-order estimates, their inference, and saving."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import fields
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.tools import eval_measures

from .. import storage
from .._typing import FloatArray
from .._validation import check_level
from ..reporting.text import Summary
from . import report
from .inference import Inference
from .mixtures import Errors
from .outputs import label_index, locate
from .search import Optimum
from .structure import Structure, source_names

if TYPE_CHECKING:
    from .model import DynamicDeconvolution

_KIND = "DynamicDeconvolutionResults"


class DeconvolutionCore:
    """The part of `DynamicDeconvolutionResults` that needs no densities."""

    def __init__(
        self,
        model: "DynamicDeconvolution",
        structure: Structure,
        cov_type: str,
        n_components: int,
        optimum: Optimum | None = None,
        n_starts: int = 0,
        errors: Errors | None = None,
    ) -> None:
        self.model = model
        self.cov_type = cov_type
        self._structure = structure
        self._n_components = n_components
        self._optimum = optimum
        self._n_starts = n_starts
        self._known_errors = errors
        self._inference = Inference(model._centred, structure, cov_type)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {len(self.endog_names)} series, "
            f"{self.model.k_sources} sources{' + noise' * self.model.noise}, "
            f"{self.nobs} rows>"
        )

    def _frame(
        self,
        values: FloatArray,
        columns: Sequence[Hashable] | None = None,
        index: pd.Index | None = None,
    ) -> Any:
        """Label rows by date and columns by series, if the data were labelled."""
        data = self.model.clean
        if not data.is_pandas:
            return np.array(values)
        labels = label_index(data.endog_labels if columns is None else columns)
        return pd.DataFrame(
            np.array(values), data.index if index is None else index, labels
        )

    def _vector(self, values: FloatArray, index: Any = None) -> Any:
        if not self.model.clean.is_pandas:
            return np.array(values)
        return pd.Series(np.array(values), self.param_names if index is None else index)

    def _series(self, value: Hashable, name: str = "series") -> int:
        return locate(value, self.model.clean.endog_labels, name)

    def _require_cov(self) -> FloatArray:
        if self.cov_type == "none":
            raise ValueError(
                'These results have no covariance; fit again without cov_type="none".'
            )
        return self._cov

    @cached_property
    def _cov(self) -> FloatArray:
        return self._inference.covariance(Structure.params)

    @cached_property
    def _findings(self) -> list[report.Finding]:
        return report.findings(
            self._inference, self._optimum, self.endog_names, self._n_starts
        )

    @property
    def endog_names(self) -> list[str]:
        """The names of the series."""
        return self.model.endog_names

    @property
    def source_names(self) -> list[str]:
        """``source1``, ``source2``, ..., at positions 0, 1, ..., by increasing rho."""
        return source_names(self.model.k_sources)

    @property
    def param_names(self) -> list[str]:
        """The names of the entries of `params`."""
        return self.model.param_names

    @property
    def rho(self) -> FloatArray:
        """The persistences of the sources, increasing."""
        return self._structure.rho.copy()

    @property
    def sigma2(self) -> FloatArray:
        """The variances of the sources' errors, in the units of the first series."""
        return self._structure.sigma2

    @property
    def mixing(self) -> FloatArray:
        """The mixing matrix, as [series, source]. Its first row is all ones."""
        return self._structure.mixing

    @property
    def noise_cov(self) -> FloatArray | None:
        """The covariance matrix of the noise, or None in a model without noise."""
        cov = self._structure.noise_cov
        return None if cov is None else cov.copy()

    @property
    def mean(self) -> Any:
        """The series' sample means, or zeros with ``trend="n"``."""
        return self._vector(
            self.model._mean, label_index(self.model.clean.endog_labels)
        )

    @property
    def variance_shares(self) -> pd.DataFrame:
        """The share of each series' variance that each source and the noise explain."""
        parts, columns = self._structure.loadings**2, self.source_names
        if self.model.noise:
            parts = np.column_stack([parts, np.diag(self._structure.noise_or_zero)])
            columns.append("noise")
        index = label_index(self.model.clean.endog_labels)
        return pd.DataFrame(parts / parts.sum(axis=1, keepdims=True), index, columns)

    @property
    def params(self) -> Any:
        """rho, sigma2, the mixing matrix below its first row, the noise's triangle."""
        return self._vector(self._structure.params())

    @property
    def bse(self) -> Any:
        """The standard errors of `params`; NaN with ``cov_type="none"``."""
        return self._vector(self._inference.stderr(Structure.params))

    @property
    def zvalues(self) -> Any:
        """`params` over `bse`."""
        return self.params / self.bse

    tvalues = zvalues

    @property
    def pvalues(self) -> Any:
        """The two-sided p-values of `zvalues`."""
        return self._vector(2 * stats.norm.sf(np.abs(self.zvalues)))

    def cov_params(self) -> Any:
        """Return the covariance matrix of `params`."""
        return self._frame(
            self._require_cov(), self.param_names, pd.Index(self.param_names)
        )

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return normal confidence intervals for `params`, as two columns."""
        self._require_cov()
        reach = stats.norm.isf(check_level(alpha, "alpha") / 2) * np.asarray(self.bse)
        bounds = self._structure.params()[:, None] + np.outer(reach, [-1, 1])
        return self._frame(bounds, [0, 1], pd.Index(self.param_names))

    def _tester(self) -> LikelihoodModelResults:
        names = SimpleNamespace(
            param_names=self.param_names, cov_names=self.param_names
        )
        tester = LikelihoodModelResults(
            SimpleNamespace(data=names), self._structure.params(), self._require_cov()
        )
        tester.df_resid = self.nobs - self.df_model
        return tester

    def t_test(self, r_matrix: Any) -> Any:
        """Test each linear restriction, such as ``"mixing.source1.b = 1"``, by z."""
        return self._tester().t_test(r_matrix, use_t=False)

    def wald_test(self, r_matrix: Any) -> Any:
        """Test linear restrictions jointly, by a chi-squared statistic."""
        return self._tester().wald_test(r_matrix, use_f=False, scalar=True)

    @property
    def nobs(self) -> int:
        """The number of rows."""
        return self.model.nobs

    @property
    def df_model(self) -> int:
        """The number of parameters, the means included."""
        return len(self.param_names) + (self.model.trend == "c") * len(self.endog_names)

    @property
    def llf_obs(self) -> Any:
        """Each row's Gaussian pseudo-log-likelihood."""
        return self._vector(self._inference.llf_obs, self.model.clean.index)

    @property
    def llf(self) -> float:
        """The Gaussian pseudo-log-likelihood."""
        return float(self._inference.llf_obs.sum())

    def _criterion(self, function: Callable[[float, int, int], float]) -> float:
        return float(function(self.llf, self.nobs, self.df_model))

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return self._criterion(eval_measures.aic)

    @property
    def aicc(self) -> float:
        """Akaike's criterion with its small-sample correction."""
        return self._criterion(eval_measures.aicc)

    @property
    def bic(self) -> float:
        """The Bayesian criterion."""
        return self._criterion(eval_measures.bic)

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion."""
        return self._criterion(eval_measures.hqic)

    @property
    def resid(self) -> Any:
        """The errors of the best linear one-step prediction."""
        return self._frame(self._inference.resid)

    @property
    def fittedvalues(self) -> Any:
        """The best linear one-step prediction."""
        return self._frame(self.model.clean.endog - self._inference.resid)

    @property
    def mle_retvals(self) -> dict[str, Any]:
        """How the search ended; empty for results at given parameters."""
        if self._optimum is None:
            return {}
        names = [field.name for field in fields(Optimum) if field.name != "structure"]
        values = {name: getattr(self._optimum, name) for name in names}
        return {**values, "n_starts": self._n_starts}

    def summary(self, alpha: float = 0.05) -> Summary:
        """
        Summarise the fit, with notes on whatever makes it doubtful.

        Parameters
        ----------
        alpha : float
            The significance level of the confidence intervals.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        return report.summarize(self, check_level(alpha, "alpha"))

    def __getstate__(self) -> dict[str, Any]:
        structure, errors = self._structure, self._known_errors
        content = {
            "model": self.model.__getstate__(),
            "rho": structure.rho,
            "loadings": structure.loadings,
            "noise_cov": structure.noise_cov,
            "cov_type": self.cov_type,
            "n_components": self._n_components,
            "search": self.mle_retvals,
            "errors": None if errors is None else errors.to_dict(),
        }
        return storage.pack(_KIND, content)

    def __setstate__(self, state: Any) -> None:
        from .model import DynamicDeconvolution

        content = storage.unpack(state, _KIND)
        model = DynamicDeconvolution.__new__(DynamicDeconvolution)
        model.__setstate__(content["model"])
        structure = Structure(content["rho"], content["loadings"], content["noise_cov"])
        search, errors = dict(content["search"]), content["errors"]
        n_starts = search.pop("n_starts", 0)
        DeconvolutionCore.__init__(
            self,
            model,
            structure,
            content["cov_type"],
            content["n_components"],
            Optimum(structure, **search) if search else None,
            n_starts,
            None if errors is None else Errors.from_dict(errors),
        )

    def save(self, fname: storage.File) -> None:
        """
        Save the data and the estimates as a versioned plain dictionary.

        Parameters
        ----------
        fname : path or binary file
            Where to write. The error densities are included if they have been used;
            otherwise they are fitted on first use after loading.
        """
        storage.save(self.__getstate__(), fname)

    @classmethod
    def load(cls, fname: storage.File) -> Self:
        """Open saved results. As with any pickle, open only files that you trust."""
        state = storage.load(fname)
        if isinstance(state, cls):
            return state
        results = cls.__new__(cls)
        results.__setstate__(state)
        return results
