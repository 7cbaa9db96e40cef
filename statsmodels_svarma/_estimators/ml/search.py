"""
The search over local optima, on the smoothed likelihood.

Each regime has its own starts and random numbers. The regimes see each other's best
optima only between rounds, so the result does not depend on how many run at once.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from operator import call
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.multistart import Optima
from ..._base.parallel import Progress, run_tasks
from ..._base.typing import FloatArray
from ...polynomials import count_inside
from ...volatility.base import INDEPENDENT
from . import budget
from ._objective import BatchOptimizer, Objective
from .neighbours import neighbours
from .problem import Problem
from .starts import Regressions, StartMaker

# Optima whose values differ by less are taken to be the same.
SAME = 0.02
# Kinks are rounded over this width while searching.
SEARCH_WIDTH = 0.04
_TOLERANCE = 3e-4
_KEPT = 8  # optima in each regime
ALIKE = 0.1  # on a barrier, one optimum's values differ by more than SAME
NEAR = 4.0  # optima within this of the best are worth searching from again
_LEADERS = 3  # the best optima, whose neighbours are tried
# The shares of the kinds of random start; the rest come from any regime's optima.
# docs/performance.md says what each kind is worth.
_NOTCHES, _COMMON_FACTORS, _GAUSSIAN, _PERTURBED = 0.12, 0.2, 0.22, 0.15
_GROUP = 24  # starts that keep the lanes of one thread busy


@dataclass
class Point:
    """A point with its value and BFGS's inverse Hessian there."""

    x: FloatArray
    inverse: FloatArray
    value: float = np.inf
    steps: int = 0
    hits: int = 1  # how many independent starts it counts as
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


class Optimizer:
    """BFGS from many points of any regimes at once, for one thread at a time."""

    def __init__(self, problem: Problem) -> None:
        self.batch = BatchOptimizer(
            [problem.objective(None, SEARCH_WIDTH, True) for _ in range(problem.lanes)]
        )
        self.interval = 5 + problem.spec.k_params // 8  # steps between two checks

    def descend(
        self,
        points: Sequence[Point],
        regimes: ArrayLike,
        steps: int,
        tolerance: float,
        **checks: Any,
    ) -> None:
        """Call `BatchOptimizer.run` on copies, so points may share their arrays."""
        x = np.array([point.x for point in points])
        inverses = np.array([point.inverse for point in points])
        values, taken, _ = self.batch.run(
            x, inverses, np.array(regimes, np.intc), steps, tolerance, **checks
        )
        for i, point in enumerate(points):
            point.x, point.inverse = x[i].copy(), inverses[i].copy()
            point.value = float(values[i])
            point.steps += int(taken[i])

    def run(self, entries: Sequence[tuple["RegimeSearch", Point]]) -> None:
        """Run the points, dropping those unlikely to catch their regime's best."""
        if not entries:
            return
        points = [point for _, point in entries]
        regimes = [each.regime for each, _ in entries]
        bests = np.full(max(regimes) + 1, np.inf)
        for each, _ in entries:
            bests[each.regime] = each.best
        self.descend(
            points,
            regimes,
            80 * self.interval,
            _TOLERANCE,
            interval=self.interval,
            bests=bests,
            first=2 * self.interval,
        )
        for each, point in sorted(entries, key=lambda entry: entry[1].value):
            if math.isfinite(point.value):
                each.optima.add(point, point.value, point.hits)


def _draw(optima: Sequence[Point], rng: np.random.Generator) -> Point:
    """Draw an optimum, favouring the best."""
    return optima[(int(rng.geometric(0.5)) - 1) % len(optima)]


def gaussian_optima(
    problem: Problem, regressions: Regressions, count: int, rng: np.random.Generator
) -> list[Point]:
    """Return local optima of the Gaussian likelihood, which all regimes share."""
    gaussian = problem.variant("normal", INDEPENDENT)
    starts = regressions.plain()
    if problem.spec.p and problem.spec.q:
        starts += [regressions.with_common_factor(rng) for _ in range(count)]
    inverse = gaussian.default_inverse()
    points = [Point(x, inverse) for x in starts]
    Optimizer(gaussian).descend(
        points, [-1] * len(points), 40 + 3 * len(starts[0]), 5e-3
    )
    optima = Optima(2 * ALIKE, [(point, point.value) for point in points], _KEPT)
    # An optimum far behind the best does not match the data's second moments.
    return [point for point in optima if point.value < optima.best + 12]


