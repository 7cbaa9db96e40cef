"""Rules placed in a model's rows and variables, as plain data, and what each finds."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._base.typing import FloatArray
from .._core.stack import Stack

MIN_OVERLAP = 10  # dates that an instrument must share with the shocks
# A second shock fits an instrument if it has this F, and this share of the correlation.
SIGNIFICANT, RIVAL = 3.84, 0.5
# No estimate is exactly 0, so a response counts as 0 below this share of the variance.
NEGLIGIBLE = 0.05


class Finding(NamedTuple):
    """A row of the table. Each array is [draw, shock]."""

    text: str
    value: FloatArray
    as_is: FloatArray  # whether the shock fits
    flipped: FloatArray  # whether its negative does


def _relation(sign: int) -> str:
    return "> 0" if sign > 0 else "< 0"


@dataclass(frozen=True, eq=False)
class Check:
    """One condition on a shock. With a `sign` of 0, the shock's sign plays no part."""

    label: str
    sign: int

    def find(self, stack: Stack) -> list[Finding]:
        raise NotImplementedError

    def within(self, first: int, stop: int, p: int) -> Self | None:
        """Return the check for a model of these rows; None if they do not cover it."""
        return self


def _listed(numbers: tuple[int, ...]) -> str:
    if 1 < numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]} to {numbers[-1]}"
    return ", ".join(map(str, numbers))


def _over(values: FloatArray, totals: FloatArray) -> FloatArray:
    """Return shares, which are 0 while no shock has reached a variable."""
    return values / np.where(totals > 0, totals, np.inf)


@dataclass(frozen=True, eq=False)
class OfVariable(Check):
    """A condition on one variable's responses, which needs no data."""

    variable: int
    horizons: tuple[int, ...]
    cumulative: bool

    @property
    def what(self) -> str:
        return f"cumulated {self.label}" if self.cumulative else self.label

    def path(self, stack: Stack) -> FloatArray:
        """Return the [draw, horizon, shock] responses, from 0 to the last horizon."""
        path = stack.responses(self.horizons[-1])[:, :, self.variable]
        return path.cumsum(axis=1) if self.cumulative else path


@dataclass(frozen=True, eq=False)
class Response(OfVariable):
    """The responses have a sign; with a `sign` of 0, they are zero."""

    def find(self, stack: Stack) -> list[Finding]:
        path, when = self.path(stack), _listed(self.horizons)
        if not self.sign:
            variances = (path**2).sum(axis=2, keepdims=True).cumsum(axis=1)
            share = _over(path**2, variances)[:, self.horizons].max(axis=1)
            fits = share < NEGLIGIBLE
            return [Finding(f"{self.what} = 0 at {when}: share", share, fits, fits)]
        text = f"{self.what} {_relation(self.sign)} at {when}"
        signed = self.sign * path[:, self.horizons]
        worst, best = signed.min(axis=1), signed.max(axis=1)
        return [Finding(text, self.sign * worst, worst > 0, best < 0)]


@dataclass(frozen=True, eq=False)
class Share(OfVariable):
    """The largest share of the variance up to the `horizons`, on average over them."""

    no_impact: bool  # whether only the shocks without an impact compete

    @property
    def text(self) -> str:
        steps = _listed(tuple(each + 1 for each in self.horizons))
        return f"largest share of {self.what} over {steps} steps"

    def form(self, path: FloatArray) -> FloatArray:
        """Return the matrices M for which the shock in direction q has share q'Mq."""
        variances = (path**2).sum(axis=2).cumsum(axis=1)
        counted = np.isin(np.arange(path.shape[1]), self.horizons) / len(self.horizons)
        weights = _over(counted, variances)[:, ::-1].cumsum(axis=1)[:, ::-1]
        return (path * weights[:, :, None]).swapaxes(1, 2) @ path

    def find(self, stack: Stack) -> list[Finding]:
        path = self.path(stack)
        share = np.diagonal(self.form(path), axis1=1, axis2=2)
        impact = _over(path[:, 0] ** 2, (path[:, 0] ** 2).sum(axis=1, keepdims=True))
        competing = np.where(self.no_impact & (impact >= NEGLIGIBLE), 0.0, share)
        fits = (competing == competing.max(axis=1, keepdims=True)) & (competing > 0)
        agrees = self.sign * path.sum(axis=1) > 0
        return [Finding(self.text, share, fits & agrees, fits & ~agrees)]


