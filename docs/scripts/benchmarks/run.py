"""
Time the package against VARMAX in one run, and print Markdown tables.

    python docs/scripts/benchmarks/run.py blanchard_quah.csv [--only PART ...]

The `applied` and `published` parts read the folder `applied` beside the file.
All times are CPU times, on one core.
"""

import argparse
import importlib
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from deconvolution import peak_megabytes
from statsmodels.tsa.api import VARMAX
from threadpoolctl import threadpool_limits

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess, select_order
from statsmodels_svarma._estimators import driver
from statsmodels_svarma._estimators.ml import grid as orders
from statsmodels_svarma.distributions import SkewT

# Each of these modules has cases(bq), which returns the calls to time by label.
FEATURES = "likelihoods", "gmm", "univariate", "restrictions", "bootstrap"


def seconds(call, number=1):
    start = time.process_time()
    for _ in range(number):
        call()
    return (time.process_time() - start) / number


@contextmanager
def timed(module, name):
    """Yield a list that gets the first argument and the time of a function's calls."""
    calls, function = [], getattr(module, name)

    def wrapper(first, *args, **options):
        start, result = time.process_time(), function(first, *args, **options)
        calls.append((first, time.process_time() - start))
        return result

    with patch.object(module, name, wrapper):
        yield calls


def paired(ours, baseline, repeats, number=1):
    """Return median times, taken in turns so that both meet the same load."""
    ours()
    pairs = [(seconds(ours, number), seconds(baseline, number)) for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*pairs, strict=True)]


def fit_varmax(bq, order=(1, 2), trend="n"):
    return VARMAX(bq, order=order, trend=trend).fit(maxiter=500, disp=False)


def median_seconds(call, repeats=3):
    return statistics.median(seconds(call) for _ in range(repeats))


def default_fit(data, order, seed=None):
    """Return the times of a default fit with its bands, and of its posterior alone."""

    def call():
        model = SVARMANonGaussian(data, order=order)
        model.fit(rng=seed, n_jobs=1, disp=False).irf(20).bands()

    with timed(driver, "posterior") as calls:
        taken = seconds(call)
    return taken, sum(own for _, own in calls)


def fit(data, order, trend="n", disp=False, **options):
    """Run the papers' estimator."""
    model = SVARMANonGaussian(
        data, order=order, trend=trend, dist="mixture", volatility="constant"
    )
    return model.fit(disp=disp, regime_by="likelihood", **options)


