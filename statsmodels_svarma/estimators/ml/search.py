"""
The search over local optima, on the smoothed likelihood.

Each regime has its own starts and random numbers. Between rounds the regimes see each
other's best optima, so the result does not depend on how many run at once.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import FloatArray
from ...parallel import Progress, run_tasks
from ...polynomials import count_inside
from . import budget
from ._objective import Objective
from .problem import Problem
from .starts import Mover, Regressions

# Optima whose values differ by less are taken to be the same.
SAME = 0.02
# Kinks are rounded over this width while searching.
SEARCH_WIDTH = 0.04
_TOLERANCE = 3e-4
_KEPT = 8


@dataclass
class Point:
    """A point with its value and BFGS's inverse Hessian there."""

    x: FloatArray
    inverse: FloatArray
    value: float = np.inf
    steps: int = 0
    hits: int = 1
    expected: float = np.inf  # the decrease that BFGS still expects

    def descend(self, objective: Objective, steps: int, tolerance: float) -> bool:
        """Go downhill; return whether it ended before the steps ran out."""
        self.value, taken, self.expected = objective.minimize(
            self.x, self.inverse, steps, tolerance
        )
        self.steps += taken
        return taken < steps

    @cached_property
    def axes(self) -> tuple[FloatArray, FloatArray]:
        """The standard errors along the principal axes, and those axes."""
        values, vectors = np.linalg.eigh(self.inverse)
        return np.sqrt(np.abs(values)), vectors


def _record(optima: list[Point], point: Point) -> None:
    """Add a point to a list of distinct optima, best first."""
    for index, other in enumerate(optima):
        if abs(other.value - point.value) < SAME:
            point.hits = other.hits = other.hits + point.hits
            if point.value < other.value:
                optima[index] = point
            return
    optima.append(point)
    optima.sort(key=lambda each: each.value)
    del optima[_KEPT:]


def _draw(optima: Sequence[Point], rng: np.random.Generator) -> Point:
    """Draw an optimum, favouring the best."""
    return optima[(int(rng.geometric(0.5)) - 1) % len(optima)]


def gaussian_optima(
    problem: Problem, regressions: Regressions, count: int, rng: np.random.Generator
) -> list[Point]:
    """Return local optima of the Gaussian likelihood, which all regimes share."""
    gaussian = problem.variant("normal")
    objective = gaussian.objective(smoothed=True)
    starts = regressions.plain()
    if problem.spec.p and problem.spec.q:
        starts += [regressions.with_common_factor(rng) for _ in range(count)]
    optima: list[Point] = []
    for x in starts:
        point = Point(x, gaussian.default_inverse())
        point.descend(objective, 50 + 5 * len(x), 1e-3)
        if np.isfinite(point.value):
            _record(optima, point)
    # One that far behind describes other second moments than the data's.
    return [point for point in optima if point.value < optima[0].value + 12]


@dataclass(frozen=True)
class Sources:
    """What starts are made from."""

    regressions: Regressions
    gaussian: Sequence[Point]
    regimes: dict[int, list[Point]]


class RegimeSearch:
    """The starts and the best optima of one regime."""

    def __init__(self, problem: Problem, regime: int, rng: np.random.Generator) -> None:
        self.problem, self.regime, self.rng = problem, regime, rng
        self.objective = problem.objective(regime, SEARCH_WIDTH, smoothed=True)
        self.mover = Mover(problem, regime, rng)
        self.optima: list[Point] = []
        self.starts = 0

    @property
    def best(self) -> float:
        return self.optima[0].value if self.optima else np.inf

    def _propose(self, sources: Sources, first: bool) -> FloatArray:
        """Return a start, from a Gaussian fit or from a good optimum of any regime."""
        rng, mover, spec = self.rng, self.mover, self.problem.spec
        if first:
            return mover.start(sources.gaussian[0].x)
        kind, swaps = rng.random(), int(rng.geometric(0.5)) - 1
        if kind < 0.2 and spec.p and spec.q:
            return mover.start(sources.regressions.with_common_factor(rng), swaps)
        if kind < 0.42 or not (self.optima and sources.regimes):
            rotation = "independent" if rng.random() < 0.5 else "random"
            return mover.start(_draw(sources.gaussian, rng).x, swaps, rotation)
        if kind < 0.85:
            regime = min(
                sources.regimes,
                key=lambda k: 0.7 * abs(k - self.regime) - rng.gumbel(),
            )
            swaps = swaps + 1 if regime == self.regime else swaps // 2
            rotation = ("independent", "keep", "random")[rng.integers(3)]
            return mover.start(_draw(sources.regimes[regime], rng).x, swaps, rotation)
        source = _draw(self.optima, rng)
        return mover.shake(source.x, source.axes, rng.uniform(2.0, 5.0))

    def race(self, points: Sequence[Point]) -> None:
        """Run the points, dropping each once it is unlikely to catch the best."""
        lap = 5 + self.problem.spec.k_params // 8
        for point in points:
            point.descend(self.objective, 2 * lap, _TOLERANCE)
        for point in sorted(points, key=lambda each: each.value):
            if not math.isfinite(point.value):
                continue
            for _ in range(80):
                before = point.value
                done = point.descend(self.objective, lap, _TOLERANCE)
                if done or point.value - 4 * (before - point.value) - 0.7 > self.best:
                    break
            _record(self.optima, point)

    def round(self, count: int, sources: Sources) -> None:
        """Try `count` more starts."""
        points = []
        for index in range(count):
            # A start whose roots cannot be separated counts as one that found nothing.
            with suppress(np.linalg.LinAlgError):
                x = self._propose(sources, index == 0 and not sources.regimes)
                points.append(Point(x, self.problem.default_inverse()))
        self.starts += count
        self.race(points)


