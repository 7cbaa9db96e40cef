"""The shocks' log densities, compiled."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._typing import FloatArray
from ._densities import DensityKernel


class Inadmissible(ValueError):
    """The likelihood is not defined at these parameters; an optimiser steps back."""


class Densities:
    """One family for each shock, with kinks rounded over `widths`."""

    def __init__(self, families: Sequence[str], widths: ArrayLike = 0.0) -> None:
        self.families = tuple(families)
        self.kernel = DensityKernel(families, widths)

    def logpdf(self, x: FloatArray, shapes: FloatArray) -> FloatArray:
        """Return the log density of each of the (rows, n) shocks."""
        total, logs, _, _ = self.kernel.evaluate(np.ascontiguousarray(x), shapes, True)
        self.check(total, shapes)
        return logs

    def gradient(
        self, x: FloatArray, shapes: FloatArray
    ) -> tuple[float, FloatArray, FloatArray]:
        """Return the sum of the log densities and its derivatives in x and shapes."""
        x = np.ascontiguousarray(x)
        total, _, d_x, d_shapes = self.kernel.evaluate(x, shapes, False)
        self.check(total, shapes)
        return total, d_x, d_shapes

    def check(self, total: float, shapes: FloatArray) -> None:
        """Explain a log-likelihood that is not a number."""
        if math.isnan(total):
            raise Inadmissible(
                f"The densities {list(self.families)} cannot be evaluated at the "
                f"shapes {shapes}: the shocks overflow or the shapes are out of range. "
                "In a likelihood, the two shapes of a GLD must have one sign."
            )
