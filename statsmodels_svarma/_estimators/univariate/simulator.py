"""Paths with generalised lambda shocks, from common random numbers."""

import math

import numpy as np
from scipy import signal, special

from ..._base.typing import FloatArray
from ...distributions.gld import QUADRATURE, lambdas_from_coordinates
from . import _kernel

_BURN_IN = 2000


def gld_moments(lambdas: FloatArray) -> FloatArray:
    """Return the raw variance, skewness and excess kurtosis for each pair of shapes."""
    out = np.empty((len(lambdas), 3))
    _kernel.gld_moments(lambdas, QUADRATURE, out)
    return out


class Simulator:
    """`count` paths of `length` values, which are smooth in the parameters."""

    def __init__(self, count: int, length: int, p: int, q: int, seed: int) -> None:
        self.count, self._length, self._p, self._q = count, length, p, q
        # The paths are stretches of one series, so that one burn-in serves them all.
        draws = count * length + q + (_BURN_IN if p else 0)
        logits = np.random.default_rng(seed).logistic(size=draws)
        self._log_u = special.log_expit(logits)
        self._log_v = self._log_u - logits
        self._recent: dict[bytes, FloatArray] = {}

    def _shocks(self, coordinates: FloatArray) -> FloatArray:
        """Return the shocks, with variance one; the statistics ignore their mean."""
        key = coordinates.tobytes()
        if key not in self._recent:
            if len(self._recent) == 3:
                del self._recent[next(iter(self._recent))]
            lambdas = lambdas_from_coordinates(coordinates[None])
            a, b = lambdas[0]
            shocks = np.expm1(a * self._log_u)
            shocks -= np.expm1(b * self._log_v)
            shocks *= 1 / ((a + b) * math.sqrt(gld_moments(lambdas)[0, 0]))
            self._recent[key] = shocks
        return self._recent[key]

    def paths(self, row: FloatArray, prefilter: FloatArray) -> FloatArray:
        """Return the filtered paths of one model, as (count, length)."""
        p, q = self._p, self._q
        ma, shocks = np.convolve(row[p : p + q + 1], prefilter), self._shocks(row[-2:])
        if p:
            series = signal.lfilter(ma, np.append(1.0, -row[:p]), shocks)
        else:
            series = np.convolve(shocks, ma, mode="valid")
        return series[-self.count * self._length :].reshape(self.count, -1)
