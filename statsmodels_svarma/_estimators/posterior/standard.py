"""
One problem for any order and units of the series.

The posterior ignores both, but a sampler's path depends on the last digit of its data.
So it gets the series sorted, scaled and rounded, and one seed then gives one answer.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular

from ..._base.typing import FloatArray, IntArray
from ..._core.specification import Parameters
from .density import Density
from .problem import Problem
from .regression import Units

_GRID = 2.0**-14  # in standard deviations of a series' error, given the other errors


def _order(scaled: FloatArray) -> IntArray:
    return np.argsort(scaled.std(axis=0), kind="stable")


class Standard(NamedTuple):
    """`exact` is ``(endog / sizes)[:, order]``, and `problem` has it rounded."""

    problem: Problem
    exact: FloatArray
    order: IntArray
    sizes: FloatArray

    @classmethod
    def of(cls, given: Problem) -> Self:
        sample, n = given.sample, given.spec.k_endog
        whitener = solve_triangular(given.units.root, np.eye(n), lower=True)
        sizes = 1 / np.linalg.norm(whitener, axis=0)
        scaled = sample.endog / sizes
        order = _order(scaled)
        exact = np.ascontiguousarray(scaled[:, order])
        sample = replace(sample, endog=np.round(exact / _GRID) * _GRID)
        if sample.missing is not None:
            missing = sample.missing[:, order]
            exact[missing] = sample.endog[missing]
            sample = replace(sample, missing=missing)
        problem = replace(
            given,
            sample=sample,
            units=Units.of(sample, given.spec),
            zeros=given.zeros[:, order],
            carry=(given.carry * sizes / sizes[:, None])[np.ix_(order, order)],
        )
        return cls(problem, exact, order, sizes)

    @property
    def log_volume(self) -> float:
        """What the log evidence of the whitened data loses in the data's units."""
        problem, missing = self.problem, self.problem.sample.missing
        gone = 0 if missing is None else missing[problem.spec.p :].sum(axis=0)
        own = problem.rows * np.log(np.diag(problem.units.root))
        return float(
            np.sum(own + (problem.rows - gone) * np.log(self.sizes[self.order]))
        )

    def unrounded(self, density: Density) -> Density:
        """Return the density whose shocks add up to the data, to the last digit."""
        problem, regression = self.problem, self.problem.regression
        sample = replace(problem.sample, endog=self.exact)
        y, x = problem.units.whiten(sample, problem.spec.p)
        return density._replace(
            residuals=y - x @ regression.fitted.T, regressors=x @ regression.basis
        )

    def restore(self, theta: FloatArray) -> FloatArray:
        """Return structural vectors in the order and the units of the data."""
        spec, back, rows = (
            self.problem.spec,
            np.argsort(self.order),
            self.sizes[:, None],
        )
        trend, ar, ma, beta, shapes = spec.split(np.arange(spec.k_params * 1.0))
        moved = trend[back], ar[:, back][..., back], ma[:, back], beta[back], shapes
        trend, ar, ma, beta, shapes = spec.split(np.ones(spec.k_params))
        factors = trend * rows, ar * rows / self.sizes, ma * rows, beta * rows, shapes
        source = spec.join(Parameters(*moved)).astype(int)
        return theta[:, source] * spec.join(Parameters(*factors))

    def restore_cells(self, values: FloatArray) -> FloatArray:
        """Do the same for [draw, cell] missing values."""
        cells = self.problem.cells
        assert cells is not None
        columns = self.order[cells.columns]
        return (values * self.sizes[columns])[:, np.lexsort((columns, cells.rows))]
