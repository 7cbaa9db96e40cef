"""Final GMM estimates in each regime: in two steps, or jointly with the AR part."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from ..._base.levenberg_marquardt import Optimum
from ..._base.typing import FloatArray
from .search import Search
from .weights import Expansion

# The slope of the joint criterion, per standard error, that counts as flat.
_FLAT = 2e-3


class Solution(NamedTuple):
    """An optimum, and the expansion around the coefficients that go with it."""

    expansion: Expansion
    optimum: Optimum
    starts: int = 1
    hits: int = 1


def solve(
    expansion: Expansion, params: FloatArray, n_inside: int | None, joint: bool
) -> Solution:
    """Make one local fit, in the regime if one is given."""
    if joint and expansion.coefficients.size:
        return _solve_jointly(expansion, params, n_inside)
    return Solution(expansion, expansion.distance.polish(params, n_inside))


def _solve_jointly(
    origin: Expansion, params: FloatArray, n_inside: int | None
) -> Solution:
    """Minimise over the coefficients, with the MA part fitted anew at each point."""
    best = Solution(origin, origin.joint_distance.polish(params, n_inside))
    # Measure steps in standard errors: the Hessian is then about twice the identity.
    others = np.linalg.qr(origin.joint_distance.jacobian(best.optimum.params))[0]
    net = origin.joint_slope - others @ (others.T @ origin.joint_slope)
    steps = solve_triangular(np.linalg.qr(net, mode="r"), np.eye(net.shape[1]))

    def slope(solution: Solution) -> FloatArray:
        errors = solution.expansion.joint_distance.errors(solution.optimum.params)
        return errors @ solution.expansion.joint_slope @ steps

    def profile(point: FloatArray) -> tuple[float, FloatArray]:
        nonlocal best
        moved = origin.moved(origin.coefficients + steps @ point)
        found = Solution(
            moved, moved.joint_distance.polish(best.optimum.params, n_inside)
        )
        if found.optimum.value < best.optimum.value:
            best = found
        return found.optimum.value / 2, slope(found)

    # Each step reads all the data, so spend few on a regime that fits badly.
    misfit = best.optimum.value / len(net)
    iterations = 0
    while True:
        tolerance = _FLAT * max(misfit, 1.0)
        start = np.linalg.solve(
            steps, best.expansion.coefficients - origin.coefficients
        )
        options = {"gtol": tolerance, "maxiter": 100}
        iterations += minimize(
            profile, start, jac=True, method="BFGS", options=options
        ).nit
        # The tolerance follows the misfit, so go on if the misfit has halved.
        misfit = best.optimum.value / len(net)
        if _FLAT * max(misfit, 1.0) > tolerance / 2:
            break
    converged = best.optimum.converged and np.abs(slope(best)).max() < 50 * tolerance
    optimum = best.optimum._replace(converged=bool(converged), iterations=iterations)
    return Solution(best.expansion, optimum)


def solve_regimes(
    expansion: Expansion,
    factor: FloatArray,
    given: list[FloatArray],
    count: int,
    rng: np.random.Generator,
    joint: bool,
) -> list[Solution]:
    """Return each regime's best solution, the best first; `given` adds starts."""
    search = Search(expansion.distance, rng)
    for ma in given:
        search.add(ma, expansion.distance.regime(ma.ravel()))
    search.run(factor, count)
    solutions = [
        solve(expansion, found[0].params, k, joint)._replace(
            starts=found.starts, hits=found.hits()
        )
        for k, found in search.found.items()
        if found
    ]
    return sorted(solutions, key=lambda solution: solution.optimum.value)
