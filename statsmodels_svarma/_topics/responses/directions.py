"""Shocks that theory defines: by a matrix, a variance share, or signs and zeros."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._base.typing import FloatArray
from ..._base.validation import real_array
from ..._core.stack import Stack
from ...naming.checks import Response, Share
from .derived import Derived, Rule, own_rng

_ORTHONORMAL = 1e-6
_ROUNDING = 1e-10
_DIRECTIONS = 1000  # stand for a fit's identified set
_TRIES, _ROUNDS = 50, 200  # directions for each draw at a time, and how often


class Matrix(Rule):
    """The user's own combinations of the shocks."""

    is_testable = False

    def __init__(self, given: Any, shocks: Sequence[str]) -> None:
        if isinstance(given, pd.DataFrame | pd.Series) and {*given.index} == {*shocks}:
            given = given.loc[list(shocks)]
        matrix, n = real_array(given, "rotation"), len(shocks)
        if matrix.ndim > 2 or matrix.shape[:1] != (n,) or not 0 < matrix.size <= n * n:
            raise ValueError(
                f"A matrix as rotation needs a row for each of the {n} shocks and from "
                f"1 to {n} columns, but its shape is {matrix.shape}."
            )
        self.matrix = matrix.reshape(n, -1)
        self.count = self.matrix.shape[1]
        error = np.abs(self.matrix.T @ self.matrix - np.eye(self.count)).max()
        if error > _ORTHONORMAL:
            raise ValueError(
                "The columns of rotation must be orthonormal, so that the new shocks "
                f"are uncorrelated with variance 1, but Q'Q is off by {error:.2g}. "
                "Divide each by its length, or use numpy.linalg.qr. The rows stand for "
                "the shocks, not for the variables."
            )

    @property
    def description(self) -> str:
        return "given rotation"

    def weights(self, stack: Stack) -> FloatArray:
        return np.broadcast_to(self.matrix, (len(stack), *self.matrix.shape))


class LargestShare(Rule):
    """The direction with the largest share: an eigenvector."""

    def __init__(self, share: Share) -> None:
        self.share = share
        if share.no_impact:
            self.zeros = (Response(share.label, 0, share.variable, (0,), False),)

    @property
    def description(self) -> str:
        return self.share.text + (", none on impact" if self.zeros else "")

    def weights(self, stack: Stack) -> FloatArray:
        path = self.share.path(stack)
        free = _projector(_conditions(self.zeros, stack))
        values, vectors = np.linalg.eigh(free @ self.share.form(path) @ free)
        best = vectors[:, :, -1:]
        best = np.where(path.sum(axis=1, keepdims=True) @ best < 0, -best, best)
        return np.where(values[:, -1, None, None] > _ROUNDING, best, np.nan)


class SignsAndZeros(Rule):
    """A direction that is uniform among those that meet the zeros and the signs."""

    is_smooth = is_testable = False

    def __init__(self, checks: Sequence[Response]) -> None:
        self.checks = tuple(checks)
        self.zeros = tuple(each for each in checks if not each.sign)
        if len(self.zeros) == len(checks):
            raise ValueError(
                "Zeros alone leave the shock's sign open, so its responses would "
                'average to 0. Add a sign, as in Signs({"tfp": 0, "stock": 1}).'
            )

    @property
    def description(self) -> str:
        return "signs and zeros" if self.zeros else "signs"

    @property
    def failure(self) -> str:
        return (
            f"None of {_TRIES * _ROUNDS:,} directions meets the {self.description}. "
            "Drop a condition, or give fewer horizons: each zero at each horizon takes "
            "away one of the n dimensions."
        )

    def weights(self, stack: Stack) -> FloatArray:
        signs = _conditions([each for each in self.checks if each.sign], stack)
        free = _projector(_conditions(self.zeros, stack))
        (count, n, _), rng = free.shape, own_rng()
        found, pending = np.full((count, n), np.nan), np.arange(count)
        for _ in range(_ROUNDS):
            tried = free[pending] @ rng.standard_normal((len(pending), n, _TRIES))
            responses = signs[pending] @ tried
            # The negative of a direction is as likely as the direction itself.
            turn = (responses > _ROUNDING).all(axis=1).astype(float)
            turn -= (responses < -_ROUNDING).all(axis=1)
            done = np.flatnonzero(turn.any(axis=1))
            first = np.abs(turn[done]).argmax(axis=1)
            found[pending[done]] = tried[done, :, first] * turn[done, first, None]
            if not len(pending := np.delete(pending, done)):
                break
        return (found / np.linalg.norm(found, axis=1, keepdims=True))[:, :, None]

    def apply(self, stack: Derived, failures: Counter[str]) -> Derived:
        if len(stack) > 1:
            return super().apply(stack, failures)
        # A fit has a set of such shocks. A try that misses it is no failure of the fit.
        return super().apply(stack[[0] * _DIRECTIONS], Counter())


def _conditions(checks: Sequence[Response], stack: Stack) -> FloatArray:
    """Return the restricted responses as [draw, condition, shock] rows of length 1."""
    rows = [np.zeros((len(stack), 0, stack.ma.shape[3]))]
    rows += [(each.sign or 1) * each.path(stack)[:, each.horizons] for each in checks]
    joined = np.concatenate(rows, axis=1)
    lengths = np.linalg.norm(joined, axis=2, keepdims=True)
    return joined / np.where(lengths > 0, lengths, 1.0)


def _projector(zeros: FloatArray) -> FloatArray:
    """Return each draw's projection on the directions that meet some zeros."""
    identity = np.eye(zeros.shape[2])
    return identity - np.linalg.pinv(zeros, _ROUNDING) @ zeros
