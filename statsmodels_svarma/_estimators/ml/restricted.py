"""What restrictions change in maximum likelihood: the starts and the estimate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._base.notes import Note
from ..._base.typing import FloatArray, IntArray
from ...distributions.families import FAMILIES
from ...polynomials.algebra import evaluate
from ...polynomials.mirror import triangular_rotation
from ..estimate import Estimate, Extras, Search
from ..labelling import reorder
from .constraints import RestrictedProblem
from .covariance import covariance, kink_widths
from .polish import to_estimate
from .problem import Problem
from .search import SAME, SEARCH_WIDTH, Point, RegimeSearch, Sources
from .shapes import at_bound, inside_bounds
from .starts import Regressions

_CONTENDING = 8.0  # a regime further behind the best gets fewer starts
_LABELLINGS = 24
_LABEL_NOTE = Note(
    "labels",
    "The restrictions fit better if a restricted shock trades places with another or "
    "changes its sign. It was held to the shock of that name in the unrestricted fit, "
    "so the estimates lie on the border between the two labellings.",
    "If you meant another shock, restrict that one.",
    EstimationWarning,
)
NO_OPTIMUM = (
    "No optimum satisfies the restrictions{where}. They may call for an unstable AR "
    "part, a singular MA part, an MA root on the unit circle, or another regime than "
    'n_inside (which is 0 by default for dist="normal"). Change the values or n_inside.'
)


@dataclass(frozen=True)
class RestrictedExtras(Extras):
    """Whether a restricted shock is held to its label against the likelihood."""

    label_bound: bool


def fix_shapes(problem: RestrictedProblem, x: FloatArray) -> FloatArray:
    """Return the point with its shapes moved onto their restrictions."""
    constraints, spec = problem.constraints, problem.spec
    x = x.copy()
    problem.standardize_shapes(x)
    if spec.k_tied:  # equal shapes may be whole periods apart in their coordinates
        problem.free_shapes(x)[:] = inside_bounds(spec, problem.free_shapes(x))
    if not constraints.shape_rows.size:
        return x
    held = constraints.held.values[spec.blocks.shapes]
    spec.path.check_fixed(held[spec.path_slice], spec.k_endog)
    rng, shapes = np.random.default_rng(0), problem.free_shapes(x)
    fixed = np.isin(
        np.arange(problem.spec.blocks.shapes.start, len(x)), constraints.held.places
    )
    own = np.zeros(len(shapes), dtype=bool)
    for where in (*spec.shape_slices, spec.path_slice):
        own[where] = fixed[where].any()
    shapes[:] = inside_bounds(spec, shapes)
    for _ in range(20):
        reached = constraints.project(x, constraints.shape_rows)
        inside = not (at_bound(spec, shapes) & fixed).any()
        weights = problem.to_theta(x)[constraints.logits]
        if reached and inside and (weights <= 0.5 + 1e-9).all():
            return x
        shapes[own] = 0.5 * rng.standard_normal(own.sum())
        x[constraints.logits] = -np.abs(x[constraints.logits]) - 0.5
    limits = dict.fromkeys(FAMILIES[name].limits for name in spec.families)
    if not np.isnan(held[spec.path_slice]).all():
        limits[spec.path.limits] = None
    raise ValueError(
        "The fixed shapes are impossible, or not strictly within the fit's limits: "
        f"{'; '.join(filter(None, limits))}. Change them, or choose another model."
    )


def _relabelled(
    problem: Problem, x: FloatArray, order: IntArray, signs: FloatArray
) -> FloatArray:
    if (order == np.arange(len(order))).all() and (signs > 0).all():
        return x
    estimate = Estimate(problem.spec, problem.to_theta(x), None, "ml", 0.0)
    return problem.from_theta(reorder(estimate, order, signs).theta)


def _labelled_starts(
    problem: RestrictedProblem, x: FloatArray, rng: np.random.Generator, count: int
) -> Iterator[FloatArray]:
    """Yield a point, labelled in up to `count` ways that suit the restrictions."""
    spec, constraints = problem.spec, problem.constraints
    n, families = spec.k_endog, np.array(spec.families)
    same, normal = families == families[:, None], np.flatnonzero(spec.rotatable)
    x = x.copy()
    if len(normal) > 1:
        ma = problem.ma(x)
        block = (problem.mixing @ ma[0])[np.ix_(normal, normal)]
        ma[:, :, normal] = ma[:, :, normal] @ triangular_rotation(block)
    if constraints.matched.any():
        table = constraints.likeness(x)[0]
        order = linear_sum_assignment(np.where(same, -(table**2), np.inf))[1]
        x = _relabelled(
            problem, x, order, np.where(table[:, order].diagonal() < 0, -1, 1)
        )
    if not (constraints.held.named(spec) & ~constraints.matched).any():
        yield fix_shapes(problem, x)
        return
    # The restrictions name the shocks, so take the labellings that are nearest to them.
    nearest: dict[float, FloatArray] = {}
    movable = same & ~constraints.matched & ~constraints.matched[:, None]
    for trial in range(min(_LABELLINGS * (n - 1) + 4, 200)):
        costs = np.where(movable | np.eye(n, dtype=bool), rng.random((n, n)), np.inf)
        signs = np.where(constraints.matched, 1.0, rng.choice([-1.0, 1.0], n))
        order = linear_sum_assignment(costs)[1]
        moved = _relabelled(problem, x, order, signs) if trial else x
        try:
            distance = float(np.linalg.norm(constraints.scaled(moved)[0]))
        except np.linalg.LinAlgError:
            distance = np.inf
        nearest.setdefault(round(distance, 6), moved)
    for distance in sorted(nearest)[:count]:
        yield fix_shapes(problem, nearest[distance])


def _is_singular(ma: FloatArray) -> bool:
    """Say whether det B(z) vanishes for all z, but for rounding; B is whitened."""
    values = np.linalg.svd(evaluate(ma, [0.6 + 0.7j, -1.1 + 0.2j]), compute_uv=False)
    return bool((values[:, -1] < 1e-7 * values[:, 0]).all())


class RestrictedSearch(RegimeSearch):
    """One regime's search, whose starts are first led onto the restrictions."""

    problem: RestrictedProblem

    @cached_property
    def objective(self) -> Any:
        return self.problem.objective(self.regime, SEARCH_WIDTH, smoothed=True)

    def optimize(self, points: Sequence[Point], labellings: int = 1) -> None:
        problem = self.problem
        for source in points:
            for x in _labelled_starts(problem, source.x, self.rng, labellings):
                if point := approach(problem, self.objective, x, self.best):
                    point.descend(self.objective, 100 + 20 * len(x), 3e-4)
                    if np.isfinite(point.value) and not _is_singular(problem.ma(x)):
                        self.optima.add(point, point.value)