@dataclass(frozen=True, eq=False)
class Dated(Check):
    first: int  # rows of the data
    stop: int

    def shocks(self, stack: Stack) -> FloatArray:
        p = stack.ar.shape[1]
        return stack.shocks[:, self.first - p : self.stop - p]

    def within(self, first: int, stop: int, p: int) -> Self | None:
        if self.first < first + p or self.stop > stop:
            return None
        return replace(self, first=self.first - first, stop=self.stop - first)


@dataclass(frozen=True, eq=False)
class Direction(Dated):
    def find(self, stack: Stack) -> list[Finding]:
        total = self.shocks(stack).sum(axis=1)
        text = f"{self.label}: shock {_relation(self.sign)}"
        return [Finding(text, total, self.sign * total > 0, self.sign * total < 0)]


@dataclass(frozen=True, eq=False)
class Contribution(Dated):
    variable: int
    variable_name: str
    largest: bool
    horizon: int

    def find(self, stack: Stack) -> list[Finding]:
        last = self.stop - self.first - 1 + self.horizon
        weights = stack.responses(last)[:, self.horizon :, self.variable]
        added = (weights[:, ::-1] * self.shocks(stack)).sum(axis=1)
        size = np.abs(added) if self.largest else -np.abs(added)
        fits = size == size.max(axis=1, keepdims=True)
        if self.largest:
            fits &= added != 0
        rank = "largest" if self.largest else "smallest"
        later = f", {self.horizon} later" if self.horizon else ""
        text = f"{self.label}: {rank} in {self.variable_name}{later}"
        return [Finding(text, added, fits, fits)]


def strength(shocks: FloatArray, series: FloatArray) -> tuple[FloatArray, FloatArray]:
    """
    Return the correlation of [draw, date, shock] values with a series, and its F.

    F is the lesser of the classical and the HC1 statistic: the first overstates it
    under common volatility, and the second if the series is mostly zeros.
    """
    x, y = series - series.mean(), shocks - shocks.mean(axis=1, keepdims=True)
    products, squares, rows = x @ y, x @ x, len(x)
    errors = (y - x[:, None] * products[:, None] / squares) ** 2
    variance = np.maximum(squares * errors.sum(axis=1), rows * (x**2 @ errors))
    with np.errstate(divide="ignore"):  # the series may be a shock itself
        statistic = (rows - 2) * products**2 / variance
    return products / np.sqrt(squares * (y**2).sum(axis=1)), statistic


@dataclass(frozen=True, eq=False)
class Correlation(Check):
    values: FloatArray  # one for each row of the data, NaN where missing
    min_f: float

    def find(self, stack: Stack) -> list[Finding]:
        shocks, series = stack.shocks, self.values[-stack.nobs :]
        used = np.flatnonzero(~np.isnan(series))
        correlation, statistic = strength(shocks[:, used], series[used])
        size = np.abs(correlation)
        best = size.argmax(axis=1, keepdims=True)
        top, top_f = (np.take_along_axis(x, best, axis=1) for x in (size, statistic))
        rival = (size >= RIVAL * top) & (statistic >= SIGNIFICANT)
        fits = (top_f >= self.min_f) & (rival | (size == top))
        agrees = self.sign * correlation > 0
        text = f"{self.label}: correlation {_relation(self.sign)}"
        return [
            Finding(text, correlation, fits & agrees, fits & ~agrees),
            Finding(f"{self.label}: F, {len(used)} dates", statistic, fits, fits),
        ]

    def within(self, first: int, stop: int, p: int) -> Self | None:
        values = self.values[first:stop]
        known = values[p:][~np.isnan(values[p:])]
        if len(known) < MIN_OVERLAP or not np.ptp(known):
            return None
        return replace(self, values=values)


Checks = dict[str, tuple[Check, ...]]  # by the shock's name
_KINDS: dict[str, type[Check]] = {
    "response": Response,
    "share": Share,
    "direction": Direction,
    "contribution": Contribution,
    "correlation": Correlation,
}


def to_plain(checks: Checks) -> dict[str, Any]:
    kinds = {kind: key for key, kind in _KINDS.items()}
    return {
        name: [(kinds[type(each)], asdict(each)) for each in own]
        for name, own in checks.items()
    }


def from_plain(plain: Mapping[str, Any]) -> Checks:
    return {
        name: tuple(_KINDS[kind](**fields) for kind, fields in own)
        for name, own in plain.items()
    }
