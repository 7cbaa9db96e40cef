"""
The prior that a user can set, and what it says about the roots.

Every MA polynomial has one fundamental *twin*, with the same autocovariances and no
root inside the unit circle. The twin's *mirror images* mirror some of its roots.
"""

from dataclasses import dataclass, fields
from functools import lru_cache
from numbers import Real

import numpy as np
from scipy.special import multigammaln

from ..._base.typing import BoolArray, ComplexArray, FloatArray, IntArray
from ._roots import MovingAverage

# On whitened data, Gamma_0 is inverse Wishart with n + 1 degrees of freedom and this
# multiple of the identity: about half an observation's worth.
SCALE = 0.5
# The weight of a twin for each pair of complex roots. One root of a pair cannot be
# mirrored alone, so odd regimes need real roots, and this weight moves mass to those.
PAIR = 0.3
_LIMITS = {"ar": (1e-3, 100.0), "ma": (1e-2, 2.0), "invertible_odds": (1e-6, 1e6)}
_CONSTANT_DRAWS = 10_000


@dataclass(frozen=True, kw_only=True)
class Prior:
    """
    The prior of `posterior`: its shrinkage, and the odds of invertibility.

    The variables are first whitened by the residuals of a VAR(p), so that neither their
    units nor their order matter. A process and its mirror images are treated alike,
    except that mirroring a root whose reciprocal has modulus r < 1 has odds r: even on
    the unit circle, and zero for a pure delay.

    Parameters
    ----------
    ar : float
        The standard deviation of each AR coefficient at lag 1; at lag l it is `ar` / l.
    ma : float
        The root mean square length of a row of the first MA matrix, in the fundamental
        form and before invertibility truncates it; at lag l about `ma` / l.
    invertible_odds : float
        A factor on the prior odds of the invertible regime against all others.
    """

    ar: float = 0.7
    ma: float = 0.7
    invertible_odds: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value, (low, high) = getattr(self, field.name), _LIMITS[field.name]
            if isinstance(value, bool) or not (
                isinstance(value, Real) and low <= float(value) <= high
            ):
                raise ValueError(
                    f"The prior's {field.name} must be a number from {low:g} to "
                    f"{high:g}, not {value!r}."
                )
            vars(self)[field.name] = float(value)


def reciprocals(ratios: FloatArray) -> ComplexArray:
    """Return the reciprocal roots of I + N_1 z + ..., from [draw, lag, n, n] N_j."""
    count, q, n, _ = ratios.shape
    companion = np.tile(np.eye(n * q, k=-n), (count, 1, 1))
    if not q:
        return np.zeros((count, 0), complex)
    companion[:, :n] = -ratios.transpose(0, 2, 1, 3).reshape(count, n, -1)
    return np.linalg.eigvals(companion).astype(complex)


class Mirrors:
    """The prior weights of the mirror images of twins with [draw, root] reciprocals."""

    def __init__(self, roots: ComplexArray) -> None:
        count, m = roots.shape
        self.roots = roots
        # A pair is mirrored through its upper root.
        self.sizes = 1 + (roots.imag > 0)
        self.odds = np.where(roots.imag < 0, 0.0, np.abs(roots) ** self.sizes)
        # Entry [i, draw, 2 + k] is the total weight of all choices that mirror k of
        # the roots from i on. The two leading zeros stand for k = -2 and k = -1.
        self.totals = np.zeros((m + 1, count, m + 3))
        self.totals[m, :, 2] = PAIR ** (roots.imag > 0).sum(axis=1)
        for i in reversed(range(m)):
            later, pair = self.totals[i + 1], self.sizes[:, i, None] == 2
            shifted = np.where(pair, later[:, :-2], later[:, 1:-1])
            self.totals[i, :, 2:] = later[:, 2:] + self.odds[:, i, None] * shifted

    @property
    def by_regime(self) -> FloatArray:
        """The total weight of each regime, as [draw, regime]."""
        return self.totals[0, :, 2:]

    def choose(
        self, draws: IntArray, regimes: IntArray, rng: np.random.Generator
    ) -> BoolArray:
        """Draw which roots of each to mirror, given the regime that they must make."""
        chosen = np.zeros((len(draws), self.roots.shape[1]), bool)
        for i, u in enumerate(rng.random(chosen.shape).T):
            total, stay = self.totals[i : i + 2, draws, 2 + regimes]
            chosen[:, i] = u * total >= stay
            regimes = regimes - chosen[:, i] * self.sizes[draws, i]
        return chosen


