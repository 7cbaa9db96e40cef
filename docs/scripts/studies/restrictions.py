"""Size and power of the Wald and likelihood-ratio tests of restrictions."""

import argparse
import warnings

import numpy as np
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.parallel import run_tasks

ROWS = 500
PROCESS = SVARMAProcess(
    [[[0.5, 0.0], [0.2, 0.3]]],
    [[[1.0, 0.3], [-0.4, 0.8]], [[1.6, -0.3], [0.1, 0.4]]],
    [SkewT(0.6, 5), SkewT(-0.5, 6)],
)
HYPOTHESES = {
    "long_run.shock2.y1": "true",
    "impact.shock2.y1": "false",
}


def replicate(seed):
    """Return the p-values, as [hypothesis, method]."""
    model = SVARMANonGaussian(
        PROCESS.simulate(ROWS, rng=seed),
        dist="skewt",
        n_inside=PROCESS.n_inside,
        volatility="constant",
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        results = model.fit(regime_by="likelihood")
        return [
            [results.test_restrictions({name: 0}, way).pvalue for way in ("wald", "lr")]
            for name in HYPOTHESES
        ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    seeds = list(range(options.replications))
    rejects = 100.0 * (
        np.array(run_tasks(replicate, seeds, n_jobs=options.n_jobs)) < 0.05
    )
    rates, errors = rejects.mean(axis=0), rejects.std(axis=0) / np.sqrt(len(seeds))
    print("| Hypothesis | Is | Wald | Likelihood ratio |\n|---|---|---|---|")
    for (name, truth), rate, error in zip(
        HYPOTHESES.items(), rates, errors, strict=True
    ):
        cells = " | ".join(map("{:.1f}% ({:.1f})".format, rate, error))
        print(f"| `{name} = 0` | {truth} | {cells} |")


if __name__ == "__main__":
    main()
