"""Predictions from data with missing values."""

from collections.abc import Sequence

import numpy as np

from ..._base.typing import FloatArray
from ..._core.definition import Definition
from ..._core.definition.missing import refusal
from ..._core.incomplete.cells import Cells
from ..state import State
from . import linear
from .origins import Draw, Member, Origin, ahead_of


def check_origin(model: Definition, position: int) -> None:
    """Refuse to start from values that were estimated with the help of later rows."""
    if model.spec.p < position < model.n_totobs and model.data.missing[:position].any():
        raise refusal(model.data, "A path that starts within the sample")


def forecast(fit: State, exog: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the means and the covariances after the sample, at a fit's estimates."""
    found, parts, (p, q) = fit.completion, fit.parts, (fit.spec.p, fit.spec.q)
    total, n = fit.data.endog.shape
    mean = Draw(fit.definition.completed(found.values), fit.spec, parts, found.shocks)
    origin = Origin(mean, total, exog)
    origin.recent = linear.RecentShocks(
        found.shocks[fit.nobs :], np.zeros((q, n, 0, n))
    )
    if origin.ahead:
        origin.ahead.variances = found.scales.variances[-1]
    means, cov = linear.forecast(*origin.linear_model)
    # The errors of the last rows and of the last shocks are related.
    paths, count = found.paths, len(found.root)
    cells, lags = paths.cells, np.zeros((p, n, count))
    last = cells.rows >= total - p
    errors = cells.distances(found.root[:, paths.length :]).T
    lags[cells.rows[last] - (total - p), cells.columns[last]] = errors[last]
    shocks = np.zeros((q + len(exog), n, count))
    shocks[:q] = paths.shocks(found.root)[:, fit.nobs :].transpose(1, 2, 0)
    effects = linear.paths(parts.ar, parts.ma, lags, shocks, np.zeros_like(means))
    return means, cov + effects @ effects.swapaxes(1, 2)


def _variances(member: Member) -> FloatArray:
    """Return the N + q shocks' variances: known in advance, foreseen, and realised."""
    spec, rows = member.spec, member.definition.nobs
    if not (ahead := ahead_of(member, 0)):
        return np.ones((3, rows + spec.q, spec.k_endog))
    known, scales = ahead.regular(np.arange(-spec.q, rows)) ** 2, member.all_scales
    return np.array([known, known * scales.variances[:-1], scales.total**2])


def one_step(
    model: Definition, chosen: Sequence[Member]
) -> tuple[FloatArray, FloatArray]:
    """
    Return each member's predictions of the N rows, and their errors' covariances.

    The state of this Kalman filter is the last rows, and then the last q shocks. As for
    complete data, its gain uses only the scales that are known in advance.
    """
    spec, sample, seen = model.spec, model.filled, ~model.data.missing
    n, p, q, count = spec.k_endog, spec.p, spec.q, len(chosen)
    first, size = n * max(p, 1), n * (max(p, 1) + q)
    step, loading = (
        np.tile(np.eye(size, k=-n), (count, 1, 1)),
        np.zeros((count, size, n)),
    )
    step[:, first : first + n] = 0
    loading[:, first : first + n] = np.eye(n)[: n * q]
    for own, impact, parts in zip(
        step, loading, (x.parts for x in chosen), strict=True
    ):
        own[:n, : n * p] = parts.ar.swapaxes(0, 1).reshape(n, -1)
        own[:n, first:] = parts.ma[1:].swapaxes(0, 1).reshape(n, -1)
        impact[:n] = parts.ma[0]
    forcing = np.array([sample.forcing(each.parts) for each in chosen])
    known, foreseen, realised = np.stack([_variances(each) for each in chosen], axis=1)
    cells, state, start = (
        Cells(sample, p),
        np.zeros((count, size)),
        np.zeros((2, count, size)),
    )
    state[:, : n * p] = (
        cells.completed(cells.values(cells.centres)).endog[:p][::-1].ravel()
    )
    places = (n * (p - 1 - cells.rows) + cells.columns)[cells.early]
    used = np.array([known, realised])
    start[..., first:] = used[:, :, :q][:, :, ::-1].reshape(2, count, -1)
    cov = start[..., None] * np.eye(size)  # as the gain assumes it, and as it is
    cov[..., places[:, None], places] = cells.early_root @ cells.early_root.T
    means, errors = np.empty_like(forcing), np.empty((*forcing.shape, n))
    impact = loading[:, :n]
    for t, (row, own) in enumerate(zip(sample.endog[p:], seen[p:], strict=True)):
        state, cov = (step @ state[..., None])[..., 0], step @ cov @ step.swapaxes(1, 2)
        state[:, :n] += forcing[:, t]
        means[:, t] = state[:, :n]
        surprise = impact * foreseen[:, q + t, None] @ impact.swapaxes(1, 2)
        errors[:, t] = cov[1, :, :n, :n] + surprise
        cov += loading * used[:, :, q + t, None] @ loading.swapaxes(1, 2)
        own = np.flatnonzero(own)
        gain = np.linalg.solve(cov[0][:, own][..., own], cov[0][:, own]).swapaxes(1, 2)
        state = state + (gain @ (row[own] - state[:, own])[..., None])[..., 0]
        cov = cov - gain @ cov[:, :, own]
        cov = cov - cov[..., own] @ gain.swapaxes(1, 2)
    return means, errors
