"""
Measure how a sample departs from shocks that are independent over time.

A fit chooses the regime whose shocks look most independent. So it can hide dependence
between neighbouring dates, and a wrong regime can create some. The checks of the scale
therefore look at slow movements and at outliers, and not at neighbouring dates.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import fft, special, stats

from ..._base.typing import FloatArray, IntArray
from ..._inputs.data import Data
from ..._inputs.dates import label_text
from ...volatility.base import INDEPENDENT, Volatility
from . import shock_checks
from .first_rows import wild_start

MIN_ROWS = 24
TESTED_LAGS = 12
# The significance level of each check, over all shocks together.
SWING_LEVEL, BURST_LEVEL, SIZE_LEVEL, LEVEL = 0.03, 0.03, 0.03, 0.01
# A wrong regime alone gives a smaller ratio of slow to quick movement in the scale.
_LEAST_SWING = 1.5
# In trimmed standard deviations: a value that counts as an outlier, and one that does
# so in a sample of any length.
_FAR, _HUGE = 5.0, 12.0
# The share of a shock's sum of squares at which outliers dominate it.
_SHARE_IF_TOGETHER, _SHARE_IF_ALONE = 0.15, 0.35
_TRIM = 0.98  # the share of values that a trimmed standard deviation keeps
_RECENT = 12  # rows with which a one-step error is compared
_MANY_TIES, FEW_TIES = 0.3, 0.1

Label = str | int


@dataclass(frozen=True)
class Departures:
    """
    What the checks found. The arrays have one entry for each shock.

    Attributes
    ----------
    swings : ndarray
        Whether its scale moves slowly. All are flagged if only the common scale moves.
    break_date : str or int or None
        The date from which one shift of the scales would explain that.
    outlier_shares : ndarray
        The outliers' share of the sum of squares, or 0 unless they dominate it.
    outlier_dates : list
        Those dates, as text; for data without dates, their positions.
    known_breaks, known_outliers : list
        The dates that the model already has, in the same form.
    variances : ndarray
        The mean squares.
    correlated : ndarray
        Which can be predicted linearly from earlier shocks.
    ties : list
        A (variable, share, whether of its changes) for each series with many ties.
    pinned : bool
        Whether the fit has made a shock constant on a tenth of the dates.
    wild_start : tuple or None
        The last date of any wild values in the first p rows, and their variables.
    """

    swings: FloatArray
    outlier_shares: FloatArray
    variances: FloatArray
    correlated: FloatArray
    break_date: Label | None = None
    outlier_dates: list[Label] = field(default_factory=list)
    known_breaks: list[Label] = field(default_factory=list)
    known_outliers: list[Label] = field(default_factory=list)
    ties: list[tuple[int, float, bool]] = field(default_factory=list)
    pinned: bool = False
    wild_start: tuple[Label, list[int]] | None = None

    @classmethod
    def from_digest(cls, digest: Mapping[str, FloatArray]) -> Self:
        """Return what the summary's tests alone show, as older files hold no more."""
        n = len(digest["q"])
        swings, correlated = (digest[f"{key}_pvalue"] < LEVEL / n for key in "hq")
        return cls(swings, np.zeros(n), np.ones(n), correlated)

    @classmethod
    def by_majority(cls, draws: Sequence[Self], path: Volatility) -> Self:
        """Return what most of a posterior's draws show, and `path` does not explain."""

        def usual(name: str, is_modelled: bool = False) -> FloatArray:
            # Which shock has the fault may vary with the regime.
            values = np.array([getattr(each, name) for each in draws])
            counts = (values > 0).sum(axis=0)
            if is_modelled or values.any(axis=1).mean() <= 0.5:
                return np.zeros(len(counts))
            means = values.sum(axis=0) / np.maximum(counts, 1)
            return np.where(2 * counts >= counts.max(), means, 0.0)

        first = draws[0]
        # The prior shrinks GARCH, so some movement remains even if the model is true.
        return cls(
            usual("swings", path.garch) > 0,
            usual("outlier_shares", path.outliers),
            np.ones(len(first.variances)),
            usual("correlated") > 0,
            ties=first.ties,
            wild_start=first.wild_start,
        )

    def reordered(self, order: IntArray) -> Self:
        arrays: dict[str, Any] = {
            name: value[order]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)


