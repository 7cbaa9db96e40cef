"""
The sampler's states: their first draws, their density, and the processes they mean.
"""

from importlib import import_module
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import stats

from ..._base.typing import BoolArray, ComplexArray, FloatArray, IntArray
from ..._core.likelihood._batch import build_name
from .density import LENGTH_POWER, Density
from .prior import Mirrors, draw_factors, rank_of
from .problem import Problem

PRIOR, ODDS, GAUSSIAN, RATIO = range(4)
# Whitened data beyond this would cancel to noise in single precision.
_TAME = 1e3


class Particles(NamedTuple):
    """States, which the kernel updates in place."""

    points: FloatArray
    ranks: IntArray
    roots: ComplexArray  # the twin's reciprocal roots, then zeros
    mirrored: BoolArray
    logs: FloatArray  # the coordinates' prior, the flags' odds, and two factors

    @property
    def regimes(self) -> IntArray:
        return self.mirrored @ np.ones(self.mirrored.shape[1], np.intp)

    @property
    def shares(self) -> IntArray:
        """1 where the shocks share a scale, and else 0."""
        return 1 * (self.points[:, -1] > 0)

    def take(self, which: IntArray) -> Self:
        return type(self)(*[each.take(which, axis=0) for each in self])

    def put(self, which: IntArray, others: "Particles") -> None:
        for own, other in zip(self, others, strict=True):
            own[which] = other

    @classmethod
    def joined(cls, several: list[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*several, strict=True)))


def is_wild(density: Density) -> bool:
    """Whether the data need double precision."""
    return bool(np.abs(density.residuals).max() > _TAME)


def new_kernel(problem: Problem, density: Density, double: bool = False) -> Any:
    """Return work space for one thread."""
    build = "double" if double or is_wild(density) else build_name()
    module = import_module(f"{__package__}._kernel_{build}")
    return module.Kernel(density, problem.spec.path.kernel(problem.spec.families))


def _lengths(shape: Any, dimensions: Any, rng: np.random.Generator) -> FloatArray:
    return np.sqrt(rng.chisquare(dimensions + LENGTH_POWER, shape))


def new_factors(count: int, n: int, rng: np.random.Generator) -> FloatArray:
    """Draw the coordinates of factors from their prior."""
    factors = rng.standard_normal((count, 1 + 2 * n))
    ranges = factors[:, 1 : 1 + n]
    ranges *= (_lengths(count, n, rng) / np.sqrt((ranges**2).sum(axis=1)))[:, None]
    return factors