def approach(
    problem: RestrictedProblem, objective: Any, x: FloatArray, bound: float = np.inf
) -> Point | None:
    """Return a point on the restrictions, unless its value would pass `bound`."""
    point = Point(x, problem.default_inverse())
    reached = problem.constraints.approach(objective.free, x, point.inverse, bound)
    return point if reached else None


def continue_search(
    problem: RestrictedProblem, free: Mapping[int, RegimeSearch], n_starts: int | None
) -> dict[int, RegimeSearch]:
    """
    Search on from the unrestricted optima.

    It tries `n_starts` further starts, or goes on until no regime improves any more.
    """
    found = {k: RestrictedSearch(problem, k, each.rng) for k, each in free.items()}
    for k, each in found.items():
        for point in free[k].optima:
            # Near an unrestricted optimum, no restricted one is better than it.
            if point.value < each.best + SAME:
                each.optimize([point], 3)
        each.starts = each.optima.starts
    spec, regressions = problem.spec, Regressions(problem.free)
    pool = [point for each in free.values() for point in each.optima]
    pool.sort(key=lambda point: point.value)
    # Local optima multiply with the MA roots, and with AR roots that can cancel them.
    patience = min(6 + 2 * spec.n_roots * (1 + min(spec.p, spec.q)), 40)
    idle = dict.fromkeys(found, 0)
    for _ in range((n_starts or 4 * patience) if pool else 0):
        best = min(each.best for each in found.values())
        known = [[*(each.optima or free[k].optima)] for k, each in found.items()]
        sources = Sources(regressions, pool, [each for each in known if each])
        for k, each in found.items():
            before = each.best
            limit = patience if before < best + _CONTENDING else patience / 3
            if n_starts is not None or idle[k] < limit:
                each.optimize(each.propose(1, sources))
                idle[k] = 0 if each.best < before - SAME else idle[k] + 1
    return {**found}


