"""
Coverage of 90% bands for a non-invertible bivariate process.

Each sample gets the papers' estimator, with all regimes searched. Its shocks are
matched to the true ones in order and sign. No sample is left out, so a wrong regime
counts against the bands.

    python docs/scripts/studies/band_coverage.py --replications 150 --draws 199
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.labelling import match_shocks
from statsmodels_svarma.distributions import GaussianMixture, StudentT
from statsmodels_svarma.parallel import run_tasks, spawn_seeds

IMPACT = np.array([[1.0, 0.3], [-0.4, 1.0]])
# The MA roots are -2 and -1/2. The second shock is not a mixture, as the fit assumes.
MA = [IMPACT, np.array([[0.5, 0.0], [1.0, 2.0]]) @ IMPACT]
SHOCKS = [GaussianMixture(0.2, 1.2, 1.2), StudentT(6)]
DESIGNS = {
    "cyclical": SVARMAProcess([[[0.6, 0.1], [-0.2, 0.5]]], MA, SHOCKS),
    # Responses that vanish well before the last horizon strain the delta method.
    "short-lived": SVARMAProcess([[[0.3, 0.0], [0.0, -0.2]]], MA, SHOCKS),
}
PERIODS, SIGNIF = 10, 0.1


def truths(process):
    """Return what the bands are to cover, as [horizon, variable, shock]."""
    responses = process.irf(PERIODS)
    squares = (responses**2).cumsum(axis=0)
    return {
        "responses": responses,
        "cumulative": responses.cumsum(axis=0),
        "shares": squares / squares.sum(axis=2, keepdims=True),
    }


def replicate(seed, process, nobs, draws):
    """Return the regime, the failed draws, and each band's arrays, for one sample."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        results = SVARMANonGaussian(
            process.simulate(nobs, rng),
            order=(1, 1),
            dist="mixture",
            volatility="constant",
        ).fit(regime_by="likelihood")
        results = results.relabel(*match_shocks(results.irf(2).irfs, process.irf(2)))
        methods = {"delta": "delta"}
        if draws:
            methods["bootstrap"] = results.bootstrap(draws, rng)
        irf = results.irf(PERIODS)
        makers = {
            "responses": irf.bands,
            "cumulative": partial(irf.bands, cumulative=True),
            "shares": results.fevd(PERIODS + 1).bands,
        }
        found = {}
        for what, make in makers.items():
            for name, method in methods.items():
                point, path = (make(method, SIGNIF, whole) for whole in (False, True))
                arrays = np.array([point.estimate, point.stderr, *point, *path])
                found[what, name] = (
                    arrays.swapaxes(1, 2) if what == "shares" else arrays
                )
    return results.n_inside, methods["bootstrap"].n_failed if draws else 0, found


def describe(arrays, truth):
    """Summarise one kind of band over the replications."""
    estimate, stderr, lower, upper, path_lower, path_upper = arrays.swapaxes(0, 1)
    points = (lower <= truth) & (truth <= upper)
    paths = ((path_lower <= truth) & (truth <= path_upper)).all(axis=1)
    row = {}
    for name, covered in (("pointwise", points), ("whole path", paths)):
        by_sample = 100 * covered.reshape(len(covered), -1).mean(axis=1)
        by_cell = 100 * covered.mean(axis=0)
        error = by_sample.std(ddof=1) / np.sqrt(len(by_sample))
        row[name] = f"{by_sample.mean():.1f} ({error:.1f})"
        row[f"{name}, range"] = f"{by_cell.min():.0f} to {by_cell.max():.0f}"
    ratio = np.sqrt((stderr**2).mean(axis=0)) / estimate.std(axis=0, ddof=1)
    row["stderr / spread"] = f"{np.median(ratio):.2f}"
    row["ratio, range"] = f"{ratio.min():.2f} to {ratio.max():.2f}"
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("--replications", type=int, default=150)
    parser.add_argument("--draws", type=int, default=199, help="0 skips the bootstrap")
    parser.add_argument("--nobs", type=int, default=500)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--design", choices=DESIGNS, default="cyclical")
    args = parser.parse_args()
    process = DESIGNS[args.design]
    regimes, failed, found = zip(
        *run_tasks(
            partial(replicate, process=process, nobs=args.nobs, draws=args.draws),
            spawn_seeds(0, args.replications),
            n_jobs=args.n_jobs,
        ),
        strict=True,
    )
    rows = {
        key: describe(np.array([each[key] for each in found]), truths(process)[key[0]])
        for key in found[0]
    }
    print(f"Right regime: {regimes.count(process.n_inside)} of {len(regimes)}")
    print(f"Failed draws: {sum(failed)} of {args.draws * len(regimes)}")
    print("Coverage in percent (Monte Carlo error), and its range over the cells")
    print(pd.DataFrame(rows).T.to_string())


if __name__ == "__main__":
    main()
