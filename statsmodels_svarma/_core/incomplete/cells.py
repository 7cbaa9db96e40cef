"""Where a sample's missing values are, and how they enter its residuals."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._base.typing import FloatArray, IntArray
from ..specification import Sample

_WIDTH = 2.0  # of the prior of a cell in the first p rows, over its series' spread


class Cells:
    """
    The missing values of a sample, row by row.

    A cell's *move* is its distance from its provisional value, in units of `spreads`.
    No equation explains the `early` ones, which lie in the first p rows. So their moves
    have a normal prior, with mean `centres` and variance 1.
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
        self.spreads = spreads[self.columns]
        means = np.nanmean(seen, axis=0)[self.columns]
        self.centres = (means - self.provisional) / self.spreads * self.early

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def share(self) -> float:
        return len(self) / self.sample.endog.size

    def values(self, moves: FloatArray) -> FloatArray:
        """Return the cells in the data's units."""
        return self.provisional + moves * self.spreads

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
            found[own, rows] = matrix.T[self.columns[own]] * self.spreads[own, None]
        return found.reshape(len(self), -1)

    def by_lag(self, left: FloatArray, right: FloatArray) -> FloatArray:
        """
        Return the slopes in the polynomial of `effects`, from those in the effects.

        Those are the sum of the outer products of the [k, cell] values `left` with the
        [k, row, variable] values `right`.
        """
        n = right.shape[2]
        slopes = np.zeros((self.p + 1, n, n))
        for lag, (own, rows) in enumerate(self.reached):
            each = np.einsum("kc,kca->ca", left[:, own], right[:, rows])
            np.add.at(slopes[lag].T, self.columns[own], each * self.spreads[own, None])
        return slopes
