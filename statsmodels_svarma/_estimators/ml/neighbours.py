"""
Starts that differ from an optimum in one respect alone.

The best optima of real data are close kin: a root is mirrored, one shock has another
shape, or two shocks are turned. A random start must get all the rest right too.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import TypeVar

import numpy as np

from ..._base.typing import FloatArray
from ...polynomials._flip import flip
from ...polynomials.algebra import unsorted_roots
from .shapes import inside_bounds, prototypes
from .starts import Mover

T = TypeVar("T")
Start = tuple[int, FloatArray]  # a regime and a point

_SHAPES, _TURNS = 2, 6  # for each shock, and in all
_BESIDE = 1e-6  # a root this near the circle only changes its regime


def _some(items: Sequence[T], count: int, rng: np.random.Generator) -> list[T]:
    return [items[i] for i in rng.permutation(len(items))[:count]]


def _mirror(ma: FloatArray, root: complex) -> None:
    if abs(root) < 1 - _BESIDE:
        flip(ma, root)
    elif abs(root) > 1 + _BESIDE:
        flip(ma[::-1], 0 if math.isinf(root.real) else 1 / root)


def _mirrored(mover: Mover, x: FloatArray, regime: int) -> Iterator[Start]:
    """Mirror each real root or pair, and some two of those."""
    problem = mover.problem
    roots = sorted(unsorted_roots(problem.ma(x)).tolist(), key=abs)
    # The barrier gives a little, so a root's place says which side it belongs on.
    units = [
        (root, (1 + (root.imag > 0)) * (-1 if place < regime else 1))
        for place, root in enumerate(roots)
        if root.imag >= 0
    ]
    twos = _some([*combinations(units, 2)], len(units), mover.rng)
    skews = (mover.shocks(x, problem.ma(x)) ** 3).sum(axis=0)
    for chosen in *zip(units), *twos:
        new = x.copy()
        ma, own = problem.ma(new), regime + sum(change for _, change in chosen)
        with suppress(np.linalg.LinAlgError):
            for root, _ in chosen:
                _mirror(ma, root)
            # A shock that is delayed may change its sign, and its shapes stay.
            ma *= np.where((mover.shocks(new, ma) ** 3).sum(axis=0) * skews < 0, -1, 1)
            yield own, new
            if len(chosen) == 1:
                yield own, mover.start(new)


def _reshaped(mover: Mover, x: FloatArray) -> Iterator[FloatArray]:
    """Give one shock a typical shape."""
    spec = mover.problem.spec
    for where, points in zip(
        spec.shape_slices, prototypes(spec.families)[0], strict=True
    ):
        for each in _some([*points], _SHAPES * (len(points) > 1), mover.rng):
            new = x.copy()
            mover.problem.free_shapes(new)[where] = each
            yield new


def _turned(mover: Mover, x: FloatArray) -> Iterator[FloatArray]:
    """Turn two shocks, about halfway to where they would change places."""
    problem, rng = mover.problem, mover.rng
    pairs = combinations(range(problem.spec.k_endog), 2)
    turns = [([i, j], side) for i, j in pairs for side in (-1, 1)]
    for pair, side in _some(turns, _TURNS, rng):
        new, angle = x.copy(), side * rng.uniform(0.4, 0.9)
        cos, sin = math.cos(angle), math.sin(angle)
        problem.ma(new)[..., pair] = problem.ma(x)[..., pair] @ [
            [cos, sin],
            [-sin, cos],
        ]
        yield new


def neighbours(mover: Mover, x: FloatArray, regime: int) -> list[Start]:
    """Return the starts around an optimum; `mover` must leave the roots alone."""
    problem, x = mover.problem, x.copy()
    problem.free_shapes(x)[:] = inside_bounds(problem.spec, problem.free_shapes(x))
    starts = [(regime, each) for each in (*_reshaped(mover, x), *_turned(mover, x))]
    # The barrier of the next regime pulls the nearest root across the circle.
    starts += [(regime + side, x.copy()) for side in (-1, 1)]
    with suppress(np.linalg.LinAlgError):
        starts += _mirrored(mover, x, regime)
    return starts
