"""What defines a model, and the parameter values that a user gives for it."""

from .definition import OPTIONS, Definition

__all__ = ["OPTIONS", "Definition"]
