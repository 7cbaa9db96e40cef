"""Bounds, free coordinates and starting values for the shapes of the densities."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from ..._typing import FloatArray
from ...distributions import GaussianMixture
from ...distributions.families import FAMILIES
from ...likelihood._densities import DensityKernel
from ._objective import Objective

# Lower bound, upper bound and rate of each bounded coordinate. Towards df = 2 the
# unit-variance impact matrix explodes; towards |skew| = 1 the density gets an edge.
_SKEW = (-0.95, 0.95, 1.0)
_TAIL = (1 / 405, 1 / 2.05, 2.0)  # 1 / df
_BOUNDS = {
    "normal": [],
    "laplace": [],
    "t": [_TAIL],
    "skewt": [_SKEW, _TAIL],
    "sgt": [_SKEW, (np.log(0.8), np.log(10), 2.0), (1e-5, 1 / 2.05, 2.0)],
    # The logit of the weight, the gap between the means, half the log ratio of stds.
    "mixture": [(-12.0, 12.0, 0.4), (-200.0, 200.0, 0.02), (-3.0, 3.0, 0.5)],
    "gld": [(-0.45, -0.002, 3.0)] * 2,
}
_TAILS = (0.03, 0.12, 0.2, 0.3)
_SKEWS = (-0.5, -0.25, 0.0, 0.25, 0.5)
_PROTOTYPES: dict[str, list[tuple[float, ...]]] = {
    "normal": [()],
    "laplace": [()],
    "t": list(product(_TAILS)),
    "skewt": list(product(_SKEWS, _TAILS)),
    "sgt": [
        (skew, np.log(p), tail)
        for skew in _SKEWS
        for p, tail in ((1.3, 0.05), (2, 0.03), (2, 0.15), (2, 0.25), (4, 0.05))
    ],
    "mixture": [
        (logit, sign * gap, ratio)
        for sign in (-1, 1)
        for logit, gap, ratio in (
            *((-3, 1, 0.55), (-3, 3.5, 0.2), (-1.7, 0.4, 0.4), (-1.7, 2.5, 0.25)),
            *((-1.7, 2.5, -0.1), (-0.5, 0.3, 0.4), (-0.5, 1.5, 0.3), (-0.5, 2.3, 0)),
            *((-0.5, 0.5, -0.4), (-0.1, 3.5, 0)),
        )
    ],
    "gld": list(product((-0.02, -0.1, -0.25), repeat=2)),
}
# Shocks are counted in these bins to compare starting values quickly.
BINS, BIN_WIDTH = 80, 0.2


@cache
def chart(families: tuple[str, ...]) -> FloatArray:
    """Return the rows centre, half and rate that `Objective` takes."""
    rows = [bounds for family in families for bounds in _BOUNDS[family]]
    low, high, rate = np.reshape(rows, (-1, 3)).T
    return np.array([(low + high) / 2, (high - low) / 2, rate])


def _free(families: tuple[str, ...], bounded: Sequence[float]) -> FloatArray:
    centre, half, rate = chart(families)
    # On a bound the chart is flat, so a start there could never leave it.
    return np.arcsin(np.clip((bounded - centre) / half, -0.998, 0.998)) / rate


def free_coordinates(families: tuple[str, ...], shapes: FloatArray) -> FloatArray:
    """Return the coordinates of starting shapes, moved inside their bounds."""
    bounded: list[float] = []
    for family in families:
        own = shapes[len(bounded) : len(bounded) + FAMILIES[family].k_shapes]
        if family == "mixture":
            weights, means, stds = GaussianMixture(*own).components
            bounded += [
                np.log(weights[0] / weights[1]),
                (means[0] - means[1]) / np.sqrt(stds.prod()),
                np.log(stds[0] / stds[1]) / 2,
            ]
        elif family == "sgt":
            bounded += [own[0], np.log(own[1]), 1 / (own[1] * own[2])]
        elif family in ("t", "skewt"):
            bounded += [*own[:-1], 1 / own[-1]]
        else:
            bounded += list(own)
    return _free(families, bounded)


def at_bound(families: tuple[str, ...], free: FloatArray) -> FloatArray:
    """Say which coordinates sit on a bound."""
    return np.abs(np.cos(chart(families)[2] * free)) < 5e-3


def inside_bounds(families: tuple[str, ...], free: FloatArray) -> FloatArray:
    """Return the coordinates of nearly the same shapes, off their bounds."""
    centre, half, rate = chart(families)
    return _free(families, centre + half * np.sin(rate * free))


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
    points = np.array([_free((family,), bounded) for bounded in _PROTOTYPES[family]])
    centres = (np.arange(BINS)[:, None] - BINS / 2 + 0.5) * BIN_WIDTH
    kernel = DensityKernel([family])
    mapper = Objective(centres, centres[:, :0], 0, kernel, chart((family,)), 0.0)
    logs = [
        kernel.evaluate(centres, mapper.shapes_at(np.append(1.0, point))[0], True)[1]
        for point in points
    ]
    return points, np.hstack(logs) + (centres**2 + np.log(2 * np.pi)) / 2
