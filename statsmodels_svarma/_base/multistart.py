"""The bookkeeping of a search from many starts."""

import math
from bisect import bisect
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


class Optima(list[T]):
    """
    The distinct local minima that a search has reached, best first.

    Two are the same if their values differ by at most `tolerance`, and the lower one
    stays. Only the best `kept` are held. `values` are theirs, and `starts` counts the
    calls of `add` and `miss`.
    """

    def __init__(
        self,
        tolerance: float,
        found: Iterable[tuple[T, float]] = (),
        kept: int | None = None,
    ) -> None:
        super().__init__()
        self.tolerance, self.kept, self.starts = tolerance, kept, 0
        self.values: list[float] = []
        self._reached: list[float] = []
        # Best first, so that the outcome does not depend on their order.
        for point, value in sorted(found, key=lambda pair: _or_infinity(pair[1])):
            self.add(point, value)

    @property
    def best(self) -> float:
        """The lowest value, or infinity if there is none."""
        return self.values[0] if self else math.inf

    def hits(self, place: int = 0) -> int:
        """Return how many starts reached the optimum in this place, if there is one."""
        if place >= len(self):
            return 0
        value = self.values[place]
        count = sum(abs(each - value) <= self.tolerance for each in self._reached)
        return max(count, 1)  # a point added with hits=0 was still reached once

    def miss(self) -> None:
        """Count a start that reached nothing."""
        self.starts += 1

    def add(self, point: T, value: float, hits: int = 1) -> None:
        """
        Count a start, and keep its end point if that is a new optimum or a better one.

        `hits` is how many starts the point stands for, as when another search found it.
        """
        self.starts += 1
        if not math.isfinite(value):
            return
        value = float(value)
        self._reached += [value] * hits
        place = bisect(self.values, value)
        if place > 0 and value - self.values[place - 1] <= self.tolerance:
            return  # a better version of this optimum is known
        if place < len(self) and self.values[place] - value <= self.tolerance:
            self[place], self.values[place] = point, value
        else:
            self.insert(place, point)
            self.values.insert(place, value)
        if self.kept is not None:
            del self[self.kept :], self.values[self.kept :]


def _or_infinity(value: float) -> float:
    return math.inf if math.isnan(value) else value
