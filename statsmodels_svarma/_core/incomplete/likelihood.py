"""The likelihood of the observed values alone, with its gradient."""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base.typing import FloatArray
from ..likelihood import Gradient, Inadmissible
from ..likelihood.evaluator import Evaluator
from ..specification import Sample, Specification
from .cells import Cells
from .paths import Paths
from .sampler import Chains, log_density, normal_loglike, tempered

PARTICLES = 256  # the most of the sampler's
_FEWEST = 64  # behind a log-likelihood that is reported
_PROBES = 6


def draws_for(cells: Cells, part: float = 1.0) -> int:
    """Return a part of the draws that an optimum and its Hessian need."""
    return 2 * int(np.clip(340 * cells.share * part, 8, PARTICLES) / 2)


class _Held(NamedTuple):
    """Draws at some parameters and then probes, with the values at those parameters."""

    points: FloatArray
    logs: FloatArray
    constant: float


class NearbyLikelihood:
    """
    A smooth function of the parameters that matches the log-likelihood near a point.

    The first call draws paths. Later ones move each as little as rebuilds the data, and
    average their log densities, which makes maximising it a step of the EM algorithm.
    A bounded term in their variance gives it the likelihood's curvature too. For
    normal shocks of constant volatility it is exact everywhere.

    The draws of an `earlier` one, if given, save the tempering.
    """

    def __init__(
        self,
        cells: Cells,
        spec: Specification,
        widths: ArrayLike = 0.0,
        count: int = PARTICLES,
        earlier: "NearbyLikelihood | None" = None,
    ) -> None:
        self.cells, self.spec = cells, spec
        self._kernel = spec.path.kernel(spec.families, widths)
        self._count, self._earlier = count, earlier
        self._held: _Held | None = None

    def _hold(self, paths: Paths, shapes: FloatArray) -> _Held:
        if self._earlier is None:
            llf, chains = tempered(paths, self._kernel, shapes, self._count)
        else:
            found, _, points = self._earlier._simulated(paths, shapes)
            llf, rng = found.llf, np.random.default_rng(self._count)
            places = paths.places(points[np.arange(self._count) % len(points)])
            chains = Chains(paths, self._kernel, shapes, places, rng)
        for _ in range(3):  # to part the copies
            chains.move()
        logs = log_density(paths, self._kernel, shapes, chains.points)[0]
        probes = np.random.default_rng(0).standard_normal((_PROBES, len(paths.basis)))
        probes = probes @ paths.basis / np.linalg.norm(probes)
        return _Held(np.vstack([chains.points, probes]), logs, llf - paths.log_volume)

    def gradient(
        self, w: FloatArray, ar: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> tuple[Gradient, FloatArray]:
        """Return the value and its derivatives; last, that in the A_i at a fixed w."""
        paths = Paths(self.cells, w, ar, ma)
        if self.spec.is_gaussian:
            points, multipliers = paths.nearest(paths.origin[None])
            slopes = (paths.origin - points) * paths.counted
            d_w, d_ar, d_ma = paths.gradient(points, multipliers, slopes, np.ones(1))
            return Gradient(normal_loglike(paths), d_w, d_ma, np.zeros(0)), d_ar
        return self._simulated(paths, shapes)[:2]

    def _simulated(
        self, paths: Paths, shapes: FloatArray
    ) -> tuple[Gradient, FloatArray, FloatArray]:
        """Return what `gradient` does, and the moved draws."""
        held = self._held = self._held or self._hold(paths, shapes)
        count, size = self._count, len(self.cells) + self.spec.n_roots
        with_data = 1.0 * (np.arange(len(held.points)) < count)
        points, multipliers = paths.nearest(held.points, with_data)
        logs, slopes, d_shapes = log_density(
            paths, self._kernel, shapes, points[:count]
        )
        if not np.isfinite(logs).all():
            raise Inadmissible("The shocks have no density at these parameters.")
        gains = logs - held.logs
        spread = 1 + gains.var(ddof=1)
        weights = 1 / count + (gains - gains.mean()) / spread**2 / (count - 1)
        # Moving the points shrinks their space, by as much as it shrinks the probes.
        probes = points[count:] * paths.counted
        kept = (probes**2).sum()
        llf = held.constant + paths.log_volume + gains.mean() + (1 - 1 / spread) / 2
        slopes = np.vstack([slopes * weights[:, None], probes * (size / kept)])
        d_w, d_ar, d_ma = paths.gradient(points, multipliers, slopes, with_data)
        llf += size * np.log(kept) / 2
        return Gradient(llf, d_w, d_ma, weights @ d_shapes), d_ar, points[:count]


class IncompleteEvaluator(Evaluator):
    """The exact likelihood of a sample with cells; by simulation unless Gaussian."""

    def __init__(self, sample: Sample, spec: Specification) -> None:
        super().__init__(replace(sample, missing=None), spec, "exact")
        self.cells = Cells(sample, spec.p)
        self._nearby: NearbyLikelihood | None = None

    def paths(self, theta: FloatArray) -> Paths:
        w, ma, _ = self._arguments(theta)
        return Paths(self.cells, w, self.spec.split(theta).ar, ma)

    def near(self, theta: FloatArray) -> Evaluator:
        other = copy(self)
        other._nearby = NearbyLikelihood(self.cells, self.spec)
        other.score(theta)
        return other

    def loglike(self, theta: FloatArray) -> float:
        if self.spec.is_gaussian:
            return normal_loglike(self.paths(theta))
        shapes = self.spec.split(theta).shapes
        count = max(draws_for(self.cells), _FEWEST)
        return tempered(self.paths(theta), self.likelihood.kernel, shapes, count)[0]

    def draw(self, theta: FloatArray) -> FloatArray:
        """Return one draw of the cells, given the data."""
        paths, shapes = self.paths(theta), self.spec.split(theta).shapes
        chains = tempered(paths, self.likelihood.kernel, shapes, _FEWEST // 4)[1]
        chains.move()
        return paths.values(chains.points[0])

    def loglikeobs(self, theta: FloatArray) -> FloatArray:
        raise ValueError(
            "With missing values the log-likelihood is one integral, and has no term "
            "for each row. Use loglike()."
        )

    def score(self, theta: FloatArray) -> FloatArray:
        spec, (w, ma, shapes) = self.spec, self._arguments(theta)
        nearby = self._nearby or NearbyLikelihood(self.cells, spec)
        found, d_ar = nearby.gradient(w, spec.split(theta).ar, ma, shapes)
        slopes = spec.assemble(-found.w.T @ self._regressors, found.ma, found.shapes)
        spec.split(slopes).ar[:] += d_ar
        return slopes

    def quick_score(self, params: FloatArray) -> None:
        return None


def evaluator_of(sample: Sample, spec: Specification, variant: str) -> Evaluator:
    """Return a sample's likelihood; with cells it is always the exact one."""
    if sample.missing is None:
        return Evaluator(sample, spec, variant)
    return IncompleteEvaluator(sample, spec)
