"""
Coverage of 90% bands and forecast intervals under GARCH shocks, as Markdown.

The bands are of fits in the true regime, for shocks scaled as in their sample. The
intervals are one step ahead at the true values, split by the shocks' recent size.
"""

import argparse
import warnings

import numpy as np
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.labelling import match_shocks
from statsmodels_svarma.distributions import StudentT
from statsmodels_svarma.volatility import GARCH

IMPACT, CLUSTERS = np.array([[1, 0.3], [0.5, 1]]), GARCH(arch=0.15, garch=0.75)
PROCESSES = {
    name: SVARMAProcess(
        [[[0.6, 0.2], [-0.2, 0.5]]],
        [IMPACT, np.array(ma) @ IMPACT],
        StudentT(8),
        volatility=CLUSTERS,
    )
    for name, ma in {
        "Invertible": [[0.5, 0.1], [0.2, 0.4]],
        "Non-invertible": [[2.0, 0.3], [0.2, 0.4]],
    }.items()
}


def bands(process, seed, draws):
    """Return each kind of band's coverage over horizons 0 to 6, in one sample."""
    options = {"dist": "t", "volatility": "garch", "n_inside": process.n_inside}
    model = SVARMANonGaussian(process.simulate(300, seed), **options)
    truth = process.irf(6) * np.sqrt((model.smooth(process).volatility ** 2).mean(0))
    results = model.fit(n_starts=4, disp=False, regime_by="likelihood")
    results = results.relabel(*match_shocks(results.irf(2).irfs, process.irf(2)))
    methods = "delta", results.bootstrap(draws, seed, disp=False)
    limits = [results.irf(6).bands(method, 0.1) for method in methods]
    return [((lower <= truth) & (truth <= upper)).mean() for lower, upper in limits]


def intervals(process, origins):
    """Return the coverage after the calmest and the wildest third of the past."""
    values, found = process.simulate(100 + 5 * origins, 0), []
    for last in range(100, len(values), 5):
        results = SVARMANonGaussian(values[last - 100 : last]).smooth(process, "none")
        lower, upper = results.get_forecast().conf_int(0.1).reshape(2, -1)
        covered = (lower <= values[last]) & (values[last] <= upper)
        found.append(((results.shocks[-8:] ** 2).mean(), covered.mean()))
    thirds = np.array_split(np.array(sorted(found))[:, 1], 3)
    return thirds[0], thirds[2]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("--replications", type=int, default=30)
    parser.add_argument("--draws", type=int, default=39)
    parser.add_argument("--origins", type=int, default=600)
    args = parser.parse_args()
    warnings.simplefilter("ignore", ModelWarning)
    print("| Process | Delta | Bootstrap | Forecast, calm | Forecast, wild |")
    print("|---|---|---|---|---|")
    for name, process in PROCESSES.items():
        shares = [bands(process, seed, args.draws) for seed in range(args.replications)]
        cells = [
            f"{100 * each.mean():.1f} ({100 * each.std() / np.sqrt(len(each)):.1f})"
            for each in (*np.transpose(shares), *intervals(process, args.origins))
        ]
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