def to_restricted_estimate(
    problem: RestrictedProblem,
    point: Point,
    objective: Any,
    cov_type: str,
    record: Search,
) -> Estimate:
    spec, constraints, x = problem.spec, problem.constraints, point.x.copy()
    held, entries = constraints.held, constraints.entries
    label_bound = bool(constraints.label_barrier(x)[0])
    # This turns normal shocks to Cholesky's, so only its likelihood and flags are kept.
    estimate = to_estimate(problem.free, point, objective.free, "none", record)
    problem.standardize_shapes(x)
    theta = problem.to_theta(x)
    theta[entries.direct] = held.values[held.places][entries.direct_rows]  # rounding
    cov = None
    idle: list[int] = []
    if cov_type != "none":
        cov, idle = _covariance(problem, x, objective, cov_type)
        if not np.isnan(cov).all():
            cov[entries.direct], cov[:, entries.direct] = 0.0, 0.0  # rounding
    if not held.places.size:  # only the shapes are tied
        return replace(
            estimate,
            cov=cov,
            at_bound=sorted({*estimate.at_bound, *idle}),
            cov_type=cov_type,
            n_restrictions=constraints.count + spec.k_normalized,
        )
    settings = {**estimate.settings, "restrictions": held.to_dict()}
    notes = (*estimate.notes, _LABEL_NOTE) if label_bound else estimate.notes
    return replace(
        estimate,
        theta=theta,
        cov=cov,
        at_bound=sorted({*estimate.at_bound, *idle}),
        cov_type=cov_type,
        notes=notes,
        settings=settings,
        extras=RestrictedExtras(label_bound),
        fixed=held.places[held.places < spec.k_params].tolist(),
        n_restrictions=constraints.count + spec.k_normalized,
    )


def _covariance(
    problem: RestrictedProblem, x: FloatArray, objective: Any, cov_type: str
) -> tuple[FloatArray, list[int]]:
    """Return the covariance along the restrictions, from the Lagrangian's Hessian."""
    constraints, size = problem.constraints, len(x)
    if constraints.count == size:
        return np.zeros((size, size)), []
    at_optimum = objective
    if (widths := kink_widths(problem, x)).any() and problem.cells is None:
        # Curvature is only sure to be positive at the rounded function's optimum.
        at_optimum = problem.renewed(objective, widths)
        x = x.copy()
        at_optimum.minimize(x, problem.default_inverse(), 20 * size, 1e-8)
    jacobian = constraints(x)[1]
    lengths = np.linalg.norm(jacobian, axis=1)
    normals = jacobian.T / lengths
    multipliers = np.linalg.lstsq(normals, -at_optimum(x)[1], rcond=None)[0] / lengths
    barriers = constraints.with_barriers(lambda at: (0.0, np.zeros(size)))

    def curvature(at: FloatArray) -> FloatArray:
        return multipliers @ constraints(at)[1] + barriers(at)[1]

    return covariance(problem.free, x, objective.free, cov_type, jacobian, curvature)
