# cython: cdivision=True, wraparound=False
"""Likelihoods and their gradients at several points at once, in a vector's lanes."""

import os
from importlib import import_module
from importlib.util import find_spec

import numpy as np

cdef extern from "processor.h":
    bint has_avx2()
    bint has_avx512()

POINTS = WIDTH  # for Python's use

# The builds that this processor can run, fastest first.
BUILDS = [
    build
    for build, able in [("avx512", has_avx512()), ("avx2", has_avx2())]
    if able and find_spec(f"{__package__}._batch_{build}")
] + ["portable"]


def build_name():
    """Return the fastest build, or the one in SVARMA_KERNELS."""
    build = os.environ.get("SVARMA_KERNELS") or BUILDS[0]
    if build not in BUILDS:
        raise ValueError(
            f"SVARMA_KERNELS is {build!r}, but this machine can only run {BUILDS}. "
            "Choose one of those, or leave the variable unset."
        )
    return build


def new_batch(y, regressors, q, densities, tolerance):
    module = import_module(f"{__package__}._batch_{build_name()}")
    return module.Lanes(y, regressors, q, densities, tolerance)


def path_batch(rows, q, densities):
    """Return lanes for the densities of paths alone."""
    return new_batch(np.zeros((rows, densities.n)), np.zeros((rows, 0)), q, densities, 0.0)


cdef class Batch:
    """Work space for one sample, and for one thread at a time."""

    def __init__(self, y, regressors, int q, PathKernel densities not None):
        if len(regressors) != len(y) or densities.n != y.shape[1]:
            raise ValueError("The regressors or densities do not match the data.")
        self.y, self.regressors, self.q, self.densities = y, regressors, q, densities
        self.rows, self.n, self.m = len(y), densities.n, regressors.shape[1]

    cdef int run(self, int count, bint paths) except -1 nogil:
        """Evaluate the first `count` slots: smoothed likelihoods, or paths' densities."""
        with gil:
            raise NotImplementedError

    def evaluate(self, const double[:, ::1] x, shapes):
        """Return the values at up to eight points, and both gradients."""
        cdef int count = x.shape[0], k = self.densities.k_shapes, i
        if not (
            0 < count <= WIDTH
            and x.shape[1] == self.n * (self.m + self.n * (self.q + 1))
            and np.shape(shapes) == (count, k)
        ):
            raise ValueError("The points do not have the batch's sizes.")
        gradients, d_shapes = np.zeros((count, x.shape[1])), np.zeros((count, k + 1))
        cdef const double[:, ::1] own = np.pad(shapes, [(0, 0), (0, 1)])
        cdef double[:, ::1] d_x = gradients, d_own = d_shapes
        for i in range(count):
            self.slots[i] = Slot(&x[i, 0], &own[i, 0], &d_x[i, 0], &d_own[i, 0], 0)
        self.run(count, False)
        values = np.array([self.slots[i].value for i in range(count)])
        return values, gradients, d_shapes[:, :k]

    def log_densities(self, const double[:, ::1] paths, shapes, bint with_slopes=False):
        """
        Return the log density of each flat path of N + q shocks, or NaN.

        Then come its derivatives in the path and the shapes, which are empty unless asked.
        """
        cdef int count = paths.shape[0], k = self.densities.k_shapes, first = 0, used, i
        if paths.shape[1] != (self.rows + self.q) * self.n or len(shapes) != k:
            raise ValueError("The paths or the shapes do not have the batch's sizes.")
        found, d_paths = np.empty(count), np.empty((count * with_slopes, paths.shape[1]))
        d_shapes = np.zeros((count, k + 1))
        cdef double[::1] out = found, own = np.append(shapes, 0.0)
        cdef double[:, ::1] d_x = d_paths, d_own = d_shapes
        with nogil:
            while first < count:
                used = min(<int> WIDTH, count - first)
                for i in range(used):
                    self.slots[i] = Slot(
                        &paths[first + i, 0], &own[0], NULL, &d_own[first + i, 0], 0
                    )
                    if with_slopes:
                        self.slots[i].gradient = &d_x[first + i, 0]
                self.run(used, True)
                for i in range(used):
                    out[first + i] = self.slots[i].value
                first += used
        return found, d_paths, d_shapes[: len(d_paths), :k]
