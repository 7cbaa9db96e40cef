"""
Simulation-based calibration of the posterior's sampler (Talts et al., 2018).

Each process is drawn from the prior, by code that shares no density, Jacobian or
mirroring with the sampler. If the sampler is right, the truth's rank among the draws is
uniform, and of the regimes given probability p, a share p are true. It runs at half the
default effort and never works longer.

    python docs/scripts/studies/posterior_calibration.py [samples] [case ...]
"""

import sys
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import fractional_matrix_power

from statsmodels_svarma._core.specification import Sample, Specification
from statsmodels_svarma._estimators.posterior.prior import PAIR, SCALE, Prior
from statsmodels_svarma._estimators.posterior.problem import Problem, Units
from statsmodels_svarma._estimators.posterior.sampler import sample
from statsmodels_svarma._topics.resampling import rebuild
from statsmodels_svarma.polynomials.mirror import mirror_roots
from statsmodels_svarma.volatility.ahead import Ahead
from statsmodels_svarma.volatility.base import INDEPENDENT, Volatility

PRIOR = Prior(ar=0.3)
ROWS = 60
CHANGING = Volatility(garch=True, common=True, outliers=True)
DATED = Volatility(breaks=(25,), dated=(40,), labels=("break", "date"))
CASES = {
    "two": Specification(2, 1, 1, (0,), 0, ("sgt",) * 2, CHANGING),
    "three": Specification(3, 1, 2, (0,), 0, ("skewt",) * 3),
    "dated": Specification(2, 0, 2, (0,), 0, ("laplace", "t"), DATED),
    "small": Specification(3, 0, 2, (), 0, ("skewt",) * 3),
}


@cache
def twins(n, q, count=100_000):
    """Return matrix t ratios, their reciprocal roots, and their weights."""
    rng = np.random.default_rng([n, q])
    spread = stats.wishart.rvs(n + 1 + n / PRIOR.ma**2, np.eye(n), count, rng)
    root = np.linalg.cholesky(np.linalg.inv(spread))
    ratios = root @ rng.standard_normal((count, n, n * q))
    companion = np.tile(np.eye(n * q, k=-n), (count, 1, 1))
    companion[:, :n] = -ratios
    roots = np.linalg.eigvals(companion)
    sizes = np.abs(roots)
    images = np.where(roots.imag == 0, 1 + sizes, np.sqrt(PAIR * (1 + sizes**2)))
    weights = images.prod(axis=1) * (sizes.max(axis=1) < 1)
    if q == 2:
        inverse = np.linalg.inv(np.eye(n) + ratios @ ratios.swapaxes(1, 2))
        last = ratios[:, :, n:]
        squares = np.einsum("dab,dbc,dce,dae->d", inverse, last, inverse, last)
        weights *= np.exp(-1.5 * n / PRIOR.ma**2 * squares)
    return ratios, roots, weights / weights.sum()


def draw_ma(n, q, rng):
    """Return B_j from the prior, and their regime."""
    ratios, roots, weights = twins(n, q)
    which = rng.choice(len(weights), p=weights)
    wide = np.hstack([np.eye(n), ratios[which]])
    gamma = stats.invwishart.rvs(n + 1, SCALE * np.eye(n), random_state=rng)
    impact = np.linalg.cholesky(gamma) @ stats.ortho_group.rvs(n, random_state=rng)
    impact = impact @ fractional_matrix_power(wide @ wide.T, -0.5)
    ma = (impact @ wide).reshape(n, q + 1, n).swapaxes(0, 1)
    chosen = []
    for root in roots[which][roots[which].imag >= 0]:
        unit = [root, root.conjugate()] if root.imag else [root]
        odds = abs(root) ** len(unit)
        chosen += unit * int(rng.random() < odds / (1 + odds))
    ma = mirror_roots(ma, 1 / np.array(chosen)) if chosen else ma
    return ma @ stats.ortho_group.rvs(n, random_state=rng), len(chosen)


