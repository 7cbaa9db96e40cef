"""
What results know of the model's class, which imports them.

A model returns results, and results have a model. A saved file holds only the model's
definition, so opening one needs the class. That cycle is confined to `model_of`, and
``pyproject.toml`` lists it as an exception to the layers.
"""

from typing import Any, Protocol, Self

from .._core.definition import Definition
from .._estimators.estimate import Fit
from ..naming.checks import Checks


class Model(Protocol):
    _definition: Definition
    data: Any

    @classmethod
    def _of(cls, definition: Definition) -> Self: ...

    def _results(self, fit: Fit, rules: Checks) -> Any: ...


def model_of(definition: Definition) -> Model:
    """Return the `SVARMANonGaussian` of a definition."""
    from ..model import SVARMANonGaussian

    return SVARMANonGaussian._of(definition)
