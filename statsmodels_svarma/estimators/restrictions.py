"""
Fixed values of the public parameters and of the long-run matrix A(1)^-1 B(1).

Restrictions live on the *extended* vector: the public one, then the long-run matrix row
by row.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from difflib import get_close_matches
from itertools import combinations
from numbers import Real
from typing import Any, Self

import numpy as np

from .._typing import FloatArray, IntArray
from ..distributions.families import FAMILIES
from ..polynomials.filters import impulse_responses
from ..specification import Parameters, Specification
from .estimate import Estimate


def extended_names(
    params: Sequence[str], endog: Sequence[str], shocks: Sequence[str]
) -> list[str]:
    """Return the names of the extended vector."""
    return [*params, *(f"long_run.{shock}.{eq}" for eq in endog for shock in shocks)]


def parse(constraints: Any, names: Sequence[str]) -> FloatArray:
    """Return the extended vector that a mapping describes, NaN where it is free."""
    if not hasattr(constraints, "items"):
        raise ValueError(
            "Restrictions must be a dict from names to values, such as "
            f"{{{names[0]!r}: 0}}, not {constraints!r:.60}."
        )
    values = np.full(len(names), np.nan)
    for name, value in constraints.items():
        if name not in names:
            close = get_close_matches(str(name), names, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(
                f"Invalid parameter name {name!r}.{hint} Use those in param_names, or "
                f"an entry of the long-run matrix, such as {names[-1]!r}."
            )
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            raise ValueError(f"{name} must be fixed at a finite number, not {value!r}.")
        values[names.index(name)] = value
    return values


def _places(spec: Specification) -> tuple[IntArray, IntArray]:
    """Return where the impact and the long-run matrix lie, each as an (n, n) array."""
    n = spec.k_endog
    grid = np.arange(n * n).reshape(n, n)
    return spec.blocks.shapes.start - n * n + grid, spec.k_params + grid


class Entries:
    """Some entries of the extended vector, as a function of the structural one."""

    def __init__(self, spec: Specification, places: IntArray) -> None:
        n, size, first = spec.k_endog, spec.k_params, spec.blocks.ma.start
        self.spec, self.count = spec, len(places)
        self._where = spec.split(np.arange(size))
        is_vma = (places >= first) & (places < first + n * n * spec.q)
        self._vma_rows = np.flatnonzero(is_vma)
        self._vma = np.unravel_index(places[is_vma] - first, (n, max(spec.q, 1), n))
        self._long_rows = np.flatnonzero(places >= size)
        self._long = np.divmod(places[self._long_rows] - size, n)
        # The rest are entries of the structural vector itself.
        self.direct_rows = np.flatnonzero(~is_vma & (places < size))
        self.direct = spec.public_order[places[self.direct_rows]]
        self._base = np.zeros((self.count, size))
        self._base[self.direct_rows, self.direct] = 1.0

    def __call__(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the values and their Jacobian; LinAlgError where there are none."""
        values, jacobian = np.empty(self.count), self._base.copy()
        values[self.direct_rows] = theta[self.direct]
        where = self._where
        ma = theta[where.ma]
        if self._vma_rows.size:
            rows, (equation, lag, error) = self._vma_rows, self._vma
            inverse = np.linalg.inv(ma[0])
            whole, column = ma[lag + 1, equation] @ inverse, inverse.T[error]
            values[rows] = whole[np.arange(len(rows)), error]
            jacobian[rows[:, None], where.ma[lag + 1, equation]] = column
            through_impact = -whole[:, :, None] * column[:, None]
            jacobian[rows[:, None, None], where.ma[0]] = through_impact
        if self._long_rows.size:
            rows, (variable, shock) = self._long_rows, self._long
            gain = np.linalg.inv(np.eye(len(ma[0])) - theta[where.ar].sum(axis=0))
            effects, own = gain @ ma.sum(axis=0), gain[variable]
            values[rows] = effects[variable, shock]
            columns = where.ma.transpose(2, 0, 1)[shock]
            jacobian[rows[:, None, None], columns] = own[:, None]
            through_ar = own[:, :, None] * effects.T[shock][:, None]
            jacobian[rows[:, None, None, None], where.ar] = through_ar[:, None]
        return values, jacobian


