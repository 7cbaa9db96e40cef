"""Random moves between regimes, for the starting values of a search."""

import numpy as np
from scipy.linalg import lapack

from .._base.typing import FloatArray
from ._regimes import move
from .algebra import evaluate
from .mirror import quotient


def _make_real(b: FloatArray, root: complex, rng: np.random.Generator) -> list[complex]:
    """Replace, in place, a pair inside the circle by two real roots; return those."""
    null = lapack.zgesvd(evaluate(b, root))[2][-1].conj()
    vectors, x, y = np.array([null.real, null.imag]).T, root.real, root.imag
    spread = abs(y) * rng.uniform(0.2, 1.0) + 0.02
    shrink = 0.95 / max(0.95, abs(x) + spread)
    targets = [(x - spread) * shrink, (x + spread) * shrink]
    # b(z) (I + V (z I - L)^-1 g h') has the eigenvalues of L - g h'V in place of L's,
    # for L = [[x, y], [-y, x]]. Of a few directions h, take the one that needs the
    # least g. As complex numbers, g follows from h'V alone.
    directions = rng.standard_normal((3, b.shape[1]))
    seen = (directions @ null) / np.sqrt((directions * directions).sum(axis=1))
    best = np.abs(seen).argmax()
    gain = (
        1j * ((root - targets[0]) * (root - targets[1]) / (y * seen[best])).conjugate()
    )
    direction = directions[best] / np.sqrt(directions[best] @ directions[best])
    block = np.array([[x, y], [-y, x]])
    b += quotient(b, vectors, block) @ np.outer([gain.real, gain.imag], direction)
    return [*targets]


def move_to_regime(
    b: FloatArray, n_inside: int, rng: np.random.Generator, swaps: int = 0
) -> FloatArray:
    """
    Return a random polynomial in the given regime with nearly the spectrum of `b`.

    As few roots as possible are mirrored, and then `swaps` more in each direction. The
    spectrum changes only where a complex pair has to be made real, which is how odd
    regimes get a start, or a root has to be moved off the circle. Raises LinAlgError
    for the rare draw whose roots cannot be separated.
    """
    return move(b, n_inside, swaps, rng, _make_real) if len(b) > 1 else b.copy()
