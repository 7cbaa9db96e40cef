"""
The search over local optima, on the smoothed likelihood.

Each regime has its own starts and random numbers. Between rounds the regimes see each
other's best optima, so the result does not depend on how many run at once.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import FloatArray
from ...parallel import Progress, run_tasks
from ._objective import Objective
from .problem import Problem
from .starts import Mover, Regressions

# Optima whose values differ by less are taken to be the same.
SAME = 0.02
# Kinks are rounded over this width while searching.
SEARCH_WIDTH = 0.04
_TOLERANCE = 3e-4
_KEPT = 8
_ROUND = 6
_SEARCH_ROWS = 3000
MIX = [0.2, 0.2, 0.3, 0.3]
LOG = None
RACE = [2.0, 1.0]


@dataclass
class Point:
    """A point with its value and BFGS's inverse Hessian there."""

    x: FloatArray
    inverse: FloatArray
    value: float = np.inf
    steps: int = 0
    hits: int = 1

    def descend(self, objective: Objective, steps: int, tolerance: float) -> bool:
        """Go downhill; return whether it ended before the steps ran out."""
        self.value, taken, self.expected = objective.minimize(
            self.x, self.inverse, steps, tolerance
        )
        self.steps += taken
        return taken < steps

    expected: float = np.inf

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
    return optima[(int(rng.geometric(0.45)) - 1) % len(optima)]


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
    return optima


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

    def propose(
        self,
        gaussian: Sequence[Point],
        regressions: Regressions,
        others: dict[int, list[Point]],
    ) -> FloatArray:
        """Return a start, from a Gaussian fit or from a good optimum of any regime."""
        rng, mover, spec = self.rng, self.mover, self.problem.spec
        kind = 0 if not self.optima else np.searchsorted(np.cumsum(MIX), rng.random())
        swaps = int(rng.geometric(0.5)) - 1
        self.kind = kind
        if kind == 1 and spec.p and spec.q:
            return mover.start(regressions.with_common_factor(rng), swaps)
        if kind <= 1:
            first = self.starts == 0
            source = gaussian[0] if first else _draw(gaussian, rng)
            rotation = "independent" if first or rng.random() < 0.6 else "random"
            return mover.start(source.x, swaps, rotation)
        if kind == 2:
            regimes = np.array(list(others))
            weights = 0.5 ** np.abs(regimes - self.regime)
            regime = regimes[
                np.searchsorted(weights.cumsum(), rng.random() * weights.sum())
            ]
            same = regime == self.regime
            rotation = ("independent", "keep", "random")[rng.integers(3)]
            source = _draw(others[regime], rng)
            return mover.start(source.x, swaps + 1 if same else swaps // 2, rotation)
        source = _draw(self.optima, rng)
        return mover.shake(source.x, source.axes, rng.uniform(1.0, 4.0))

    def race(self, starts: Iterable[FloatArray]) -> None:
        """Run the starts, dropping each once it is unlikely to catch up with the best."""
        lap = 10 + self.problem.spec.k_params // 2
        points = [Point(x, self.problem.default_inverse()) for x in starts]
        for point in points:
            point.descend(self.objective, lap, _TOLERANCE)
        for point in sorted(points, key=lambda each: each.value):
            for _ in range(40):
                before = point.value
                if not np.isfinite(before):
                    break
                done = point.descend(self.objective, lap, _TOLERANCE)
                hope = RACE[0] * (before - point.value) + RACE[1]
                if done or point.value - hope > self.best:
                    break
            if np.isfinite(point.value):
                _record(self.optima, point)

    def round(
        self,
        count: int,
        gaussian: Sequence[Point],
        regressions: Regressions,
        others: dict[int, list[Point]],
    ) -> None:
        """Try `count` more starts."""
        starts = []
        for _ in range(count):
            try:
                starts.append(self.propose(gaussian, regressions, others))
            except np.linalg.LinAlgError:
                pass  # counted as a start that reached nothing
            self.starts += 1
        self.race(starts)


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
    regressions = Regressions(problem)
    gaussian = gaussian_optima(problem, regressions, 6, rng)
    searches = [
        RegimeSearch(problem, k, child)
        for k, child in zip(regimes, rng.spawn(len(regimes)), strict=True)
    ]
    total = n_starts or 36
    while searches[0].starts < total:
        others = {s.regime: list(s.optima) for s in searches if s.optima}
        count = min(_ROUND, total - searches[0].starts)
        for each in searches:
            each.round(count, gaussian, regressions, others)
    return {each.regime: each for each in searches}
