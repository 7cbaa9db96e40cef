"""The bookkeeping of a search from many starts."""

import pickle
from itertools import permutations

import numpy as np

from statsmodels_svarma._base.multistart import Optima

FOUND = [("a", 3.0), ("b", 1.01), ("c", 1.0), ("d", np.nan), ("e", np.inf), ("f", 2.0)]


def test_distinct_optima_come_best_first_in_any_order():
    for found in permutations(FOUND):
        one_by_one = Optima(0.02)
        for pair in found:
            one_by_one.add(*pair)
        for optima in one_by_one, Optima(0.02, found):
            assert optima == ["c", "f", "a"]
            assert (optima.values, optima.best, optima.starts) == ([1, 2, 3], 1, 6)
            assert [optima.hits(place) for place in range(4)] == [2, 1, 1, 0]


def test_only_the_best_are_kept_and_pickled():
    optima = pickle.loads(pickle.dumps(Optima(0.02, FOUND, kept=2)))
    optima.add("g", 0.0)
    assert (optima, optima.values, optima.hits(1)) == (["g", "c"], [0, 1], 2)


def test_a_search_that_reached_nothing():
    optima = Optima(0.02)
    optima.miss()
    assert (optima, optima.best, optima.hits(), optima.starts) == ([], np.inf, 0, 1)
