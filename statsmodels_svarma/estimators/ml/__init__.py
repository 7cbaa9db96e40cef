"""Maximum likelihood."""

from .estimator import fit

__all__ = ["fit"]
