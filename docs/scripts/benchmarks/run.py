"""
Time the package against VARMAX in one run, and print Markdown tables.

    python docs/scripts/benchmarks/run.py blanchard_quah.csv [--only PART ...]

The `applied` part reads the folder of that name beside the file.
Run it on an idle machine. Everything uses one BLAS thread.
"""

import argparse
import importlib
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from deconvolution import peak_megabytes
from statsmodels.tsa.api import VARMAX
from threadpoolctl import threadpool_limits

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess, select_order
from statsmodels_svarma.distributions import SkewT

# Each of these modules has cases(bq), which returns the calls to time by label.
FEATURES = "likelihoods", "gmm", "univariate", "restrictions", "bootstrap"


def seconds(call, number=1):
    start = time.perf_counter()
    for _ in range(number):
        call()
    return (time.perf_counter() - start) / number


def paired(ours, baseline, repeats, number=1):
    """Return median times, taken in turns so that both meet the same load."""
    ours()
    pairs = [(seconds(ours, number), seconds(baseline, number)) for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*pairs, strict=True)]


def fit_varmax(bq, order=(1, 2)):
    return VARMAX(bq, order=order, trend="n").fit(maxiter=500, disp=False)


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
        ours, theirs = paired(
            partial(fit, bq, order), partial(fit_varmax, bq, order), 5
        )
        times = f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}"
        row(f"The papers' estimator, order {order}", *times)
    results, other = fit(bq, (4, 1)), fit_varmax(bq, (4, 1))
    ours, theirs = paired(
        partial(results.model.score, results.params),
        partial(other.model.loglike, other.params.to_numpy()),
        repeats=21,
        number=100,
    )
    times = f"{1e6 * ours:.0f} µs", f"{1e6 * theirs:.0f} µs", f"{theirs / ours:.1f}"
    row("`score` against `loglike`, order (4, 1)", *times)


def features(bq):
    header("Call", "Seconds", "In VARMAX fits")
    for name in FEATURES:
        for label, call in importlib.import_module(name).cases(bq).items():
            ours, unit = paired(call, partial(fit_varmax, bq), 3)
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
        taken = statistics.median(seconds(call) for _ in range(3))
    return taken, peak_megabytes(), right


def size(bq):
    header("n", "Order", "T", "Seconds", "In VARMAX fits", "Peak MB", "Right regime")
    long = [(2, 1, 10**power) for power in (3, 4, 5)]
    for n, p, nobs in *long, (4, 4, 450), (6, 2, 500):
        # A process of its own, so that the peak is this fit's.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            taken, peak, right = pool.submit(simulated_fit, n, p, nobs).result()
        unit = statistics.median(seconds(partial(fit_varmax, bq)) for _ in range(3))
        figures = f"{taken:.2f}", f"{taken / unit:.2f}", f"{peak:.0f}"
        row(str(n), f"({p}, 1)", f"{nobs:,}", *figures, "yes" if right else "no")


def applied(bq, folder):
    """Time the posterior, and fits of four and five real series."""
    sys.path.append(str(Path(__file__).parents[1] / "studies"))
    from applied_data import load
    from regime_designs import DESIGNS

    data = load(folder)
    designs = [
        SVARMANonGaussian(each.simulate(), order=each.order)
        for each in DESIGNS.values()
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
        "The posterior of the oil data, order (4, 1), `n_jobs=2`": partial(
            oil.posterior, n_jobs=2, disp=False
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


def worker_peak():
    time.sleep(0.2)  # so that both workers get a task
    return peak_megabytes()


def grid(bq):
    units = [seconds(partial(fit_varmax, bq)) for _ in range(3)]
    search = partial(
        select_order,
        bq,
        8,
        8,
        dist="sgt",
        trend="n",
        disp=False,
        volatility="constant",
        regime_by="likelihood",
    )
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        taken = seconds(partial(search, n_jobs=2))
        peak = max(joblib.Parallel(2)(joblib.delayed(worker_peak)() for _ in range(4)))
    units += [seconds(partial(fit_varmax, bq)) for _ in range(3)]
    header("Call", "Seconds", "In VARMAX fits", "Peak MB of a worker")
    figures = f"{taken:.0f}", f"{taken / statistics.median(units):.0f}", f"{peak:.0f}"
    row('`select_order`, p and q up to 8, `dist="sgt"`, `n_jobs=2`', *figures)


def main():
    every = varmax, features, size, applied, seeds, grid
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("path", help="the Blanchard-Quah data, as CSV")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    bq = pd.read_csv(args.path, index_col="quarter")
    bq.index = pd.PeriodIndex(bq.index, freq="Q")
    warnings.simplefilter("ignore")  # VARMAX warns on every construction
    parts["applied"] = partial(applied, folder=Path(args.path).parent)
    with threadpool_limits(1):
        for name in args.only:
            parts[name](bq)


if __name__ == "__main__":
    main()
