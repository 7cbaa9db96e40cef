"""
Draws from the posterior's default prior, as docs/reference/posterior-methods.md has it.

It shares no constant, map or Jacobian with the sampler, which it serves to check. The
`units` are the sampler's, since they are only a change of scale.
"""

import numpy as np
from scipy import linalg, stats
from scipy.special import expit, logit

from statsmodels_svarma.polynomials.mirror import mirror_roots


def bounded(low, high, median, spread, rng, size=None):
    """Draw numbers whose logit within a range is normal."""
    centre = logit((median - low) / (high - low))
    return low + (high - low) * expit(rng.normal(centre, spread, size))


def draw_twin(n, counts, ma, rng):
    """Return I, N_1, ..., N_q, with `counts` factors at the lags."""
    both = np.zeros((len(counts) + 1, n, 2 * n))  # F and G
    both[0] = np.hstack([np.eye(n), np.eye(n)])
    for lag, count in enumerate(counts, 1):
        both[:, :, n:] = np.roll(both[:, :, n:], 1, axis=0)
        for _ in range(count):
            w = rng.standard_normal(n)
            w /= np.linalg.norm(w)
            mu, y = np.tanh(rng.normal(0, ma / lag)), rng.normal(0, ma / lag, n)
            row = mu * w + (y - w * (w @ y)) / n**0.5
            angle = np.arcsinh(np.sqrt(row @ row / (1 - mu**2)))
            g = row / np.linalg.norm(row)
            h = w + (np.cosh(angle) - 1) * g * (g @ w)
            turn = np.zeros((2 * n, 2 * n))
            turn[n:, :n] = angle * np.outer(h / np.linalg.norm(h), g)
            both = both @ linalg.expm(turn + turn.T)
    return np.linalg.solve(both[:1, :, :n], both[:, :, :n])


def reciprocals(b):
    """Return the reciprocal roots of det B(z), the largest first."""
    q, n = len(b) - 1, len(b[0])
    companion = np.eye(n * q, k=-n)
    if q:
        companion[:n] = -np.linalg.solve(b[0], np.hstack(b[1:]))
    found = np.linalg.eigvals(companion).astype(complex)
    return found[np.argsort(-np.abs(found), kind="stable")]


def draw_image(n, q, ma, rng):
    """Return a twin, the reciprocal roots to mirror, and its rank."""
    odds = (0.75 / np.arange(1, q + 1)[:, None]) ** np.arange(n + 1)
    counts = [rng.choice(n + 1, p=each / each.sum()) for each in odds]
    rank = sum(min(sum(counts[lag:]), n) for lag in range(q))
    twin, chosen = draw_twin(n, counts, ma, rng), []
    for root in reciprocals(twin)[:rank]:
        unit = [root, root.conjugate()] if root.imag else [root]
        odds = abs(root) ** len(unit)
        if root.imag >= 0 and rng.random() < odds / (1 + odds):
            chosen += unit
    return twin, chosen, rank


def draw_ma(n, q, ma, rng):
    """Return the whitened B_j, their regime and their rank."""
    twin, chosen, rank = draw_image(n, q, ma, rng)
    covariance = stats.invwishart.rvs(n + 1, np.eye(n) / 2, random_state=rng)
    b = twin @ np.linalg.cholesky(np.atleast_2d(covariance))
    b = mirror_roots(b, 1 / np.array(chosen)) if chosen else b
    left, _, right = np.linalg.svd(rng.standard_normal((n, n)))
    return b @ left @ right, len(chosen), rank


def draw_own(wide, narrow, count, rng):
    """Draw from a normal density times 1 plus a peak at 1, by rejection."""
    x = rng.normal(0, wide, 40 * count + 1000)
    kept = 13 * rng.random(len(x)) < 1 + 12 * np.exp(-(((x - 1) / narrow) ** 2) / 2)
    return x[kept][:count]


def draw_coefficients(units, p, rows, ar, count, rng):
    """Return [draw, variable, regressor] coefficients in the units of the data."""
    n, m = units.offset.shape
    k, whitened = m - n * p, rng.standard_normal((count, n, m))
    first = ar * bounded(0.1, 3, 0.39, 1.2, rng, (count, 1, 1))
    second = ar * bounded(0, 3, 0.19, 1.3, rng, (count, 1, 1))
    decay = bounded(0.25, 2.5, 1.26, 1.0, rng, (count, 1, 1))
    whitened[:, :, k + n :] *= second * np.arange(1.0, p).repeat(n) ** -decay
    if p:
        # The map from the whitened first lag to its coefficients, both flat.
        mapping = np.kron(units.root, units.columns[k : k + n, k : k + n])
        reads, writes = mapping[:: n + 1], np.linalg.inv(mapping)[:, :: n + 1]
        level = (whitened[:, :, k : k + n] * first).reshape(count, n * n)
        level -= level @ writes @ np.linalg.pinv(writes)
        own = [
            draw_own(ar * max(size, 1), size / rows**0.5 / 2, count, rng)
            for size in np.linalg.norm(reads, axis=1)
        ]
        level += (np.transpose(own) - level @ reads.T) @ writes.T
        whitened[:, :, k : k + n] = level.reshape(count, n, n)
    return units.offset + units.root @ whitened @ units.columns.T


def draw_shapes(spec, rng):
    """Return those of skewed t or SGT shocks, with the default volatility or none."""
    n, shared = spec.k_endog, spec.path.common and rng.random() < 0.3

    normality = expit(6 * (rng.normal(size=n) - 0.9)) if n > 2 else 0

    def draw(low, high, own, other, size=n, of_shock=True):
        weight = 1 if shared else normality if of_shock and size == n else 0
        centres = logit((np.array([own[0], other[0]]) - low) / (high - low))
        centre = (1 - weight) * centres[0] + weight * centres[1]
        spread = (1 - weight) * own[1] + weight * other[1]
        return low + (high - low) * expit(rng.normal(centre, spread, size))

    tails = 1 / draw(1 / 405, 0.375, (0.15, 1.4), (0.005, 0.3))
    skew = draw(-0.9, 0.9, (0, 0.7), (0, 0.02))
    p = np.exp(draw(0, np.log(6), (np.log(2), 0.8), (np.log(2), 0.03)))
    own = [skew, p, tails / p] if spec.families[0] == "sgt" else [skew, tails]
    found = [np.transpose(own).ravel()]
    if spec.path.common:
        share = draw(0, 1, (0.05, 1.3), (0.003, 0.5))
        common = draw(0, 0.5, (0.02, 1.3), (0.18, 0.4), 1)
        total = draw(0, 0.995, (0.88, 1.2), (0.93, 0.8), 1 if shared else n, False)
        chance = draw(0, 0.5, (0.004, 1.2), (0.12, 0.7), 1)
        if shared:
            z = (logit(common / 0.5) - logit(0.18 / 0.5)) / 0.4
            fall = 1.5 * np.logaddexp(0, -4 * (z + 1.5))
            common, chance = (expit(logit(2 * x) - fall) / 2 for x in (common, chance))
        total = total * (1 - common)
        low, high, usual, small = np.log([1.2, 100, 5, 1.7])
        factor = np.exp(draw(low, high, (usual, 0.5), (small, 0.4), 1))
        found += [np.ones(n), share * total, (1 - share) * total]
        found += [common, chance, factor]
    return np.concatenate(found)
