"""
The shocks that explain given values of the variables, under their real densities.

The shocks that meet the conditions form a plane, in the coordinates of a `Scenario`.
On it their density is that of the model: skewed and fat-tailed, with outliers, and with
variances that follow the shocks. The sample's last rows take part, since conditions
revise the shocks that the data leave open. Earlier rows count as normal.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ..._base.limits import check_size
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._core.smoothing import ShockEstimate, given_scales
from ...distributions import Normal
from ...volatility.ahead import Ahead
from ._stretch import NODES, Stretch
from .annealing import Annealing
from .conditions import Conditions
from .origins import Origin, laws_of, shock_sampler
from .scenarios import OpenShocks, Scenario

MOST_SHOCKS = 400  # up to the last condition; the time grows with their square
_VALUES, _FEWEST, _MOST = 150_000, 1024, 4096  # in all particles, and their number
_EACH = 32  # particles for a draw of the parameters
_ROUNDS = 3  # of moves after which the particles are kept
_USUAL_PATHS = 10_000  # more paths get more particles
_OPEN, _MOST_OPEN = 0.02, 12  # the error of a row that takes part, and their number
_LEAST_LOG = -1e7  # stands for a density of zero


def most_origins(wanted: Conditions) -> int:
    """Return the number of draws of the parameters that the particles can serve."""
    size = wanted.reach * wanted.shocks.shape[1]
    return int(np.clip(_VALUES // size, _FEWEST, _MOST)) // _EACH


class _Plane(NamedTuple):
    """
    The values ``offset + u @ slopes``, for free coordinates u.

    They are the shocks over their known scales, those of the sample's last rows over
    their estimated scales, and the coordinates of what the data leave open.
    """

    offset: FloatArray
    slopes: FloatArray


class Case:
    """One process at the end of the sample, with its linear `scenario`."""

    def __init__(self, origin: Origin, wanted: Conditions) -> None:
        member, (steps, n) = origin.member, origin.forcing.shape
        parts, rows = member.parts, member.all_rows
        self.origin, self.wanted, scales = origin, wanted, member.all_scales
        found = given_scales(rows, parts.ma, scales.total)
        # Only the last rows are kept, since the draws are many.
        last = slice(-min(_MOST_OPEN + member.spec.q, len(found.shocks)), None)
        self._found = ShockEstimate(*(each[last].copy() for each in found))
        self._total = scales.total[last].copy()
        self._variances = scales.variances[last.start - 1 :].copy()
        self.ahead = origin.ahead or Ahead(member.spec.path, np.zeros(0), n, 0)
        # Any scales would do, and the nearer to the real ones the better.
        self._sizes = self.ahead.expected(
            steps, [Normal()] * n, wanted.shocks, 64, False
        )
        first = len(self._total) - member.spec.q
        recent = OpenShocks(self._found.shocks[first:], self._found.root[first:])
        self.model = (
            parts.ar,
            parts.ma,
            origin.lags,
            recent,
            origin.forcing,
            self._sizes,
        )
        self.scenario = Scenario(*self.model, wanted)

    @property
    def open_rows(self) -> int:
        """The number of last rows in which the data leave much open."""
        errors = np.abs(self._found.weights).max(axis=(1, 2), initial=0.0)
        return len(errors) - int(np.append(errors > _OPEN, True).argmax())

    def known(self, before: int, after: int) -> FloatArray:
        """Return the known scales of the sample's last rows and of later ones."""
        return self.ahead.known(self.ahead.row + np.arange(-before, after))

    def recursion(self, before: int) -> FloatArray:
        """Return `Ahead.recursion`, some rows before the end of the sample."""
        return np.vstack([self._variances[-1 - before], self.ahead.recursion[1:]])

    def plane(self, before: int, ahead: bool) -> tuple[_Plane, float]:
        """
        Return the shocks that meet the conditions, and the log of their volume.

        Unless `ahead`, they are only the sample's last rows, with no condition.
        """
        reach, rows = self.wanted.reach * ahead, slice(len(self._total) - before, None)
        given, count = self.wanted.shocks[:reach].ravel(), self._found.root.shape[2]
        free, sizes = np.isnan(given), self._sizes[:reach].ravel()
        used = np.append(np.ones(count, dtype=bool), free)
        # The first row is the point nearest to the forecast, and the rest a basis.
        vectors = np.eye(len(used) + 1, len(used), k=-1)
        if ahead:
            basis, point = self.scenario.filter.subspace()
            others = np.linalg.qr(basis[used], "complete")[0][:, basis.shape[1] :]
            vectors = np.zeros((1 + others.shape[1], len(used)))
            vectors[0], vectors[1:, used] = point, others.T
        opened, later = np.hsplit(vectors, [count])
        root = self._found.root[rows].reshape(self._total[rows].size, count)
        earlier, later = opened @ root.T, later * sizes
        earlier[0] += self._found.shocks[rows].ravel()
        later[0, ~free] = given[~free]
        known = self.known(before, reach).ravel()
        shocks = np.hstack([earlier, later]) / known
        values = np.hstack([shocks, earlier / self._total[rows].ravel(), opened])
        volume = np.log(sizes / known[earlier.shape[1] :])[free].sum()
        return _Plane(values[0], values[1:]), volume - ahead * self.scenario.log_volume


