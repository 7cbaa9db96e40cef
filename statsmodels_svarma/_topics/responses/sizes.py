"""Shocks of a stated size, in place of one standard deviation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.typing import FloatArray
from .rotations import Scheme
from .statistics import Dynamics, response_moves, responses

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
        others = np.abs(values[..., self.horizon, self.variable, :])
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


def pin(values: FloatArray, units: Units, moves: bool = False) -> FloatArray:
    """Rid the scaled cells of rounding error, in place, so that they do not vary."""
    for shock, variable, size, horizon in units:
        cell = values[..., horizon : horizon + 1, variable, shock]
        cell[np.isfinite(cell)] = 0.0 if moves else size
    return values


def rescale(values: FloatArray, units: Units) -> FloatArray:
    """Scale [..., horizon, variable, shock] responses, each set by its own."""
    return pin(values * shock_sizes(values, units)[..., None, None, :], units)


@dataclass(frozen=True)
class Sized(Scheme):
    """A scheme's shocks, some of them scaled. Responses are linear in the B_j."""

    units: Units = ()

    def apply(self, dynamics: Dynamics) -> Dynamics:
        plain = super().apply(dynamics)
        sizes = shock_sizes(responses(plain, reach(self.units)), self.units)
        if np.isnan(sizes).any():
            raise ValueError("The response that unit scales by is 0.")
        return plain._replace(ma=plain.ma * sizes)

    def moves(self, dynamics: Dynamics, moves: Dynamics) -> Dynamics:
        plain, moves = super().apply(dynamics), super().moves(dynamics, moves)
        values = responses(plain, reach(self.units))
        changes = response_moves(plain, moves, reach(self.units))
        growth = np.zeros((len(changes), 1, 1, values.shape[-1]))
        for unit in self.units:
            growth[:, 0, 0, unit.shock] = unit.of(changes) / unit.of(values)
        sizes = shock_sizes(values, self.units)
        return moves._replace(ma=(moves.ma - plain.ma * growth) * sizes)
