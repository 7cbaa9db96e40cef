"""Minimise the distance between sample and model cumulants, regime by regime."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import lapack

from ..._base.levenberg_marquardt import Optimum, Slopes, minimize
from ..._base.multistart import Optima
from ..._base.typing import ComplexArray, FloatArray
from ...polynomials.algebra import evaluate, is_inside, unsorted_roots
from ...polynomials.regimes import move_to_regime
from ._kernel import ModelCumulants

# A root that is kept in its regime stops this far from the circle, in log modulus.
MARGIN = 1e-3
# The gain in the distance at which a fit stops: while searching, and at the end.
_ROUGH, _FINE = 1e-3, 1e-10
# Optima whose distances differ by less count as one.
_SAME = 0.02
_MAX_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Distance:
    """
    The sum of squares of ``target - weights @ cumulants(params)``.

    With a `stiffness`, each root on the wrong side for `n_inside` adds a penalty term.
    """

    model: ModelCumulants
    weights: FloatArray
    target: FloatArray
    n_inside: int = 0
    stiffness: float = 0.0
    # The Jacobian is taken where the errors were, and needs the same roots.
    _last: dict[bytes, ComplexArray] = field(default_factory=dict, init=False)

    def ma(self, params: FloatArray) -> FloatArray:
        return params[: self.model.k_ma].reshape(-1, self.model.n, self.model.n)

    def _roots(self, params: FloatArray) -> ComplexArray:
        key = params.tobytes()
        if key not in self._last:
            self._last.clear()
            self._last[key] = unsorted_roots(self.ma(params))
        return self._last[key]

    def regime(self, params: FloatArray) -> int:
        return int(is_inside(self._roots(params)).sum())

    def _misplaced_roots(
        self, params: FloatArray
    ) -> list[tuple[complex, float, float]]:
        """Return each root that is out of place, its side's sign, and by how much."""
        found = []
        for i, root in enumerate(sorted(self._roots(params), key=abs)):
            sign = 1.0 if i < self.n_inside else -1.0
            # Bounded, so that a trial step to a root at zero has a finite cost.
            gap = MARGIN + sign * np.log(min(max(abs(root), 1e-6), 1e6))
            if gap > 0:
                found.append((complex(root), sign, gap))
        return found

    def errors(self, params: FloatArray) -> FloatArray:
        errors = self.weights @ self.model.values(params) - self.target
        if not self.stiffness:
            return errors
        gaps = [self.stiffness * gap for _, _, gap in self._misplaced_roots(params)]
        return np.concatenate([errors, gaps])

    def jacobian(self, params: FloatArray) -> FloatArray:
        jacobian = self.weights @ self.model.jacobian(params)
        if not self.stiffness:
            return jacobian
        rows = [
            self.stiffness * sign * self._root_slope(params, root)
            for root, sign, _ in self._misplaced_roots(params)
        ]
        return np.vstack([jacobian, *rows])

    def _root_slope(self, params: FloatArray, root: complex) -> FloatArray:
        """Return the gradient of log |root|, or zero where it has none."""
        ma, slope = self.ma(params), np.zeros(len(params))
        if not 1e-6 < abs(root) < 1e6:
            return slope
        left, _, right = np.linalg.svd(evaluate(ma, root))
        lags = np.arange(len(ma))[:, None, None]
        # With u* B(z) = 0 and B(z) v = 0: dz / z = -u* dB(z) v / (z u* B'(z) v).
        terms = root**lags * np.outer(left[:, -1], right[-1]).conj()
        scale = (lags * terms * ma).sum()
        if abs(scale) > 1e-12:
            slope[: ma.size] = -(terms / scale).real.ravel()
        return slope

    def with_cumulants(self, ma: FloatArray) -> FloatArray:
        """Complete the B_j by the best cumulants, in which the moments are linear."""
        params = np.zeros(self.model.k_params)
        params[: ma.size] = ma.ravel()
        slopes = self.jacobian(params)[:, ma.size :]
        params[ma.size :] = np.linalg.lstsq(slopes, -self.errors(params), rcond=None)[0]
        return params

    def value(self, params: FloatArray) -> tuple[float, Callable[[], Slopes]]:
        errors = self.errors(params)

        def slopes() -> Slopes:
            jacobian = self.jacobian(params)
            hessian = jacobian.T @ jacobian
            sizes = hessian.diagonal()
            return errors @ jacobian, hessian, sizes + 1e-9 * sizes.max()

        return float(errors @ errors), slopes

    def minimise_within(
        self, params: FloatArray, n_inside: int, tolerance: float, limit: int
    ) -> Optimum:
        """Minimise from a point in a regime, along its border if need be."""
        unit = np.linalg.norm(self.weights @ self.model.jacobian(params), axis=0).max()
        point, iterations = params, 0
        for stiffness in (2.0, 20.0, 200.0, 2000.0):
            penalized = replace(self, n_inside=n_inside, stiffness=stiffness * unit)
            point, _, converged, steps = minimize(
                penalized.value, point, tolerance, limit
            )
            iterations += steps
            if self.regime(point) == n_inside:
                break
        else:
            point, converged = params, False
        errors = self.errors(point)
        return Optimum(point, float(errors @ errors), converged, iterations)

    def polish(self, params: FloatArray, n_inside: int | None) -> Optimum:
        """Return the local optimum, in full precision and in the regime if given."""
        found = minimize(self.value, params, _FINE, 1000)
        if n_inside is None or self.regime(found.params) == n_inside:
            return found
        return self.minimise_within(params, n_inside, 1e-6, 200)


