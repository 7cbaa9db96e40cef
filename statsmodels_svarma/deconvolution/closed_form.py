"""The closed-form estimators of Gourieroux and Jasiak (2018), section 5.

With psi the cumulant generating function of (y_t, y_{t-1}) and c_k that of source k,
d psi / dv = sum_k c_k'(v + rho_k u). On the line v = -rho_o u another source's term
is constant, which isolates c_k' for two sources. For three, a second derivative
cancels the remaining one and isolates c_k''.
"""

from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from statsmodels.tools.sm_exceptions import EstimationWarning

from .._base.typing import ComplexArray, FloatArray
from .._base.validation import check_choice, check_integer, real_array
from .._base.warn import warn
from .inference import Inference
from .structure import Structure

_NODES = 129
_CHUNK = 4096
# The largest bandwidth that the data may choose, and that a user may give. Both are in
# reciprocal standard deviations of the error.
_WIDEST_CHOICE = 12.0
_WIDEST = 100.0
_FEW_ROWS = 30


def _kernel(ratio: FloatArray) -> FloatArray:
    return np.maximum(1 - ratio**2, 0) ** 3


def _flat(values: ArrayLike, name: str) -> FloatArray:
    array = np.atleast_1d(real_array(values, name))
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} must be a number or a flat sequence of numbers.")
    return array


def _characteristic(log_value: ComplexArray) -> ComplexArray:
    """Exponentiate, using that no characteristic function exceeds 1 in modulus."""
    return np.exp(np.minimum(log_value.real, 0) + 1j * log_value.imag)


