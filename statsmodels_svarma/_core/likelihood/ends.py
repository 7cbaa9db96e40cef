"""
The shocks that the data leave open, and the integral over them.

The paths that rebuild the data form an affine space of dimension n q. Its coordinates
here are n q of the shocks themselves, the *pivots*, which lie at the sample's ends.
docs/reference/likelihoods.md derives the integral and its gradient.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats
from scipy.linalg import lapack

from ..._base.typing import FloatArray, IntArray
from ...polynomials.filters import moving_average, unit_averages
from ...volatility.base import INDEPENDENT
from ._batch import POINTS, Batch, path_batch
from ._smoothed import Smoother
from .base import Gradient, Inadmissible, Likelihood
from .smoothed import singular, standardize

_DF = 5  # of the proposal's t margins
_PILOT = 128  # points with which to fit the proposal
_FEWEST, _MOST = 256, 4096  # points of the integral
_ENOUGH = 100  # the effective number of points at which their doubling stops
_NEGLIGIBLE = 1e-9
_MARGIN = 32  # rows that are kept beyond those that the pivots move
_FORGOTTEN = 1e-7  # the error in a log density from leaving out the other rows
_BLOCK, _CACHED = 2**21, 2**16  # shocks held at a time, with and without slopes
_IN_LANES = 50_000  # the most shocks of a path that a batch takes


class Proposal(NamedTuple):
    """The points ``mean + root @ t`` for the pivots, with t from `_nodes`."""

    pivots: IntArray
    mean: FloatArray
    root: FloatArray  # lower triangular
    points: int


@cache
def _nodes(size: int, count: int) -> tuple[FloatArray, FloatArray]:
    """Return fixed, evenly spread draws of independent t's, and their log density."""
    cells = (stats.qmc.Sobol(size, scramble=False).random(count) * count).astype(int)
    # A digital shift keeps the spread, and moves the first points off the diagonal.
    cells ^= np.random.default_rng(0).integers(count, size=size)
    nodes = special.stdtrit(_DF, (cells + 0.5) / count)
    return nodes, stats.t.logpdf(nodes, _DF).sum(axis=1)


def _shares(logs: FloatArray) -> FloatArray:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _effective(logs: FloatArray) -> float:
    return 1 / float((_shares(logs) ** 2).sum())


