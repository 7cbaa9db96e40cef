"""
Keep a shock of one standard deviation at the size that the data show.

With fat tails the likelihood pins down the centre of a density, but hardly its
variance, which depends on values beyond the sample. As df falls to 2 the variance grows
without bound, and so does the shock's column of the B_j. So where the fitted standard
deviation is far from the sample's, the tail's shape is held at the nearest value that
reconciles them, and all else maximises the likelihood again.
"""

import numpy as np

from ..._base.typing import FloatArray
from ..._core.smoothing import smoothed_shocks
from ..._core.specification import Sample, Specification
from ...distributions.families import FAMILIES
from ...distributions.family import Bound
from ._objective import Objective
from .polish import polish
from .problem import Problem
from .search import Point

Optimum = tuple[Point, Objective, bool]  # as `polish` returns it

# The logs of the least and the greatest ratio of the fitted size to the sample's. The
# first leaves more room, since one wild value inflates the sample's.
_LIMITS = -np.log(1.4), np.log(1.2)
_TOLERANCE = 1e-4
_MAX_STEPS = 15


def _log_ratios(sample: Sample, spec: Specification, theta: FloatArray) -> FloatArray:
    """Return the log of each shock's fitted size over its size in the sample."""
    parts = spec.split(theta)
    w = sample.residuals(parts)
    shocks, scales = smoothed_shocks(spec, parts, w, _TOLERANCE / 10)
    # The N + q smoothed shocks have the sum of squares of N true ones.
    squares = ((shocks / scales.factors[:, None]) ** 2).sum(axis=0)
    ratios = -np.log(squares / len(w)) / 2
    return np.full(len(ratios), ratios.mean()) if spec.common_dist else ratios


def at_size_limit(sample: Sample, spec: Specification, theta: FloatArray) -> FloatArray:
    """Flag the shocks whose size is just at a limit, as a fit leaves a held tail's."""
    flags = np.array([bool(FAMILIES[name].tails) for name in spec.families])
    if flags.any():
        with np.errstate(divide="ignore"):  # given values may leave no shock
            gaps = np.subtract.outer(_log_ratios(sample, spec, theta), _LIMITS)
        flags &= np.abs(gaps).min(axis=1) < 2 * _TOLERANCE
    return flags


def _coordinates(problem: Problem, x: FloatArray) -> FloatArray:
    """Return the coordinates of all densities' shapes."""
    pairs = problem.spec.by_family(problem.shapes(x))
    return np.concatenate([family.coordinates(*own) for family, own in pairs])


def _tails(problem: Problem, x: FloatArray) -> dict[int, tuple[int, Bound]]:
    """Return the place and the range of each shock's fattest tail, if that may move."""
    spec, found = problem.spec, {}
    for j, where in enumerate(spec.shape_slices):
        family = FAMILIES[spec.families[j]]
        if family.tails and not problem.restricted_shapes[where].any():
            sizes = np.abs(_coordinates(problem, x)[where])
            k = max(family.tails, key=sizes.__getitem__)
            found[j] = where.start + k, family.bounds[k]
    return found


def holding_tails(problem: Problem, x: FloatArray, flags: FloatArray) -> Problem:
    """Return the problem with the flagged shocks' tails held where they are."""
    values = _coordinates(problem, x)
    places = [place for j, (place, _) in _tails(problem, x).items() if flags[j]]
    return problem.holding({place: values[place] for place in places})


def _moved(tail: float, step: float, bound: Bound) -> float:
    """
    Return the tail's coordinate at which the variance is exp(step) times smaller.

    A fatter tail stays within the range that is not penalised.
    """
    # A variance grows as 1 / (1 - 2 / df), and the coordinate's size is 1 / df.
    low, high = sorted([abs(bound.low), abs(bound.high)])
    free = bound.free_high if tail > 0 else -bound.free_low
    size = (1 - (1 - 2 * abs(tail)) * np.exp(step)) / 2
    return float(np.sign(tail) * np.clip(size, low, max(min(high, free), abs(tail))))


def _start(problem: Problem, old: Point) -> Point:
    """Return a copy of a point, with the inverse Hessian given the held shapes."""
    point = Point(old.x.copy(), problem.default_inverse(), steps=old.steps)
    if problem.free is problem:
        inverse = old.inverse.copy()
        for place in problem.held_shapes:
            own = inverse[k := problem.ma_slice.stop + place]
            inverse = inverse - np.outer(own, own / own[k])
            inverse[k] = inverse[:, k] = point.inverse[k]
        point.inverse = inverse
    return point


def with_sample_sizes(
    problem: Problem,
    optimum: Optimum,
    regime: int | None,
    maxiter: int | None,
    tolerance: float,
) -> tuple[Problem, Optimum]:
    """Return the problem with any tails held that need it, and its optimum."""
    tails = _tails(problem, optimum[0].x) if problem.penalty else {}
    if not tails:
        return problem, optimum

    def measured(own: Problem, x: FloatArray) -> FloatArray:
        return _log_ratios(own.sample, own.spec, own.to_theta(x))

    current, ratios = problem, measured(problem, optimum[0].x)
    # A rough optimum leaves the sizes rough too, and further steps would chase noise.
    least = max(_TOLERANCE, np.sqrt(tolerance))
    targets: dict[int, float] = {}
    rates = np.full(len(ratios), 2.0)  # of the step in the excess, by the secant method
    for _ in range(_MAX_STEPS):
        values, wanted, steps = _coordinates(current, optimum[0].x), {}, {}
        for j, (place, bound) in tails.items():
            target = targets.get(j, np.clip(ratios[j], *_LIMITS))
            new = _moved(values[place], rates[j] * (ratios[j] - target), bound)
            step = np.log((1 - 2 * abs(new)) / (1 - 2 * abs(values[place])))
            if abs(step) > least:
                targets[j], wanted[place], steps[j] = target, new, step
        if not steps:
            break
        trial = problem.holding(current.held_shapes | wanted)
        start = _start(trial, optimum[0])
        if problem.free is problem:
            # A thinner tail widens the centre of a density, unless the shock shrinks.
            for j, step in steps.items():
                problem.ma(start.x)[:, :, j] *= np.exp(-step / rates[j])
        if not (found := polish(trial, start, regime, maxiter, tolerance)):
            break
        after = measured(trial, found[0].x)
        slopes = {j: (ratios[j] - after[j]) / step for j, step in steps.items()}
        # Restrictions on the responses can fix a shock's size, whatever its tails.
        stuck = [
            j
            for j, slope in slopes.items()
            if slope < 0.01 and tails[j][0] not in current.held_shapes
        ]
        for j in stuck:
            del tails[j]
        if not stuck:
            current, optimum, ratios = trial, found, after
            for j, slope in slopes.items():
                rates[j] = 1 / np.clip(slope, 0.1, 1.0)
    return current, optimum
