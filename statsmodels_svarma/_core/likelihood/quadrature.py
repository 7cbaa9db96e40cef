"""
The exact likelihood (4.6) of Gourieroux, Monfort and Renne (2019), for an MA(1) part.

The N + 1 shocks that rebuild w_t = b_0 eta_t + b_1 eta_{t-1} form a line, and the
likelihood is the integral of their density along it. The paper follows the line by
eta_0, from which the recursion explodes if |b_1| > |b_0|. Time is then reversed, which
gives the same integral. The derivatives are means, given the data, of those of the log
integrand, so they come from the same quadrature.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import logsumexp

from ..._base.typing import FloatArray
from ...distributions import GLD, Distribution
from ...distributions.families import FAMILIES
from . import _quadrature, _whf
from .base import Gradient, Inadmissible, Likelihood

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# Panel edges, in standard deviations of the position on the line for normal shocks.
# The last is where a density with a variance has lost all its mass to rounding.
_HALF_GRID = np.concatenate((np.arange(1.0, 8.0), 2.0 ** np.arange(3, 25)))
_GRID = np.concatenate((-_HALF_GRID[::-1], [0.0], _HALF_GRID))
_NEGLIGIBLE = 36.0  # a log ratio that rounding hides
_TOLERANCE = 1e-10  # for one panel, relative to the whole integral
_MAX_HALVINGS = 50


class _Line:
    """The shocks ``centre + z * direction``, in the order of the stable recursion."""

    def __init__(self, w: FloatArray, ma: FloatArray) -> None:
        if not (np.isfinite(ma).all() and ma.any()):
            raise Inadmissible("B_0 and B_1 must be finite, and not both zero.")
        self.order = slice(None, None, -1 if abs(ma[1, 0, 0]) > abs(ma[0, 0, 0]) else 1)
        self.b = np.ascontiguousarray(ma[self.order])
        self.inverse = 1 / self.b[0]
        right = np.concatenate((np.zeros((1, 1)), w[self.order]))
        self.centre = _whf.solve(self.b, self.inverse, right, False)
        ratio = -self.b[1].item() / self.b[0].item()
        # Only the first `head` shocks move along the line, to double precision.
        decay = -np.log(max(abs(ratio), 1e-300))
        short = decay * (len(w) - 1) > _NEGLIGIBLE
        self.head = int(_NEGLIGIBLE / decay) + 2 if short else len(right)
        self.direction = np.zeros_like(right)
        self.direction[: self.head, 0] = ratio ** np.arange(self.head)
        length = np.linalg.norm(self.direction)
        self.direction /= length
        self.centre -= self.direction * (self.direction.T @ self.centre)
        self.log_jacobian = -len(w) * np.log(abs(self.b[0].item())) - np.log(length)

    @property
    def moving(self) -> tuple[FloatArray, FloatArray]:
        """The centre and direction of the shocks that move."""
        return self.centre[: self.head, 0], self.direction[: self.head, 0]

    @property
    def fixed(self) -> tuple[FloatArray, FloatArray]:
        """The same for the others."""
        return self.centre[self.head :, 0], self.direction[self.head :, 0]

    def crossings(self, value: float) -> FloatArray:
        """Return the z at which each moving shock takes a value."""
        moving = self.direction != 0
        with np.errstate(over="ignore"):  # infinite for a shock that hardly moves
            return (value - self.centre[moving]) / self.direction[moving]

    def pull_back(
        self, slope: FloatArray, weighted_slope: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Turn the means of (log g)' and z (log g)' into derivatives by w and b."""
        right_bar, b_bar = _whf.solve_adjoint(
            self.b, self.inverse, self.centre, slope, False
        )
        b_bar += _whf.solve_adjoint(
            self.b, self.inverse, self.direction, weighted_slope, False
        )[1]
        b_bar[0] -= len(slope) * self.inverse
        return right_bar[1:][self.order].copy(), b_bar[self.order].copy()


def _edges(
    line: _Line,
    distribution: Distribution,
    log_integrand: Callable[[FloatArray], FloatArray],
) -> FloatArray:
    """Return panels that cover the mass, with the kinks and spikes at their edges."""
    edges = _GRID
    if isinstance(distribution, GLD):  # its support may be bounded
        ends = np.sort(
            [line.crossings(end) for end in distribution.ppf([0, 1])], axis=0
        )
        low, high = max(ends[0].max(), edges[0]), min(ends[1].min(), edges[-1])
        inner = edges[(edges > low) & (edges < high)]
        edges = np.unique([low, (low + high) / 2, high, *inner])
    mass = log_integrand(edges) + np.log1p(np.abs(edges))
    if not np.isfinite(mass.max()):
        raise _impossible()
    live = np.flatnonzero(mass > mass.max() - _NEGLIGIBLE)
    edges = edges[max(live[0] - 1, 0) : live[-1] + 2]
    found = [edges]
    speed = np.abs(line.direction[line.direction != 0])
    for value, width in distribution._features():
        z = line.crossings(value)
        # Halving finds a feature by itself unless it is far narrower than its panel.
        narrow = 10 * width < speed * np.clip(np.abs(z), 1, _GRID[-1])
        found.append(z[narrow & (z > edges[0]) & (z < edges[-1])])
    return np.unique(np.concatenate(found))