def header(*columns):
    print("\n|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def varmax(bq):
    header("Call", "Ours", "VARMAX", "Times as fast")
    for order in (1, 2), (4, 1):
        fit(bq, order)
        pairs = [
            (
                median_seconds(partial(fit, bq, order)),
                seconds(partial(fit_varmax, bq, order)),
            )
            for _ in range(3)
        ]
        ours, theirs = np.median(pairs, axis=0)
        times = f"{ours:.3f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}"
        row(f"The papers' estimator, order {order}", *times)
    results, other = fit(bq, (4, 1)), VARMAX(bq, order=(4, 1), trend="n")
    ours, theirs = paired(
        partial(results.model.score, results.params),
        partial(other.loglike, other.start_params),
        repeats=21,
        number=100,
    )
    times = f"{1e6 * ours:.0f} µs", f"{1e6 * theirs:.0f} µs", f"{theirs / ours:.1f}"
    row("`score` against `loglike`, order (4, 1)", *times)


def features(bq):
    header("Call", "Seconds", "In VARMAX fits")
    unit = median_seconds(partial(fit_varmax, bq))
    for name in FEATURES:
        for label, call in importlib.import_module(name).cases(bq).items():
            ours = median_seconds(call)
            row(label, f"{ours:.3f}", f"{ours / unit:.3f}")


def simulate(n, p, nobs):
    """Return data from a process with half of its roots inside, and its regime."""
    rng = np.random.default_rng(0)
    impact = np.eye(n) + 0.2 * rng.normal(size=(n, n))
    slopes = np.linspace(0.4, 0.6, n) ** np.resize([1, -1], n)
    ar = [0.5 * np.eye(n), -0.2 * np.eye(n)][:p]
    process = SVARMAProcess(ar, [impact, impact * slopes], SkewT(0.4, 6))
    return process.simulate(nobs, rng=1), process.n_inside


def simulated_fit(n, p, nobs):
    """Return a fit's median time and peak memory, and whether it finds the regime."""
    data, regime = simulate(n, p, nobs)
    warnings.simplefilter("ignore")
    call = partial(fit, data, (p, 1), "c")
    with threadpool_limits(1):
        right = call().n_inside == regime
        taken = median_seconds(call)
    return taken, peak_megabytes(), right


def size(bq):
    header("n", "Order", "T", "Seconds", "In VARMAX fits", "Peak MB", "Right regime")
    long = [(2, 1, 10**power) for power in (3, 4, 5)]
    unit = median_seconds(partial(fit_varmax, bq))
    for n, p, nobs in *long, (4, 4, 450), (6, 2, 500):
        # A process of its own, so that the peak is this fit's.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            taken, peak, right = pool.submit(simulated_fit, n, p, nobs).result()
        figures = f"{taken:.2f}", f"{taken / unit:.2f}", f"{peak:.0f}"
        row(str(n), f"({p}, 1)", f"{nobs:,}", *figures, "yes" if right else "no")


def study(name):
    sys.path.append(str(Path(__file__).parents[1] / "studies"))
    return importlib.import_module(name)


def default(bq):
    """Time the default fit of order (2, 1), whose work depends on the seed."""
    header("Call", "Seconds", "VARMAX", "Ratio", "Least", "Most", "In posteriors")
    default_fit(bq[:40], (0, 1))  # loads the code
    times, units = [], []
    for seed in range(1, 10):
        times.append(default_fit(bq, (2, 1), seed))
        if seed % 3 == 2:
            units.append(seconds(partial(fit_varmax, bq, (2, 1), "c")))
    (whole, sampling), unit = np.transpose(times), np.median(units)
    ratios = np.quantile(whole / unit, [0.5, 0, 1])
    figures = np.median(whole), unit, *ratios, np.median(whole / sampling)
    row("The default fit and its bands", *(f"{each:.2f}" for each in figures))


def published(bq, folder):
    """Time the default fit of five series, against its own posterior."""
    data, p = study("applied_data").published(folder)["optimism"]
    taken, sampling = default_fit(data, (p, 1))
    header("Data", "Seconds", "Posterior", "Ratio")
    figures = f"{taken:.0f}", f"{sampling:.0f}", f"{taken / sampling:.2f}"
    row(f"optimism, order ({p}, 1)", *figures)


def rows(bq):
    """Time the default fit of order (1, 1) on ever longer samples, with three seeds."""
    header("T", "Seconds", "Of which the posterior")
    for nobs in 200, 2000, 20_000:
        data = simulate(2, 1, nobs)[0]
        figures = np.median([default_fit(data, (1, 1), seed) for seed in range(3)], 0)
        row(f"{nobs:,}", *(f"{each:.1f}" for each in figures))


def applied(bq, folder):
    """Time the posterior, and fits of four and five real series."""
    data = study("applied_data").load(folder)
    designs = [
        SVARMANonGaussian(each.simulate(), order=each.order)
        for each in study("regime_designs").DESIGNS.values()
    ]
    oil = SVARMANonGaussian(data["kilian_oil"], order=(4, 1))
    four = data["svars_ln"][["q", "pi", "s", "r"]]
    calls = {
        "The posterior, order (1, 1)": partial(
            SVARMANonGaussian(bq, order=(1, 1)).posterior, disp=False
        ),
        "The same, mean of the twelve designs": lambda: [
            each.posterior(disp=False) for each in designs
        ],
        "The posterior of the oil data, order (4, 1)": partial(
            oil.posterior, disp=False
        ),
        "A fit of the oil data, order (4, 1)": partial(
            fit, data["kilian_oil"], (4, 1), "c"
        ),
        "Gertler and Karadi's four series, order (4, 1)": partial(
            fit, data["gertler_karadi"], (4, 1), "c"
        ),
        "Four series of `svars_ln`, order (4, 1)": partial(fit, four, (4, 1), "c"),
    }
    header("Call", "Seconds", "In VARMAX fits")
    for label, call in calls.items():
        taken = seconds(call) / (len(designs) if "twelve" in label else 1)
        row(label, f"{taken:.2f}", f"{taken / seconds(partial(fit_varmax, bq)):.2f}")


def seeds(bq):
    """Time calls whose work depends on the seed, each beside a VARMAX fit."""
    calls = {
        "The papers' estimator, order (1, 2)": partial(fit, bq, (1, 2)),
        "The papers' estimator, order (4, 1)": partial(fit, bq, (4, 1)),
        "The posterior, order (1, 1)": SVARMANonGaussian(bq, order=(1, 1)).posterior,
    }
    ratios = {label: [] for label in calls}
    for seed in range(1, 21):
        unit = seconds(partial(fit_varmax, bq))
        for label, call in calls.items():
            ratios[label].append(seconds(partial(call, rng=seed, disp=False)) / unit)
    header("In VARMAX fits, over 20 seeds", "Least", "Median", "Mean", "Most")
    for label, own in ratios.items():
        figures = min(own), np.median(own), np.mean(own), max(own)
        row(label, *(f"{each:.3f}" for each in figures))


def grid(bq):
    """Time each order, and share those of each wave out as `n_jobs=2` does."""
    options = {"dist": "sgt", "volatility": "constant", "regime_by": "likelihood"}
    with timed(orders, "fit_order") as calls:
        taken = seconds(
            partial(select_order, bq, 8, 8, trend="n", disp=False, **options)
        )
    times = {(task.spec.p, task.spec.q): own for task, own in calls}
    shared = taken
    for wave in orders.waves(list(times)):
        cores = np.zeros(2)
        for order in wave:
            cores[cores.argmin()] += times[order]
        shared -= cores.min()
    unit = median_seconds(partial(fit_varmax, bq))
    header("Call", "Seconds", "On two cores", "Those in VARMAX fits")
    figures = f"{taken:.0f}", f"{shared:.0f}", f"{shared / unit:.0f}"
    row('`select_order`, p and q up to 8, `dist="sgt"`', *figures)


def main():
    every = varmax, features, size, default, published, rows, applied, seeds, grid
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("path", help="the Blanchard-Quah data, as CSV")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    bq = pd.read_csv(args.path, index_col="quarter")
    bq.index = pd.PeriodIndex(bq.index, freq="Q")
    warnings.simplefilter("ignore")  # VARMAX warns on every construction
    for part in applied, published:
        parts[part.__name__] = partial(part, folder=Path(args.path).parent)
    with threadpool_limits(1):
        for name in args.only:
            parts[name](bq)


if __name__ == "__main__":
    main()
