"""The results of a dynamic deconvolution: a `State`, with its topics bound to it."""

from dataclasses import fields
from typing import Any, Self

import pandas as pd

from .._base import storage
from .._base.display import Displayed, labelled
from .._base.topics import attribute, method
from .._base.typing import FloatArray
from .._base.wald import Wald
from . import densities, effects, plots, prediction, report
from .inference import Inference
from .mixtures import Errors
from .search import Optimum
from .state import State, label_index
from .structure import Structure

_KIND = "DynamicDeconvolutionResults"


class DynamicDeconvolutionResults(Displayed):
    """
    A fitted `DynamicDeconvolution`.

    Sources are ordered by increasing `rho` and measured in the units of the first
    series. Methods take a source by its position, counted from 0, or by its name,
    counted from 1: ``0`` and ``"source1"`` are the same. They take a series by its
    label or its position.

    The error densities are fitted when a method first needs them.

    Attributes
    ----------
    model : DynamicDeconvolution
        The model and its data.
    cov_type : str
        The kind of standard errors.
    """

    def __init__(
        self,
        model: Any,
        structure: Structure,
        cov_type: str,
        n_components: int,
        optimum: Optimum | None = None,
        n_starts: int = 0,
        errors: Errors | None = None,
    ) -> None:
        self.model, self.cov_type = model, cov_type
        self._state = State(
            model.clean,
            model._mean,
            len(model.param_names) + (model.trend == "c") * structure.k_series,
            Inference(model._centred, structure, cov_type),
            n_components,
            optimum,
            n_starts,
            {} if errors is None else {None: errors},
        )

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {len(self.endog_names)} series, "
            f"{self.model.k_sources} sources{' + noise' * self.model.noise}, "
            f"{self.nobs} rows>"
        )

    variance_shares = attribute(report.variance_shares)
    summary = method(report.summary)

    error_distribution = method(densities.error_distribution)
    error_density = method(densities.error_density)
    closed_form = method(densities.closed_form)

    weak_arma = method(effects.weak_arma)
    treatment_effect = method(effects.treatment_effect)
    predictability = method(effects.predictability)
    irf = method(effects.irf)

    filter = method(prediction.filter)
    smoothed_sources = attribute(prediction.smoothed_sources)
    get_forecast = method(prediction.get_forecast)
    forecast = method(prediction.forecast)
    forecast_sum = method(prediction.forecast_sum)
    causality = method(prediction.causality)
    simulate = method(prediction.simulate)

    plot_sources = method(plots.plot_sources)
    plot_densities = method(plots.plot_densities)
    plot_diagnostics = method(plots.plot_diagnostics)

    @property
    def endog_names(self) -> list[str]:
        """The names of the series."""
        return self.model.endog_names

    @property
    def source_names(self) -> list[str]:
        """``source1``, ``source2``, ..., at positions 0, 1, ..., by increasing rho."""
        return self._state.source_names

    @property
    def param_names(self) -> list[str]:
        """The names of the entries of `params`."""
        return self.model.param_names

    @property
    def rho(self) -> FloatArray:
        """The persistences of the sources, increasing."""
        return self._state.structure.rho.copy()

    @property
    def sigma2(self) -> FloatArray:
        """The variances of the sources' errors, in the units of the first series."""
        return self._state.structure.sigma2

    @property
    def mixing(self) -> FloatArray:
        """The mixing matrix, as [series, source]. Its first row is all ones."""
        values = self._state.structure.mixing
        return labelled(values, series=self.endog_names, source=self.source_names)

    @property
    def noise_cov(self) -> FloatArray | None:
        """The covariance matrix of the noise, or None in a model without noise."""
        cov = self._state.structure.noise_cov
        return None if cov is None else cov.copy()

    @property
    def mean(self) -> Any:
        """The series' sample means, or zeros with ``trend="n"``."""
        return self._state.vector(
            self._state.mean, label_index(self.model.clean.endog_labels)
        )

    @property
    def params(self) -> Any:
        """rho, sigma2, the mixing matrix below its first row, the noise's triangle."""
        return self._state.vector(self._state.structure.params(), self.param_names)

    @property
    def bse(self) -> Any:
        """The standard errors of `params`; NaN with ``cov_type="none"``."""
        return self._state.vector(self._state.wald.bse, self.param_names)

    @property
    def zvalues(self) -> Any:
        """`params` over `bse`."""
        return self._state.vector(self._state.wald.zvalues, self.param_names)

    tvalues = zvalues

    @property
    def pvalues(self) -> Any:
        """The two-sided p-values of `zvalues`."""
        return self._state.vector(self._state.wald.pvalues, self.param_names)

    def _wald(self) -> Wald:
        if self.cov_type == "none":
            raise ValueError(
                'These results have no covariance; fit again without cov_type="none".'
            )
        return self._state.wald

    def cov_params(self) -> Any:
        """Return the covariance matrix of `params`."""
        names = self.param_names
        return self._state.frame(self._wald().cov, names, pd.Index(names))

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return normal confidence intervals for `params`, as two columns."""
        limits = self._wald().conf_int(alpha)
        return self._state.frame(limits, [0, 1], pd.Index(self.param_names))

    def t_test(self, r_matrix: Any) -> Any:
        """Test each linear restriction, such as ``"mixing.source1.b = 1"``, by z."""
        wald = self._wald()
        return wald.t_test(r_matrix, wald.cov)  # NaN, not an error, if it is singular

    def wald_test(self, r_matrix: Any) -> Any:
        """Test linear restrictions jointly, by a chi-squared statistic."""
        return self._wald().wald_test(r_matrix, use_f=False)

    @property
    def nobs(self) -> int:
        """The number of rows."""
        return self.model.nobs

    @property
    def df_model(self) -> int:
        """The number of parameters, the means included."""
        return self._state.df_model

    @property
    def llf_obs(self) -> Any:
        """Each row's Gaussian pseudo-log-likelihood."""
        return self._state.vector(self._state.inference.llf_obs, self._state.data.index)

    @property
    def llf(self) -> float:
        """The Gaussian pseudo-log-likelihood."""
        return float(self._state.inference.llf_obs.sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return self._state.criterion("aic")

    @property
    def aicc(self) -> float:
        """Akaike's criterion with its small-sample correction."""
        return self._state.criterion("aicc")

    @property
    def bic(self) -> float:
        """The Bayesian criterion."""
        return self._state.criterion("bic")

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion."""
        return self._state.criterion("hqic")

    @property
    def resid(self) -> Any:
        """The errors of the best linear one-step prediction."""
        return self._state.by_series(self._state.inference.resid)

    @property
    def fittedvalues(self) -> Any:
        """The best linear one-step prediction."""
        state = self._state
        return state.by_series(state.data.endog - state.inference.resid)

    @property
    def mle_retvals(self) -> dict[str, Any]:
        """How the search ended; empty for results at given parameters."""
        if self._state.optimum is None:
            return {}
        names = [field.name for field in fields(Optimum) if field.name != "structure"]
        values = {name: getattr(self._state.optimum, name) for name in names}
        return {**values, "n_starts": self._state.n_starts}

    def __getstate__(self) -> dict[str, Any]:
        structure, errors = self._state.structure, self._state.densities.get(None)
        content = {
            "model": self.model.__getstate__(),
            "rho": structure.rho,
            "loadings": structure.loadings,
            "noise_cov": structure.noise_cov,
            "cov_type": self.cov_type,
            "n_components": self._state.n_components,
            "search": self.mle_retvals,
            "errors": None if errors is None else errors.to_dict(),
        }
        return storage.pack(_KIND, content)

    def __setstate__(self, state: Any) -> None:
        from .model import DynamicDeconvolution  # a cycle; see `results.owner`

        content = storage.unpack(state, _KIND)
        model = object.__new__(DynamicDeconvolution)
        model.__setstate__(content["model"])
        structure = Structure(content["rho"], content["loadings"], content["noise_cov"])
        search, errors = dict(content["search"]), content["errors"]
        n_starts = search.pop("n_starts", 0)
        DynamicDeconvolutionResults.__init__(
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
        Save the data and the estimates, for `load` or ``sm.load``.

        Parameters
        ----------
        fname : path or binary file
            Where to write. The error densities are included if they have been used;
            otherwise they are fitted on first use after loading.
        """
        storage.save(self, fname)

    @classmethod
    def load(cls, fname: storage.File) -> Self:
        """Open saved results. As with any pickle, open only files that you trust."""
        return storage.load_as(cls, fname)