def _generic(spec: Specification) -> FloatArray:
    """Return a structural vector with no special structure, to read ranks from."""
    theta = np.random.default_rng(0).standard_normal(spec.k_params)
    theta[spec.blocks.ar] *= 0.3 / np.sqrt(spec.k_endog * max(spec.p, 1))
    return theta


def _rank(matrix: FloatArray) -> int:
    return int(np.linalg.matrix_rank(matrix, 1e-8)) if matrix.size else 0


def reference_of(parts: Parameters) -> FloatArray:
    """
    Return weights that tell these shocks apart by their first responses.

    Summed against another model's responses, they give its shocks' likeness to these.
    The responses are whitened, so that neither units nor common movements count.
    """
    responses = impulse_responses(parts.ar, parts.ma, len(parts.ar) + len(parts.ma) - 1)
    sizes = np.sqrt((responses**2).sum(axis=(0, 2)))[:, None]
    unit = responses / sizes
    return np.linalg.solve(np.einsum("hvj,hwj->vw", unit, unit), unit) / sizes


@dataclass(frozen=True, eq=False)
class Restrictions:
    """
    What a fit holds fixed.

    Attributes
    ----------
    values : ndarray
        The extended vector, NaN where it is free.
    assumed : ndarray
        Flags on the zeros among them that only serve to identify normal shocks.
    reference : ndarray or None
        From `reference_of`: a restricted shock stays more like its namesake there than
        like another. A column of zeros leaves the restrictions to name that shock. None
        means that `assumed` and this are yet to be settled.
    """

    values: FloatArray
    assumed: FloatArray
    reference: FloatArray | None = None

    @classmethod
    def of(cls, estimate: Estimate) -> Self | None:
        """Return the restrictions that an estimate was fitted under, if any."""
        state = estimate.settings.get("restrictions")
        return None if state is None else cls.from_dict(state)

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> Self:
        return cls(**state)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def places(self) -> IntArray:
        """Where the extended vector is fixed."""
        return np.flatnonzero(~np.isnan(self.values))

    @property
    def imposed(self) -> FloatArray:
        """The user's own values, NaN elsewhere."""
        return np.where(self.assumed, np.nan, self.values)

    def _of_shock(
        self, spec: Specification, shock: int
    ) -> tuple[FloatArray, FloatArray]:
        """Return the user's values for one shock's effects, and for its shapes."""
        imposed = self.imposed
        shapes = imposed[spec.blocks.shapes][spec.shape_slices[shock]]
        return imposed[np.vstack(_places(spec))[:, shock]], shapes

    def named(self, spec: Specification) -> FloatArray:
        """Flag the shocks that the user's restrictions name."""
        own = (np.concatenate(self._of_shock(spec, j)) for j in range(spec.k_endog))
        return np.array([not np.isnan(values).all() for values in own])

    def signed(self, spec: Specification) -> FloatArray:
        """Flag the shocks whose restrictions a change of sign would break."""
        flags = []
        for j, family in enumerate(spec.families):
            effects, shapes = self._of_shock(spec, j)
            flip = FAMILIES[family].flip
            flipped = shapes[flip.nonzero()[1]] * flip.sum(axis=1)
            same = np.array_equal(flipped, shapes, equal_nan=True)
            flags.append(np.nan_to_num(effects).any() or not same)
        return np.array(flags)

    def groups(self, spec: Specification) -> list[object]:
        """Return a label for each shock; those with the same one may trade places."""
        pinned = self.named(spec) | (np.array(spec.families) == "normal")
        return [j if pinned[j] else name for j, name in enumerate(spec.families)]

    def contradict_default_labels(self, spec: Specification) -> bool:
        """Say whether the impact matrix's diagonal is fixed at zero or below."""
        return bool((np.diag(self.values[_places(spec)[0]]) <= 0).any())

    def reordered(
        self,
        spec: Specification,
        public: IntArray,
        shape_factors: FloatArray,
        order: IntArray,
        signs: FloatArray,
    ) -> Self:
        """Follow a relabelling, in which `public` gives each parameter's source."""
        impact, long_run = _places(spec)
        source = np.concatenate([public, long_run[:, order].ravel()])
        factors = np.ones(len(source))
        factors[impact] = factors[long_run] = signs
        factors[spec.blocks.shapes] = shape_factors
        reference = (
            None if self.reference is None else self.reference[..., order] * signs
        )
        values = self.values[source] * factors + 0.0
        return type(self)(values, self.assumed[source], reference)

    def check_independent(self, spec: Specification) -> None:
        """Refuse restrictions of which one follows from, or contradicts, the others."""
        places = self.places
        if _rank(Entries(spec, places)(_generic(spec))[1]) < len(places):
            raise ValueError(
                "The restrictions are not independent: the others already determine "
                "one of them, as the impact, AR and MA matrices determine the long-run "
                "one. Leave that one out."
            )

    def identifying(self, spec: Specification) -> IntArray:
        """Return the restrictions that replace normal shocks' Cholesky zeros."""
        normal = np.array([family == "normal" for family in spec.families])
        if normal.sum() < 2:
            return np.zeros(0, dtype=int)
        impact, long_run = _places(spec)
        effects = np.vstack([impact, long_run])[:, normal].ravel()
        cholesky = impact[np.triu(np.outer(normal, normal), 1)]
        zeros = effects[self.imposed[effects] == 0]
        return np.union1d(zeros, cholesky[~np.isnan(self.imposed[cholesky])])

    def completed(self, spec: Specification) -> Self:
        """
        Add the impact zeros that normal shocks still need to be identified.

        Of g such shocks, one needs g - 1 restrictions, the next g - 2, and so on
        (Rubio-Ramirez, Waggoner and Zha, 2010). Cholesky's zeros are taken first.
        """
        normal = [j for j, family in enumerate(spec.families) if family == "normal"]
        if len(normal) < 2:
            return self
        impact, long_run = _places(spec)
        chosen, turning = list(self.identifying(spec)), _turning(spec, normal)
        counts = np.isin(np.vstack([impact, long_run]), chosen).sum(axis=0)
        ranked = normal
        if (counts[normal] > np.arange(len(normal))).any():
            ranked = sorted(normal, key=lambda j: counts[j])
        values, assumed = self.values.copy(), self.assumed.copy()
        for needed, j in reversed(list(enumerate(ranked))):
            others = [i for i in range(spec.k_endog) if i not in normal]
            for place in impact[[i for i in normal if i != j] + others, j]:
                helps = _rank(turning[[*chosen, place]]) > _rank(turning[chosen])
                if counts[j] < needed and np.isnan(values[place]) and helps:
                    values[place], assumed[place] = 0.0, True
                    chosen.append(place)
                    counts[j] += 1
        return replace(self, values=values, assumed=assumed)


def _turning(spec: Specification, shocks: Sequence[int]) -> FloatArray:
    """Return how the extended vector moves as each pair of these shocks is rotated."""
    theta, n = _generic(spec), spec.k_endog
    ma, moves = spec.split(theta).ma, []
    for i, j in combinations(shocks, 2):
        move = np.zeros(spec.k_params)
        turned = spec.split(move).ma
        turned[:, :, i], turned[:, :, j] = ma[:, :, j], -ma[:, :, i]
        moves.append(move)
    return Entries(spec, np.arange(spec.k_params + n * n))(theta)[1] @ np.array(moves).T
