"""Filtering, prediction and causality with mixture errors (section 6.4)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.hac import default_lags, long_run_covariance
from .._base.progress import with_progress
from .._base.typing import FloatArray
from . import _gaussian_sum
from .mixtures import Errors, Mixture, simulate, square_root
from .statespace import steady_state
from .structure import Structure

# Combinations of error components that each kept component may branch into.
_BRANCHES = 32
_CHUNK = 512


def _cheapest_merge(mixture: Mixture) -> tuple[float, Mixture]:
    """Merge the two components that lose least, by a Kullback-Leibler bound."""
    weights, means, covs = mixture.weights, mixture.means, mixture.covs
    first, second = np.triu_indices(weights.size, 1)
    total = weights[first] + weights[second]
    share = (weights[first] / total)[:, None, None]
    gaps = (means[first] - means[second])[:, :, None]
    merged = share * covs[first] + (1 - share) * covs[second]
    merged += share * (1 - share) * gaps @ gaps.swapaxes(1, 2)
    # The noise may be singular.
    ridge = 1e-9 * np.eye(means.shape[1])
    own = weights * np.linalg.slogdet(covs + ridge)[1]
    loss = total * np.linalg.slogdet(merged + ridge)[1] - own[first] - own[second]
    best = int(loss.argmin())
    rest = np.delete(np.arange(weights.size), [first[best], second[best]])
    mean = means[second[best]] + (share * gaps)[best, :, 0]
    return float(loss[best]), Mixture(
        np.r_[weights[rest], total[best]],
        np.vstack([means[rest], mean]),
        np.concatenate([covs[rest], merged[best, None]]),
    )


def coarsened(errors: Errors, limit: int) -> Errors:
    """Merge components, keeping means and variances, to `limit` combinations."""
    parts = [*errors.sources, *([] if errors.noise is None else [errors.noise])]
    while errors.combinations > limit:
        options = []
        for i, part in enumerate(parts):
            if part.weights.size > 1:
                loss, merged = _cheapest_merge(part)
                options.append((loss / -np.log1p(-1 / part.weights.size), i, merged))
        _, i, merged = min(options, key=lambda option: option[:2])
        parts[i] = merged
        noise = None if errors.noise is None else parts[-1]
        errors = Errors(tuple(parts[: len(errors.sources)]), noise)
    return errors


@dataclass(frozen=True, eq=False)
class Filtered:
    """Log predictive densities, the moments of the sources, and their last mixture."""

    llf: FloatArray
    llf_first: FloatArray
    means: FloatArray
    covs: FloatArray
    last: Mixture


class GaussianSum:
    """The filter for centred data. Its state is a mixture of at most `keep` normals."""

    def __init__(self, structure: Structure, errors: Errors, keep: int) -> None:
        self.structure, self._keep = structure, keep
        self._whiten = structure.whitener()
        errors = coarsened(errors.transformed(self._whiten), _BRANCHES * keep)
        self._errors = errors.joint(structure)
        self._noise = errors.noise or Mixture.normal(structure.noise_or_zero)
        # A gap between two components matters by what it leaves at the next date.
        self._scale = structure.rho / np.sqrt(structure.error_var)

    def _call(
        self, data: FloatArray, design: FloatArray, noise: Mixture, state: Mixture
    ) -> tuple[FloatArray, Mixture, Mixture]:
        llf, moments, last = _gaussian_sum.run(
            np.ascontiguousarray(data),
            np.ascontiguousarray(self.structure.rho),
            np.ascontiguousarray(design),
            state.rows(),
            self._errors.rows(),
            noise.rows(),
            self._scale,
            self._keep,
        )
        return llf, Mixture.from_rows(moments), Mixture.from_rows(last)

    def advance(self, state: Mixture, steps: int) -> Mixture:
        """Return the sources' mixture after dates without observations."""
        blind = np.zeros((1, self.structure.k_sources))
        return self._call(
            np.zeros((steps, 1)), blind, Mixture.normal(np.eye(1)), state
        )[2]

    def run(self, data: FloatArray) -> Filtered:
        # The stationary distribution is the limit of predictions from a normal.
        state = self.advance(Mixture.normal(np.eye(self.structure.k_sources)), 50)
        design = self._whiten @ self.structure.loadings
        llfs, moments = [], []
        for first in with_progress(range(0, len(data), _CHUNK), "Filtering"):
            white = data[first : first + _CHUNK] @ self._whiten.T
            llf, moment, state = self._call(white, design, self._noise, state)
            llfs.append(llf)
            moments.append(moment)
        llf, logs = np.concatenate(llfs), np.log(np.diag(self._whiten))
        return Filtered(
            llf[:, 0] + logs.sum(),
            llf[:, 1] + logs[0],
            np.concatenate([moment.means for moment in moments]),
            np.concatenate([moment.covs for moment in moments]),
            state,
        )

    def predictions(self, state: Mixture) -> Iterator[Mixture]:
        """Yield the distribution of the series 1, 2, ... dates after `state`."""
        structure = self.structure
        fresh = self._errors.transformed(structure.loadings)
        fresh = fresh.plus(self._noise.transformed(np.linalg.inv(self._whiten)))
        while True:
            yield state.transformed(structure.loadings * structure.rho).plus(fresh)
            state = self.advance(state, 1)


def forecast_moments(
    structure: Structure, state: Mixture, steps: int
) -> tuple[FloatArray, FloatArray]:
    """Return the means and covariances of the next `steps` rows."""
    mean, cov = state.moments()
    decay = structure.loadings * structure.rho ** np.arange(1, steps + 1)[:, None, None]
    known = decay @ (np.eye(structure.k_sources) - cov) @ decay.swapaxes(1, 2)
    return decay @ mean, structure.acov(0) - known


def _informative(structure: Structure, series: Sequence[int]) -> list[int]:
    """Leave out the series that are linear functions of earlier ones."""
    cov = structure.acov(0)
    root = square_root(cov / np.sqrt(np.outer(np.diag(cov), np.diag(cov))))
    kept: list[int] = []
    for j in series:
        if np.linalg.matrix_rank(root[[*kept, j]], tol=1e-6) > len(kept):
            kept.append(j)
    return kept


def causality(
    structure: Structure,
    errors: Errors,
    series: Sequence[int],
    nobs: int,
    keep: int,
    rng: np.random.Generator,
) -> tuple[float, float, float]:
    """Return what the past of the others adds to the log density of the first series.

    That is the linear measure, the nonlinear one from a simulated path, and the
    latter's Monte Carlo error.
    """
    if not structure.acov(0)[series[0], series[0]] > 0:
        raise ValueError("The caused series loads on no source, so nothing causes it.")
    series = [j for j in series if structure.acov(0)[j, j] > 0]
    pick = np.eye(structure.k_series)[series]
    structure, errors = structure.transformed(pick), errors.transformed(pick)
    pick = np.eye(len(series))[_informative(structure, range(len(series)))]
    if len(pick) == 1:
        return 0.0, 0.0, 0.0
    path = simulate(structure, errors, nobs, rng)[0]
    variances, logs = [], []
    for rows in (pick[:1], pick):
        part = structure.transformed(rows)
        variances.append(steady_state(part)[1][0, 0])
        filtered = GaussianSum(part, errors.transformed(rows), keep).run(path @ rows.T)
        logs.append(filtered.llf_first)
    gains = (logs[1] - logs[0])[:, None]
    spread = long_run_covariance(gains, default_lags(nobs))[0, 0]
    linear = np.log(variances[0] / variances[1]) / 2
    return float(linear), float(gains.mean()), float(np.sqrt(spread / nobs))
