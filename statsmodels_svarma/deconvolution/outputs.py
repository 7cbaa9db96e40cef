"""What the results' methods return: plain records with labels."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.display import Displayed, heading
from .._base.typing import FloatArray
from .._base.validation import check_integer, check_level
from .._topics.figures import either
from .._topics.forecasts.labels import Layout
from .._topics.notes.captions import check_levels
from . import plots
from .mixtures import Mixture, NormalMixture
from .state import locate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _beside(**tables: Any) -> pd.DataFrame:
    return pd.concat({key: pd.DataFrame(x) for key, x in tables.items()}, axis=1)


@dataclass(frozen=True, eq=False)
class WeakARMA:
    """
    The ARMA form of one series, with the signs of statsmodels' ARIMA.

    Its innovations are uncorrelated, but dependent unless all errors are normal.

    Attributes
    ----------
    arparams, maparams : ndarray
        The coefficients in y_t = sum ar_i y_{t-i} + u_t + sum ma_j u_{t-j}.
    sigma2 : float
        The variance of u_t.
    """

    arparams: FloatArray
    maparams: FloatArray
    sigma2: float


@dataclass(frozen=True, eq=False, repr=False)
class FilterResults(Displayed):
    """
    The sources given the data up to each date, in the units of the first series.

    Attributes
    ----------
    sources, sources_se : DataFrame or ndarray
        Their conditional means and standard deviations, as (dates, sources).
    sources_cov : ndarray
        Their conditional covariances, as (dates, sources, sources).
    predicted : DataFrame or ndarray
        The mean of each row of data given the earlier ones.
    llf_obs : Series or ndarray
        The log of its density given the earlier ones.
    """

    sources: Any
    sources_se: Any
    sources_cov: FloatArray
    predicted: Any
    llf_obs: Any

    def __repr__(self) -> str:
        return f"<FilterResults: {len(self.sources)} dates, llf {self.llf:.3f}>"

    def _display(self) -> list[Any]:
        return [heading(self), _beside(mean=self.sources, se=self.sources_se)]

    @property
    def llf(self) -> float:
        """The log-likelihood under the densities that the filter used."""
        return float(np.sum(self.llf_obs))


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Displayed):
    """
    Forecasts with their whole predictive distributions.

    Attributes
    ----------
    predicted_mean, se_mean : DataFrame or ndarray
        The conditional means and standard deviations, as (steps, series).
    var_pred_mean : ndarray
        The conditional covariances, as (steps, series, series); one series' variances.

    Notes
    -----
    The parameters and densities are taken as known.
    """

    predicted_mean: Any
    se_mean: Any
    var_pred_mean: Any
    _level: FloatArray = field(repr=False)
    _labels: Sequence[Hashable] = field(repr=False)
    _mixtures: Callable[[], Iterator[Mixture]] = field(repr=False)

    def __repr__(self) -> str:
        return f"<Forecast: {len(self.var_pred_mean)} steps of {list(self._labels)}>"

    def _display(self) -> list[Any]:
        return [heading(self), _beside(mean=self.predicted_mean, se=self.se_mean)]

    def _marginal(self, mixture: Mixture, j: int) -> NormalMixture:
        return mixture.along(np.eye(len(self._labels))[j], self._level[j])

    def distribution(self, series: Hashable = None, step: int = 1) -> NormalMixture:
        """Return the predictive distribution of a series, by default the first."""
        j = 0 if series is None else locate(series, self._labels, "series")
        steps = len(self.var_pred_mean)
        if check_integer(step, "step", 1) > steps:
            raise ValueError(f"step must be at most {steps}, the last one forecast.")
        return self._marginal(next(islice(self._mixtures(), step - 1, None)), j)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return equal-tailed intervals: all lower bounds, then all upper ones."""
        tail = check_level(alpha, "alpha") / 2
        series = range(len(self._labels))
        bounds = [
            [self._marginal(mixture, j).ppf([tail, 1 - tail]) for j in series]
            for mixture in islice(self._mixtures(), len(self.var_pred_mean))
        ]
        mean = self.predicted_mean
        labelled = not isinstance(mean, np.ndarray)
        layout = Layout(mean.index if labelled else None, list(self._labels), labelled)
        return layout.limits(*np.transpose(bounds, (2, 0, 1)))


@dataclass(frozen=True, eq=False, repr=False)
class Responses(Displayed):
    """
    Structural impulse responses, beside those of the weak ARMA forms.

    Attributes
    ----------
    irfs : ndarray
        The responses to each source's error, as [horizon, response, source].
    reduced_form : ndarray
        Each series' response to its own linear innovation, as [horizon, series].
        That innovation mixes present and past errors of all the sources.
    endog_names, source_names : list of str
        The labels of those axes.
    """

    irfs: FloatArray
    reduced_form: FloatArray
    endog_names: list[str]
    source_names: list[str]
    _stderr: FloatArray = field(repr=False)

    def __repr__(self) -> str:
        return f"<Responses to horizon {len(self.irfs) - 1}>"

    @property
    def cum_effects(self) -> FloatArray:
        """The running sums of `irfs`."""
        return self.irfs.cumsum(axis=0)

    def stderr(self) -> FloatArray:
        """
        Return the delta-method standard errors of `irfs`.

        A shock's size in standard deviations is taken as known.
        """
        return self._stderr.copy()

    def to_frame(self) -> pd.DataFrame:
        """Return a row per horizon and a column per (response, shock)."""
        values = np.dstack([self.irfs, self.reduced_form]).reshape(len(self.irfs), -1)
        shocks = [*self.source_names, "reduced form"]
        columns = pd.MultiIndex.from_product(
            [self.endog_names, shocks], names=["response", "shock"]
        )
        return pd.DataFrame(values, pd.RangeIndex(len(values), name="horizon"), columns)

    def plot(
        self,
        signif: float | Sequence[float] = 0.05,
        figsize: tuple[float, float] | None = None,
        *,
        ax: Any = None,
        axes: Any = None,
    ) -> "Figure":
        """Plot the responses with pointwise bands, and the reduced form over them."""
        return plots.responses(self, check_levels(signif), figsize, either(ax, axes))
