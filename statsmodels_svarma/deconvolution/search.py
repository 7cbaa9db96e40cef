"""Maximise the Gaussian pseudo-likelihood from several starts.

From each start the search maximises Whittle's approximation on a binned periodogram,
whose cost hardly depends on the sample size. Only the best distinct optima are then
refined with the exact likelihood of the Kalman filter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from .._base import levenberg_marquardt
from .._base.levenberg_marquardt import Slopes
from .._base.multistart import Optima
from .._base.typing import FloatArray
from .statespace import StateSpace
from .structure import Structure, inverse_root

_BIN_RATIO = 1.08
_SHORT_SAMPLE = 1000
# In log-likelihood units.
_SAME_OPTIMUM = 0.02
_WORTH_POLISHING = 5.0
_CONVERGED = 1e-2


@dataclass(frozen=True)
class Optimum:
    structure: Structure
    llf: float
    converged: bool
    iterations: int
    starts_at_best: int = 1
    # The likelihood ratio against one source fewer; NaN if no such model exists.
    last_source_lr: float = np.nan


class Whittle:
    """Whittle's likelihood, with narrow bins near 0 and pi, where sources peak."""

    def __init__(self, data: FloatArray) -> None:
        nobs = len(data)
        transform = np.fft.rfft(data, axis=0)[1 : (nobs + 1) // 2]
        size = len(transform)
        steps = _BIN_RATIO ** np.arange(np.log(size / 2) / np.log(_BIN_RATIO))
        steps = steps.astype(int)
        edges = np.unique(np.r_[0, steps, size // 2, size - steps, size])
        self.counts = np.diff(edges)
        self.cosine = np.cos(np.pi * (edges[:-1] + edges[1:] + 1) / nobs)
        # The model's spectrum is real, so the imaginary parts drop out.
        blocks = np.split(transform, edges[1:-1])
        self.periodogram = np.array([(b.T @ b.conj()).real / len(b) for b in blocks])
        self.periodogram /= nobs

    def shapes(self, rho: FloatArray) -> FloatArray:
        """Return the spectra of unit-variance sources, as (bins, sources)."""
        return (1 - rho**2) / (1 + rho**2 - 2 * rho * self.cosine[:, None])

    def _spectrum(self, structure: Structure) -> FloatArray:
        scaled = structure.loadings * self.shapes(structure.rho)[:, None, :]
        return scaled @ structure.loadings.T + structure.noise_or_zero

    def loglike(self, structure: Structure) -> float:
        spectrum = self._spectrum(structure)
        sign, logdet = np.linalg.slogdet(spectrum)
        if (sign <= 0).any():
            return -np.inf
        fit = np.einsum("bii->b", np.linalg.solve(spectrum, self.periodogram))
        return -float(self.counts @ (logdet + fit)) if fit.min() >= 0 else -np.inf

    def score_and_information(
        self, template: Structure, vector: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return both at a vector with a factored noise."""
        structure = template.at(vector, factor=True)
        rho, n = structure.rho, structure.k_series
        shapes = self.shapes(rho)
        whiten = np.linalg.inv(np.linalg.cholesky(self._spectrum(structure)))
        white = whiten @ structure.loadings
        d_shapes = 2 * shapes * (shapes * (self.cosine[:, None] - rho) - rho)
        # Each derivative of the whitened spectrum is one of these plus its transpose.
        halves = [
            np.einsum("bk,bik,bjk->kbij", d_shapes / 2, white, white),
            np.einsum("bil,bjk->lkbij", whiten, white * shapes[:, None]).reshape(
                -1, len(shapes), n, n
            ),
        ]
        if structure.noise_cov is not None:
            rows, columns = np.tril_indices(n)
            factor = whiten @ template.triangle(vector)
            halves.append(
                np.einsum("bip,bjp->pbij", whiten[..., rows], factor[..., columns])
            )
        root = np.sqrt(self.counts)[:, None, None]
        half = np.concatenate(halves) * root
        slopes = (half + half.swapaxes(2, 3)).reshape(vector.size, -1)
        excess = whiten @ self.periodogram @ whiten.swapaxes(1, 2) - np.eye(n)
        return slopes @ (excess * root).ravel(), slopes @ slopes.T

    def start(self, rho: FloatArray, noise: bool) -> Structure:
        """Return loadings that fit the periodogram, given the persistences."""
        n = self.periodogram.shape[1]
        shapes = self.shapes(np.r_[rho, 0.0] if noise else rho)
        level = np.einsum("bii->b", self.periodogram)
        level = np.convolve(np.pad(level, 2, mode="edge"), np.ones(5), "valid")
        weight = (np.sqrt(self.counts) / (level + 1e-8))[:, None]
        target = self.periodogram.reshape(len(shapes), -1)
        parts = np.linalg.lstsq(shapes * weight, target * weight, rcond=1e-3)[0]
        values, vectors = np.linalg.eigh(parts.reshape(-1, n, n))
        # The data are white, so no part can have a variance far above 1.
        values = np.clip(values, 0.03, 1.0)
        loadings = (vectors[:, :, -1] * np.sqrt(values[:, -1:]))[: rho.size].T
        noise_cov = (vectors[-1] * values[-1]) @ vectors[-1].T if noise else None
        return Structure(rho, loadings, noise_cov)

    def maximize(self, start: Structure) -> tuple[Structure, float]:
        """Run damped Fisher scoring; return the optimum and minus its likelihood."""
        origin = start.vector(factor=True)
        sizes = np.full(origin.size, self.counts.sum())

        def deviance(vector: FloatArray) -> tuple[float, Callable[[], Slopes]]:
            def slopes() -> Slopes:
                score, information = self.score_and_information(start, vector)
                return -score, information, sizes

            return -2 * self.loglike(start.at(vector, factor=True)), slopes

        try:
            end = levenberg_marquardt.minimize(deviance, origin, 1e-3, 80, 0.1, 1.0)
        except np.linalg.LinAlgError:
            return start, np.inf
        return start.at(end.params, factor=True), end.value / 2


def _polish(space: StateSpace, whittle: Whittle, start: Structure) -> Optimum | None:
    """Run BFGS on the exact likelihood, in units of approximate standard errors."""
    origin = start.vector(factor=True)

    def metric(vector: FloatArray) -> FloatArray:
        information = whittle.score_and_information(start, vector)[1]
        values, vectors = np.linalg.eigh(information)
        return vectors / np.sqrt(np.abs(values) + np.sqrt(space.nobs) / 4)

    def objective(point: FloatArray) -> tuple[float, FloatArray]:
        try:
            llf, score = space.loglike_and_score(start, origin + basis @ point)
        except np.linalg.LinAlgError:
            return np.inf, np.zeros(point.size)
        if not np.isfinite(llf):
            return np.inf, np.zeros(point.size)
        return -llf, -basis.T @ score

    iterations = 0
    for _ in range(3):
        try:
            basis = metric(origin)
        except np.linalg.LinAlgError:
            return None
        with np.errstate(invalid="ignore"):  # the line search subtracts infinities
            found = minimize(
                objective,
                np.zeros(origin.size),
                jac=True,
                method="BFGS",
                options={"gtol": 1e-4, "maxiter": 150},
            )
        if not np.isfinite(found.fun):
            return None
        origin, iterations = origin + basis @ found.x, iterations + found.nit
        converged = bool(np.abs(found.jac).max() < _CONVERGED)
        if converged:
            break
    return Optimum(start.at(origin, factor=True), -found.fun, converged, iterations)


def _draw_rho(k_sources: int, number: int, rng: np.random.Generator) -> FloatArray:
    """Alternate between spread, positive and unrestricted persistences."""
    strata = (np.arange(k_sources) + rng.uniform(0.1, 0.9, k_sources)) / k_sources
    if number % 3 == 0:
        return np.tanh(4 * strata - 2)
    if number % 3 == 1:
        return np.tanh(3 * strata)
    return np.tanh(np.sort(rng.uniform(-2.5, 3.0, k_sources)))


def _candidates(
    whittle: Whittle,
    k_sources: int,
    noise: bool,
    n_starts: int,
    rng: np.random.Generator,
) -> Optima[Structure]:
    """Return the optima of Whittle's likelihood that the starts lead to."""
    found = Optima[Structure](_SAME_OPTIMUM)
    for number in range(n_starts):
        rho = _draw_rho(k_sources, number, rng)
        if found and 2 * number >= n_starts > 3:
            # At most local optima one source is useless. So the later starts keep the
            # others, and give that one another persistence.
            best = found[0]
            weakest = np.argmin((best.loadings**2).sum(axis=0))
            moved = rng.integers(k_sources) if number % 3 == 0 else weakest
            place = 6 * (number + rng.uniform()) / (n_starts - n_starts // 2)
            rho = np.r_[np.delete(best.rho, moved), np.tanh(place % 6 - 3)]
        start = whittle.start(rho, noise)
        loadings = start.loadings + 0.05 * rng.standard_normal(start.loadings.shape)
        found.add(*whittle.maximize(Structure(rho, loadings, start.noise_cov)))
    return found


def _worth_polishing(found: Optima[Structure], nobs: int) -> list[Structure]:
    """Return the best optima; the approximation is poor in short samples."""
    if nobs <= _SHORT_SAMPLE:
        return found[:6]
    near = sum(value < found.best + _WORTH_POLISHING for value in found.values)
    return found[: min(near, 3)]


def _llf_with_one_fewer(white: FloatArray, whittle: Whittle, best: Structure) -> float:
    """Return the best likelihood found by leaving out each source in turn."""
    (nobs, n), k = white.shape, best.k_sources - 1
    noise = best.noise_cov is not None
    if not noise and k < n:
        return np.nan
    if k == 0:
        return -nobs * n * (np.log(2 * np.pi) + 1) / 2
    found = Optima[Structure](_SAME_OPTIMUM)
    for i, column in enumerate(best.loadings.T):
        rho = np.delete(best.rho, i)
        found.add(*whittle.maximize(whittle.start(rho, noise)))
        if noise:
            noise_cov = best.noise_or_zero + np.outer(column, column)
            start = Structure(rho, np.delete(best.loadings, i, axis=1), noise_cov)
            found.add(*whittle.maximize(start))
    space = StateSpace(white, k)
    optima = [_polish(space, whittle, s) for s in _worth_polishing(found, nobs)[:2]]
    return max((optimum.llf for optimum in optima if optimum), default=np.nan)


def maximize(
    data: FloatArray,
    k_sources: int,
    noise: bool,
    n_starts: int,
    rng: np.random.Generator,
    start: Structure | None = None,
) -> Optimum:
    """Return the best optimum for centred data, from `start` and `n_starts` others."""
    nobs = len(data)
    # Linear combinations of the series follow the same model. So the search uses
    # whitened data, whose scale every start can assume.
    whiten = inverse_root(data.T @ data / nobs)
    white = data @ whiten.T
    space, whittle = StateSpace(white, k_sources), Whittle(white)

    found = _candidates(whittle, k_sources, noise, n_starts, rng)
    chosen = [(s, found.hits(i)) for i, s in enumerate(_worth_polishing(found, nobs))]
    if start is not None:
        chosen.append((start.transformed(whiten), 1))
    polished = [
        (optimum, hits)
        for structure, hits in chosen
        if (optimum := _polish(space, whittle, structure))
    ]
    if not polished:
        raise ValueError(
            "The likelihood is not finite at any start: some combination of the "
            "series is almost perfectly predictable. Remove deterministic terms, "
            "drop a series or pass noise=True."
        )
    best = max((optimum for optimum, _ in polished), key=lambda optimum: optimum.llf)
    colour = solve_triangular(whiten, np.eye(len(whiten)), lower=True)
    return Optimum(
        best.structure.transformed(colour).normalized(),
        best.llf + nobs * float(np.log(np.diag(whiten)).sum()),
        best.converged,
        best.iterations,
        sum(count for other, count in polished if other.llf > best.llf - _SAME_OPTIMUM),
        2 * (best.llf - _llf_with_one_fewer(white, whittle, best.structure)),
    )
