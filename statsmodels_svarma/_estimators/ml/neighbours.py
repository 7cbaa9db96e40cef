"""
Starts that differ from an optimum in one respect alone.

The best optima of real data often differ little: a root is mirrored, or one shock has
another shape. A random start would have to get all the rest right too.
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
from .starts import StartMaker

T = TypeVar("T")
Start = tuple[int, FloatArray]  # a regime and a point

_SHAPES = 2  # tried for each shock
_BESIDE = 1e-6  # a root this near the circle only changes its regime


def _some(items: Sequence[T], count: int, rng: np.random.Generator) -> list[T]:
    return [items[i] for i in rng.permutation(len(items))[:count]]


def _mirror(ma: FloatArray, root: complex) -> None:
    if abs(root) < 1 - _BESIDE:
        flip(ma, root)
    elif abs(root) > 1 + _BESIDE:
        flip(ma[::-1], 0 if math.isinf(root.real) else 1 / root)


def _mirrored(maker: StartMaker, x: FloatArray, regime: int) -> Iterator[Start]:
    """Mirror each real root or pair, and some two of those."""
    problem = maker.problem
    roots = sorted(unsorted_roots(problem.ma(x)).tolist(), key=abs)
    moves = []  # each root or pair, with what mirroring it adds to the regime
    for place, root in enumerate(roots):
        if root.imag >= 0:
            count = 2 if root.imag else 1
            # A root may be just across the soft barrier, so its rank gives its side.
            moves.append((root, -count if place < regime else count))
    singles = [(move,) for move in moves]
    twos = _some([*combinations(moves, 2)], len(moves), maker.rng)
    for chosen in *singles, *twos:
        new = x.copy()
        ma, own = problem.ma(new), regime + sum(change for _, change in chosen)
        with suppress(np.linalg.LinAlgError):
            for root, _ in chosen:
                _mirror(ma, root)
            yield own, new
            if len(chosen) == 1:
                yield own, maker.start(new)


def _reshaped(maker: StartMaker, x: FloatArray) -> Iterator[FloatArray]:
    """Give one shock a typical shape."""
    spec = maker.problem.spec
    for where, points in zip(
        spec.shape_slices, prototypes(spec.families)[0], strict=True
    ):
        count = _SHAPES if len(points) > 1 else 0
        for each in _some([*points], count, maker.rng):
            new = x.copy()
            maker.problem.free_shapes(new)[where] = each
            yield new


def neighbours(maker: StartMaker, x: FloatArray, regime: int) -> list[Start]:
    """Return the starts around an optimum; `maker` must leave the roots alone."""
    problem, x = maker.problem, x.copy()
    problem.free_shapes(x)[:] = inside_bounds(problem.spec, problem.free_shapes(x))
    starts = [(regime, each) for each in _reshaped(maker, x)]
    # The barrier of the next regime pulls the nearest root across the circle.
    starts += [(regime + side, x.copy()) for side in (-1, 1)]
    with suppress(np.linalg.LinAlgError):
        starts += _mirrored(maker, x, regime)
    return starts
