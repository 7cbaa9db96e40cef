"""Bind functions of a state to the results class that holds it as `_state`."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")


def attribute(function: Callable[[Any], R]) -> R:
    """Bind a function of the state as a property."""
    return cast(R, property(lambda self: function(self._state), doc=function.__doc__))


def method(
    function: Callable[Concatenate[Any, P], R],
    finish: Callable[[Any, Any], Any] | None = None,
) -> Callable[Concatenate[Any, P], R]:
    """Bind a function of the state as a method; ``finish(self, value)`` ends it."""

    @wraps(function)
    def bound(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> Any:
        found = function(self._state, *args, **kwargs)
        return found if finish is None else finish(self, found)

    signature = inspect.signature(function)
    first, *rest = signature.parameters.values()
    rest.insert(0, first.replace(name="self", annotation=first.empty))
    if signature.return_annotation == first.annotation:  # a state becomes results
        signature = signature.replace(return_annotation=Self)
    vars(bound)["__signature__"] = signature.replace(parameters=rest)
    return bound
