"""
Record arithmetic on arrays as a program, which the kernel runs and differentiates.

The map from the sampler's coordinates to a process is long, but cheap beside a pass
over the data. So it is written once, here in Python, and needs no adjoint by hand.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.typing import FloatArray, IntArray

INPUT, LINEAR, PRODUCTS, EXP, LOG, SQRT, INVERSE = range(7)
_TERM = np.dtype([("weight", float), ("left", np.intc), ("right", np.intc)])


class Program(NamedTuple):
    """Each node from `first` on is an operation on a weighted sum of products."""

    first: int
    operations: NDArray[np.intc]
    starts: NDArray[np.intc]
    terms: NDArray[Any]

    @property
    def stop(self) -> int:
        return self.first + len(self.operations)


class Recorder:
    """Collects nodes. Node 0 is the number 1, and inputs are set from outside."""

    def __init__(self) -> None:
        self.begin(0)
        self.inputs(1)

    def begin(self, first: int) -> None:
        """Start a program that follows the nodes before `first`."""
        self._first = self.size = first
        self._parts: list[tuple[Any, ...]] = []

    def add(self, operation: int, counts: IntArray, *terms: Any) -> IntArray:
        """Append nodes with `counts` terms each; return their numbers."""
        self._parts.append((operation, counts, *terms))
        self.size += len(counts)
        return np.arange(self.size - len(counts), self.size)

    def inputs(self, count: int) -> "Array":
        none = np.zeros(0, int)
        nodes = self.add(INPUT, np.zeros(count, int), none, none, none)
        return Array.of(self, nodes, np.ones(count))

    def constant(self, values: ArrayLike) -> "Array":
        weights = np.asarray(values, float)
        return Array.of(self, np.zeros(weights.shape, int), weights)

    def program(self) -> Program:
        operations, counts, *columns = zip(*self._parts, strict=True)
        starts = np.append(0, np.cumsum(np.concatenate(counts))).astype(np.intc)
        terms = np.zeros(starts[-1] + 1, _TERM)
        for name, column in zip(("weight", "left", "right"), columns, strict=True):
            terms[name][:-1] = np.concatenate(column)
        each = np.repeat(operations, [len(own) for own in counts]).astype(np.intc)
        return Program(self._first, each, starts, terms)


class Array:
    """
    Sums of weighted products of two nodes, with the terms along a hidden last axis.

    Sums grow without becoming nodes until they are multiplied or indexed.
    """

    __array_ufunc__ = None  # so that NumPy's operators defer to these

    def __init__(
        self, recorder: Recorder, weight: FloatArray, left: IntArray, right: IntArray
    ) -> None:
        self.recorder, self.weight, self.left, self.right = (
            recorder,
            weight,
            left,
            right,
        )
        self._is_simple = False

    @classmethod
    def of(cls, recorder: Recorder, nodes: IntArray, weights: FloatArray) -> Self:
        """Return multiples of single nodes."""
        left = np.asarray(nodes)[..., None]
        result = cls(recorder, np.asarray(weights)[..., None], left, 0 * left)
        result._is_simple = True
        return result

    @property
    def shape(self) -> tuple[int, ...]:
        return self.weight.shape[:-1]

    def __len__(self) -> int:
        return len(self.weight)

    def _record(self, operation: int, chosen: Any = ...) -> IntArray:
        """Make nodes of all entries, or of those that a mask chooses."""
        weight = self.weight[chosen]
        used = weight != 0
        left, right = self.left[chosen][used], self.right[chosen][used]
        if operation == PRODUCTS and not right.any():
            operation = LINEAR
        counts = used.sum(axis=-1).reshape(-1)
        return self.recorder.add(operation, counts, weight[used], left, right)

    def simple(self) -> tuple[IntArray, FloatArray]:
        """Return each entry as a node and a weight, and remember it so."""
        if not self._is_simple:
            used = self.weight != 0
            nodes = np.array((self.left * used).max(axis=-1, initial=0))
            weights = np.array(self.weight.sum(axis=-1))
            other = (self.left != nodes[..., None]) | (self.right != 0)
            new = (other & used).any(axis=-1)
            if new.any():
                nodes[new], weights[new] = self._record(PRODUCTS, new), 1.0
            vars(self).update(vars(self.of(self.recorder, nodes, weights)))
        return self.left[..., 0], self.weight[..., 0]

    def nodes(self) -> IntArray:
        """Return, flat, a node that holds each entry."""
        nodes, weights = self.simple()
        nodes, other = nodes.copy(), weights != 1
        nodes[other] = self._record(LINEAR, other)
        return nodes.ravel()

    def _apply(self, operation: int) -> Self:
        self.simple()
        nodes = self._record(operation).reshape(self.shape)
        return self.of(self.recorder, nodes, np.ones(self.shape))

    def exp(self) -> Self:
        return self._apply(EXP)

    def log(self) -> Self:
        return self._apply(LOG)

    def sqrt(self) -> Self:
        return self._apply(SQRT)

    def inverse(self) -> Self:
        """Return the reciprocal of each entry."""
        return self._apply(INVERSE)

    def expit(self) -> Self:
        return ((-self).exp() + 1).inverse()

    def __getitem__(self, key: Any) -> Self:
        nodes, weights = self.simple()
        return self.of(self.recorder, nodes[key], weights[key])

    def reshape(self, *shape: int) -> Self:
        nodes, weights = self.simple()
        return self.of(self.recorder, nodes.reshape(shape), weights.reshape(shape))

    @property
    def T(self) -> Self:
        nodes, weights = self.simple()
        return self.of(self.recorder, nodes.T, weights.T)

    def sum(self, axis: int | None = None) -> Self:
        parts = [self.weight, self.left, self.right]
        if axis is None:
            return type(self)(self.recorder, *(each.ravel() for each in parts))
        axis %= len(self.shape)
        rest = [*self.shape[:axis], *self.shape[axis + 1 :]]
        order = [*range(axis), *range(axis + 1, len(self.shape) + 1), axis]
        terms = self.shape[axis] * self.weight.shape[-1]
        merged = (each.transpose(order).reshape(*rest, terms) for each in parts)
        return type(self)(self.recorder, *merged)

    def _lift(self, other: Any) -> "Array":
        return other if isinstance(other, Array) else self.recorder.constant(other)

    def _spread(self, shape: tuple[int, ...]) -> list[NDArray[Any]]:
        if shape == self.shape:
            return [self.weight, self.left, self.right]
        self.simple()
        blank = np.zeros((*shape, 1), int)
        return [self.weight + blank, self.left + blank, blank]

    def __add__(self, other: Any) -> Self:
        other = self._lift(other)
        shape = np.broadcast_shapes(self.shape, other.shape)
        pairs = zip(self._spread(shape), other._spread(shape), strict=True)
        return type(self)(self.recorder, *(np.concatenate(p, axis=-1) for p in pairs))

    def __mul__(self, other: Any) -> Self:
        if isinstance(other, float | int):
            result = type(self)(
                self.recorder, self.weight * other, self.left, self.right
            )
            result._is_simple = self._is_simple
            return result
        (a, u), (b, v) = self.simple(), self._lift(other).simple()
        parts = u * v, np.maximum(a, b), np.minimum(a, b)
        return type(self)(self.recorder, *(each[..., None] for each in parts))

    def __matmul__(self, other: Any) -> Self:
        other = self._lift(other)
        if len(other.shape) == 1:
            return (self * other).sum(-1)
        return (self[..., None] * other).sum(-2)

    def __rmatmul__(self, other: Any) -> "Array":
        return self._lift(other) @ self

    def __truediv__(self, other: Any) -> Self:
        return self * (other.inverse() if isinstance(other, Array) else 1 / other)

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: Any) -> Self:
        return self + -other

    def __rsub__(self, other: Any) -> Self:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def join(arrays: Sequence[Array], axis: int = 0) -> Array:
    """Concatenate along an axis."""
    nodes, weights = zip(*(each.simple() for each in arrays), strict=True)
    joined = np.concatenate(nodes, axis), np.concatenate(weights, axis)
    return Array.of(arrays[0].recorder, *joined)


def columns(vectors: Sequence[Array]) -> Array:
    return join([each[:, None] for each in vectors], axis=1)


def outer(left: Array, right: Array) -> Array:
    return left[:, None] * right


def squares(x: Array) -> Array:
    return (x * x).sum()


def cholesky(matrix: Array) -> Array:
    """Return the lower triangular root."""
    size = len(matrix)
    found: list[Array] = []
    for j in range(size):
        column = matrix[:, j] * (np.arange(size) >= j)
        if found:
            earlier = columns(found)
            column = column - (earlier * (np.arange(size) >= j)[:, None]) @ earlier[j]
        found.append(column / column[j].sqrt())
    return columns(found)


def solve_lower(lower: Array, right: Array) -> Array:
    """Return the inverse of a lower triangular matrix, times another matrix."""
    size = len(lower)
    rates, rows = lower[range(size), range(size)].inverse(), right[:0]
    for i in range(size):
        row = (right[i] - lower[i, :i] @ rows) * rates[i]
        rows = join([rows, row[None]])
    return rows


def orthogonalized(vector: Array, basis: Sequence[Array]) -> tuple[Array, Array]:
    """Return the direction and the length of what orthonormal vectors leave of one."""
    if basis:
        matrix = columns(basis)
        vector = vector - matrix @ (vector @ matrix)
    length = squares(vector).sqrt()
    return vector / length, length
