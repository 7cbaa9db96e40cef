"""
Fixed values of the public parameters, and of matrices that follow from them.

Restrictions live on the *extended* vector: the public one, then (n, n) matrices row by
row. These are the long-run matrix A(1)^-1 B(1), B_1 to B_q, and the Wiener-Hopf factors
in the natural normalisation: B, p_0 to p_q and f_1 to f_q.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from difflib import get_close_matches
from itertools import combinations
from numbers import Real
from typing import Any, Self

import numpy as np

from .._base.typing import BoolArray, FloatArray, IntArray
from .._core.specification import Parameters, Specification
from ..distributions.families import FAMILIES, density_families
from ..polynomials.factor_slopes import factor_slopes
from ..polynomials.factorization import wiener_hopf
from ..polynomials.filters import impulse_responses
from ..polynomials.regimes import move_to_regime
from .estimate import Estimate


def extended_names(
    params: Sequence[str], endog: Sequence[str], shocks: Sequence[str], q: int
) -> list[str]:
    """Return the names of the extended vector: the matrix, the column, the row."""
    lags = range(1, q + 1)
    by_shock = ["long_run", *(f"B{lag}" for lag in lags), "whf.B"]
    by_variable = ["whf.p0", *(f"whf.{each}{lag}" for each in "pf" for lag in lags)]
    names = list(params)
    for matrices, columns in ((by_shock, shocks), (by_variable, endog)):
        names += [f"{m}.{j}.{i}" for m in matrices for i in endog for j in columns]
    return names


def first_factor(spec: Specification) -> int:
    return spec.k_params + spec.k_endog**2 * (spec.q + 1)


def _size(spec: Specification) -> int:
    return first_factor(spec) + spec.k_endog**2 * (2 * spec.q + 2)


def as_mapping(constraints: Any, example: str) -> dict[str, Any]:
    if not hasattr(constraints, "items"):
        raise ValueError(
            "Restrictions must be a dict from names to values, such as "
            f"{{{example!r}: 0}}, not {constraints!r:.60}."
        )
    return dict(constraints.items())


def family_of(names: Iterable[str], spec: Specification) -> str | None:
    """Return the smallest family with the named shapes, unless `spec` has them."""
    shapes = {name: set(FAMILIES[name].shape_names) for name in density_families()}
    named = {str(name).partition(".")[0] for name in names}
    named &= set().union(*shapes.values())
    owners = [name for name, own in shapes.items() if named <= own]
    if spec.families[0] in owners:
        return None
    return min(owners, key=lambda name: len(shapes[name]), default=None)


def parse(constraints: Any, names: Sequence[str]) -> FloatArray:
    """Return the extended vector that a mapping describes, NaN where it is free."""
    values = np.full(len(names), np.nan)
    for name, value in as_mapping(constraints, names[0]).items():
        if name not in names:
            close = get_close_matches(str(name), names, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            shape = str(name).partition(".")[0]
            owners = [k for k, each in FAMILIES.items() if shape in each.shape_names]
            if owners and not any(each.startswith(f"{shape}.") for each in names):
                hint = f' It needs a model with dist="{owners[0]}".'
            example = next(each for each in names[::-1] if each.startswith("long_run."))
            raise ValueError(
                f"Invalid parameter name {name!r}.{hint} Use those in param_names, or "
                f"an entry of the long-run matrix, such as {example!r}, of the B_j "
                "(B1.<shock>.<variable>) or of the factors (whf.p1, whf.f1, whf.B)."
            )
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            raise ValueError(f"{name} must be fixed at a finite number, not {value!r}.")
        values[names.index(name)] = value
    return values


def _effects(spec: Specification) -> IntArray:
    """Return the places of the matrices with a column per shock, the impact first."""
    n = spec.k_endog
    impact = np.arange(spec.blocks.shapes.start - n * n, spec.blocks.shapes.start)
    others = np.arange(spec.k_params, first_factor(spec) + n * n)
    return np.concatenate([impact, others]).reshape(-1, n)


def _factors(ma: FloatArray, n_inside: int | None) -> tuple[FloatArray, FloatArray]:
    """Return the factors as the extended vector has them, and their slopes in B_j."""
    n, q = ma.shape[1], len(ma) - 1
    try:
        found = wiener_hopf(ma, "natural", permutation=range(n))
        p, f, b = factor_slopes(ma, found)
    except ValueError as error:
        raise np.linalg.LinAlgError(str(error)) from error
    if found.n_inside != n_inside:
        raise np.linalg.LinAlgError("The factors are those of another regime.")
    # The values go first, and lags that this regime lacks are zero.
    both = np.zeros((1 + ma.size, 2 * q + 2, n, n))
    for first, values, slopes in (
        (0, found.B[None], b[:, None]),
        (1, found.p, p),
        (q + 2, found.f[1:], f[:, 1:]),
    ):
        both[:, first : first + len(values)] = np.concatenate([values[None], slopes])
    return both[0].ravel(), both[1:].reshape(ma.size, -1).T


class Entries:
    """
    Some entries of the extended vector, as a function of the structural one.

    The factors exist only in the regime `n_inside`. For cointegrated series the
    long-run matrix holds the permanent effects on the levels.
    """

    def __init__(
        self, spec: Specification, places: IntArray, n_inside: int | None = None
    ) -> None:
        n, size, first = spec.k_endog, spec.k_params, spec.blocks.ma.start
        self.spec, self.count, self._n_inside = spec, len(places), n_inside
        self._where = spec.split(np.arange(size))
        is_vma = (places >= first) & (places < first + n * n * spec.q)
        self._vma_rows = np.flatnonzero(is_vma)
        self._vma = np.unravel_index(places[is_vma] - first, (n, max(spec.q, 1), n))
        is_long = (places >= size) & (places < size + n * n)
        self._long_rows = np.flatnonzero(is_long)
        self._long = np.divmod(places[is_long] - size, n)
        is_factor = places >= first_factor(spec)
        self._factor_rows = np.flatnonzero(is_factor)
        self._factor = places[is_factor] - first_factor(spec)
        # The rest are entries of the structural vector itself.
        self.direct_rows = np.flatnonzero(~(is_vma | is_long | is_factor))
        source = np.concatenate([spec.public_order, self._where.ma.ravel()])
        self.direct = source[places[self.direct_rows]]
        self._base = np.zeros((self.count, size))
        self._base[self.direct_rows, self.direct] = 1.0
        # The stationary system's A(1) is I less the sum of the A_i times these.
        self._carry = np.eye(n) if spec.coint is None else spec.coint.carry
        lags = np.arange(1, spec.p + 1) if spec.is_integrated else np.zeros(spec.p)
        self._sums = np.eye(n) - lags[:, None, None] * self._carry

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
            level = np.eye(len(ma[0])) - (theta[where.ar] @ self._sums).sum(axis=0)
            gain = np.linalg.inv(level)
            effects, own = gain @ ma.sum(axis=0), self._carry[variable] @ gain
            values[rows] = (self._carry @ effects)[variable, shock]
            columns = where.ma.transpose(2, 0, 1)[shock]
            jacobian[rows[:, None, None], columns] = own[:, None]
            lagged_effects = (self._sums @ effects).transpose(2, 0, 1)[shock]
            through_ar = own[:, None, :, None] * lagged_effects[:, :, None]
            jacobian[rows[:, None, None, None], where.ar] = through_ar
        if self._factor_rows.size:
            factors, slopes = _factors(ma, self._n_inside)
            values[self._factor_rows] = factors[self._factor]
            jacobian[self._factor_rows, self.spec.blocks.ma] = slopes[self._factor]
        return values, jacobian


def _generic(spec: Specification, n_inside: int | None) -> FloatArray:
    """Return a structural vector with no special structure, to read ranks from."""
    rng = np.random.default_rng(0)
    theta = rng.standard_normal(spec.k_params)
    theta[spec.blocks.ar] *= 0.3 / np.sqrt(spec.k_endog * max(spec.p, 1))
    if n_inside is not None:
        ma = spec.split(theta).ma
        ma[:] = move_to_regime(ma, n_inside, rng)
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
        From `reference_of`. A restricted shock must stay more like the shock of the
        same name there than like any other. A column of zeros lets the restrictions
        alone define that shock. None means that the driver has yet to set this and
        `assumed`.
    n_inside : int or None
        The regime whose factors are meant, if any are restricted.
    """

    values: FloatArray
    assumed: FloatArray
    reference: FloatArray | None = None
    n_inside: int | None = None

    @classmethod
    def none(cls, spec: Specification) -> Self:
        return cls(np.zeros(0), np.zeros(0, dtype=bool)).padded(spec)

    def padded(self, spec: Specification) -> Self:
        """Extend restrictions that were saved with the long-run matrix last."""
        if not (missing := _size(spec) - len(self.values)):
            return self
        values = np.append(self.values, np.full(missing, np.nan))
        return replace(self, values=values, assumed=np.pad(self.assumed, (0, missing)))

    def in_regime(self, spec: Specification, n_inside: int | None) -> Self:
        """Say which regime's factors are meant, if any are restricted."""
        if np.isnan(self.values[first_factor(spec) :]).all():
            return self
        if n_inside is None and spec.q and not spec.is_gaussian:
            raise ValueError(
                "The Wiener-Hopf factors have another meaning in each regime. Give the "
                "model n_inside, or test them by results.test_restrictions()."
            )
        return replace(self, n_inside=n_inside or 0)

    @classmethod
    def of(cls, estimate: Estimate) -> Self | None:
        """Return the restrictions that an estimate was fitted under, if any."""
        state = estimate.settings.get("restrictions")
        return None if state is None else cls.from_dict(state).padded(estimate.spec)

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> Self:
        return cls(**state)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def recorded_in(self, estimate: Estimate) -> Estimate:
        """Return the estimate with these as the restrictions of its settings."""
        settings = {**estimate.settings, "restrictions": self.to_dict()}
        return replace(estimate, settings=settings)

    @property
    def places(self) -> IntArray:
        """Where the extended vector is fixed."""
        return np.flatnonzero(~np.isnan(self.values))

    @property
    def imposed(self) -> FloatArray:
        """The user's own values, NaN elsewhere."""
        return np.where(self.assumed, np.nan, self.values)

    def zeros(self, spec: Specification) -> BoolArray:
        """Flag the zeros of the impact and long-run matrices, for a posterior."""
        n, places = spec.k_endog, _effects(spec)
        found = (self.imposed[places[: 2 * n]] == 0).reshape(2, n, n)
        if found.sum() < np.count_nonzero(~np.isnan(self.imposed)):
            raise ValueError(
                "The posterior can hold only zeros of the impact and long-run "
                "matrices. Call posterior() on the unrestricted model, or use "
                "fit_constrained() with a bootstrap."
            )
        if (np.sort(found.sum(axis=(0, 1))) > np.arange(n)).any():
            raise ValueError(
                "The posterior meets zeros by rotating the shocks, so one shock may "
                f"have {n - 1} zeros, the next {n - 2}, and so on. These would "
                "restrict the covariances too. Drop some, or use fit_constrained() "
                "with a bootstrap."
            )
        self.check_independent(spec)
        return found

    def zeros_alone(self, spec: Specification) -> BoolArray | None:
        """Return `zeros`, or None if a posterior cannot hold these restrictions."""
        try:
            return self.zeros(spec)
        except ValueError:
            return None

    def _of_shock(
        self, spec: Specification, shock: int
    ) -> tuple[FloatArray, FloatArray]:
        """Return the user's values for one shock's effects, and for its shapes."""
        imposed = self.imposed
        shapes = imposed[spec.blocks.shapes][spec.shape_slices[shock]]
        return imposed[_effects(spec)[:, shock]], shapes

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
        pinned = self.named(spec) | spec.rotatable
        return [j if pinned[j] else name for j, name in enumerate(spec.families)]

    def contradict_default_labels(self, spec: Specification) -> bool:
        """Say whether the impact matrix's diagonal is fixed at zero or below."""
        return bool((np.diag(self.values[_effects(spec)]) <= 0).any())

    def reordered(
        self,
        spec: Specification,
        public: IntArray,
        shape_factors: FloatArray,
        order: IntArray,
        signs: FloatArray,
    ) -> Self:
        """Follow a relabelling, in which `public` gives each parameter's source."""
        effects, source = _effects(spec), np.arange(len(self.values))
        source[: len(public)], source[effects] = public, effects[:, order]
        factors = np.ones(len(source))
        factors[effects] = signs
        factors[spec.blocks.shapes] = shape_factors
        reference = (
            None if self.reference is None else self.reference[..., order] * signs
        )
        values = self.values[source] * factors + 0.0
        return type(self)(values, self.assumed[source], reference, self.n_inside)

    def check_independent(self, spec: Specification) -> None:
        """Refuse restrictions of which one follows from, or contradicts, the others."""
        places, regime = self.places, self.n_inside
        free = [np.isnan(self._of_shock(spec, j)[1]).all() for j in range(spec.k_endog)]
        if spec.k_tied and sum(free) < len(free) - 1:
            raise ValueError(
                "With common_dist=True the shocks share their shapes, so fix those of "
                "one shock only."
            )
        slopes = Entries(spec, places, regime)(_generic(spec, regime))[1]
        if (np.abs(slopes[places >= first_factor(spec)]).max(axis=1) < 1e-12).any():
            raise ValueError(
                f"With n_inside={regime} a restricted entry of the factors is 0 or 1 "
                "by their normalisation. wiener_hopf('natural').to_frame() lists the "
                "free ones."
            )
        if _rank(slopes) < len(places):
            raise ValueError(
                "The restrictions are not independent: the others already determine "
                "one of them, as the impact, AR and MA matrices determine the long-run "
                "one. Leave that one out."
            )

    def identifying(self, spec: Specification) -> IntArray:
        """Return the restrictions that replace normal shocks' Cholesky zeros."""
        normal = spec.rotatable
        if normal.sum() < 2:
            return np.zeros(0, dtype=int)
        impact = _effects(spec)[: spec.k_endog]
        effects = _effects(spec)[:, normal].ravel()
        cholesky = impact[np.triu(np.outer(normal, normal), 1)]
        zeros = effects[self.imposed[effects] == 0]
        return np.union1d(zeros, cholesky[~np.isnan(self.imposed[cholesky])])

    def completed(self, spec: Specification) -> Self:
        """
        Add the impact zeros that normal shocks still need to be identified.

        Of g such shocks, one needs g - 1 restrictions, the next g - 2, and so on
        (Rubio-Ramirez, Waggoner and Zha, 2010). Cholesky's zeros are taken first.
        """
        normal = np.flatnonzero(spec.rotatable).tolist()
        if len(normal) < 2:
            return self
        impact, chosen = _effects(spec)[: spec.k_endog], list(self.identifying(spec))
        slopes = _extended_rotation_slopes(spec, normal, self.n_inside)
        counts = np.isin(_effects(spec), chosen).sum(axis=0)
        ranked = normal
        if (counts[normal] > np.arange(len(normal))).any():
            ranked = sorted(normal, key=lambda j: counts[j])
        values, assumed = self.values.copy(), self.assumed.copy()
        for needed, j in reversed(list(enumerate(ranked))):
            others = [i for i in range(spec.k_endog) if i not in normal]
            for place in impact[[i for i in normal if i != j] + others, j]:
                helps = _rank(slopes[[*chosen, place]]) > _rank(slopes[chosen])
                if counts[j] < needed and np.isnan(values[place]) and helps:
                    values[place], assumed[place] = 0.0, True
                    chosen.append(place)
                    counts[j] += 1
        return replace(self, values=values, assumed=assumed)


def rotation_slopes(
    spec: Specification, theta: FloatArray, shocks: Sequence[int]
) -> FloatArray:
    """Return how a structural vector moves as each pair of these shocks is rotated."""
    ma, moves = spec.split(theta).ma, []
    for i, j in combinations(shocks, 2):
        move = np.zeros(spec.k_params)
        turned = spec.split(move).ma
        turned[:, :, i], turned[:, :, j] = ma[:, :, j], -ma[:, :, i]
        moves.append(move)
    return np.array(moves)


def _extended_rotation_slopes(
    spec: Specification, shocks: Sequence[int], n_inside: int | None
) -> FloatArray:
    """Return `rotation_slopes` for the extended vector, at a generic point."""
    theta = _generic(spec, n_inside)
    places = np.arange(first_factor(spec) if n_inside is None else _size(spec))
    slopes = Entries(spec, places, n_inside)(theta)[1]
    return slopes @ rotation_slopes(spec, theta, shocks).T
