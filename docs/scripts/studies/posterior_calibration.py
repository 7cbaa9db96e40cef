"""
Simulation-based calibration of the posterior's sampler (Talts et al., 2018).

Each process is drawn by `posterior_prior.py`. If the sampler is right, the truth's rank
among the draws is uniform, and of the regimes given probability p, a share p are true.
It runs at half the default effort and never works longer.

    python docs/scripts/studies/posterior_calibration.py [samples] [case ...]
"""

import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from posterior_prior import draw_coefficients, draw_ma, draw_shapes
from scipy import linalg, signal, stats

from statsmodels_svarma._core.specification import Sample, Specification
from statsmodels_svarma._estimators.posterior.prior import Prior
from statsmodels_svarma._estimators.posterior.problem import Problem
from statsmodels_svarma._estimators.posterior.sampler import sample
from statsmodels_svarma._estimators.posterior.standard import Standard
from statsmodels_svarma._topics.resampling import rebuild
from statsmodels_svarma.volatility.ahead import Ahead
from statsmodels_svarma.volatility.base import INDEPENDENT, Volatility

PRIOR = Prior(ar=0.5)
CHANGING = Volatility(garch=True, common=True, outliers=True)
# The model and its rows. In "zero", the last shock leaves the first series' level.
CASES = {
    "two": (Specification(2, 1, 1, (0,), 0, ("sgt",) * 2, CHANGING), 60),
    "four": (Specification(4, 6, 1, (0,), 0, ("skewt",) * 4), 80),
    "zero": (Specification(2, 1, 2, (0,), 0, ("skewt",) * 2), 30),
}


def blank(case):
    """Return a problem on fixed data, whose units all samples keep."""
    spec, rows = CASES[case]
    n, total = spec.k_endog, rows + spec.p
    errors = np.random.default_rng(0).standard_normal((total, n))
    endog = signal.lfilter([1], [1, -0.6], errors @ (np.eye(n) + np.tri(n) / 2), 0)
    zeros = np.zeros((2, n, n), bool)
    zeros[1, 0, -1] = case == "zero"
    data = Sample(endog, np.ones((total, spec.k_trend)), np.ones((total, 0)))
    return Problem.of(data, spec, PRIOR, zeros=zeros)


def is_ordinary(data, fixed):
    """Whether the fixed units roughly whiten the errors, as the sampler's own do."""
    if not np.abs(data.endog).max() < 100:
        return False
    y, x = data.endog[fixed.spec.p :], data.regressors(fixed.spec.p)
    errors = np.linalg.solve(
        fixed.units.root, (y - x @ np.linalg.lstsq(x, y, None)[0]).T
    )
    sizes = linalg.svdvals(errors) / np.sqrt(len(x) - x.shape[1])
    return sizes.min() > 1 / 3 and sizes.max() < 3


def sizes(spec, shocks, shapes):
    return np.sqrt(np.mean(spec.scales(shocks, shapes).regular[spec.q :] ** 2, axis=0))


def simulate(fixed, rng):
    """Return a problem, and the parameters, shocks, regime and rank behind its data."""
    spec, units, rows, n = fixed.spec, fixed.units, fixed.rows, fixed.spec.k_endog
    while True:
        ma, regime, rank = draw_ma(n, spec.q, PRIOR.ma, rng)
        shapes = draw_shapes(spec, rng)
        coefficients = draw_coefficients(units, spec.p, rows, PRIOR.ar, 1, rng)[0]
        theta = spec.assemble(coefficients, units.root @ ma, shapes)
        parts = spec.split(theta)
        if fixed.zeros.any():
            effects = np.linalg.solve(np.eye(n) - parts.ar.sum(0), parts.ma.sum(0))
            parts.ma[:] = parts.ma @ linalg.qr(effects.T)[0] * rng.choice([-1, 1], n)
        laws = spec.distributions(shapes)
        shocks = np.column_stack([each.rvs(rows + spec.q, rng) for each in laws])
        if spec.path != INDEPENDENT:
            ahead = Ahead(spec.path, shapes[spec.path_slice], n, -spec.q)
            shocks = ahead.scale(shocks[:, :, None], rng)[:, :, 0]
        if spec.path.garch:  # the B_j are for shocks of about the sample's size
            levels = sizes(spec, shocks, shapes) / np.exp(0.08 * rng.normal(size=n))
            levels /= spec.path.outlier_inflation(shapes[spec.path_slice])
            shocks /= levels
            parts.shapes[spec.path_slice][:n] /= levels
        data = rebuild(fixed.sample, parts, shocks)
        if is_ordinary(data, fixed):  # choosing by the data leaves ranks uniform
            break
    levels = sizes(spec, shocks, parts.shapes)
    parts.ma[:] *= levels
    problem = replace(fixed, sample=data, units=units._replace(weights=np.ones(rows)))
    return problem, theta, shocks / levels, regime, rank


