"""Coverage of 95% intervals of the estimators for one series, in the right regime.

With --identification: how often the regression of squares finds non-Gaussian
dependence, and the default fit the right regime. With --shapes: how often the
shapes get an interval, and how often they get one that misses.
"""

import argparse
import warnings

import numpy as np
from scipy import signal

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.distributions import GLD, Laplace, Normal
from statsmodels_svarma.parallel import run_tasks

LIGHT = GLD.from_moments(0.85, 3)
SHOCKS = {
    "normal": Normal().rvs,
    "GLD": LIGHT.rvs,
    "gamma(4)": lambda size, rng: (rng.gamma(4, size=size) - 4) / 2,
    "exponential": lambda size, rng: rng.exponential(size=size) - 1,
    "Laplace": Laplace().rvs,
}
CUMULANTS = {"GLD": (0.85, 0), "gamma(4)": (1, 1.5), "exponential": (2, 6)}
# AR coefficients, MA coefficient and shocks; the intercept and the impact are 1.
DESIGNS = [
    ((), 0.5, "GLD"),
    ((), 1.0, "GLD"),
    ((), 2.0, "GLD"),
    ((0.5,), -2.0, "GLD"),
    ((0.5,), 2.0, "gamma(4)"),
    ((), 2.0, "exponential"),
]
ESTIMATORS = {
    "cumulant": {"method": "cumulant"},
    "fourth=True": {"method": "cumulant", "fourth": True},
    "smm": {"method": "smm"},
    "smd": {"method": "smd"},
}


def simulate(design, rows, rng):
    ar, theta, shock = design
    forcing = 1 + signal.lfilter([1, theta], [1], SHOCKS[shock](rows + 100, rng))
    return signal.lfilter([1], [1, *(-a for a in ar)], forcing)[100:]


def covers(task):
    """Say whether each Wald interval, then the MA term's distance interval, covers."""
    number, name, rows, replication = task
    ar, theta, _ = design = DESIGNS[number]
    rng = np.random.default_rng([2015, number, replication])
    # A root on the circle belongs to both regimes.
    regime = None if abs(theta) == 1 else int(abs(theta) > 1)
    y = simulate(design, rows, rng)
    model = SVARMANonGaussian(y, order=(len(ar), 1), n_inside=regime)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        res = model.fit(rng=rng, **ESTIMATORS[name])
    truth = np.array([1, *ar, theta, 1])
    low, high = np.asarray(res.conf_int())[: len(truth)].T
    test = res.test_distance(res.param_names[len(ar) + 1], theta)
    return [*((low <= truth) & (truth <= high)), test.pvalue > 0.05]


def identified(task):
    shock, rows, replication = task
    rng = np.random.default_rng([2016, rows, replication])
    model = SVARMANonGaussian(simulate(((), 2.0, shock), rows, rng), order=(0, 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        res = model.fit(method="cumulant", fourth=True, rng=rng)
    test = res.test_identification()
    literal = test.details["zero_slopes_pvalue"]
    return test.pvalue <= 0.05, literal <= 0.05, res.n_inside == 1


def shapes(task):
    """Say whether each shape has an interval, and whether it has one that misses."""
    shock, name, rows, replication = task
    rng = np.random.default_rng([2017, rows, replication])
    y = simulate(((), 2.0, shock), rows, rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        model = SVARMANonGaussian(y, order=(0, 1), n_inside=1)
        res = model.fit(rng=rng, **ESTIMATORS[name])
    truth = (
        (LIGHT.lambda3, LIGHT.lambda4) if name in ("smm", "smd") else CUMULANTS[shock]
    )
    return [
        outcome
        for value, (low, high) in zip(truth, res.conf_int()[3:], strict=False)
        for outcome in (np.isfinite(low), value < low or value > high)
    ]


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--rows", type=int, default=2000)
    parser.add_argument("--estimators", nargs="+", choices=ESTIMATORS)
    parser.add_argument("--identification", action="store_true")
    parser.add_argument("--shapes", action="store_true")
    args = parser.parse_args()

    def percentages(function, *cell):
        tasks = [(*cell, args.rows, i) for i in range(args.replications)]
        outcomes = run_tasks(function, tasks, n_jobs=args.n_jobs, disp=False)
        return [f"{share:.1f}" for share in 100 * np.mean(outcomes, axis=0)]

    error = 100 * np.sqrt(0.95 * 0.05 / args.replications)
    print(f"Monte Carlo error at 95% or 5%: {error:.1f} points")
    if args.identification:
        print_row("Shocks", "Test rejects", "Zero slopes rejected", "Right regime")
        for shock in SHOCKS:
            print_row(shock, *percentages(identified, shock))
        return
    if args.shapes:
        print_row(
            "Estimator", "Shocks", "First given", "wrong", "Second given", "wrong"
        )
        for name in args.estimators or ESTIMATORS:
            for shock in ["GLD"] if name in ("smm", "smd") else CUMULANTS:
                print_row(name, shock, *percentages(shapes, shock, name))
        return
    columns = "Intercept", "AR", "MA", "Impact", "MA, distance"
    print_row("Estimator", "AR, MA, shocks", *columns)
    for name in args.estimators or ESTIMATORS:
        for number, (ar, theta, shock) in enumerate(DESIGNS):
            shares = percentages(covers, number, name)
            if not ar:
                shares.insert(1, "")
            print_row(name, f"{ar[0] if ar else 'none'}, {theta:g}, {shock}", *shares)


if __name__ == "__main__":
    main()