class ClosedForm:
    """
    The paper's nonparametric estimators for one source, or for the noise.

    Get it from `DynamicDeconvolutionResults.closed_form`.

    Notes
    -----
    Standard errors are those of the paper's Appendix 4, with the long-run variance
    estimated by overlapping batch means. They also carry the error in the mean and,
    unless the fit had ``cov_type="none"``, in the persistences and loadings. Those of
    the density leave out its smoothing bias.
    """

    def __init__(self, inference: Inference, target: int, series: int) -> None:
        structure = inference.structure
        self._inference, self._target, self._series = inference, target, series
        rho = self._components(structure)[0]
        if rho.size > 3:
            raise ValueError(
                f"The closed forms cover up to three sources, the noise included, but "
                f'this model has {rho.size}. Use the default method="mixture".'
            )
        if rho.size > 1 and np.diff(np.sort(rho)).min() < 1e-6:
            raise ValueError(
                "Two persistences are equal, so their sources cannot be told apart. "
                "Fit fewer sources."
            )
        # The other sources, with the most distant persistence first. A larger gap
        # gives smaller arguments, and so less noise.
        self._others = [int(j) for j in np.argsort(-np.abs(rho - rho[target]))[:-1]]
        self._order = 2 if rho.size == 3 else 1
        is_noise = target == structure.k_sources
        variance = (
            structure.noise_or_zero[series, series]
            if is_noise
            else structure.sigma2[target]
        )
        if not variance > 0 or not (is_noise or structure.loadings[series, target]):
            raise ValueError(
                "This series holds none of that component, so it says nothing about "
                "its distribution. Choose another series."
            )
        # The computations take the error's standard deviation as their unit.
        self._unit = float(np.sqrt(variance))
        self._data = inference.data[:, series] - inference.data[:, series].mean()
        self._theta = self._first_step(structure)
        rows = len(self._data) - 1
        memory = max(np.sqrt(rows), 4 / (1 - np.abs(rho).max()))
        self._block = max(int(min(memory, rows / 8) / 4), 1)

    def __repr__(self) -> str:
        is_noise = self._target == self._inference.structure.k_sources
        name = "the noise" if is_noise else f"source{self._target + 1}"
        return f"<ClosedForm of {name}>"

    def _components(self, structure: Structure) -> tuple[FloatArray, FloatArray]:
        """Return the persistences and variances of the series' parts."""
        rho, variances = structure.rho, structure.loadings[self._series] ** 2
        if structure.noise_cov is None:
            return rho, variances
        noise = structure.noise_cov[self._series, self._series]
        return np.r_[rho, 0.0], np.r_[variances, noise]

    def _first_step(self, structure: Structure) -> FloatArray:
        """Return the error's size in the series, its rho, and the others' values."""
        rho, variances = self._components(structure)
        size = self._unit
        if self._target < structure.k_sources:
            size *= structure.mixing[self._series, self._target]
        farther = variances[self._others[: self._order - 1]]
        return np.r_[size, rho[self._target], rho[self._others], farther]

    def _batches(self, sums: ComplexArray) -> ComplexArray:
        """Turn block sums of influence into rows whose squares sum to the variance."""
        sums = sums[: (len(self._data) - 1) // self._block]
        sums = sums - sums.mean(axis=0)
        windows = sums[:-3] + sums[1:-2] + sums[2:-1] + sums[3:]
        return windows * len(sums) / np.sqrt(4 * len(windows) * (len(sums) - 4))

    def _tilted(
        self, theta: FloatArray, grid: FloatArray, unit: complex
    ) -> tuple[ComplexArray, ComplexArray, FloatArray]:
        """Estimate c' or c'' at ``unit * grid``, by Proposition 4 or 5.

        Also return block sums of each date's influence, and the effective number of
        rows behind each value.
        """
        size, rho, *rest = theta
        now, before = self._data[1:] / size, self._data[:-1] / size
        before = before - before.mean()
        z = (now - rest[0] * before) / (rho - rest[0]) if rest else before
        columns = [np.ones_like(z), before]
        if self._order == 2:
            other = (now - rest[1] * before) / (rho - rest[1])
            columns += [other, other * before]
        factors, rows, block = np.array(columns), len(z), self._block
        step = max(_CHUNK // block, 1) * block
        parts, squares = [], np.zeros(grid.size)
        for first in range(0, rows, step):
            piece = z[first : first + step, None]
            if unit == 1:
                exponentials = np.exp(
                    piece * grid - np.maximum(z.max() * grid, z.min() * grid)
                )
                squares += (exponentials**2).sum(axis=0)
            else:
                # On an even grid the exponentials are running products.
                exponentials = np.repeat(
                    np.exp(1j * piece * (grid[1] - grid[0])), grid.size, 1
                )
                exponentials[:, :1] = np.exp(1j * piece * grid[0])
                exponentials = np.cumprod(exponentials, axis=1)
                squares += len(piece)
            pad = (0, -len(piece) % block)
            exponentials = np.pad(exponentials, (pad, (0, 0))).reshape(
                -1, block, grid.size
            )
            left = np.pad(factors[:, first : first + step], ((0, 0), pad))
            parts.append(
                left.reshape(len(factors), -1, block).swapaxes(0, 1) @ exponentials
            )
        sums = np.concatenate(parts)
        total = sums[:, 0].sum(axis=0)
        sums = sums / total
        means = sums.sum(axis=0)
        errors = sums - sums[:, :1] * means
        effective = np.abs(total) ** 2 / squares
        if self._order == 1:
            level = np.add.reduceat(before, np.arange(0, rows, block)) / rows
            return means[1], errors[:, 1] - level[:, None], effective
        constant = (rest[0] - rest[1]) / (rho - rest[1]) * rest[2] / size**2
        influence = errors[:, 3] - means[1] * errors[:, 2] - means[2] * errors[:, 1]
        return means[3] - means[1] * means[2] - constant, influence, effective

    def _estimate(
        self, w: FloatArray, unit: complex, error: bool, derivative: int
    ) -> tuple[ComplexArray, ComplexArray, FloatArray]:
        """Return a derivative of c(unit * w), its batches, and the effective rows."""
        ends = np.r_[0.0, w, self._theta[1] * w if error else 0.0]
        grid = np.linspace(ends.min(), max(ends.max(), ends.min() + 1e-3), _NODES)
        # The estimate is linear in the values on the grid, through their spline.
        spline = CubicSpline(grid, np.eye(_NODES)).antiderivative(self._order)

        def integral(at: FloatArray) -> FloatArray:
            value = spline(at, derivative)
            if derivative < self._order:
                value = value - spline(0.0, derivative)
            if derivative + 1 < self._order:
                value = value - np.outer(at, spline(0.0, 1))
            return value.T

        def operator(rho: float) -> ComplexArray:
            # Lemma 1: the error's function is c(w) - c(rho w).
            past = rho**derivative * integral(rho * w) if error else 0.0
            return unit**self._order * (integral(w) - past)

        theta = self._theta
        curve, influence, effective = self._tilted(theta, grid, unit)
        matrix = operator(theta[1])
        value, influence = curve @ matrix, influence @ matrix
        if self._inference.cov_type != "none":
            first_step = self._inference.jacobian(self._first_step)
            dates = self._inference.influence[1:] @ first_step.T
            blocks = np.add.reduceat(dates, np.arange(0, len(dates), self._block))
            for i in np.flatnonzero(first_step.any(axis=1)):
                moved = theta.copy()
                # Entries 1 to 3 are persistences; the size and a variance have units.
                moved[i] += 1e-7 * (1.0 if 0 < i < 4 else theta[i] or theta[0] ** 2)
                other = self._tilted(moved, grid, unit)[0] @ operator(moved[1])
                influence += np.outer(
                    blocks[:, i], (other - value) / (moved - theta)[i]
                )
        # An integral from zero rests on the fewest effective rows along its way.
        centre = np.abs(grid).argmin()
        effective[centre:] = np.minimum.accumulate(effective[centre:])
        effective[centre::-1] = np.minimum.accumulate(effective[centre::-1])
        return value, self._batches(influence), np.interp(w, grid, effective)

    def cgf(
        self, w: ArrayLike, kind: str = "real", of: str = "error", derivative: int = 0
    ) -> pd.DataFrame:
        """
        Estimate a cumulant generating function, with pointwise standard errors.

        Parameters
        ----------
        w : array_like
            The arguments, in reciprocal units of the error.
        kind : {"real", "characteristic"}
            log E exp(w x), which exists only for light tails, or log E exp(i w x).
        of : {"error", "source"}
            Whether x is the AR(1) error or the source itself.
        derivative : {0, 1, 2}
            How often to differentiate with respect to `w`.

        Returns
        -------
        pandas.DataFrame
            Indexed by `w`. The columns are ``cgf`` and ``se``, or for the
            characteristic version ``real``, ``imag``, ``se_real`` and ``se_imag``.
        """
        points = _flat(w, "w")
        real = check_choice(kind, "kind", ("real", "characteristic")) == "real"
        error = check_choice(of, "of", ("error", "source")) == "error"
        if check_integer(derivative, "derivative") > 2:
            raise ValueError(f"derivative must be 0, 1 or 2, not {derivative}.")
        if np.abs(points).max() * self._unit > _WIDEST:
            raise ValueError(
                f"w must lie within {_WIDEST / self._unit:.4g} of zero: it is in "
                f"reciprocal units of an error with a spread of {self._unit:.4g}."
            )
        value, batches, effective = self._estimate(
            points * self._unit, 1 if real else 1j, error, derivative
        )
        value, batches = (part * self._unit**derivative for part in (value, batches))
        if effective.min() < _FEW_ROWS:
            edge = min(points[effective < _FEW_ROWS], key=abs)
            warn(
                f"From w = {edge:.3g} outwards the estimate rests on the equivalent of "
                f"fewer than {_FEW_ROWS} rows, so neither it nor its standard error "
                "can be trusted. Stay closer to zero.",
                EstimationWarning,
            )
        spread = [np.linalg.norm(part, axis=0) for part in (batches.real, batches.imag)]
        columns = {"cgf": value, "se": spread[0]}
        if not real:
            columns = {"real": value.real, "imag": value.imag}
            columns |= {"se_real": spread[0], "se_imag": spread[1]}
        return pd.DataFrame(columns, index=pd.Index(points, name="w"))

    @cached_property
    def bandwidth(self) -> float:
        """
        The bandwidth W that minimises an estimate of the integrated squared error.

        The estimated characteristic function stands in for the true one as far out as
        it is reliable, with a correction for its own noise. From there the stand-in
        decays like that of a normal error.
        """
        w = np.linspace(0, _WIDEST_CHOICE, _NODES)
        value, batches, effective = self._estimate(w, 1j, True, 0)
        estimate, spread = _characteristic(value), np.linalg.norm(batches, axis=0)
        # Without standard errors, only the effective rows limit what is trusted.
        spread = np.nan_to_num(spread)
        trusted = np.logical_and.accumulate((spread < 0.3) & (effective > 4))
        last = max(int(trusted.sum()) - 1, 0)
        decay = np.exp((w[last] ** 2 - np.maximum(w, w[last]) ** 2) / 2)
        pilot = np.where(trusted, estimate, estimate[last] * decay)
        variance = np.where(trusted, np.abs(estimate * spread) ** 2, 0.0)
        choices = np.linspace(1, _WIDEST_CHOICE, 111)
        damping = _kernel(w / choices[:, None])
        risk = np.abs(damping * estimate - pilot) ** 2 + 2 * damping * variance
        return float(choices[risk.sum(axis=1).argmin()] / self._unit)

    def density(self, x: ArrayLike, bandwidth: float | None = None) -> pd.DataFrame:
        """
        Estimate the error's density by damped Fourier inversion.

        Parameters
        ----------
        x : array_like
            The points, in the units of the error.
        bandwidth : float, optional
            W in the kernel (1 - (w / W)^2)^3. It is a frequency, so a larger one
            smooths less. The default is the attribute `bandwidth`.

        Returns
        -------
        pandas.DataFrame
            ``density`` and its pointwise ``se``, indexed by `x`. The estimate
            integrates to 1 but can dip below zero.
        """
        points = _flat(x, "x")
        bandwidth = self.bandwidth if bandwidth is None else bandwidth
        widest = _WIDEST / self._unit
        number = isinstance(bandwidth, Real) and not isinstance(bandwidth, bool)
        if not (number and 0 < bandwidth <= widest):
            raise ValueError(
                f"bandwidth must be a positive number up to {widest:.4g}, or None for "
                f"the data-driven one, not {bandwidth!r}."
            )
        w = np.linspace(0, bandwidth * self._unit, 2 * _NODES)
        value, batches, _ = self._estimate(w, 1j, True, 0)
        weights = _characteristic(value) * _kernel(w / w[-1]) * w[1] / np.pi
        weights[0] /= 2
        # Where the modulus is capped at 1, its sampling error has no effect.
        batches = np.where(value.real < 0, batches.real, 0.0) + 1j * batches.imag
        table = np.zeros((points.size, 2))
        # The sum is periodic in x; beyond its first period the density is zero.
        inside = np.flatnonzero(np.abs(points) * w[1] < np.pi * self._unit)
        for rows in np.array_split(inside, 1 + inside.size // 512):
            exponentials = (
                np.exp(-1j * np.outer(w, points[rows] / self._unit)) * weights[:, None]
            )
            table[rows, 0] = exponentials.real.sum(axis=0)
            table[rows, 1] = np.linalg.norm((batches @ exponentials).real, axis=0)
        index = pd.Index(points, name="x")
        return pd.DataFrame(table / self._unit, index, ["density", "se"])
