"""The smooth family of normal mixtures in which the error densities are sought."""

from itertools import product

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from .._base.typing import FloatArray
from .mixtures import Mixture, square_root

# Prior standard deviations of the linear and the quadratic terms of the log weight, the
# mean and the log standard deviation. They halve with each further order.
_PRIOR = ((0.15, 0.15), (0.5, 0.2), (0.5, 0.05))
_DECAY = 0.5


class Family:
    """Standardised mixtures whose components vary smoothly with a uniform latent z.

    There is a component at each Gauss-Legendre node of z. Its log weight, its mean
    and the logarithm of its covariance are Legendre series in z, and coefficients of
    zero give the normal. Data say little about the high orders, so the prior shrinks
    them most: free components would turn sampling noise into bumps.

    A vector has up to three latents, so that its entries can be independent.
    """

    def __init__(self, dim: int, size: int) -> None:
        self.dim, self.latents = dim, min(dim, 3)
        size = min(size, (size, 5, 3)[self.latents - 1])
        nodes, weights = leggauss(size)
        legendre = legvander(nodes, size - 1)[:, 1:]
        legendre /= np.sqrt(weights @ legendre**2 / 2)
        grid = np.array(list(product(range(size), repeat=self.latents)))
        self._log_weights = np.log(weights)[grid].sum(axis=1, keepdims=True)
        self._basis = legendre[grid].reshape(len(grid), -1)
        self._rows, self._columns = np.tril_indices(dim)
        order = np.tile(np.arange(size - 1), self.latents)[:, None]
        linear, quadratic = np.repeat(_PRIOR, [1, dim, self._rows.size], axis=0).T
        self._prior = np.where(order == 0, linear, quadratic * _DECAY ** (order - 1.0))
        self.k_free = self._prior.size

    def start(self, mean: float, scale: float) -> FloatArray:
        """Return free values with which each entry's mean and scale follow a latent."""
        raw = np.zeros(self._prior.shape)
        entries = np.arange(self.dim)
        linear = entries % self.latents * (len(raw) // self.latents)
        raw[linear, 1 + entries] = mean
        raw[linear, 1 + self.dim + np.flatnonzero(self._rows == self._columns)] = scale
        return raw.ravel()

    def natural(self, raw: FloatArray) -> FloatArray:
        """Return each component's log weight, mean and flat covariance, in a row.

        The last axis of `raw` holds the free values, whose prior is standard normal.
        """
        d = self.dim
        raw = raw.reshape(*raw.shape[:-1], *self._prior.shape)
        # This map gives the prior heavy tails, so that clear evidence can overrule it.
        values = self._basis @ (self._prior * raw * np.sqrt(1 + raw**2 / 4))
        logs = self._log_weights + values[..., :1]
        logs -= np.logaddexp.reduce(logs, axis=-2, keepdims=True)
        weights = np.exp(logs)
        means = values[..., 1 : 1 + d]
        means = means - (weights * means).sum(-2, keepdims=True)
        if d == 1:
            variances = _bounded_exp(values[..., 2:]) ** 2
            total = (weights * (means**2 + variances)).sum(-2, keepdims=True)
            return np.concatenate([logs, means / np.sqrt(total), variances / total], -1)
        log_roots = np.zeros((*values.shape[:-1], d, d))
        log_roots[..., self._rows, self._columns] = values[..., 1 + d :]
        exponents, vectors = np.linalg.eigh(log_roots)
        roots = vectors * _bounded_exp(exponents)[..., None, :]
        both = np.concatenate([means[..., None], roots], axis=-1)
        total = weights[..., None] * both @ both.swapaxes(-1, -2)
        both = np.linalg.inv(square_root(total.sum(-3, keepdims=True))) @ both
        covs = both[..., 1:] @ both[..., 1:].swapaxes(-1, -2)
        covs = covs.reshape(*logs.shape[:-1], -1)
        return np.concatenate([logs, both[..., 0], covs], axis=-1)

    def mixture(self, raw: FloatArray) -> Mixture:
        logs, means, covs = np.split(self.natural(raw), [1, 1 + self.dim], axis=1)
        return Mixture(np.exp(logs[:, 0]), means, covs.reshape(-1, self.dim, self.dim))


def _bounded_exp(log_std: FloatArray) -> FloatArray:
    """Return the exponential, levelled off so that no component becomes a spike."""
    return np.exp(6 * np.tanh(log_std / 6))
