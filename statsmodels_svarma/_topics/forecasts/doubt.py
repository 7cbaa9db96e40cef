"""The draws of the parameters from which forecast intervals get their doubt."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import special
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._base.notes import Note
from ..._base.parallel import generator
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._core.likelihood import LIKELIHOODS
from ..._core.likelihood._smoothed import Smoother
from ..._core.likelihood.smoothed import whiten
from ..._core.smoothing import given_scales
from ..._core.specification import Parameters, Sample, Specification
from ..._estimators.cointegration import vector_count, vector_root
from ...polynomials.algebra import ar_roots, roots
from ...polynomials.filters import moving_average
from ..kept_posterior import for_bands, shocks_in_own_rows, with_shapes_of
from ..posterior_state import PosteriorState
from ..state import State
from .ends import has_densities, weighted

_COUNT, _FEWEST = 500, 100
_MOST_VALUES = 20_000_000  # of all draws' shocks
_OPEN = 1e-3  # the error of a last shock that the data reveal is less
_BORDER = 1.02  # an MA root may cross the unit circle as far as this
_STEPS = 1.0, 0.6, 0.3, 0.1, 0.0  # shares of a draw's change, tried in turn
_SLACK = 3.0  # in the log-likelihood, for models with few parameters


class Draws(NamedTuple):
    """
    A stack of whole processes: structural vectors as rows, each with its shocks.

    `shocks` is [draw, date, shock], from q dates before the sample. Draws that are
    `centred` lie around a fit's estimate, whose own forecast is then their mean. Each
    has its own `cells`, if any values are missing.
    """

    spec: Specification
    theta: FloatArray
    shocks: FloatArray
    centred: bool = False
    cells: FloatArray | None = None

    @classmethod
    def of(cls, posterior: PosteriorState) -> Self:
        """Return a posterior's draws, with the error of any cointegrating vectors."""
        spec, sample, shocks = posterior.spec, posterior.filled, posterior.draws.shocks
        theta, earlier = posterior.with_vector_errors(sample), sample.endog[:0]
        if vector_count(spec):
            pairs = zip(map(spec.split, theta), shocks, strict=True)
            shocks = np.array(
                [nearest_shocks(sample, *each, earlier) for each in pairs]
            )
        return cls(spec, theta, shocks, cells=posterior.draws.cells)

    @classmethod
    def completing(cls, fit: State, theta: FloatArray | None = None) -> Self:
        """Return draws of a fit's missing values, by default at its estimates."""
        found = fit.completion
        theta = np.tile(fit.estimate.theta, (2 * _COUNT, 1)) if theta is None else theta
        shocks, cells = found.moved(theta, found.points(len(theta)))
        return cls(fit.spec, theta, shocks, cells=cells)


