"""Size and power of the test of a delay, and coverage of the Wiener-Hopf factors."""

import argparse

import numpy as np

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.parallel import run_tasks
from statsmodels_svarma.polynomials import wiener_hopf

ROWS = 500
DETERMINANTS = (0.0, 0.5)  # of B_0


def replicate(task):
    """Return whether the regime is right, the test rejects, and intervals cover."""
    determinant, seed = task
    b = [[[1.0, 0.5], [2.0, 1.0 + determinant]], [[1.0, -1.0], [0.3, 0.8]]]
    process = SVARMAProcess([0.5 * np.eye(2)], b, [SkewT(0.5, 5), SkewT(-0.4, 6)])
    y = process.simulate(ROWS, rng=seed)
    results = SVARMANonGaussian(
        y, order=(1, 1), dist="skewt", volatility="constant"
    ).fit(regime_by="likelihood")
    rejects = results.test_informational_delay().conclusion == "reject"
    if results.n_inside != process.n_inside:
        return False, rejects, 0.0
    # The natural p and f do not depend on the order and the signs of the shocks.
    fitted, truth = results.wiener_hopf("natural"), wiener_hopf(b, "natural")
    gaps = np.abs(np.concatenate([fitted.p - truth.p, fitted.f - truth.f]))
    errors = np.concatenate([fitted.p_bse, fitted.f_bse])
    return True, rejects, (gaps < 1.96 * errors)[errors != 0].mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=400)
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    print("| det B_0 | Right regime | Rejections at 5% | Coverage of p and f at 95% |")
    print("|---|---|---|---|")
    for determinant in DETERMINANTS:
        tasks = [(determinant, seed) for seed in range(options.replications)]
        found = 100.0 * np.array(run_tasks(replicate, tasks, n_jobs=options.n_jobs))
        errors = found.std(axis=0) / np.sqrt(len(found))
        cells = map("{:.1f}% ({:.1f})".format, found.mean(axis=0), errors)
        print(f"| {determinant} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
