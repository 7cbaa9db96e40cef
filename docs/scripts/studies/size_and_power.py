"""
How often the test of independence rejects at the 5% level, and the notes appear.

The test uses 19 draws, which reject at 5% exactly when every draw is
below the statistic. They are made one at a time, to stop at the first that is not.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.distributions import Normal, StudentT
from statsmodels_svarma.parallel import run_tasks

AR = np.array([[0.5, 0.0], [0.2, 0.4]])
IMPACT = np.array([[1.0, 0.4], [-0.3, 0.8]])
BURN = 100
# The second variable's own MA coefficient, the shocks' degrees of freedom, whether they
# are jointly t, and the share of --replications. The MA roots are -2.5 and minus
# that coefficient's reciprocal.
DESIGNS = {
    "fundamental, normal": (0.5, None, False, 0.5),
    "fundamental, t(10)": (0.5, 10, False, 1.0),
    "fundamental, t(5)": (0.5, 5, False, 1.0),
    "one root inside, t(10)": (2.0, 10, False, 0.15),
    "one root inside, t(5)": (2.0, 5, False, 0.15),
    "fundamental, joint t(5)": (0.5, 5, True, 0.25),
}
TESTS = ["Independence"]


def simulate(design, rows, rng):
    own, df, common, _ = DESIGNS[design]
    size = BURN + rows, 2
    if common:
        scale = np.sqrt((df - 2) / rng.chisquare(df, (size[0], 1)))
        shocks = scale * rng.standard_normal(size)
    else:
        shocks = (Normal() if df is None else StudentT(df)).rvs(size, rng)
    ma = np.array([[0.4, 0.0], [0.3, own]])
    errors, data = shocks @ IMPACT.T, np.zeros(size)
    for t in range(1, len(data)):
        data[t] = AR @ data[t - 1] + errors[t] + ma @ errors[t - 1]
    return data[BURN:]


def bootstrap_rejects(test, rng):
    """Return whether 19 draws all lie below the statistic, and how many failed."""
    below = failed = 0
    while below < 19 and failed < 19:
        result = test(repl=1, rng=rng, disp=False)
        if result.pvalue == 1:
            break
        below += result.pvalue < 1
        failed += result.details["n_failed"]
    return below == 19, failed


def replicate(task):
    design, rows, replication = task
    rng = np.random.default_rng([2019, list(DESIGNS).index(design), replication])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        res = SVARMANonGaussian(
            simulate(design, rows, rng),
            order=(1, 1),
            dist="mixture",
            volatility="constant",
        ).fit(regime_by="likelihood")
    notes = " ".join(res.notes)
    independence, failed = bootstrap_rejects(res.test_independence, rng)
    wrong = res.n_inside != (DESIGNS[design][0] > 1)
    gaussian, tie = "Gaussian" in notes, "Regimes nearly tie" in notes
    return {
        "Independence": independence,
        "Wrong regime": wrong,
        "Gaussian note": gaussian,
        "Tie note": tie,
        "Wrong regime, neither note": wrong and not (gaussian or tie),
        "failed": failed,
    }


def print_table(shares, counts):
    rows = [["Process", "Samples", *shares.columns], ["---"] * (2 + shares.shape[1])]
    for design, row in shares.iterrows():
        errors = np.sqrt(row * (1 - row) / counts[design])
        cells = map("{:.1f} ({:.1f})".format, 100 * row, 100 * errors)
        rows.append([design, str(counts[design]), *cells])
    print("\n".join(f"| {' | '.join(row)} |" for row in rows), end="\n\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--rows", type=int, default=500)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    args = parser.parse_args()

    tasks = [
        (design, args.rows, replication)
        for design in args.designs
        for replication in range(max(round(DESIGNS[design][3] * args.replications), 1))
    ]
    outcomes = pd.DataFrame(run_tasks(replicate, tasks, n_jobs=args.n_jobs))
    failed = outcomes.pop("failed").sum()
    groups = outcomes.groupby(np.array([task[0] for task in tasks]), sort=False)
    print_table(groups.mean()[TESTS], groups.size())
    print_table(groups.mean().drop(columns=TESTS), groups.size())
    print(f"Monte Carlo errors are in brackets. Failed draws: {failed}.")


if __name__ == "__main__":
    main()
