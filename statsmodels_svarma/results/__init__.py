"""The results of `SVARMANonGaussian`, assembled from one part per topic."""

from .diagnostic_plots import DiagnosticPlotsMixin
from .diagnostics import DiagnosticsMixin
from .distance import DistanceMixin
from .factors import FactorsMixin
from .forecasts import ForecastsMixin
from .inference import InferenceMixin
from .moments import MomentsMixin
from .persistence import PersistenceMixin
from .regimes import RegimesMixin
from .responses import ResponsesMixin
from .restrictions import RestrictionsMixin
from .summary import SummaryMixin


class SVARMANonGaussianResults(
    SummaryMixin,  # before the parts that it builds on
    ForecastsMixin,
    DiagnosticPlotsMixin,
    DiagnosticsMixin,
    FactorsMixin,
    DistanceMixin,
    InferenceMixin,
    MomentsMixin,
    PersistenceMixin,
    RegimesMixin,
    ResponsesMixin,
    RestrictionsMixin,
):
    """
    A fitted structural VARMA model, as `fit` and `smooth` return it.

    Series and tables are labelled if the data were. Matrices are always arrays.

    Attributes
    ----------
    params : Series or ndarray
        The estimates, in VARMAX's order and names, then the impact matrix and shapes.
    model : SVARMANonGaussian
        The model, with the families that were fitted.
    method : str
        The estimator; "given" after `smooth`.
    nobs : int
        The T - p rows in the likelihood.
    df_model : int
        The number of free parameters.
    """


__all__ = ["SVARMANonGaussianResults"]
