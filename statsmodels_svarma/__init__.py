"""Possibly non-invertible structural VARMA models with non-Gaussian shocks."""

try:
    from . import _released, parallel  # noqa: F401  (parallel is public)
    from ._estimators.posterior.prior import Prior
    from .deconvolution import DynamicDeconvolution, DynamicDeconvolutionResults
    from .model import SVARMANonGaussian
    from .process import SVARMAProcess
    from .results import SVARMANonGaussianResults
    from .results.order_selection import OrderSelection
    from .results.posterior import SVARMAPosterior
    from .selection import select_order
except ModuleNotFoundError as error:
    if not (error.name or "").startswith(f"{__name__}."):
        raise
    raise ImportError(
        f"The compiled kernel {error.name} is missing. Build the kernels by running "
        "`pip install -e .` in the source folder, which needs a C compiler."
    ) from error

_released.restore_paths()

__version__ = "0.2.0"
__all__ = [
    "DynamicDeconvolution",
    "DynamicDeconvolutionResults",
    "OrderSelection",
    "Prior",
    "SVARMANonGaussian",
    "SVARMANonGaussianResults",
    "SVARMAPosterior",
    "SVARMAProcess",
    "select_order",
]