def parameter_draws(fit: State) -> tuple[Draws | None, list[Note]]:
    """
    Return the draws that carry a fit's doubt about its parameters, with any notes.

    All of a fit's forecast intervals get that doubt from here, and only when they are
    asked for. The draws must be the same every time, with the fit's labels and shocks
    up to its last row. None means that the estimates count as known.
    """
    if (posterior := for_bands(fit)) is not None:
        if not fit.estimate.carried:
            return Draws.of(posterior), []
        some = posterior.some(
            np.arange(0, posterior.count, posterior.count // _COUNT + 1)
        )
        if fit.definition.has_missing:
            drawn = Draws.completing(fit, with_shapes_of(fit, some))
            return drawn._replace(spec=some.spec, theta=some.draws.theta), []
        return Draws(some.spec, some.draws.theta, shocks_in_own_rows(fit, some)), []
    # Normal shocks give VARMAX's intervals, and in a huge sample the doubt is nil.
    count = min(_COUNT, _MOST_VALUES // fit.all_scales.total.size) // 2 * 2
    if fit.spec.is_gaussian or count < _FEWEST or fit.cov is None:
        return None, []
    if not np.isfinite(np.diag(fit.cov)[: fit.spec.blocks.shapes.start]).all():
        note = Note(
            "no_errors",
            "There are no standard errors, so the intervals take the estimates as "
            "known and are too narrow.",
            "Forecast from results.posterior().",
            EstimationWarning,
        )
        return None, [note]
    if fit.definition.has_missing:
        draws, notes = _asymptotic_draws(fit.drawn, fit.cov, count, generator(None))
        return Draws.completing(fit, draws.theta), notes
    return _asymptotic_draws(fit, fit.cov, count, generator(None))


def _asymptotic_draws(
    fit: State, cov: FloatArray, count: int, rng: np.random.Generator
) -> tuple[Draws, list[Note]]:
    """
    Draw from the estimates' normal distribution, as far as the data allow.

    Where the model is weakly identified, the likelihood has curved ridges that straight
    lines leave. Such a draw is moved towards the estimate until it is in its regime,
    and its likelihood falls at most about twice as far as the normal distribution says.
    """
    spec, earlier = fit.spec, fit.all_rows[: -fit.nobs]
    vectors = vector_root(spec, fit.estimate.theta, fit.sample)
    root = np.vstack([_root_given_shapes(spec, cov), vectors])
    normals = rng.standard_normal((count // 2, len(root)))
    normals = np.vstack([normals, -normals])
    shocks, notes = _shocks_at_estimate(fit, count, rng)
    theta, fall = np.empty((count, spec.k_params)), _fall_from(fit)
    for k, own in enumerate(with_progress(normals)):
        for step in _STEPS:
            drawn, turn = _moved(spec, fit.estimate.theta, step * own @ root)
            if fall(drawn) < own @ own + _SLACK:
                break
        theta[k] = spec.join(drawn)
        shocks[k] = nearest_shocks(fit.sample, drawn, shocks[k] @ turn, earlier)
    return Draws(spec, theta, shocks, centred=True), notes


def _fall_from(fit: State) -> Callable[[Parameters], float]:
    """
    Return how much worse other parameters fit.

    It is infinite in another regime, and if they explode faster than the estimate.
    """
    spec, moduli = fit.spec, np.abs(roots(fit.parts.ma))
    # A density that was matched by moments may give some of the shocks no support.
    is_own = fit.estimate.has_likelihood and has_densities(spec)
    judged = spec if is_own else spec.with_families("normal")
    likelihood = LIKELIHOODS["smoothed"](judged.families, judged.path)

    def loglike(parts: Parameters) -> float:
        w = np.concatenate([fit.all_rows[: -fit.nobs], fit.sample.residuals(parts)])
        return likelihood.loglike(w, parts.ma, parts.shapes[: judged.path_slice.stop])

    best = loglike(fit.parts)
    least = np.abs(ar_roots(fit.parts.ar)).min(initial=1.0) - 1e-6

    def fall(parts: Parameters) -> float:
        if spec.q and not _same_regime(np.abs(roots(parts.ma)), moduli):
            return np.inf
        if np.abs(ar_roots(parts.ar)).min(initial=1.0) < least:
            return np.inf
        return best - loglike(parts)

    return fall


def _root_given_shapes(spec: Specification, cov: FloatArray) -> FloatArray:
    """
    Return rows whose outer products sum to the covariance, with the shapes held.

    Normal draws of a shape may define no density. Its error also offsets much of that
    of the shock's size, which alone would overstate the doubt.
    """
    first, variances = spec.blocks.shapes.start, np.diag(cov)
    used = np.flatnonzero(np.isfinite(variances) & (variances > 0))
    used = used if has_densities(spec) else used[used < first]
    sizes, count = np.sqrt(variances[used]), (used < first).sum()
    block = cov[np.ix_(used, used)] / sizes / sizes[:, None]
    own, mixed = block[:count, :count], block[:count, count:]
    if mixed.size:
        own = own - mixed @ np.linalg.pinv(block[count:, count:], 1e-8, True) @ mixed.T
    values, vectors = np.linalg.eigh(own)
    root = np.zeros((count, len(cov)))
    root[:, used[:count]] = (
        vectors * np.sqrt(values.clip(0)) @ vectors.T * sizes[:count]
    )
    return root


def _moved(
    spec: Specification, theta: FloatArray, change: FloatArray
) -> tuple[Parameters, FloatArray]:
    """
    Return the parameters after a change, and the rotation of the shocks in it.

    The rotation is often the least certain part. Along a straight line it would also
    enlarge the shocks, so it is made exactly.
    """
    ma, moved, n = spec.split(theta).ma, spec.split(theta + change), spec.k_endog
    units = np.sqrt((ma**2).sum(axis=(0, 2)))[:, None]
    old, new = (np.reshape(each / units, (-1, n)) for each in (ma, moved.ma))
    values, vectors = np.linalg.eigh(old.T @ old)
    cross = vectors.T @ (old.T @ new - new.T @ old) @ vectors
    skew = vectors @ (cross / (values + values[:, None])) @ vectors.T
    turn = np.linalg.solve(np.eye(n) - skew / 2, np.eye(n) + skew / 2)
    return moved._replace(ma=(moved.ma - ma @ skew) @ turn), turn


def _same_regime(moduli: FloatArray, estimated: FloatArray) -> bool:
    """Say whether no MA root, in the order of size, went far across the circle."""
    limits = np.where(estimated < 1, moduli < _BORDER, moduli > 1 / _BORDER)
    return bool(limits.all())


def _shocks_at_estimate(
    fit: State, count: int, rng: np.random.Generator
) -> tuple[FloatArray, list[Note]]:
    """Return `count` paths of shocks that rebuild the data at the estimates."""
    linear = given_scales(fit.all_rows, fit.parts.ma, fit.all_scales.total)
    notes: Sequence[Note] = []
    if np.abs(linear.root[len(fit.all_rows) :]).max(initial=0.0) > _OPEN:
        found, notes = weighted(fit)
        if found:
            return found.ends.paths(found.moves[found.choose(count, rng)]), list(notes)
    levels = np.tile((np.arange(count) + 0.5) / count, (fit.spec.n_roots, 1))
    errors = linear.root @ special.ndtri(rng.permuted(levels, axis=1))
    return linear.shocks + np.moveaxis(errors, -1, 0), list(notes)


def nearest_shocks(
    sample: Sample, parts: Parameters, shocks: FloatArray, earlier: FloatArray
) -> FloatArray:
    """Move shocks as little as rebuilds the `earlier` w_t, and then the sample."""
    w = np.concatenate([earlier, sample.residuals(parts)])
    gaps, ma = whiten(w - moving_average(parts.ma, shocks), parts.ma)
    return shocks + Smoother(len(w), w.shape[1], len(ma) - 1).smooth(gaps, ma)[1]
