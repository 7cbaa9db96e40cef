"""Free coordinates and starting values for the shapes, within their bounds."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..._base.typing import FloatArray
from ..._core.specification import Specification
from ...distributions.families import FAMILIES
from ...volatility.base import INDEPENDENT, Volatility
from ._objective import Objective

# On a bound a shape has no slope in its free coordinate, so it could never leave.
MARGIN = 0.002
# Shocks are counted in these bins to compare starting values quickly.
BINS, BIN_WIDTH = 80, 0.2


@cache
def bounds_table(
    families: tuple[str, ...], path: Volatility = INDEPENDENT
) -> FloatArray:
    """Return the centres, half ranges and other fields of the bounds, as rows."""
    rows = [bounds for name in families for bounds in FAMILIES[name].bounds]
    low, high, *rest = np.reshape(rows + path.bounds(len(families)), (-1, 5)).T
    return np.array([(low + high) / 2, (high - low) / 2, *rest])


def with_held(rows: FloatArray, held: dict[int, float]) -> FloatArray:
    """Return a `bounds_table` in which some coordinates cannot leave given values."""
    rows = rows.copy()
    for place, value in held.items():
        centre, half = rows[:2, place]
        # The nearer bound stays where it was, and with it any penalty.
        rows[:3, place] = value, half - abs(value - centre), 0.0
    return rows


def to_free(rows: FloatArray, bounded: ArrayLike, margin: float = MARGIN) -> FloatArray:
    """Return the free numbers whose bounded forms are these, or nearly these."""
    centre, half, rate = rows[:3]
    return _angles((bounded - centre) / half, margin) / rate


def _angles(sines: FloatArray, margin: float) -> FloatArray:
    return np.arcsin(np.minimum(np.maximum(sines, margin - 1), 1 - margin))


@lru_cache(maxsize=64)
def shape_map(
    families: tuple[str, ...],
    path: Volatility = INDEPENDENT,
    held: tuple[tuple[int, float], ...] = (),
) -> Callable[[FloatArray], tuple[FloatArray, FloatArray]]:
    """Return `Objective.shapes_at` for these densities, which needs no data."""
    none = np.zeros((1, len(families)))
    rows = with_held(bounds_table(families, path), dict(held))
    return Objective(none, none[:, :0], 0, path.kernel(families), rows, 0.0).shapes_at


def free_coordinates(
    spec: Specification, shapes: FloatArray, margin: float
) -> FloatArray:
    """Return the coordinates of starting shapes, moved inside their bounds."""
    bounded = [family.coordinates(*own) for family, own in spec.by_family(shapes)]
    own = spec.path.coordinates(shapes[spec.path_slice], spec.k_endog)
    return to_free(
        bounds_table(spec.families, spec.path), np.concatenate([*bounded, own]), margin
    )


def at_bound(spec: Specification, free: FloatArray) -> FloatArray:
    """Say which coordinates sit on a bound."""
    return np.abs(np.cos(bounds_table(spec.families, spec.path)[2] * free)) < 5e-3


def inside_bounds(spec: Specification, free: FloatArray) -> FloatArray:
    """Return the coordinates of nearly the same shapes, off their bounds."""
    rate = bounds_table(spec.families, spec.path)[2]
    return _angles(np.sin(rate * free), MARGIN) / rate


@cache
def prototypes(families: tuple[str, ...]) -> tuple[list[FloatArray], FloatArray]:
    """Return each shock's typical shapes, and log(g / phi) as [shock, bin, shape]."""
    points, tables = zip(*map(_prototypes, families), strict=True)
    stacked = np.full((len(families), BINS, max(map(len, points))), -1e6)
    for row, table in zip(stacked, tables, strict=True):
        row[:, : table.shape[1]] = table
    return list(points), stacked


@cache
def _prototypes(family: str) -> tuple[FloatArray, FloatArray]:
    rows = bounds_table((family,))
    points = np.array([to_free(rows, each) for each in FAMILIES[family].starts])
    centres = (np.arange(BINS)[:, None] - BINS / 2 + 0.5) * BIN_WIDTH
    kernel, shapes_at = INDEPENDENT.kernel([family]), shape_map((family,))
    logs = [kernel.evaluate(centres, shapes_at(each)[0], 0, True)[1] for each in points]
    return points, np.hstack(logs) + (centres**2 + np.log(2 * np.pi)) / 2