def log_prior_of_factors(factors: FloatArray) -> FloatArray:
    """Return the log density of `new_factors`, but for a constant."""
    squares = factors**2
    lengths = squares[:, 1 : 1 + factors.shape[1] // 2].sum(axis=1)
    return (LENGTH_POWER * np.log(lengths) - squares.sum(axis=1)) / 2


def draw_twins(
    problem: Problem, kernel: Any, count: int, rng: np.random.Generator
) -> tuple[Particles, FloatArray]:
    """
    Return particles with no mirrored root, and their [draw, regime] probabilities.
    """
    n, q, roots = problem.spec.k_endog, problem.spec.q, problem.spec.n_roots
    points = rng.standard_normal((count, problem.size))
    points[:, problem.places.factors] = new_factors(count * roots, n, rng).reshape(
        count, -1
    )
    active = draw_factors(count, n, q, rng)
    points[:, problem.places.active] = active.reshape(count, roots)
    points[:, -1] = rng.random(count) < problem.spec.path.sharing
    blank = np.zeros((count, roots), bool)
    found = Particles(points, rank_of(active), blank + 0j, blank, np.empty((count, 4)))
    kernel.report(found, [])
    return found, Mirrors(found.roots).by_regime


def mirror(particles: Particles, regimes: IntArray, rng: np.random.Generator) -> None:
    """Draw which roots to mirror, given each particle's regime."""
    mirrors = Mirrors(particles.roots)
    particles.mirrored[:] = mirrors.choose(np.arange(len(regimes)), regimes, rng)


def draw_law(
    problem: Problem,
    density: Density,
    kernel: Any,
    particles: Particles,
    rng: np.random.Generator,
) -> None:
    """Draw the coordinates that the Gaussian factor leaves to their prior."""
    law = particles.points[:, problem.places.law]
    law[:] = rng.standard_normal(law.shape)
    n, count, widest = problem.spec.k_endog, len(particles.ranks), density.rotations[-1]
    found = kernel.report(particles, np.append(widest.lengths, widest.directions))[0]
    zeros = problem.zeros.sum(axis=(0, 1))
    free = n - zeros - stats.rankdata(-zeros, "ordinal") + 1
    change = _lengths((count, n), free, rng) - found[:, :n]
    change = change[:, :, None] * found[:, n:].reshape(count, n, n)
    # Where a twin has no mirror image, the kernel will give the particle no weight.
    particles.points[:, problem.places.rotation] += change.reshape(count, -1)


def turn_shared(
    problem: Problem, particles: Particles, rng: np.random.Generator
) -> None:
    """
    Draw the rotation from its prior where the shocks share a scale.

    The recursion bounds each shock's square apart. In a long sample that alone would
    favour some rotation, by chance.
    """
    if problem.sharing_hides_rotation:
        rows, n = np.flatnonzero(particles.shares), problem.spec.k_endog
        noise = rng.standard_normal((len(rows), n * n))
        particles.points[rows, problem.places.rotation] = noise


def missing_values(
    problem: Problem, density: Density, particles: Particles
) -> FloatArray | None:
    """Return each particle's missing values, in the units of the data."""
    if problem.cells is None:
        return None
    kernel = new_kernel(problem, density, double=True)
    return problem.cells.values(kernel.report(particles, density.cells)[0])


def unpack(
    problem: Problem,
    density: Density,
    particles: Particles,
    rng: np.random.Generator | None = None,
) -> tuple[FloatArray, FloatArray]:
    """
    Return the structural vectors, in the units of the data, and the shocks.

    With `rng`, the shocks' sizes allow for bursts, by a Bayesian bootstrap.
    """
    spec, units, regression = problem.spec, problem.units, problem.regression
    n, q, k, count = spec.k_endog, spec.q, spec.n_roots, len(particles.ranks)
    nodes = [density.coefficients, density.ma, density.whitener]
    nodes.append(density.rotations[-1].system)
    kernel = new_kernel(problem, density, double=True)
    found, shapes, shocks = kernel.report(particles, np.concatenate(nodes), True)
    edges = np.cumsum([len(each) for each in nodes[:-1]])
    change, twin, whitener, system = np.split(found, edges, axis=1)
    whitened = change.reshape(count, n, -1) @ regression.basis.T + regression.fitted
    coefficients = units.offset + units.root @ whitened @ units.columns.T
    # Undo the whitener in the system matrix, whose transpose is then its inverse.
    inverse = np.linalg.inv(whitener.reshape(count, n, n))
    system = system.reshape(count, k + n, k + n).swapaxes(1, 2).copy()
    system[:, k:] = inverse @ inverse.swapaxes(1, 2) @ system[:, k:]
    responses, state = [system[:, k:, k:]], system[:, :k, k:]
    for _ in range(q):
        responses.append(system[:, k:, :k] @ state)
        state = system[:, :k, :k] @ state
    twin, ma = twin.reshape(count, n, q, n), np.stack(responses, axis=1)
    for lag in range(q):
        ma[:, lag + 1 :] += twin[:, None, :, lag] @ np.stack(responses[: q - lag], 1)
    shocks = shocks.reshape(count, -1, n)
    # Each shock gets a root mean square scale of 1.
    own = shapes[:, spec.path_slice]
    levels = np.exp(spec.path.kernel(spec.families).log_sizes(shocks, shapes, q))
    levels *= spec.path.outlier_inflation(own)[:, None]
    if rng is not None:
        weights = rng.standard_exponential((count, problem.rows))
        levels *= spec.path.bursts(spec.families, shocks, shapes, weights)
    own[:] = spec.path.rescaled(own, levels)
    ma = units.root @ ma * levels[:, None, None]
    ma[:, 0, problem.zeros[0]] = 0.0  # in place of rounding
    parts = coefficients, ma, shapes
    flat = np.hstack([each.reshape(count, each[0].size) for each in parts])
    places = np.split(
        np.arange(flat.shape[1]), np.cumsum([x[0].size for x in parts[:2]])
    )
    order = spec.assemble(places[0].reshape(units.offset.shape), *places[1:])
    return flat[:, order], shocks / levels[:, None]
