"""What all parts of the results share: the estimates, their names and the shocks."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from statsmodels.tools import eval_measures
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from .._typing import ComplexArray, FloatArray
from ..distributions import Distribution
from ..estimators.estimate import Estimate, Fit
from ..likelihood.evaluator import Evaluator
from ..likelihood.smoothed import Smoothed, smooth
from ..process import SVARMAProcess

if TYPE_CHECKING:
    from ..model import SVARMANonGaussian


class NoLikelihood(AttributeError, ValueError):
    """A likelihood or a criterion was asked of an estimator that has none."""


class ResultsCore(TimeSeriesModelResults):
    """One regime's estimate, with the model and the other regimes' estimates."""

    model: SVARMANonGaussian

    def __init__(
        self, model: SVARMANonGaussian, fit: Fit, regime: int | None = None
    ) -> None:
        self._fit = fit
        self._regime = fit.best_regime if regime is None else regime
        self._estimate = estimate = fit.regimes[self._regime]
        self.method, self.cov_type = estimate.method, estimate.cov_type
        families = estimate.spec.families
        if self._has_likelihood and (
            families != model.spec.families or model.dist == "auto"
        ):
            one = len(set(families)) == 1
            model = model._clone(dist=families[0] if one else families)
        self.model = model
        public = estimate.spec.to_public(estimate.theta)
        super().__init__(model, self._by_parameter(public), None)
        del self.normalized_cov_params  # computed when it is first needed
        self.nobs, self.n_totobs = model.nobs, model.n_totobs
        self.df_model = len(public) - estimate.info.get("n_restrictions", 0)
        self.df_resid = self.nobs - self.df_model

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: order {self.model.order}, method "
            f"{self.method!r}, n_inside {self.n_inside}>"
        )

    def _with_estimate(
        self, estimate: Estimate, model: SVARMANonGaussian | None = None
    ) -> Self:
        """Return results for one other estimate, perhaps of another model."""
        return type(self)(model or self.model, Fit({estimate.n_inside: estimate}))

    # Names and labels

    @property
    def endog_names(self) -> list[str]:
        """The names of the variables."""
        return self.model.endog_names

    @property
    def shock_names(self) -> list[str]:
        """The names of the shocks."""
        return list(self.model.shock_names)

    @cached_property
    def param_names(self) -> list[str]:
        """The names of the parameters."""
        exog = self.model.clean.exog_names
        return self._estimate.spec.param_names(self.endog_names, exog, self.shock_names)

    @property
    def _index(self) -> pd.Index:
        """The labels of the N rows in the likelihood."""
        return self.model.clean.index[self.model.k_ar :]

    def _frame(
        self,
        values: FloatArray,
        columns: Sequence[Hashable],
        index: pd.Index | None = None,
    ) -> Any:
        """Return a copy, labelled if the data were; by default it has the N dates."""
        if not self.model.clean.is_pandas:
            return values.copy()
        rows = self._index if index is None else index
        return pd.DataFrame(values, rows, pd.Index(columns), copy=True)

    def _by_parameter(self, values: FloatArray) -> Any:
        if not self.model.clean.is_pandas:
            return values
        return pd.Series(values, self.param_names)

    # The estimates

    @cached_property
    def process(self) -> SVARMAProcess:
        """The fitted process, without any time trend and regressors."""
        return self._estimate.spec.process(self._estimate.theta)

    @property
    def coefficient_matrices_var(self) -> FloatArray | None:
        """The A_i as [lag, equation, regressor]; None if p = 0, as in VARMAX."""
        return self._estimate.parts.ar.copy() if self.model.k_ar else None

    @property
    def coefficient_matrices_vma(self) -> FloatArray | None:
        """The M_j = B_j C^-1, which enter with a plus; None if q = 0, as in VARMAX."""
        spec = self._estimate.spec
        theta = np.empty(spec.k_params)
        theta[spec.public_order] = spec.to_public(self._estimate.theta)
        return spec.split(theta).ma[1:] if spec.q else None

    @property
    def impact(self) -> FloatArray:
        """The impact matrix C = B_0, as [variable, shock]."""
        return self.structural_ma[0]

    @property
    def structural_ma(self) -> FloatArray:
        """B_0, ..., B_q, as [lag, variable, shock]."""
        return self._estimate.parts.ma.copy()

    @property
    def distributions(self) -> tuple[Distribution, ...]:
        """One distribution for each shock."""
        return self.process.distributions

    @property
    def ar_roots(self) -> ComplexArray:
        """The roots of det A(z), largest first; outside the unit circle if stable."""
        return self.process.ar_roots

    @property
    def ma_roots(self) -> ComplexArray:
        """The n q roots of det B(z), largest first."""
        return self.process.ma_roots

    @property
    def n_inside(self) -> int:
        """The regime: the number of MA roots inside the unit circle."""
        return self._regime

    @property
    def is_fundamental(self) -> bool:
        """Whether no MA root is inside the unit circle."""
        return self.n_inside == 0

    def is_stable(self) -> bool:
        """Return whether all AR roots lie outside the unit circle."""
        return self.process.is_stable()

    @property
    def mle_retvals(self) -> dict[str, Any]:
        """The search's ``converged``, ``iterations``, ``starts``, ``hits``."""
        info = self._estimate.info
        keys = "converged", "iterations", "starts", "hits"
        return {key: info[key] for key in keys if key in info}

    # The covariance of the structural vector

    @cached_property
    def _cov(self) -> FloatArray | None:
        estimate = self._estimate
        if estimate.cov is not None or self.cov_type == "none":
            return estimate.cov
        return self._evaluator.inverse_information(estimate.theta)

    def _require_cov(self) -> FloatArray:
        """Return the covariance of the structural vector, or say why there is none."""
        if self._cov is None:
            raise ValueError(
                'This needs standard errors, but cov_type="none" skipped them. Fit '
                "again without it."
            )
        if np.isnan(self._cov).all():
            raise ValueError(
                "This needs standard errors, and there are none: the estimates are not "
                "at a strict optimum, so the data do not identify the model there. "
                "Read the notes in summary(), and try a lower order."
            )
        return self._cov

    # Shocks and residuals

    @property
    def _has_likelihood(self) -> bool:
        return self.method in ("ml", "given")

    @cached_property
    def _all_rows(self) -> FloatArray:
        """The w_t of the model's rows, after any earlier ones that `extend` kept."""
        w = self.model.sample.residuals(self._estimate.parts)
        return np.concatenate([self._estimate.info.get("earlier", w[:0]), w])

    @cached_property
    def _evaluator(self) -> Evaluator:
        model = self.model
        return Evaluator(model.sample, self._estimate.spec, model.likelihood)

    @cached_property
    def _smoothed(self) -> Smoothed:
        """The linear filter's output, whatever the likelihood variant."""
        parts = self._estimate.parts
        return smooth(self.model.sample.residuals(parts), parts.ma)

    @cached_property
    def _shocks(self) -> FloatArray:
        model, estimate = self.model, self._estimate
        if self._has_likelihood:
            return self._evaluator.shocks(estimate.theta)
        if model.likelihood in ("smoothed", "exact"):
            return self._smoothed.shocks[model.k_ma :]
        spec = estimate.spec.with_families("normal")  # the papers' filters use none
        evaluator = Evaluator(model.sample, spec, model.likelihood)
        return evaluator.shocks(estimate.theta[: spec.k_params])

    @property
    def shocks(self) -> Any:
        """The structural shocks of the last T - p dates, with variance 1."""
        return self._frame(self._shocks, self.shock_names)

    @property
    def resid(self) -> Any:
        """
        The errors of the best linear one-step predictions, as in VARMAX.

        Outside the fundamental regime they are not ``impact @ shocks``.
        """
        return self._frame(self._smoothed.errors, self.model.clean.endog_labels)

    @property
    def fittedvalues(self) -> Any:
        """The best linear one-step predictions of the last T - p rows."""
        model = self.model
        values = model.sample.endog[model.k_ar :] - self._smoothed.errors
        return self._frame(values, model.clean.endog_labels)

    # The likelihood

    def _require_likelihood(self, what: str) -> None:
        if not self._has_likelihood:
            raise NoLikelihood(
                f"There is no {what}: method {self.method!r} matches moments and "
                "maximises no likelihood. Judge it by its J test, "
                'test_overidentification(), or fit with method="ml".'
            )

    @property
    def llf(self) -> float:
        """The log-likelihood, without any penalty."""
        self._require_likelihood("log-likelihood")
        return float(self._estimate.info["llf"])

    @property
    def llf_obs(self) -> FloatArray:
        """The T - p terms of the log-likelihood."""
        self._require_likelihood("log-likelihood")
        return self._evaluator.loglikeobs(self._estimate.theta)

    def _criterion(self, name: str) -> float:
        self._require_likelihood(name.upper())
        if name == "aicc" and self.nobs <= self.df_model + 1:
            return np.inf
        if name == "hqic" and self.nobs == 1:
            return np.nan
        return float(getattr(eval_measures, name)(self.llf, self.nobs, self.df_model))

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """Akaike's criterion corrected for small samples."""
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self._criterion("bic")

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's information criterion."""
        return self._criterion("hqic")
