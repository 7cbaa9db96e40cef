"""Possibly non-invertible structural VARMA models with non-Gaussian shocks."""

try:
    from .deconvolution import DynamicDeconvolution, DynamicDeconvolutionResults
    from .model import SVARMANonGaussian
    from .process import SVARMAProcess
    from .results import SVARMANonGaussianResults
    from .results.selection import OrderSelection
    from .selection import select_order
except ModuleNotFoundError as error:
    if not (error.name or "").startswith(f"{__name__}."):
        raise
    raise ImportError(
        f"The compiled kernel {error.name} is missing. Build the kernels by running "
        "`pip install -e .` in the source folder, which needs a C compiler."
    ) from error

__version__ = "0.1.0"
__all__ = [
    "DynamicDeconvolution",
    "DynamicDeconvolutionResults",
    "OrderSelection",
    "SVARMANonGaussian",
    "SVARMANonGaussianResults",
    "SVARMAProcess",
    "select_order",
]