def _impossible() -> Inadmissible:
    return Inadmissible(
        "No shocks with this density can produce the data at these parameters."
    )


def _integrate(
    log_integrand: Callable[[FloatArray], FloatArray], edges: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    """
    Return nodes, their shares of the integral, and its logarithm.

    Gauss-Legendre panels are halved until that no longer changes them. SciPy's adaptive
    rules neither work with logarithms nor return their nodes.
    """

    def rule(left: FloatArray, width: FloatArray) -> tuple[FloatArray, FloatArray]:
        z = left[:, None] + width[:, None] * (1 + _POINTS) / 2
        values = log_integrand(z.ravel()).reshape(z.shape)
        return z, values + np.log(width[:, None] * _WEIGHTS / 2)

    left, width = edges[:-1], np.diff(edges)
    coarse = rule(left, width)[1]
    nodes, masses = np.empty(0), np.empty(0)
    for _ in range(_MAX_HALVINGS):
        left = np.column_stack((left, left + width / 2)).ravel()
        width = np.repeat(width / 2, 2)
        z, fine = rule(left, width)
        total = float(logsumexp(np.concatenate((masses, fine.ravel()))))
        if not np.isfinite(total):
            raise _impossible()
        before = np.exp(np.minimum(coarse - total, 1.0)).sum(axis=1)
        after = np.exp(fine - total).reshape(len(before), -1).sum(axis=1)
        # The logarithms, and so the masses, are only as precise as their size allows.
        tolerance = max(_TOLERANCE, 1e-14 * abs(total))
        again = np.repeat(np.abs(after - before) > tolerance, 2)
        nodes, masses = np.append(nodes, z[~again]), np.append(masses, fine[~again])
        if not again.any():
            keep = masses > total - _NEGLIGIBLE
            shares = np.exp(masses[keep] - total)
            return nodes[keep], shares / shares.sum(), total
        left, width, coarse = left[again], width[again], fine[again]
    raise Inadmissible(
        'The quadrature of likelihood="exact" does not converge for this density. '
        'Use likelihood="smoothed".'
    )


class QuadratureLikelihood(Likelihood):
    """The exact likelihood of one series with q = 1, by quadrature."""

    def _posterior(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> tuple[_Line, FloatArray, FloatArray, float]:
        """Return the line, points on it, their probabilities and the log-likelihood."""
        line, shapes = _Line(w, ma), np.ascontiguousarray(shapes)
        logs = partial(_quadrature.log_densities, self.kernel, shapes)
        fixed = logs(*line.fixed, np.zeros(1)).item()
        self.check(fixed, shapes)
        if not np.isfinite(fixed):
            raise _impossible()
        distribution = FAMILIES[self.families[0]].build(*shapes)
        log_integrand = partial(logs, *line.moving)
        edges = _edges(line, distribution, log_integrand)
        nodes, shares, total = _integrate(log_integrand, edges)
        return line, nodes, shares, float(total + fixed + line.log_jacobian)

    def _means(
        self, line: _Line, nodes: FloatArray, shares: FloatArray, shapes: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the kernel's means for all N + 1 shocks."""
        means = partial(_quadrature.means, self.kernel, np.ascontiguousarray(shapes))
        moving = means(*line.moving, nodes, shares)
        fixed = means(*line.fixed, np.array([shares @ nodes]), np.ones(1))
        return np.hstack((moving[0], fixed[0])), moving[1] + fixed[1]

    def loglike(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> float:
        return self._posterior(w, ma, shapes)[-1]

    def shocks(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> FloatArray:
        """Return the means of the shocks, given the data."""
        line, nodes, shares, _ = self._posterior(w, ma, shapes)
        return (line.centre + line.direction * (shares @ nodes))[line.order][1:].copy()

    def loglikeobs(
        self, w: FloatArray, ma: FloatArray, shapes: FloatArray
    ) -> FloatArray:
        """Return each shock's mean log density, plus an equal share of the rest."""
        line, nodes, shares, llf = self._posterior(w, ma, shapes)
        terms = self._means(line, nodes, shares, shapes)[0][0, line.order][1:]
        return terms + (llf - terms.sum()) / len(terms)

    def gradient(self, w: FloatArray, ma: FloatArray, shapes: FloatArray) -> Gradient:
        line, nodes, shares, llf = self._posterior(w, ma, shapes)
        means, shapes_bar = self._means(line, nodes, shares, shapes)
        return Gradient(llf, *line.pull_back(*means[1:, :, None]), shapes_bar)