def _distances(x: FloatArray) -> FloatArray:
    return np.abs(x - np.median(x, axis=0))


def _tail_shares(x: FloatArray) -> FloatArray:
    """Return the share of each column that is further from its median."""
    return 1 - (stats.rankdata(_distances(x), axis=0) - 0.5) / len(x)


def _size_scores(tails: FloatArray) -> FloatArray:
    """Return a score of each shock's size, and in a last column their sum."""
    # Squares would suit normal shocks best, but are too skewed for the F distribution.
    scores = (-special.ndtri(tails / 2)) ** 1.5
    return np.column_stack([scores, scores.sum(axis=1)])


def swing_pvalues(tails: FloatArray) -> FloatArray:
    """
    Test each shock's scale for slow movement, and last the common one.

    The cosine coefficients of independent scores are uncorrelated and nearly normal, so
    an F test compares the slowest cycles with those of 4 to 16 rows, which an all-pass
    filter raises about as much. The p-values allow for all the comparisons.
    """
    rows, n = tails.shape
    power = fft.dct(_size_scores(tails), axis=0, norm="ortho")[1:] ** 2
    slow = rows // 8
    quick = power[slow : rows // 2]
    counts = np.unique(np.maximum(slow // 3 ** np.arange(12), 2))[:, None]
    floor = np.finfo(float).eps  # for scores that are all equal
    ratios = power.cumsum(axis=0)[counts[:, 0] - 1] / counts / (quick.mean(0) + floor)
    pvalues = np.where(ratios > _LEAST_SWING, stats.f.sf(ratios, counts, len(quick)), 1)
    searched = np.append(np.full(n, 2 * n), 2) if n > 1 else 1
    return np.minimum(pvalues.min(axis=0) * len(counts) * searched, 1)


def _single_break(x: FloatArray, tails: FloatArray) -> int | None:
    """Return the row from which one shift of the scales leaves no slow movement."""
    rows, scores = len(x), _size_scores(tails)[:, :-1]
    before = np.arange(rows * 3 // 20, rows * 17 // 20)
    sums = (scores - scores.mean(axis=0)).cumsum(axis=0)[before - 1]
    row = int(before[np.argmax((sums**2).sum(axis=1) / before / (rows - before))])
    apart = np.concatenate([_tail_shares(x[:row]), _tail_shares(x[row:])])
    return row if swing_pvalues(apart).min() > 0.1 else None


def _burst_pvalue(tails: FloatArray) -> float:
    """Test whether the largest shocks gather in up to four consecutive dates."""
    rows, n = tails.shape
    rarity, widths = -np.log(tails).sum(axis=1), np.arange(1, 5)
    peaks = [np.convolve(rarity, np.ones(width), "valid").max() for width in widths]
    return float(rows * stats.gamma.sf(peaks, n * widths).min())


def _sizes(x: FloatArray) -> FloatArray:
    """Return distances from the median, in trimmed standard deviations."""
    distances = _distances(x)
    kept = np.sort(distances, axis=0)[: int(_TRIM * len(x))]
    normal = stats.chi2.cdf(stats.chi2.ppf(_TRIM, 1), 3) / _TRIM
    scales = np.sqrt((kept**2).mean(axis=0) / normal)
    return distances / np.where(scales > 0, scales, np.inf)


def _t5_threshold(count: int, chance: float) -> float:
    """Return the size that `count` t(5) shocks exceed `chance` times, on average."""
    return float(stats.t.isf(chance / (2 * count), 5) * np.sqrt(3 / 5))


def outlier_shares(x: FloatArray, tails: FloatArray) -> FloatArray:
    """
    Return the share of each sum of squares that outliers hold, where they dominate it.

    Heavy tails are what identifies the model, so lone values must exceed what t(5)
    shocks would reach, and hold more of the sum than values that come together.
    """
    sizes = _sizes(x)
    squares = sizes**2
    shares = (squares * (sizes > _FAR)).sum(axis=0) / np.maximum(squares.sum(axis=0), 1)
    huge = min(_t5_threshold(x.size, SIZE_LEVEL), _HUGE)
    alone = (sizes.max(axis=0) > huge) & (shares > _SHARE_IF_ALONE)
    notable = (sizes > _t5_threshold(5 * x.shape[1], 0.1)).sum(axis=1)
    has_neighbour = np.convolve(notable, np.ones(5), "same") > 1
    together = (sizes[has_neighbour] > _t5_threshold(x.size, 10 * SIZE_LEVEL)).any(
        axis=0
    )
    together |= _burst_pvalue(tails) < BURST_LEVEL
    return np.where(alone | (together & (shares > _SHARE_IF_TOGETHER)), shares, 0.0)


def _squared_lengths(errors: FloatArray) -> FloatArray:
    """Return each row's squared Mahalanobis length, leaving the largest 2% aside."""
    centred = errors - np.median(errors, axis=0)
    centred = centred / np.maximum(np.abs(centred).max(axis=0), np.finfo(float).tiny)
    kept = centred
    for _ in range(3):
        precision = np.linalg.pinv(kept.T @ kept / len(kept), hermitian=True)
        squares = ((centred @ precision) * centred).sum(axis=1)
        kept = centred[squares <= np.quantile(squares, _TRIM)]
    return squares


def unforeseen_rows(errors: FloatArray) -> IntArray:
    """
    Return the rows whose one-step errors are huge, also beside the recent ones.

    No recursion on the past can foresee them. But a wrong regime spreads them over the
    dates before, where a GARCH variance rises to meet them, and so hides them.
    """
    squares, n = _squared_lengths(errors), errors.shape[1]
    before = np.append(np.full(_RECENT, n), squares[:-1])
    recent = np.convolve(before, np.ones(_RECENT), "valid") / (n * _RECENT)
    return np.flatnonzero(squares - n > _HUGE**2 * np.maximum(recent, 0.25))


def outlying_rows(errors: FloatArray) -> IntArray:
    """Return the rows of the largest one-step errors, the same in every regime."""
    squares = _squared_lengths(errors) - errors.shape[1]
    far = squares >= min(squares.max(), max(7.0**2, squares.max() / 25))
    beside = np.convolve(far, np.ones(5), "same") > 0
    return np.flatnonzero(far | (beside & (squares > 4.0**2)))


def correlation_pvalues(x: FloatArray) -> FloatArray:
    """
    Test each shock against its own last 12 values, and against those of all shocks.

    Each product is scaled by its own spread, so changing scales do not distort it.
    """
    centred = x - x.mean(axis=0)
    squares, lags = centred**2, range(1, min(TESTED_LAGS, len(x) // 5) + 1)
    terms = sum(
        (centred[lag:].T @ centred[:-lag]) ** 2
        / np.maximum(squares[lag:].T @ squares[:-lag], np.finfo(float).tiny)
        for lag in lags
    )
    own = stats.chi2.sf(np.diag(terms), len(lags))
    every = stats.chi2.sf(np.sum(terms, axis=1), len(lags) * x.shape[1])
    return np.minimum(own, every) * min(x.shape[1], 2)


def _largest_tie(x: FloatArray, width: FloatArray) -> FloatArray:
    """Return the largest share of each column that lies within its `width`."""
    counts = [
        (np.searchsorted(column, column + reach, "right") - np.arange(len(x))).max()
        for column, reach in zip(np.sort(x, axis=0).T, width, strict=True)
    ]
    return np.array(counts) / len(x)


def tied_series(
    endog: FloatArray, least: float = _MANY_TIES
) -> list[tuple[int, float, bool]]:
    """Return (variable, share, whether of changes) where one value is that frequent."""
    if len(endog) < MIN_ROWS:
        return []
    rounding = 8 * np.finfo(float).eps * np.abs(endog).max(axis=0)
    values, changes = (
        _largest_tie(x, rounding) for x in (endog, np.diff(endog, axis=0))
    )
    return [
        (j, float(max(value, change)), bool(change > value))
        for j, (value, change) in enumerate(zip(values, changes, strict=True))
        if max(value, change) >= least
    ]


def _is_pinned(x: FloatArray) -> bool:
    share = _largest_tie(x, 1e-3 * x.std(axis=0)).max()
    return bool(share >= max(FEW_TIES, 12 / len(x)))


def _swings(x: FloatArray, tails: FloatArray) -> FloatArray:
    moving = swing_pvalues(tails) < SWING_LEVEL
    thirds = shock_checks.variance_break(x, "robust")[:, 1]  # as in the summary
    own = moving[:-1] | (thirds < LEVEL / x.shape[1])
    return own if own.any() else np.full_like(own, moving[-1])


def is_ordinary(shocks: FloatArray, endog: FloatArray, path: Volatility) -> bool:
    """Return True if a quick check shows that there are no ties and no outliers."""
    return len(shocks) < MIN_ROWS or not (
        path.garch  # which can hide outliers
        or (_sizes(shocks) > _FAR).any()
        or tied_series(endog, FEW_TIES)
        or wild_start(endog, len(endog) - len(shocks))
    )


def dates_of(data: Data) -> pd.Index:
    """Return the index by which notes name the rows."""
    return data.index if data.timeline.dates is None else data.timeline.dates


def _label(index: pd.Index, row: int) -> Label:
    is_dated = isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
    return label_text(index[row]) if is_dated else row


def dated_wild_start(
    endog: FloatArray, p: int, index: pd.Index
) -> tuple[Label, list[int]] | None:
    """Return `wild_start`, with the row as a date if `index` has dates."""
    found = wild_start(endog, p)
    return found and (_label(index, found[0]), found[1])


def measure(
    shocks: FloatArray,
    errors: FloatArray,
    endog: FloatArray,
    index: pd.Index,
    path: Volatility = INDEPENDENT,
    scales: FloatArray | None = None,
) -> Departures:
    """
    Run every check on the standardised shocks, whose `scales` are those of `path`.

    They and the one-step errors are the last rows of `endog`, which `index` dates.
    """
    (rows, n), first = shocks.shape, len(endog) - len(shocks)
    if rows < MIN_ROWS:
        none = np.zeros(n, dtype=bool)
        return Departures(none, np.zeros(n), np.ones(n), none)

    def labels(which: Iterable[int]) -> list[Label]:
        return [_label(index, first + int(row)) for row in which if 0 <= row < rows]

    tails, pinned = _tail_shares(shocks), _is_pinned(shocks)
    swings, shares = _swings(shocks, tails), outlier_shares(shocks, tails)
    scales = np.ones_like(shocks) if scales is None else scales
    far = outlying_rows(errors / np.sqrt((scales**2).mean(axis=1, keepdims=True)))
    garch_alone = path.garch and not (path.outliers or path.dated)
    if garch_alone and not shares.any() and unforeseen_rows(errors).size:
        far, whole = outlying_rows(errors), shocks * scales
        shares = outlier_shares(whole, _tail_shares(whole))
    shift = _single_break(shocks, tails) if swings.any() else None
    pvalues = correlation_pvalues(shocks)
    if not (swings.any() or shares.any()):  # then the summary's test holds as well
        pvalues = np.minimum(pvalues, shock_checks.serial_correlation(shocks)[:, 1, -1])
    return Departures(
        swings,
        shares,
        (shocks**2).mean(axis=0),
        pvalues < LEVEL / n,
        None if shift is None else labels([shift])[0],
        labels(far if shares.any() else []),
        labels(path.breaks),
        labels(path.dated),
        tied_series(endog, FEW_TIES if pinned else _MANY_TIES),
        pinned,
        dated_wild_start(endog, first, index),
    )
