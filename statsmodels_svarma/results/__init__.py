"""The results of `SVARMANonGaussian`, and the labelled objects that they return."""

from .fitted import SVARMANonGaussianResults

__all__ = ["SVARMANonGaussianResults"]
