"""Maximum likelihood under restrictions: starts, the search and the estimate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._typing import FloatArray, IntArray
from ...likelihood import Inadmissible
from ...polynomials.algebra import evaluate
from ...polynomials.mirror import triangular_rotation
from ..estimate import Estimate, Fit
from ..normalize import reorder
from ..restrictions import Restrictions
from .constraints import RestrictedProblem
from .covariance import covariance, kink_widths
from .polish import polish, to_estimate
from .problem import Problem
from .search import SAME, SEARCH_WIDTH, Point, RegimeSearch, search
from .shapes import at_bound, inside_bounds
from .starts import Mover, Regressions

_CONTENDING = 8.0  # a regime further behind the best gets fewer starts
_LABELLINGS = 24
LABEL_NOTE = (
    "The restrictions fit better if a restricted shock trades places with another or "
    "changes its sign. It was held to the shock of that name in the unrestricted fit, "
    "so the estimates lie on the border between the two labellings. If you meant "
    "another shock, restrict that one."
)
_NO_OPTIMUM = (
    "No optimum satisfies the restrictions{where}. They may call for an unstable AR "
    "part, a singular MA part, an MA root on the unit circle, or another regime than "
    'n_inside (which is 0 by default for dist="normal"). Change the values or n_inside.'
)


def _lighter_first(problem: Problem, x: FloatArray) -> None:
    """Make each mixture's coordinates describe its lighter component, in place."""
    spec, shapes = problem.spec, problem.spec.split(problem.to_theta(x)).shapes
    for family, where in zip(spec.families, spec.shape_slices, strict=True):
        if family == "mixture" and shapes[where][0] > 0.5 + 1e-9:
            problem.free_shapes(x)[where] *= -1