def spectral_factor(resid: FloatArray, q: int) -> FloatArray:
    """Return a fundamental MA(q) with about the autocovariances of the residuals."""
    rows, n = resid.shape
    resid = resid - resid.mean(axis=0)
    dates = 12 * q + 1
    lower = [
        np.kron(np.eye(dates, k=-lag), resid[lag:].T @ resid[: rows - lag] / rows)
        for lag in range(q + 1)
    ]
    # Sample autocovariances need not be those of any MA(q). Damped enough, they are.
    damping = 1.0
    while True:
        banded = sum(damping**lag * block for lag, block in enumerate(lower))
        factor, failed = lapack.dpotrf(banded, lower=1)
        if not failed:
            return factor[-n:].reshape(n, dates, n).transpose(1, 0, 2)[::-1][: q + 1]
        damping *= 0.95


class Search:
    """Local fits from many starts, filed under the regime in which they end."""

    def __init__(self, distance: Distance, rng: np.random.Generator) -> None:
        self.distance, self.rng = distance, rng
        regimes = range(distance.model.n * distance.model.q + 1)
        self.found = {k: Optima[Optimum](_SAME, kept=1) for k in regimes}
        # The starts that left their regime, with the distance that they reached.
        self._escaped: dict[int, list[tuple[float, FloatArray]]] = {
            k: [] for k in regimes
        }

    def _try(self, ma: FloatArray, k: int, swaps: int, rotate: bool) -> None:
        try:
            ma = move_to_regime(ma, k, self.rng, swaps)
        except np.linalg.LinAlgError:  # rare, and there are other starts
            return
        n = ma.shape[1]
        if rotate and n > 1:
            ma = ma @ np.linalg.qr(self.rng.standard_normal((n, n)))[0]
        self.add(ma, k)

    def add(self, ma: FloatArray, k: int) -> None:
        """Make a rough fit from a start that is meant for regime k."""
        start = self.distance.with_cumulants(ma)
        optimum = minimize(self.distance.value, start, _ROUGH, 60)
        landed = self.distance.regime(optimum.params)
        self.found[landed].add(optimum, optimum.value)
        if landed != k:
            self.found[k].miss()
            if self.distance.regime(start) == k:
                self._escaped[k].append((optimum.value, start))

    def run(self, ma: FloatArray, count: int) -> None:
        """Start from mirror images of `ma`, then from those of the best optima."""
        regimes = list(self.found)
        for k in regimes:
            for i in range(count):
                self._try(ma, k, i % 3, rotate=True)
        active = regimes if len(regimes) > 2 else []
        for _ in range(_MAX_ROUNDS):
            before = {k: self.found[k].best for k in self.found}
            best_regime = min(before, key=before.__getitem__)
            for k in active:
                sources = [k, best_regime, k, k - 1, k, k + 1]
                for i in range((count + 1) // 2):
                    source = sources[i % len(sources)]
                    if parents := self.found.get(source):
                        ma = self.distance.ma(parents[0].params)
                        self._try(ma, k, int(source == k), rotate=i % 4 == 2)
            improved = [k for k in self.found if self.found[k].best < before[k] - _SAME]
            active = [k for k in regimes if any(abs(k - j) <= 1 for j in improved)]
            if not active:
                break
        for k in regimes:
            # Where a start left for a lower distance, the border may be the optimum.
            for distance, start in sorted(self._escaped[k], key=lambda x: x[0])[:2]:
                if distance < self.found[k].best:
                    edge = self.distance.minimise_within(start, k, _ROUGH, 40)
                    self.found[k].starts -= 1  # it was counted when it left
                    self.found[k].add(edge, edge.value)
