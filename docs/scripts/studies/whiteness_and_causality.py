"""How often the tests of whiteness and causality reject at the 5% level."""

import argparse
import warnings

import numpy as np

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import GaussianMixture, SkewT
from statsmodels_svarma.parallel import run_tasks

ROWS = 500
BIMODAL, SKEWED = GaussianMixture(0.4, 1.15, 0.3), SkewT(0.6, 6)
EYE, NEXT = np.eye(3), np.eye(3, k=1)
IMPACT = np.array([[1.0, 0.4], [-0.3, 0.8]])
VAR = SVARMAProcess([0.5 * EYE, -0.3 * EYE], [EYE + 0.3 * NEXT], BIMODAL)
ARMA = SVARMAProcess([0.6], [1.0, 0.5], BIMODAL)
MIRRORED = SVARMAProcess([0.6], [1.0, 2.0], SKEWED)
PAIR = SVARMAProcess(
    [[[0.5, 0.0], [0.2, 0.4]]], [IMPACT, [[0.4, 0.0], [0.3, 2.0]] @ IMPACT], SKEWED
)
# The process, the model's keywords and the estimator.
WHITENESS = {
    "VAR(2) of 3 series, bimodal, ML": (VAR, {}, "ml"),
    "ARMA(1, 1), bimodal, ML": (ARMA, {"n_inside": 0}, "ml"),
    "2 series, a root inside, ML": (PAIR, {"dist": "skewt", "n_inside": 1}, "ml"),
    "2 series, a root inside, GMM": (PAIR, {"n_inside": 1}, "gmm"),
    "ARMA(1, 1), root inside, cumulant": (MIRRORED, {"n_inside": 1}, "cumulant"),
    "2 series, the true values": (PAIR, {}, None),
}
# A_1, if any, and M_1. Only in the chains does the third series cause the first.
CAUSALITY = {
    "No links": (None, 0.5 * EYE),
    "One link of the two": (None, 0.5 * EYE + np.diag([0.0, 0.6], 1)),
    "One link, and feedback": (None, 0.3 * NEXT.T + np.diag([0.6, 0.0], 1)),
    "Triangular, order (1, 1)": (0.5 * EYE + 0.2 * NEXT.T, 0.4 * EYE + 0.3 * NEXT.T),
    "Chain of 0.2": (None, 0.2 * NEXT),
    "Chain of 0.4": (None, 0.4 * NEXT),
}


def whiteness(design, seed):
    process, options, method = WHITENESS[design]
    data = process.simulate(ROWS, seed)
    options = {"dist": "mixture", "volatility": "constant"} | options
    model = SVARMANonGaussian(data, order=process.order, **options)
    if method is None:
        res = model.smooth(process, cov_type="none")
    else:
        res = model.fit(method, n_starts=2, cov_type="none", regime_by="likelihood")
    single = [res.test_serial_correlation(df_adjust=each)[0, 1, -1] for each in (0, 1)]
    return res.test_whiteness().pvalue, *single


def causality(design, seed):
    ar, ma = CAUSALITY[design]
    process = SVARMAProcess(None if ar is None else [ar], [EYE, ma])
    data = process.simulate(ROWS, seed)
    res = SVARMANonGaussian(data, order=process.order, dist="normal").fit(n_starts=1)
    return res.test_causality(0, 2).pvalue, res.test_causality(0).pvalue


def replicate(task):
    test, design, seed = task
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return test(design, seed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--n-jobs", type=int, default=1)
    args = parser.parse_args()
    for test, designs in (whiteness, WHITENESS), (causality, CAUSALITY):
        for design in designs:
            tasks = [(test, design, seed) for seed in range(args.replications)]
            pvalues = np.array(run_tasks(replicate, tasks, n_jobs=args.n_jobs))
            cells = (f"{100 * share:.1f}" for share in (pvalues <= 0.05).mean(axis=0))
            print(f"| {design} | {' | '.join(cells)} |", flush=True)
        print()


if __name__ == "__main__":
    main()
