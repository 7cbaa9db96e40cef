"""Shocks of a stated size, in place of one standard deviation."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._base.typing import FloatArray
from ..._core.stack import Stack
from .statistics import response_derivatives

# A response this small beside those to the other shocks is a zero, to rounding error.
_ZERO = 1e-10


class Unit(NamedTuple):
    """A shock is scaled so that a variable responds by `size` at `horizon`."""

    shock: int
    variable: int
    size: float
    horizon: int = 0

    def of(self, values: FloatArray) -> FloatArray:
        """Pick the scaling response from [..., horizon, variable, shock] values."""
        return values[..., self.horizon, self.variable, self.shock]

    def vanishes(self, values: FloatArray) -> FloatArray:
        """Say for which responses no size of the shock would do."""
        others = np.abs(np.nan_to_num(values[..., self.horizon, self.variable, :]))
        return ~(np.abs(self.of(values)) > _ZERO * others.max(axis=-1))


Units = tuple[Unit, ...]


def reach(units: Units) -> int:
    """Return the last horizon that the scaling looks at."""
    return max((unit.horizon for unit in units), default=0)


def shock_sizes(values: FloatArray, units: Units) -> FloatArray:
    """Return the [..., shock] sizes in standard deviations; NaN where none would do."""
    sizes = np.ones((*values.shape[:-3], values.shape[-1]))
    for unit in units:
        response = np.where(unit.vanishes(values), np.nan, unit.of(values))
        sizes[..., unit.shock] = unit.size / response
    return sizes


def pin(values: FloatArray, units: Units, derivatives: bool = False) -> FloatArray:
    """Rid the scaled cells of rounding error, in place, so that they do not vary."""
    for shock, variable, size, horizon in units:
        cell = values[..., horizon : horizon + 1, variable, shock]
        cell[np.isfinite(cell)] = 0.0 if derivatives else size
    return values


def rescale(values: FloatArray, units: Units) -> FloatArray:
    """Scale [..., horizon, variable, shock] responses, each set by its own."""
    return pin(values * shock_sizes(values, units)[..., None, None, :], units)


def scaled(stack: Stack, units: Units, failures: Counter[str]) -> Stack:
    """Return the draws whose shocks can have these sizes, with those shocks."""
    sizes = shock_sizes(stack.responses(reach(units)), units)
    kept = ~np.isnan(sizes).any(axis=1)
    failures.update(["The response that unit scales by is 0."] * int((~kept).sum()))
    return Stack(stack.ar[kept], stack.ma[kept] * sizes[kept, None, None])


def scaled_derivatives(estimate: Stack, directions: Stack, units: Units) -> Stack:
    """Differentiate `scaled`. Responses are linear in the B_j."""
    values = estimate.responses(reach(units))[0]
    changes = response_derivatives(estimate, directions, reach(units))
    growth = np.zeros((len(changes), 1, 1, values.shape[-1]))
    for unit in units:
        growth[:, 0, 0, unit.shock] = unit.of(changes) / unit.of(values)
    ma = (directions.ma - estimate.ma * growth) * shock_sizes(values, units)
    return Stack(directions.ar, ma)
