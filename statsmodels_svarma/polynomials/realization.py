"""
The VARMA form of x_t = A x_{t-1} + B eta_t, y_t = C x_{t-1} + D eta_t.

A(z) and B(z) must share no factor, or its roots would count as MA roots. So the states
that no shock moves or no variable shows go first. The n shortest relations among the
rows of C, C A, C A^2, ... are then the rows of A(z), and det A(z) = det(I - A z).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from statsmodels.tools.sm_exceptions import ValueWarning

from .._base.limits import check_size
from .._base.typing import FloatArray
from .._base.validation import real_array
from .._base.warn import warn
from . import algebra
from .filters import impulse_responses

_DISCOUNT = 1.02  # makes unit roots stable, and leaves slow states apart
_DATES = 1500  # the discount over so many dates is 1e-13
_GAP = 1.1  # the ratio of two growth rates that can be separated accurately
_USELESS = 1e-3  # an error in the responses, as a share of their size
_ROUNDING = 1e-13


class System(NamedTuple):
    """The matrices that involve the states."""

    a: FloatArray
    b: FloatArray
    c: FloatArray

    def responses(self, d: FloatArray, periods: int, discount: float = 1) -> FloatArray:
        found, state = [d], self.b / discount
        for _ in range(periods):
            found.append(self.c @ state)
            state = self.a @ state / discount
        return np.array(found)

    @property
    def discount(self) -> float:
        radius = np.abs(np.linalg.eigvals(self.a)).max(initial=0.0)
        return max(_DISCOUNT * radius, 1.0)


def _checked(*given: ArrayLike) -> tuple[System, FloatArray]:
    a, b, c, d = (real_array(x, name) for x, name in zip(given, "ABCD", strict=True))
    a, d = np.atleast_2d(a) if a.size else np.zeros((0, 0)), np.atleast_2d(d)
    if d.ndim != 2 or d.shape[0] != d.shape[1] or not d.size:
        raise ValueError(
            f"D must be square, with as many variables as shocks, but its shape is "
            f"{d.shape}. Choose that many rows of C and D, or add measurement errors "
            "as shocks."
        )
    m, n = len(a), len(d)
    check_size("the number of states", m + _DATES, m + n, n)
    shaped = []
    for x, name, shape in (a, "A", (m, m)), (b, "B", (m, n)), (c, "C", (n, m)):
        flat = x.ndim < 2 and min(shape) <= 1 and x.size == shape[0] * shape[1]
        if x.shape != shape and not flat:
            raise ValueError(
                f"{name} must have shape {shape}, for {m} states and {n} variables and "
                f"shocks, not {x.shape}."
            )
        shaped.append(x.reshape(shape))
    return System(*shaped), d


def _connected(system: System) -> System:
    """Drop the states that exact zeros cut off, which needs no tolerance."""
    a, b, c = system
    moved, seen, links = b.any(axis=1), c.any(axis=0), a != 0
    for _ in a:
        moved, seen = moved | links @ moved, seen | seen @ links
    kept = moved & seen
    return System(a[np.ix_(kept, kept)], b[kept], c[:, kept])


def _by_growth(system: System) -> list[System]:
    """Split off any explosive states, whose discount would hide all the others."""
    rates = np.sort(np.maximum(np.abs(np.linalg.eigvals(system.a)), 1.0))
    if not (gaps := np.flatnonzero(rates[1:] > _GAP * rates[:-1])).size:
        return [system]
    cut = rates[gaps[0] : gaps[0] + 2].mean()
    a, (units, _) = linalg.matrix_balance(system.a, permute=False, separate=True)
    t, z, k = linalg.schur(a, sort=lambda x, y: np.hypot(x, y) < cut)
    b, c = z.T @ (system.b / units[:, None]), (system.c * units) @ z
    link = linalg.solve_sylvester(t[:k, :k], -t[k:, k:], -t[:k, k:])
    return [
        System(t[:k, :k], b[:k] - link @ b[k:], c[:, :k]),
        *_by_growth(System(t[k:, k:], b[k:], c[:, k:] + c[:, :k] @ link)),
    ]


def _reach(a: FloatArray, c: FloatArray) -> FloatArray:
    """Return the triangular factor of the rows of C, C A, C A^2, ..."""
    radius = np.abs(np.linalg.eigvals(a)).max(initial=0.5)
    rows, dates = [c], min(int(-40 / np.log(radius)), _DATES)
    for _ in range(len(a) + dates):  # squaring A would blur a repeated unit root
        rows.append(rows[-1] @ a)
    return np.asarray(np.linalg.qr(np.vstack(rows), mode="r"))


def _minimal(system: System, tol: float) -> System:
    """
    Keep the states whose Hankel singular value exceeds `tol`, in balanced coordinates.

    Rank tests on B, A B, ... would amplify rounding until redundant states seemed real.
    """
    if not len(system.a):
        return system
    (a, b, c), discount = system, system.discount

    def factors(a: FloatArray) -> tuple[FloatArray, FloatArray]:
        return _reach(a / discount, c), _reach(a.T / discount, b.T)

    seen, moved = factors(a)
    u, values, vt = np.linalg.svd(seen @ moved.T, full_matrices=False)
    # Rounding in A can make a slow, redundant state seem to matter. Such a state's
    # value grows when more noise is added, so those that double are dropped.
    noise = np.random.default_rng(0).normal(0, _ROUNDING, a.shape)
    left, right = factors(a * (1 + noise))
    kept = values > np.maximum(tol, linalg.svdvals(left @ right.T) / 2)
    roots = np.sqrt(values[kept])
    left, right = (u[:, kept] / roots).T @ seen, moved.T @ (vt[kept].T / roots)
    return System(left @ a @ right, left @ b, c @ right)


def _relations(system: System, tol: float) -> list[FloatArray]:
    """
    Return the rows of A(z), each as (its degree + 1, n), before A(0) is divided out.

    This is Arnoldi's process. Each row r carries the P_k in r = sum P_k C A^k.
    """
    n, m = system.c.shape
    rows = np.hstack([system.c, np.eye(n), np.zeros((n, n * (m + 1)))])
    basis, found = rows[:0], []
    for degree in range(m + 1):
        first = len(basis)
        while len(rows):
            for _ in range(2):  # a second projection removes the first's rounding
                rows = rows - rows[:, :m] @ basis[:, :m].T @ basis
            sizes = np.linalg.norm(rows[:, :m], axis=1)
            if len(basis) == m or sizes.max() <= tol:
                break
            basis = np.vstack([basis, rows[sizes.argmax()] / sizes.max()])
            rows = np.delete(rows, sizes.argmax(), axis=0)
        for row in rows:
            relation = row[m:].reshape(-1, n)[degree::-1]
            found.append(relation / np.abs(relation[0]).max())
        new = basis[first:]
        rows = np.hstack([new[:, :m] @ system.a, np.zeros((len(new), n)), new[:, m:-n]])
    return found


def _fraction(system: System, d: FloatArray, tol: float) -> tuple[FloatArray, ...]:
    """Return the A_i and the B_j of a minimal system."""
    rows = _relations(system, tol)
    lags = max(map(len, rows))
    left = np.stack([np.pad(row, ((0, lags - len(row)), (0, 0))) for row in rows], 1)
    right = algebra.multiply(left, system.responses(d, lags - 1))[:lags]
    for i, row in enumerate(rows):
        right[len(row) :, i] = 0.0
    ar, ma = -np.linalg.solve(left[0], left)[1:], np.linalg.solve(left[0], right)
    ma[0] = d  # with its exact zeros
    for later in ar, ma[1:]:
        later[np.abs(later) < _ROUNDING] = 0.0
    return _trimmed(ar, tol), np.concatenate([ma[:1], _trimmed(ma[1:], tol)])


def _trimmed(lags: FloatArray, tol: float) -> FloatArray:
    while len(lags) and np.abs(lags[-1]).max() < tol / 100:
        lags = lags[:-1]
    return lags


def _keep_unit_roots(ar: FloatArray, ma: FloatArray, tol: float) -> None:
    """Undo, in place, rounding that has made a unit root stable or non-invertible."""
    nearest = np.abs(algebra.ar_roots(ar)).min(initial=np.inf)
    if 1 < nearest < 1 + 10 * tol:
        ar *= nearest ** np.arange(1, len(ar) + 1)[:, None, None]
    # A double root is only known to the square root of the rounding error.
    for attempt in range(8):
        values = algebra.roots(ma)
        gaps = 1 - np.abs(values[algebra.is_inside(values)])
        if not (gaps := gaps[gaps < max(1e-6, 10 * tol)]).size:
            return
        ma *= (1 - gaps.max() * 2**attempt) ** np.arange(len(ma))[:, None, None]


def _closest(parts: list[System], d: FloatArray, tol: float) -> tuple[FloatArray, ...]:
    """Return the A_i and the B_j of a sum of systems, checked by their responses."""

    def reduced(tol: float) -> System:
        a, b, c = zip(*(_minimal(part, tol) for part in parts), strict=True)
        return System(linalg.block_diag(*a), np.vstack(b), np.hstack(c))

    system, allowed = reduced(tol), max(1e-6, 100 * tol)
    discount = max(system.discount / _DISCOUNT, 1.0)
    wanted = system.responses(d, 2 * len(system.a) + 500, discount)

    def error(pair: tuple[FloatArray, ...]) -> float:
        ar, ma = pair
        powers = discount ** -np.arange(max(len(ar) + 1, len(ma)))[:, None, None]
        ar, ma = ar * powers[1 : len(ar) + 1], ma * powers[: len(ma)]
        gap = np.abs(impulse_responses(ar, ma, len(wanted) - 1) - wanted).max()
        return float(gap / np.abs(wanted).max()) if np.isfinite(gap) else np.inf

    found = []
    # Long polynomials lose digits, so fewer states may come closer.
    for coarser in 1, 1e2, 1e3, 1e4, 1e5:
        fewer = system if coarser == 1 else reduced(tol * coarser)
        # Rounding taken for a new direction gives huge coefficients, and a true
        # direction left out gives wrong ones.
        found += [_fraction(fewer, d, tol * k) for k in (1, 1e2, 1e4)]
        best = min(found, key=error)
        gap = error(best)
        if gap <= allowed:
            return best
    problem = (
        f"The {len(system.a)} states that matter need polynomials too long for "
        f"floating point, so the responses are off by {gap:.1g} of their size."
    )
    if gap > _USELESS:
        raise np.linalg.LinAlgError(f"{problem} Observe more variables, or raise tol.")
    warn(
        f"{problem} A root very near the circle may be on its wrong side.", ValueWarning
    )
    return best


def varma_form(
    a: ArrayLike, b: ArrayLike, c: ArrayLike, d: ArrayLike, tol: float
) -> tuple[FloatArray, FloatArray]:
    """Return the A_i and the B_j with the system's responses and no common factor."""
    whole, impact = _checked(a, b, c, d)
    parts = _by_growth(_connected(whole))
    # Divide out the units of the variables and of the shocks.
    periods = len(whole.a) + 20
    squares = impact**2
    for part in parts:
        squares += (
            part.responses(np.zeros_like(impact), periods, part.discount) ** 2
        ).sum(axis=0)
    rows = algebra.row_scales(np.sqrt(squares)[None])
    columns = algebra.row_scales(np.sqrt(squares.T / rows.T**2)[None]).T
    parts = [System(x.a, x.b / columns, x.c / rows) for x in parts]
    best = _closest(parts, impact / rows / columns, tol)
    ar, ma = best[0] * rows / rows.T, best[1] * rows * columns
    ma[0] = impact
    _keep_unit_roots(ar, ma, tol)
    return ar, ma