@dataclass(frozen=True)
class Sources:
    """What starts are made from."""

    regressions: Regressions
    gaussian: Sequence[Point]
    regimes: Sequence[Sequence[Point]]  # the optima of each regime that has some


class RegimeSearch:
    """The starts and the best optima of one regime."""

    def __init__(self, problem: Problem, regime: int, rng: np.random.Generator) -> None:
        self.problem, self.regime, self.rng = problem, regime, rng
        self.maker = StartMaker(problem.free, regime, rng)
        self.optima: Optima[Point] = Optima(SAME, kept=_KEPT)
        self.starts = 0

    @property
    def best(self) -> float:
        return self.optima.best

    def _propose(self, sources: Sources, first: bool) -> FloatArray:
        """Return a start, from a Gaussian fit or from a good optimum of any regime."""
        rng, maker, spec = self.rng, self.maker, self.problem.spec
        if first:
            return maker.start(sources.gaussian[0].x)
        # With one AR lag, a notch would leave no room for the other dynamics.
        if spec.p > 1 and spec.q and spec.k_endog > 1 and rng.random() < _NOTCHES:
            return maker.start(sources.regressions.with_notch(rng))
        kind, swaps = rng.random(), int(rng.geometric(0.5)) - 1
        if kind < _COMMON_FACTORS and spec.p and spec.q:
            return maker.start(sources.regressions.with_common_factor(rng), swaps)
        if kind < _COMMON_FACTORS + _GAUSSIAN or not (self.optima and sources.regimes):
            return maker.start(_draw(sources.gaussian, rng).x, swaps)
        if kind > 1 - _PERTURBED:
            source = _draw(self.optima, rng)
            return maker.perturb(source.x, source.axes, rng.uniform(2.0, 5.0))
        optima = sources.regimes[int(rng.integers(len(sources.regimes)))]
        return maker.start(_draw(optima, rng).x, swaps)

    def propose(self, count: int, sources: Sources) -> list[Point]:
        """Return `count` more starts."""
        points, inverse = [], self.problem.default_inverse()
        for index in range(count):
            # A start whose roots cannot be separated counts as one that found nothing.
            with suppress(np.linalg.LinAlgError):
                x = self._propose(sources, index == 0 and not sources.regimes)
                points.append(Point(x, inverse))
        self.starts += count
        return points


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
            start = x.copy() if nearest.regime == own else nearest.maker.start(x)
            point = Point(start, problem.default_inverse())
            placed.setdefault(nearest.regime, []).append(point)
    return placed