class Ends:
    """All paths that rebuild the rows `w`, under one likelihood's path density."""

    def __init__(
        self,
        likelihood: Likelihood,
        w: FloatArray,
        ma: FloatArray,
        shapes: FloatArray,
        pivots: IntArray | None = None,
    ) -> None:
        self.likelihood, self.shapes = likelihood, shapes
        w, self.ma, self.units = standardize(w, ma)
        (self.rows, self.n), self.q = w.shape, len(ma) - 1
        self._smoother = Smoother(self.rows, self.n, self.q)
        value, self.centre = self._smoother.smooth(w, self.ma)
        if not np.isfinite(value):
            raise singular()
        size, count = self.centre.size, self.n * self.q
        # No such path is zero at both ends, so the pivots can be found among those.
        places = np.array(sorted({*range(count), *range(size - count, size)}))
        if pivots is not None:
            places = pivots
        units = np.zeros((len(places), size))
        units[np.arange(len(places)), places] = 1.0
        rights = unit_averages(self.ma, self.rows, places)
        solved = [self._smoother.solve(right, self.ma) for right in rights]
        projected = units - np.array([explained.ravel() for _, explained in solved])
        chosen = np.arange(count)
        if pivots is None:
            chosen = lapack.dgeqp3(projected[:, places])[1][:count] - 1  # pivoted QR
        self.pivots = places[chosen]
        self._multipliers = np.array([solved[k][0] for k in chosen])
        self.spread = projected[chosen][:, self.pivots]  # the pivots' normal covariance
        sign, log_det = np.linalg.slogdet(self.spread)
        if not (sign > 0 and np.isfinite(log_det)):
            raise singular()
        self.directions = np.linalg.solve(self.spread, projected[chosen])
        self.constant = value - log_det / 2 - self.rows * np.log(self.units).sum()
        self.live = self._live_rows()
        live = np.repeat(self.live, self.n)
        self._centre = self.centre.ravel()[live]
        self._directions = self.directions[:, live]
        self._lead = self.q if self.live.all() else 0  # live rows before the sample

    def _live_rows(self) -> FloatArray:
        """Flag the rows to evaluate; the others add the same to every path."""
        reach = np.abs(self.directions).max(axis=0).reshape(-1, self.n)
        moved, path = reach.max(axis=1) > _NEGLIGIBLE, self.likelihood.path
        if path == INDEPENDENT:
            return moved
        # A volatility recursion links each row to earlier ones. So keep more rows at
        # both ends, until two trial moves change their density as they do the whole's.
        rows, margin = np.arange(len(moved)), _MARGIN
        inward = np.minimum(rows, rows[::-1])
        depth = inward[moved].max()
        if not path.is_dated and depth + margin < len(rows) / 3:
            step = 3 * np.sqrt(self.spread.diagonal())
            trials = self.paths(np.outer([0, 1, -1], step))
            whole = self._changes(trials)
            while depth + margin < len(rows) / 3:
                live = inward <= depth + margin
                if np.abs(self._changes(trials[:, live]) - whole).max() < _FORGOTTEN:
                    return live
                margin *= 2
        return np.ones(len(rows), dtype=bool)

    def _changes(self, paths: FloatArray) -> FloatArray:
        """Return the log densities of paths, less the first's; NaN if infinite."""
        kernel = self.likelihood.kernel
        logs = kernel.evaluate_each(np.ascontiguousarray(paths), self.shapes, 0)[0]
        return logs - logs[0] if np.isfinite(logs).all() else np.full(len(logs), np.nan)

    def _rest(self) -> tuple[float, FloatArray, FloatArray]:
        """Return what the other rows add, and its derivatives in a path and shapes."""
        density, d_x = self.likelihood.density, np.zeros(self.centre.shape)
        if self.likelihood.path == INDEPENDENT:
            still = ~self.live
            value, _, d_x[still], d_shapes = density(self.centre[still], self.shapes)
            return value, d_x, d_shapes
        whole, ends = (
            density(x, self.shapes) for x in (self.centre, self.centre[self.live])
        )
        d_x[self.live] = ends[2]
        return whole[0] - ends[0], whole[2] - d_x, whole[3] - ends[3]

    def _solve(self, shocks: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return Omega^-1 K times a path, and K' times that."""
        right = np.ascontiguousarray(moving_average(self.ma, shocks))
        return self._smoother.solve(right, self.ma)

    def _evaluate(
        self, moves: FloatArray, weights: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """
        Return the log density of the live rows for moves of the pivots from the centre.

        With `weights`, also return each of their columns' sum of its derivatives in
        those rows, and the first's sum of those in the shapes.
        """
        weights = np.zeros((len(moves), 1)) if weights is None else weights
        size, lead = len(self._centre), self._lead
        logs, d_x = np.empty(len(moves)), np.zeros((weights.shape[1], size))
        d_shapes, step = np.zeros(len(self.shapes)), max(_BLOCK // size, 1)
        for first in range(0, len(moves), step):
            block = slice(first, first + step)
            paths = self._centre + moves[block] @ self._directions
            logs[block], slopes, by_shapes = self.likelihood.kernel.evaluate_each(
                paths.reshape(len(paths), -1, self.n), self.shapes, lead
            )
            used = weights[block, 0] > 0
            d_x += weights[block][used].T @ slopes.reshape(len(paths), -1)[used]
            d_shapes += weights[block, 0][used] @ by_shapes[used]
        self.likelihood.check(logs.max(), self.shapes)
        if logs.max() == -np.inf:
            raise Inadmissible(
                "No shocks with this density can produce the data at these parameters."
            )
        return logs, d_x, d_shapes

    @cached_property
    def _batch(self) -> Batch | None:
        """Lanes for the live rows, unless those are too few or too many to gain."""
        rows = len(self._centre) // self.n - self._lead
        if not 0 < rows * self.n <= _IN_LANES:
            return None
        return path_batch(rows, self._lead, self.likelihood.kernel)

    def _logs(self, moves: FloatArray) -> FloatArray:
        """Return the log densities of `_evaluate` alone, which is much quicker."""
        if self._batch is not None:
            step = max(_CACHED // len(self._centre) // POINTS, 1) * POINTS
            blocks = [moves[i : i + step] for i in range(0, len(moves), step)]
            logs = np.concatenate(
                [
                    self._batch.log_densities(
                        self._centre + each @ self._directions, self.shapes
                    )[0]
                    for each in blocks
                ]
            )
            if np.isfinite(logs).all():  # otherwise `_evaluate` names the cause
                return logs
        return self._evaluate(moves)[0]

    def _draw(self, proposal: Proposal) -> tuple[FloatArray, FloatArray]:
        """Return a proposal's moves from the centre, and their log weights."""
        nodes, densities = _nodes(len(proposal.mean), proposal.points)
        moves = proposal.mean - self.centre.flat[self.pivots] + nodes @ proposal.root.T
        volume = np.log(np.abs(proposal.root.diagonal())).sum() - np.log(
            proposal.points
        )
        return moves, self._logs(moves) - densities + volume

    def _mode(self, start: FloatArray) -> FloatArray:
        def negative(move: FloatArray) -> tuple[float, FloatArray]:
            try:
                logs, d_x, _ = self._evaluate(move[None], np.ones((1, 1)))
            except Inadmissible:  # outside a bounded support
                return 1e300, np.zeros(len(move))
            return -logs[0], -self._directions @ d_x[0]

        options = {"maxiter": 30}
        return optimize.minimize(
            negative, start, jac=True, method="L-BFGS-B", options=options
        ).x

    def propose(self) -> Proposal:
        """Fit a proposal to the pivots' distribution given the data."""
        centre, size = self.centre.flat[self.pivots], len(self.pivots)
        # Each pivot points along its shock's skew, so that no sign or order matters.
        skews = (self.centre**2 * self.centre).sum(axis=0)
        signs = np.where(skews < 0, -1, 1)[self.pivots % self.n]
        root = np.linalg.cholesky(self.spread) * signs
        count = _PILOT
        if size > 4:
            count *= 4 if size > 12 else 2
        proposal = Proposal(self.pivots, centre, root, count)
        best, best_size = proposal, 0.0
        for attempt in range(8):
            moves, logs = self._draw(proposal)
            effective = _effective(logs)
            settled = effective > 0.3 * count or effective < 1.2 * best_size
            if effective > best_size:
                best, best_size = proposal, effective
            if effective > 0.6 * count or (attempt > 1 and settled and best_size > 8):
                break
            if attempt == 0 and effective < 8:  # as with an outlier at an end
                mode = self._mode(moves[logs.argmax()])
                proposal = proposal._replace(mean=centre + mode)
                continue
            # Flatter weights, so that a few points do not collapse the proposal.
            while _effective(logs) < min(
                3 * size + 6, count / 4, np.isfinite(logs).sum() - 0.5
            ):
                logs = logs * 0.7
            shares = _shares(logs)
            mean, old = shares @ moves, proposal.root @ proposal.root.T
            spread = ((moves - mean).T * shares) @ (moves - mean)
            kept = size / (size + _effective(logs))
            root = np.linalg.cholesky(0.75 * (1 - kept) * spread + kept * old) * signs
            proposal = proposal._replace(mean=centre + mean, root=root)
        count = _FEWEST
        while count < _MOST and count * best_size / best.points < _ENOUGH:
            count *= 2
        # On a grid, nearby parameters share their points, and so `gradient` is the
        # derivative of the very number that `integral` gives.
        grid = 2.0 ** np.floor(np.log2(np.abs(best.root.diagonal())) - 2.3)
        root = np.round(best.root / grid[:, None]) * grid[:, None]
        return Proposal(self.pivots, np.round(best.mean / grid) * grid, root, count)

    def integral(self, proposal: Proposal) -> tuple[float, FloatArray, FloatArray]:
        """Return the log-likelihood, the pivots' moves and their probabilities."""
        moves, logs = self._draw(proposal)
        total = self.constant + logs.max() + np.log(np.exp(logs - logs.max()).sum())
        if not self.live.all():
            total += self._rest()[0]
        return float(total), moves, _shares(logs)

    def paths(self, moves: FloatArray) -> FloatArray:
        """Return the N + q shocks for each move of the pivots, on the leading axes."""
        changes = moves @ self.directions
        return self.centre + changes.reshape(*moves.shape[:-1], -1, self.n)

    def last(self, moves: FloatArray) -> FloatArray:
        """Return only the last q rows of `paths`."""
        changes = moves @ self.directions[:, self.rows * self.n :]
        return self.centre[self.rows :] + changes.reshape(*moves.shape[:-1], -1, self.n)

    def gradient(self, proposal: Proposal) -> Gradient:
        """Return the log-likelihood with its derivatives, the points held fixed."""
        llf, moves, shares = self.integral(proposal)
        weights = shares[:, None] * np.column_stack([np.ones(len(moves)), moves])
        _, means, d_shapes = self._evaluate(moves, weights)
        slopes = np.zeros((len(means), *self.centre.shape))
        slopes[:, self.live] = means.reshape(len(means), -1, self.n)
        if not self.live.all():
            _, by_path, by_shapes = self._rest()
            slopes += weights.sum(axis=0)[:, None, None] * by_path
            d_shapes += by_shapes
        along = slopes.reshape(len(slopes), -1) @ self.directions.T
        lefts = np.array([self._solve(each)[0] for each in slopes])
        lefts -= np.tensordot(along, self._multipliers, 1)
        d_w = lefts[0].copy()
        lefts[1:] -= self._multipliers  # from the determinant of `spread`
        rights = np.vstack([self.centre.ravel(), self.directions]).reshape(slopes.shape)
        # With no data, the normal likelihood is the determinant of Omega alone.
        normal = INDEPENDENT.kernel(["normal"] * self.n)
        d_ma = self._smoother.loglike(
            normal, np.zeros_like(d_w), self.ma, np.zeros(0), True
        )[2]
        for lag, slope in enumerate(d_ma):
            shocks = rights[:, self.q - lag :][:, : self.rows]
            slope -= np.tensordot(lefts, shocks, ([0, 1], [0, 1]))
        return Gradient(llf, d_w / self.units, d_ma / self.units[:, None], d_shapes)