def simulate(spec, rng):
    """Return a problem, and the parameters, shocks and regime behind its data."""
    n, m, total = spec.k_endog, spec.k_regressors, ROWS + spec.p
    units = Units(np.eye(n), np.zeros((n, m)), np.eye(m))
    empty = Sample(
        np.zeros((total, n)), np.ones((total, spec.k_trend)), np.ones((total, 0))
    )
    blank = Problem(empty, spec, PRIOR, None, units)
    while True:
        ma, regime = draw_ma(n, spec.q, rng)
        point = rng.standard_normal((1, blank.size))
        point[0, blank.at_ma : blank.at_shapes] = ma.ravel()
        chain = blank.chain()
        shapes = chain.unpack(point, np.zeros((1, chain.length)))[0][0]
        deviations = np.append(np.ones(spec.k_trend), np.full(n * spec.p, PRIOR.ar))
        theta = spec.assemble(rng.normal(0, deviations, (n, m)), ma, shapes)
        laws = spec.distributions(shapes)
        shocks = np.column_stack([each.rvs(ROWS + spec.q, rng) for each in laws])
        if spec.path != INDEPENDENT:
            ahead = Ahead(spec.path, shapes[spec.path_slice], n, -spec.q)
            shocks = ahead.scale(shocks[:, :, None], rng)[:, :, 0]
        data = rebuild(empty, spec.split(theta), shocks)
        if np.abs(data.endog).max() < 300:  # choosing by the data leaves ranks uniform
            break
    levels = np.sqrt(
        np.mean(spec.scales(shocks, shapes).regular[spec.q :] ** 2, axis=0)
    )
    spec.split(theta).ma[:] *= levels
    return Problem(data, spec, PRIOR, None, units), theta, shocks / levels, regime


def features(spec, theta, shocks):
    """Return figures that do not depend on the order or the signs of the shocks."""
    parts = spec.split(theta)
    ma, own = parts.ma, spec.by_family(parts.shapes)
    found = {
        "variance": np.sum(ma[:, 0] ** 2),
        "autocovariance": np.sum(ma[1:, 0] * ma[:-1, 1]),
        "last autocovariance": ma[-1, 1] @ ma[0, 1],
        "impact's determinant": abs(np.linalg.det(ma[0])),
        "rotation": np.sum(ma[0, 0] ** 4) / np.sum(ma[0, 0] ** 2) ** 2,
        "last shapes": sum(shapes[-1] for _, shapes in own if len(shapes)),
        "first shocks": np.sum(shocks[0] ** 2),
        "last shocks": np.sum(shocks[-1] ** 2),
        "kurtosis": np.mean(shocks**4),
        "skewness": np.sum(np.mean(shocks**3, axis=0) * ma[0, 0]),
    }
    if spec.k_regressors:
        found["coefficient"] = parts.coefficients[0, -1]
    if spec.path != INDEPENDENT:
        found["volatility"] = parts.shapes[-2 if spec.path.outliers else -1]
    return found


def replicate(case, seed, effort=0.5):
    """Return the truth's ranks, the regimes' probabilities and the true regime."""
    spec, rng = CASES[case], np.random.default_rng([seed, len(case)])
    problem, theta, shocks, regime = simulate(spec, rng)
    found = sample(problem, 200, rng, disp=False, effort=effort, rounds=1)
    pairs = zip(found.theta, found.shocks, strict=True)
    draws = pd.DataFrame([features(spec, *each) for each in pairs])
    below = (draws < pd.Series(features(spec, theta, shocks))).sum()
    ranks = (below + rng.random(len(below))) / (len(draws) + 1)
    shares = found.probability
    ranks["regime"] = shares[:regime].sum() + rng.random() * shares[regime]
    return ranks, shares, regime


def report(outcomes):
    """Return tables of the ranks' uniformity and of the regimes' calibration."""
    ranks, shares, regimes = zip(*outcomes, strict=True)
    ranks, shares = pd.DataFrame(ranks), np.array(shares)
    uniform = {
        "KS p-value": ranks.apply(lambda each: stats.kstest(each, "uniform").pvalue),
        "90% covers": ((ranks - 0.5).abs() < 0.45).mean(),
    }
    true = np.arange(shares.shape[1]) == np.array(regimes)[:, None]
    pairs = pd.DataFrame({"stated": shares.ravel(), "true": true.ravel()})
    groups = pairs.groupby(
        pd.cut(pairs.stated, [-1, 0.05, 0.3, 0.7, 1.01]), observed=True
    )
    return pd.DataFrame(uniform), groups.mean().assign(count=groups.size())


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 200
    for name in sys.argv[2:] or ["two", "three", "dated"]:
        tables = report([replicate(name, seed) for seed in range(samples)])
        print(
            f"{name}: {samples} samples", *(each.round(3) for each in tables), sep="\n"
        )