class Stage:
    """The search of one stretch of the sample."""

    def __init__(
        self, searches: Sequence[RegimeSearch], plan: budget.Plan, n_jobs: int
    ) -> None:
        self.searches, self.plan, self.n_jobs = searches, plan, n_jobs
        self.problem = searches[0].problem
        self.optimizers: list[Optimizer] = []

    def optimize(self, points: dict[int, list[Point]]) -> None:
        """Optimise each regime's points, and record where they end."""
        entries = [
            [(each, point) for point in points.get(each.regime, ())]
            for each in self.searches
        ]
        # The groups depend on the work alone, so n_jobs cannot change the result.
        groups = sum(map(len, entries)) // _GROUP if self.plan.is_costly else 1
        groups = min(max(groups, 1), len(entries))
        self.optimizers += [
            Optimizer(self.problem) for _ in range(groups - len(self.optimizers))
        ]
        tasks = [
            partial(self.optimizers[i].run, [*chain(*entries[i::groups])])
            for i in range(groups)
        ]
        if groups == 1:
            tasks[0]()
        else:
            run_tasks(call, tasks, n_jobs=self.n_jobs, disp=False, threads=True)

    def explore(
        self,
        given: dict[int, list[Point]],
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        """Search from the given points and from new starts."""
        problem, plan, searches = self.problem, self.plan, self.searches
        regressions, gaussian = Regressions(problem), []
        if plan.starts:
            gaussian = gaussian_optima(problem, regressions, plan.gaussian, rng)
        while True:
            count = (
                plan.next_round([each.optima for each in searches]) if gaussian else 0
            )
            if not (count or given):
                return
            regimes = [list(each.optima) for each in searches if each.optima]
            sources, points = Sources(regressions, gaussian, regimes), {}
            for each in searches:
                own = given.pop(each.regime, [])
                each.starts += sum(point.steps == 0 for point in own)
                points[each.regime] = own + each.propose(count, sources)
            self.optimize(points)
            progress.update(count * len(searches))

    def leaders(self) -> list[tuple[int, Point]]:
        """Return the best few optima, and the best of each regime that is close."""
        ranked = sorted(
            (point.value, each.regime, place, point)
            for each in self.searches
            for place, point in enumerate(each.optima)
        )
        chosen = []
        for rank, (value, regime, place, point) in enumerate(ranked):
            gap = value - ranked[0][0]
            if (rank < _LEADERS and gap < NEAR) or (place == 0 and gap < NEAR / 2):
                chosen.append((regime, point))
        return chosen

    def try_neighbours(self, rng: np.random.Generator) -> None:
        """Try the neighbours of the leading optima, until those stay in the lead."""
        problem, left = self.problem, self.plan.neighbours
        maker, inverse = StartMaker(problem, None, rng), problem.default_inverse()
        tried: list[tuple[int, float]] = []
        while left > 0:
            points: dict[int, list[Point]] = {each.regime: [] for each in self.searches}
            for regime, point in self.leaders():
                gaps = [abs(point.value - old) for k, old in tried if k == regime]
                if left <= 0 or min(gaps, default=np.inf) < ALIKE / 2:
                    continue
                tried.append((regime, point.value))
                starts = neighbours(maker, point.x, regime)
                starts += [
                    (regime, maker.perturb(point.x, point.axes, z)) for z in (3, 5)
                ]
                for k, x in [start for start in starts if start[0] in points][:left]:
                    hits = int(self.plan.counts_neighbours and k != regime)
                    points[k].append(Point(x, inverse, hits=hits))
                    left -= 1
            if not any(points.values()):
                return
            for each in self.searches:
                each.starts += sum(point.hits for point in points[each.regime])
            self.optimize(points)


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
    of them. `hints` are further starts, and `effort` scales the default number.
    """
    plans = budget.plans(problem.spec, problem.rows, len(regimes), n_starts, effort)
    children = rng.spawn(len(regimes))
    searches: list[RegimeSearch] = []
    total = len(regimes) * sum(plan.starts for plan in plans)
    with Progress(disp, "Starts", total) as progress:
        for plan in plans:
            stage = problem if plan.rows == problem.rows else problem.head(plan.rows)
            earlier = searches
            searches = [
                RegimeSearch(stage, regime, child)
                for regime, child in zip(regimes, children, strict=True)
            ]
            given = _place_hints(searches, hints if stage is problem else ())
            for old, new in zip(earlier, searches, strict=False):
                new.starts = old.starts
                given.setdefault(old.regime, []).extend(_carried_over(old, stage))
            own = Stage(searches, plan, n_jobs)
            own.explore(given, rng, progress)
            own.try_neighbours(rng)
    return {each.regime: each for each in searches}


def _carried_over(old: RegimeSearch, longer: Problem) -> Iterator[Point]:
    """Yield the best optima of a shorter stretch, as starts for a longer one."""
    share = old.problem.rows / longer.rows
    for place, point in enumerate(old.optima[:_LEADERS]):
        if point.value < old.best + budget.DECISIVE:
            inverse = point.inverse * share + 0.05 * longer.default_inverse()
            # A point that has taken steps is not counted as a new start.
            yield Point(point.x, inverse, steps=1, hits=old.optima.hits(place))