class _Sampler:
    """The particles of several cases, on their planes."""

    def __init__(
        self, cases: Sequence[Case], tables: FloatArray, before: int, ahead: bool
    ) -> None:
        first = cases[0]
        planes, self.volumes = zip(
            *(each.plane(before, ahead) for each in cases), strict=True
        )
        self._offset = np.array([each.offset for each in planes])[:, None]
        # A draw in which some condition is idle has a further coordinate; it stays 0.
        size = min(len(each.slopes) for each in planes)
        self._slopes = np.array([each.slopes[:size] for each in planes])
        free = np.isnan(first.wanted.shocks[: first.wanted.reach * ahead])
        counted = np.pad(1.0 * free, ((before, 0), (0, 0)), constant_values=1.0)
        self._stretch = Stretch(
            tables,
            np.array([each.recursion(before) for each in cases]),
            np.array([each.ahead.outlier for each in cases]),
            counted,
            first.ahead.path.robust,
        )
        # The last rows' real densities take the place of their normal ones.
        self._stop, self._signs = (
            counted.size,
            -np.ones(self._offset.shape[2] - counted.size),
        )
        self._signs[: before * counted.shape[1]] = 1.0

    def _target(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        values = self._offset + u @ self._slopes
        logs, slopes, _ = self._stretch.evaluate(values)
        rest = values[:, :, self._stop :]
        slopes[:, :, self._stop :] = rest * self._signs
        return logs + rest**2 @ self._signs / 2, slopes @ self._slopes.swapaxes(1, 2)

    def run(self, count: int, width: float, rng: np.random.Generator) -> Annealing:
        check_size("draws", self._offset.size, count, _ROUNDS)
        shape = len(self._slopes), count, self._slopes.shape[1]
        return Annealing(self._target, shape, width, rng)

    def shocks(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return some particles' shocks over their known scales, and next variances."""
        values = self._offset + u @ self._slopes
        return values[:, :, : self._stop], self._stretch.evaluate(values)[2]


class Explanations:
    """
    Draws of the shocks in each of several cases, enough for `paths` paths.

    Attributes
    ----------
    log_densities : ndarray
        Of the variables' conditions in each case, up to a common constant.
    """

    def __init__(
        self, cases: Sequence[Case], paths: int, rng: np.random.Generator
    ) -> None:
        self._cases, spec = cases, cases[0].origin.member.spec
        open_rows = max(each.open_rows for each in cases)
        self._before = before = max(open_rows, spec.q)
        laws = (laws_of(each.origin.member) for each in with_progress(cases))
        tables = np.array([[law.logpdf(NODES) for law in own] for own in laws])
        tables = tables.clip(_LEAST_LOG)
        total = most_origins(cases[0].wanted) * _EACH * max(paths / _USUAL_PATHS, 1)
        count = int(total) // len(cases)
        # One large shock may do all the work, and the first particles must reach it.
        filters = [each.scenario.filter for each in cases]
        excess = np.median([max(each.distance - each.rank, 0) for each in filters])
        sampler = _Sampler(cases, tables, before, ahead=True)
        found = sampler.run(count, np.sqrt(1 + excess / 4), rng)
        self.log_densities = found.log_integrals + sampler.volumes
        self._shocks, self._variances = sampler.shocks(found.particles(_ROUNDS))
        if before and len(cases) > 1:  # the draws already allow for the sample's rows
            alone = _Sampler(cases, tables, before, ahead=False)
            self.log_densities -= alone.run(count, 1.0, rng).log_integrals

    def shocks(self, k: int, count: int, rng: np.random.Generator) -> FloatArray:
        """Return one case's shocks, as `Origin.shocks` does."""
        case, pool = self._cases[k], self._shocks[k]
        member, reach = case.origin.member, case.wanted.reach
        (steps, n), q = case.origin.forcing.shape, member.spec.q
        chosen = np.resize(rng.permutation(len(pool)), count)
        values = np.vstack([pool.mean(axis=0), pool[chosen]]).T.reshape(
            -1, n, 1 + count
        )
        values = values * case.known(self._before, reach)[:, :, None]
        shocks = np.zeros((q + steps, n, 1 + count))
        shocks[: q + reach] = values[self._before - q :]
        if count and steps > reach:
            ahead = copy(case.ahead)
            ahead.row, ahead.variances = ahead.row + reach, self._variances[k, chosen]
            z = shock_sampler(member, rng)(steps - reach, count)
            shocks[q + reach :, :, 1:] = ahead.scale(z, rng)
        return shocks
