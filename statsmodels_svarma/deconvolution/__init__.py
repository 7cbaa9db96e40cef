"""Dynamic deconvolution of independent AR(1) sources."""

from .closed_form import ClosedForm
from .mixtures import NormalMixture
from .model import DynamicDeconvolution
from .outputs import FilterResults, Forecast, Responses, WeakARMA
from .results import DynamicDeconvolutionResults
from .source_choice import SourceSelection

__all__ = [
    "ClosedForm",
    "DynamicDeconvolution",
    "DynamicDeconvolutionResults",
    "FilterResults",
    "Forecast",
    "NormalMixture",
    "Responses",
    "SourceSelection",
    "WeakARMA",
]