def _place_hints(
    searches: Sequence[RegimeSearch], hints: Sequence[FloatArray]
) -> dict[int, list[Point]]:
    """Give each hint to its own regime, or mirror it into the nearest one searched."""
    placed: dict[int, list[Point]] = {}
    for x in hints:
        problem = searches[0].problem
        own = count_inside(problem.ma(x))
        nearest = min(searches, key=lambda each: abs(each.regime - own))
        with suppress(np.linalg.LinAlgError):
            start = x.copy() if nearest.regime == own else nearest.mover.start(x)
            point = Point(start, problem.default_inverse())
            placed.setdefault(nearest.regime, []).append(point)
    return placed


def _run_stage(
    searches: Sequence[RegimeSearch],
    given: dict[int, list[Point]],
    plan: budget.Plan,
    rng: np.random.Generator,
    n_jobs: int,
    progress: Progress,
) -> None:
    """Search one stretch of the sample, from the given points and from new starts."""
    problem = searches[0].problem
    regressions = Regressions(problem)
    gaussian = (
        gaussian_optima(problem, regressions, plan.gaussian, rng) if plan.total else []
    )
    while (counts := plan.next_round([(s.best, _hits(s)) for s in searches])) or given:
        regimes = {s.regime: list(s.optima) for s in searches if s.optima}
        sources = Sources(regressions, gaussian, regimes)

        def work(task: tuple[RegimeSearch, int], sources: Sources = sources) -> None:
            each, count = task
            points = given.pop(each.regime, [])
            each.starts += sum(point.steps == 0 for point in points)
            each.race(points)
            each.round(count if gaussian else 0, sources)

        tasks = list(zip(searches, counts or [0] * len(searches), strict=True))
        run_tasks(work, tasks, n_jobs=n_jobs, disp=False, threads=True)
        progress.update(sum(counts))


def _hits(search: RegimeSearch) -> int:
    return search.optima[0].hits if search.optima else 0


def search(
    problem: Problem,
    regimes: Sequence[int],
    rng: np.random.Generator,
    n_starts: int | None = None,
    hints: Sequence[FloatArray] = (),
    effort: float = 1.0,
    n_jobs: int = 1,
    disp: bool | None = False,
) -> dict[int, RegimeSearch]:
    """
    Return the optima found in each regime.

    A long sample is searched on its first rows, and only the best optima go on to more
    of them. `effort` scales the default number of starts.
    """
    plans = budget.plans(problem.spec, problem.rows, len(regimes), n_starts, effort)
    children = rng.spawn(len(regimes))
    searches: list[RegimeSearch] = []
    with Progress(disp, "Starts", sum(plan.total for plan in plans)) as progress:
        for plan in plans:
            stage = problem if plan.rows == problem.rows else problem.head(plan.rows)
            earlier, searches = (
                searches,
                [
                    RegimeSearch(stage, regime, child)
                    for regime, child in zip(regimes, children, strict=True)
                ],
            )
            given = _place_hints(searches, hints if stage is problem else ())
            for old, new in zip(earlier, searches, strict=False):
                share = old.problem.rows / stage.rows
                new.starts = old.starts
                given.setdefault(old.regime, []).extend(
                    Point(
                        point.x,
                        _rescaled(stage, point, share),
                        steps=1,
                        hits=point.hits,
                    )
                    for point in old.optima[:3]
                    if point.value < old.best + 15
                )
            threads = n_jobs if plan.seconds > 0.3 else 1
            _run_stage(searches, given, plan, rng, threads, progress)
    return {each.regime: each for each in searches}


def _rescaled(problem: Problem, point: Point, share: float) -> FloatArray:
    """Return the inverse Hessian for more rows."""
    return point.inverse * share + 0.05 * problem.default_inverse()