def _fix_shapes(problem: RestrictedProblem, x: FloatArray) -> FloatArray:
    """Return the point with its shapes moved onto their restrictions."""
    constraints, families = problem.constraints, problem.spec.families
    x = x.copy()
    _lighter_first(problem, x)
    if not constraints.shape_rows.size:
        return x
    rng, shapes = np.random.default_rng(0), problem.free_shapes(x)
    fixed = np.isin(
        np.arange(problem.spec.blocks.shapes.start, len(x)), constraints.held.places
    )
    own = np.zeros(len(shapes), dtype=bool)
    for where in problem.spec.shape_slices:
        own[where] = fixed[where].any()
    shapes[:] = inside_bounds(families, shapes)
    for _ in range(20):
        reached = constraints.project(x, constraints.shape_rows)
        inside = not (at_bound(families, shapes) & fixed).any()
        weights = problem.to_theta(x)[constraints.logits]
        if reached and inside and (weights <= 0.5 + 1e-9).all():
            return x
        shapes[own] = 0.5 * rng.standard_normal(own.sum())
        x[constraints.logits] = -np.abs(x[constraints.logits]) - 0.5
    raise ValueError(
        "The fixed shapes are impossible, or not strictly within the fit's limits: df "
        "from 2.05 to 405, a skew within 0.95 of zero, SGT's p from 0.8 to 10, GLD's "
        "lambdas from -0.45 to -0.002, and a mixture's weight at most 0.5. Change "
        "them, or choose another dist."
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
    same, normal = families == families[:, None], np.flatnonzero(families == "normal")
    x = x.copy()
    if len(normal) > 1:
        ma = problem.ma(x)
        block = (problem.mixing @ ma[0])[np.ix_(normal, normal)]
        ma[:, :, normal] = ma[:, :, normal] @ triangular_rotation(block)
    if constraints.anchored.any():
        table = constraints.likeness(x)[0]
        order = linear_sum_assignment(np.where(same, -(table**2), np.inf))[1]
        x = _relabelled(
            problem, x, order, np.where(table[:, order].diagonal() < 0, -1, 1)
        )
    if not (constraints.held.named(spec) & ~constraints.anchored).any():
        yield _fix_shapes(problem, x)
        return
    # The restrictions name the shocks, so take the labellings that are nearest to them.
    nearest: dict[float, FloatArray] = {}
    movable = same & ~constraints.anchored & ~constraints.anchored[:, None]
    for trial in range(min(_LABELLINGS * (n - 1) + 4, 200)):
        costs = np.where(movable | np.eye(n, dtype=bool), rng.random((n, n)), np.inf)
        signs = np.where(constraints.anchored, 1.0, rng.choice([-1.0, 1.0], n))
        order = linear_sum_assignment(costs)[1]
        moved = _relabelled(problem, x, order, signs) if trial else x
        try:
            distance = float(np.linalg.norm(constraints.scaled(moved)[0]))
        except np.linalg.LinAlgError:
            distance = np.inf
        nearest.setdefault(round(distance, 6), moved)
    for distance in sorted(nearest)[:count]:
        yield _fix_shapes(problem, nearest[distance])


def _is_singular(ma: FloatArray) -> bool:
    """Say whether det B(z) vanishes for all z, but for rounding; B is whitened."""
    values = np.linalg.svd(evaluate(ma, [0.6 + 0.7j, -1.1 + 0.2j]), compute_uv=False)
    return bool((values[:, -1] < 1e-7 * values[:, 0]).all())


class _Regime:
    """The restricted optima of one regime, on the likelihood that the search uses."""

    def __init__(self, problem: RestrictedProblem, regime: int | None) -> None:
        self.problem, self.regime, self.starts = problem, regime, 0
        self.objective = problem.objective(regime, SEARCH_WIDTH, smoothed=True)
        self.optima: list[Point] = []

    @property
    def best(self) -> float:
        return self.optima[0].value if self.optima else np.inf

    def run(self, x: FloatArray) -> None:
        """Go from a start to a restricted optimum, unless it falls well behind."""
        problem, objective = self.problem, self.objective
        self.starts += 1
        point = Point(x, problem.default_inverse())
        if not problem.constraints.approach(
            objective.free, x, point.inverse, self.best
        ):
            return
        point.descend(objective, 100 + 20 * len(x), 3e-4)
        if not np.isfinite(point.value) or _is_singular(problem.ma(point.x)):
            return
        for other in self.optima:
            if abs(other.value - point.value) < SAME:
                other.hits += 1
                return
        self.optima = sorted([*self.optima, point], key=lambda each: each.value)

    def estimate(self, cov_type: str, maxiter: int | None) -> Estimate | None:
        """Polish the best optima, and return the best of them."""
        problem = self.problem
        polished: list[tuple[Point, Any, bool]] = []
        reach = 8.0 if problem.likelihood != "smoothed" else 0.3 * problem.is_kinked
        for point in self.optima[:4]:
            if polished and point.value > self.best + reach:
                break
            if result := polish(problem, point, self.regime, maxiter):
                polished.append(result)
        if not polished:
            return None
        point, objective, converged = min(polished, key=lambda result: result[0].value)
        info = {"converged": converged, "starts": self.starts}
        return _estimate(problem, point, objective, cov_type, info)


def _estimate(
    problem: RestrictedProblem,
    point: Point,
    objective: Any,
    cov_type: str,
    info: dict[str, Any],
) -> Estimate:
    spec, constraints, x = problem.spec, problem.constraints, point.x.copy()
    held, entries = constraints.held, constraints.entries
    info["fixed"] = held.places[held.places < spec.k_params].tolist()
    info["n_restrictions"] = len(held.places)
    info["label_bound"] = bool(constraints.label_wall(x)[0])
    # This turns normal shocks to Cholesky's, so only its likelihood and flags are kept.
    estimate = to_estimate(problem.free, point, objective.free, "none", info)
    _lighter_first(problem, x)
    theta = problem.to_theta(x)
    theta[entries.direct] = held.values[held.places][entries.direct_rows]  # rounding
    cov = None
    if cov_type != "none":
        cov = _covariance(problem, x, objective, cov_type)
        if not np.isnan(cov).all():
            cov[entries.direct], cov[:, entries.direct] = 0.0, 0.0  # rounding
    settings = {
        "likelihood": problem.likelihood,
        "penalty": problem.penalty,
        "restrictions": held.to_dict(),
    }
    notes = estimate.notes + (LABEL_NOTE,) * info["label_bound"]
    return replace(
        estimate,
        theta=theta,
        cov=cov,
        cov_type=cov_type,
        notes=notes,
        settings=settings,
    )


def _covariance(
    problem: RestrictedProblem, x: FloatArray, objective: Any, cov_type: str
) -> FloatArray:
    """Return the covariance along the restrictions, from the Lagrangian's Hessian."""
    constraints, size = problem.constraints, len(x)
    if constraints.entries.count == size:
        return np.zeros((size, size))
    at_optimum = objective
    if (widths := kink_widths(problem, x)).any():
        # Curvature is only sure to be positive at the rounded function's optimum.
        at_optimum = problem.objective(objective.regime, widths)
        at_optimum.margin, at_optimum.stiffness = objective.margin, objective.stiffness
        x = x.copy()
        at_optimum.minimize(x, problem.default_inverse(), 20 * size, 1e-8)
    jacobian = constraints(x)[1]
    lengths = np.linalg.norm(jacobian, axis=1)
    normals = jacobian.T / lengths
    multipliers = np.linalg.lstsq(normals, -at_optimum(x)[1], rcond=None)[0] / lengths
    walls = constraints.walled(lambda at: (0.0, np.zeros(size)))

    def curvature(at: FloatArray) -> FloatArray:
        return multipliers @ constraints(at)[1] + walls(at)[1]

    return covariance(problem.free, x, objective.free, cov_type, jacobian, curvature)


def fit(
    free: Problem,
    held: Restrictions,
    n_inside: int | None,
    start: FloatArray | None,
    n_starts: int | None,
    cov_type: str,
    rng: np.random.Generator,
    maxiter: int | None,
    n_jobs: int,
    disp: bool | None,
) -> Fit:
    """Return the best estimate in each regime, or the local optimum at `start`."""
    if n_inside is None and set(free.spec.families) == {"normal"}:
        n_inside = 0
    if start is not None and n_starts is None:
        estimate = local_fit(free, held, start, n_inside, cov_type, maxiter)
        return Fit({estimate.n_inside: estimate})
    regimes = range(free.spec.n_roots + 1) if n_inside is None else [n_inside]
    hints = [] if start is None else [start]
    return global_fit(
        free, held, list(regimes), rng, cov_type, n_starts, hints, maxiter, n_jobs, disp
    )


def local_fit(
    free: Problem,
    held: Restrictions,
    start: FloatArray,
    n_inside: int | None,
    cov_type: str = "none",
    maxiter: int | None = None,
) -> Estimate:
    """Return the restricted optimum that one structural vector leads to."""
    problem = RestrictedProblem(free, held)
    found = _Regime(problem, n_inside)
    found.run(_fix_shapes(problem, free.from_theta(start)))
    estimate = found.estimate(cov_type, maxiter)
    if estimate is None:
        raise Inadmissible(_NO_OPTIMUM.format(where=" near start_params"))
    return replace(estimate, info={**estimate.info, "local": True})


def global_fit(
    free: Problem,
    held: Restrictions,
    regimes: Sequence[int],
    rng: np.random.Generator,
    cov_type: str = "none",
    n_starts: int | None = None,
    hints: Sequence[FloatArray] = (),
    maxiter: int | None = None,
    n_jobs: int = 1,
    disp: bool | None = False,
) -> Fit:
    """
    Return the best restricted estimate in each regime where there is one.

    The starts are the unrestricted optima, then moves from them and from restricted
    ones.
    """
    problem = RestrictedProblem(free, held)
    points = [free.from_theta(theta) for theta in hints]
    searches = search(free, regimes, rng, n_starts, points, 1.0, n_jobs, disp)
    found = {regime: _Regime(problem, regime) for regime in regimes}
    for regime, each in found.items():
        for point in searches[regime].optima:
            # Near an unrestricted optimum, no restricted one is better than it.
            if point.value < each.best + SAME:
                for x in _labelled_starts(problem, point.x, rng, 3):
                    each.run(x)
    _explore(list(found.values()), searches, rng, n_starts)
    estimates = {k: each.estimate(cov_type, maxiter) for k, each in found.items()}
    if not any(estimates.values()):
        raise Inadmissible(_NO_OPTIMUM.format(where=""))
    return Fit({k: estimate for k, estimate in estimates.items() if estimate})


def _explore(
    found: Sequence[_Regime],
    searches: Mapping[int, RegimeSearch],
    rng: np.random.Generator,
    n_starts: int | None,
) -> None:
    """Try `n_starts` further starts, or go on until no regime improves any more."""
    spec, regressions = found[0].problem.spec, Regressions(found[0].problem.free)
    # Local optima multiply with the MA roots, and with AR roots that can cancel them.
    patience = min(6 + 2 * spec.n_roots * (1 + min(spec.p, spec.q)), 40)
    idle = dict.fromkeys(found, 0)
    for _ in range(n_starts or 4 * patience):
        best = min(each.best for each in found)
        for each in found:
            contends = each.best < best + _CONTENDING
            if n_starts is None and idle[each] >= (
                patience if contends else patience / 3
            ):
                continue
            before, source = each.best, found[int(rng.integers(len(found)))]
            assert source.regime is not None  # only local fits lack one
            pools = each.optima, source.optima, searches[source.regime].optima
            if spec.p and spec.q and rng.random() < 0.35:
                _move(each, regressions.with_common_factor(rng), rng)
            elif pool := pools[rng.integers(3)] or pools[2]:
                _move(each, _shaken(pool, rng), rng)
            idle[each] = 0 if each.best < before - SAME else idle[each] + 1


def _shaken(optima: Sequence[Point], rng: np.random.Generator) -> FloatArray:
    """Return one of the better optima, or a point some standard errors from it."""
    point = optima[(int(rng.geometric(0.4)) - 1) % len(optima)]
    if rng.random() < 0.5:
        return point.x
    # BFGS knows the flat directions, along which the other optima lie.
    values, vectors = np.linalg.eigh(point.inverse)
    spread = np.minimum(rng.uniform(1, 4) * np.sqrt(np.abs(values)), 0.7)
    return point.x + vectors @ (spread * rng.standard_normal(len(spread)))


def _move(own: _Regime, x: FloatArray, rng: np.random.Generator) -> None:
    """Try a start that mirrors a point's roots into the regime and turns its shocks."""
    rotation = ("independent", "keep", "random")[rng.integers(3)]
    mover = Mover(own.problem.free, own.regime, rng)
    try:
        x = mover.start(x, int(rng.geometric(0.6)) - 1, rotation)
    except np.linalg.LinAlgError:
        own.starts += 1  # a start that reached nothing
        return
    for start in _labelled_starts(own.problem, x, rng, 1):
        own.run(start)