def features(spec, theta, shocks):
    """Return figures that do not depend on the order or the signs of the shocks."""
    parts = spec.split(theta)
    ma, own = parts.ma, spec.by_family(parts.shapes)
    found = {
        "variance": np.sum(ma[:, 0] ** 2),
        "autocovariance": np.sum(ma[1:, 0] * ma[:-1, 1]).round(9),
        "last autocovariance": (ma[-1, 1] @ ma[0, 1]).round(9),
        "impact's determinant": abs(np.linalg.det(ma[0])),
        "rotation": np.sum(ma[0, 0] ** 4) / np.sum(ma[0, 0] ** 2) ** 2,
        "last shapes": sum(shapes[-1] for _, shapes in own if len(shapes)),
        "first shocks": np.sum(shocks[0] ** 2),
        "last shocks": np.sum(shocks[-1] ** 2),
        "kurtosis": np.mean(shocks**4),
        "skewness": np.sum(np.mean(shocks**3, axis=0) * ma[0, 0]),
    }
    if spec.k_regressors:
        found["last coefficient"] = parts.coefficients[0, -1]
        found["own lag"], found["other lag"] = parts.ar[0, 0, :2]
        found["size of the last lag"] = np.sum(parts.ar[-1] ** 2)
    if spec.path != INDEPENDENT:
        found["volatility"] = parts.shapes[-2 if spec.path.outliers else -1]
    return found


def replicate(case, seed, effort=0.5):
    """Return the truth's ranks, and the stated and true regimes and MA ranks."""
    rng, spec = np.random.default_rng([seed, len(case)]), CASES[case][0]
    problem, theta, shocks, regime, rank = simulate(blank(case), rng)
    n = spec.k_endog  # Standard.of would take the prior's units from these data
    standard = Standard(problem, problem.sample.endog, np.arange(n), np.ones(n))
    found = sample(standard, 200, rng, disp=False, effort=effort, rounds=1)
    pairs = zip(found.theta, found.shocks, strict=True)
    draws = pd.DataFrame([features(spec, *each) for each in pairs])
    truth = pd.Series(features(spec, theta, shocks))
    ties = rng.random(len(truth)) * ((draws == truth).sum() + 1)
    ranks = ((draws < truth).sum() + ties) / (len(draws) + 1)
    stated = {"regime": found.probability, "MA rank": found.rank_probability}
    pairs = []
    for (name, shares), k in zip(stated.items(), (regime, rank), strict=True):
        ranks[name] = shares[:k].sum() + rng.random() * shares[k]
        pairs += [(name, share, i == k) for i, share in enumerate(shares)]
    return ranks, pd.DataFrame(pairs, columns=["of", "stated", "true"])


def report(outcomes):
    """Return tables of the ranks' uniformity and of the probabilities' calibration."""
    ranks, pairs = zip(*outcomes, strict=True)
    ranks, pairs = pd.DataFrame(ranks), pd.concat(pairs, ignore_index=True)
    uniform = {
        "KS p-value": ranks.apply(lambda each: stats.kstest(each, "uniform").pvalue),
        "90% covers": ((ranks - 0.5).abs() < 0.45).mean(),
    }
    bins = pd.cut(pairs.stated, [-1, 0.05, 0.3, 0.7, 1.01]).rename("group")
    groups = pairs.groupby(["of", bins], observed=True)
    return pd.DataFrame(uniform), groups.mean().assign(count=groups.size())


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 200
    for name in sys.argv[2:] or CASES:
        start = time.process_time()
        tables = report([replicate(name, seed) for seed in range(samples)])
        print(f"{name}: {samples} samples, {time.process_time() - start:.0f} s")
        print(*(each.round(3) for each in tables), sep="\n", flush=True)