@dataclass(frozen=True)
class MAPrior:
    """The prior of the whitened B_j: inverse Wishart Gamma_0, matrix t ratios."""

    n: int
    q: int
    ma: float

    @property
    def df(self) -> float:
        """The degrees of freedom that give each ratio the variance ma^2 / n."""
        return 2 + self.n / self.ma**2

    @property
    def power(self) -> float:
        """The ratios' density falls with this power of det(I + N N')."""
        return (self.df + self.n * (self.q + 1) - 1) / 2

    @property
    def lags(self) -> FloatArray:
        """The further precision of the autocorrelations at each lag."""
        return np.maximum(np.arange(self.q + 1) ** 2 - 1, 0) * self.n / self.ma**2

    def kernel(self) -> MovingAverage:
        n = self.n
        by_gram = self.power + (n + 1) / 2
        return MovingAverage(n, self.q, by_gram, self.df - 1, SCALE, self.lags)

    def log_constant(self, regimes: FloatArray) -> tuple[float, float]:
        """
        Return what normalises the kernel over triangular twins, with a standard error.

        `regimes` are the regimes' weights. The mass that invertibility, the mirror
        images and the later lags leave is found by importance sampling.
        """
        n, q, half = self.n, self.q, (self.n + 1) / 2
        wishart = n * half * np.log(SCALE / 2) - multigammaln(half, n) + n * np.log(2)
        if not q:
            return wishart - np.log(regimes[0]), 0.0
        weights, df = _prior_draws(self) @ regimes, self.df + n - 1
        student = multigammaln(self.power, n) - multigammaln(df / 2, n)
        student -= n * n * q / 2 * np.log(np.pi)
        error = weights.std() / weights.mean() / np.sqrt(len(weights))
        return wishart + student - np.log(weights.mean()), error

    def importance(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return [draw, regime] weights of matrix t ratios, against the kernel."""
        n, q = self.n, self.q
        # Bartlett's factor of a Wishart matrix.
        root = np.triu(rng.standard_normal((count, n, n)), 1)
        squares = rng.chisquare(self.df + n - 1 - np.arange(n), (count, n))
        root += np.sqrt(squares)[:, None] * np.eye(n)
        wide = np.linalg.inv(root)[:, None] @ rng.standard_normal((count, q, n, n))
        lags = np.arange(1.0, q + 1)
        b = np.insert(wide / lags[:, None, None], 0, np.eye(n), axis=1)

        def gamma(x: FloatArray, h: int = 0) -> FloatArray:
            return (x[:, h:] @ x[:, : x.shape[1] - h].swapaxes(2, 3)).sum(axis=1)

        logs = np.linalg.slogdet(np.eye(n) + gamma(wide))[1]
        logs = self.power * (logs - np.linalg.slogdet(gamma(b))[1])
        inverse = np.linalg.inv(gamma(b))
        for h in range(2, q + 1):
            own = gamma(b, h)
            logs -= self.lags[h] * (inverse @ own @ inverse * own).sum(axis=(1, 2)) / 2
        roots = reciprocals(b[:, 1:])
        weights = np.exp(logs - n * n * np.log(lags).sum())
        weights *= np.abs(roots).max(axis=1) < 1
        return weights[:, None] * Mirrors(roots).by_regime


@lru_cache(maxsize=16)
def _prior_draws(prior: MAPrior) -> FloatArray:
    return prior.importance(_CONSTANT_DRAWS, np.random.default_rng(0))
