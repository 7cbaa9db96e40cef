"""Where a sample's missing values are, and how they enter its residuals."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._base.typing import FloatArray, IntArray
from ..specification import Sample

_WIDTH = 2.0  # of the prior of a cell in the first p rows, over its series' spread


def step_sizes(seen: FloatArray) -> FloatArray:
    """Return each series' root mean square change between its observed values."""
    return np.sqrt([np.mean(np.diff(y[~np.isnan(y)]) ** 2) for y in seen.T])


def _early_prior(
    seen: FloatArray, p: int, spreads: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """
    Return the means of the cells in the first p rows, and their covariance's root.

    Each series is an AR(1) there. Independent values would let a smooth series jump
    about, and the likelihood would then favour lags that ignore it.
    """
    first, gone = seen[:p].ravel(), np.isnan(seen[:p]).ravel()
    steps = np.minimum(_WIDTH * step_sizes(seen) / spreads, 1.0)
    distances = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    each = (1 - steps**2) ** (distances[:, None, :, None] / 2)
    cov = (each * np.eye(len(spreads))[:, None]).reshape(len(first), len(first))
    # In this order, the root's last block is that of the cells given the rest.
    order, count = np.argsort(gone, kind="stable"), np.count_nonzero(~gone)
    means, units = np.tile(np.nanmean(seen, axis=0), p), np.tile(spreads, p)
    root = np.linalg.cholesky(cov[np.ix_(order, order)])
    noise = np.linalg.solve(root[:count, :count], ((first - means) / units)[~gone])
    root = root[count:] * units[gone, None]
    return means[gone] + root[:, :count] @ noise, root[:, count:]


class Cells:
    """
    The missing values of a sample, row by row.

    A cell's *move* is its distance from its provisional value, in units of `spreads`.
    No equation explains the `early` ones, which lie in the first p rows. So they have a
    normal prior, and their distances are `early_root` times independent moves, with
    mean `centres` and variance 1.
    """

    def __init__(self, sample: Sample, p: int) -> None:
        assert sample.missing is not None
        self.sample, self.p, total = sample, p, len(sample.endog)
        self.rows, self.columns = np.nonzero(sample.missing)
        self.provisional, self.early = sample.endog[sample.missing], self.rows < p
        seen = np.where(sample.missing, np.nan, sample.endog)
        # A series that starts late may have trended for all that time.
        stretch = total / (total - sample.missing.argmin(axis=0))
        spreads = _WIDTH * np.nanstd(seen, axis=0) * stretch
        self.spreads, self.centres = spreads[self.columns], np.zeros(len(self))
        self.early_root = np.zeros((0, 0))
        if self.early.any():
            means, self.early_root = _early_prior(seen, p, spreads)
            self.centres[self.early] = self.moves(means)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def share(self) -> float:
        return len(self) / self.sample.endog.size

    @property
    def largest_share(self) -> float:
        """That of the emptiest series."""
        return float(np.bincount(self.columns).max() / len(self.sample.endog))

    def distances(self, moves: FloatArray) -> FloatArray:
        """Return what [..., cell] moves add to the cells."""
        found, early = moves * self.spreads, slice(len(self.early_root))
        found[..., early] = moves[..., early] @ self.early_root.T
        return found

    def values(self, moves: FloatArray) -> FloatArray:
        """Return the cells in the data's units."""
        return self.provisional + self.distances(moves)

    def moves(self, values: FloatArray) -> FloatArray:
        """Undo `values`, for the first cells if not for all."""
        known, early = slice(values.shape[-1]), slice(len(self.early_root))
        found = (values - self.provisional[known]) / self.spreads[known]
        root = self.early_root / self.spreads[early, None]
        found[..., early] = found[..., early] @ np.linalg.inv(root).T
        return found

    def completed(self, values: FloatArray) -> Sample:
        """Return the sample with other provisional values."""
        endog = self.sample.endog.copy()
        endog[self.rows, self.columns] = values
        return replace(self.sample, endog=endog)

    @cached_property
    def reached(self) -> list[tuple[IntArray, IntArray]]:
        """For each lag, the cells that are that lag of one of the N rows, and those."""
        found, count = [], len(self.sample.endog) - self.p
        for lag in range(self.p + 1):
            rows = self.rows + lag - self.p
            own = np.flatnonzero((rows >= 0) & (rows < count))
            found.append((own, rows[own]))
        return found

    def effects(self, polynomial: FloatArray) -> FloatArray:
        """Return what each move adds to the flat residuals, given I, -A_1, ..."""
        found = np.zeros((len(self), *self.sample.endog[self.p :].shape))
        for matrix, (own, rows) in zip(polynomial, self.reached, strict=True):
            found[own, rows] = matrix.T[self.columns[own]]
        found, count = found.reshape(len(self), -1), len(self.early_root)
        found[:count] = self.early_root.T @ found[:count]
        found[count:] *= self.spreads[count:, None]
        return found

    def by_lag(self, left: FloatArray, right: FloatArray) -> FloatArray:
        """
        Return the slopes in the polynomial of `effects`, from those in the effects.

        Those are the sum of the outer products of the [k, cell] values `left` with the
        [k, row, variable] values `right`.
        """
        n, left = right.shape[2], self.distances(left)
        # Only the rows that a cell reaches are needed, but one product is quickest.
        products = (left.T @ right.reshape(len(right), -1)).reshape(len(self), -1, n)
        slopes = np.zeros((self.p + 1, n, n))
        for lag, (own, rows) in enumerate(self.reached):
            slopes[lag] = products[own, rows].T @ np.eye(n)[self.columns[own]]
        return slopes
