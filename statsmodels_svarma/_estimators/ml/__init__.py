"""Maximum likelihood."""

from .estimator import ESTIMATOR, fit

__all__ = ["ESTIMATOR", "fit"]
