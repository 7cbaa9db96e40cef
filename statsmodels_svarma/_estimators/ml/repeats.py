"""Repeat a whole search until independent ones agree on the best optimum."""

from collections.abc import Callable
from itertools import chain

from . import budget
from .search import ALIKE, NEAR, RegimeSearch


def repeated_search(
    once: Callable[..., dict[int, RegimeSearch]], repeats: budget.Repeats
) -> tuple[dict[int, RegimeSearch], int, int]:
    """
    Return the optima of several searches, their number, and how many agree.

    `once` is `search` with its arguments bound. If the searches differ, a last one
    takes their best optima as `hints`, since a better one is often near.
    """
    found = once()
    leader = min(found.values(), key=lambda each: each.best)
    bests = [leader.best]

    def add(more: dict[int, RegimeSearch]) -> float:
        for regime, each in more.items():
            found[regime].starts += each.starts
            for place, point in enumerate(each.optima):
                found[regime].optima.add(point, point.value, each.optima.hits(place))
        return min(each.best for each in more.values())

    def agreeing() -> int:
        return sum(best <= min(bests) + ALIKE for best in bests)

    most = 1 if leader.optima.hits() >= repeats.hits else repeats.most
    while len(bests) < most and agreeing() < repeats.agreeing:
        bests.append(add(once()))
    if agreeing() < len(bests):
        points = chain(*(each.optima[:3] for each in found.values()))
        hints = [point.x for point in points if point.value < min(bests) + NEAR]
        last = add(once(hints=hints, effort=1.0))
        # It is not independent of the others, so it only counts if it beats them.
        if last < min(bests) - ALIKE:
            bests.append(last)
    return found, len(bests), agreeing()
