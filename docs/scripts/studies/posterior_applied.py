"""
What the posterior says on applied data, and what it costs, as Markdown tables.

    python docs/scripts/studies/posterior_applied.py FOLDER [PART ...] [--save FOLDER]

The parts are `seeds`, `effort`, `rows` and `applied`. Times are CPU times on one core.
"""

import argparse
import resource
import time
import warnings
from pathlib import Path

import numpy as np
from applied_data import load
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning
from statsmodels.tsa.api import VARMAX

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.posterior.sampler import agree
from statsmodels_svarma.distributions import SkewT

ORDERS = {
    "blanchard_quah": [(1, 1), (4, 1)],
    "us_through_2023": [(1, 1), (2, 2)],
    "svars_usa": [(1, 1), (2, 1)],
    "fiscal": [(1, 1), (2, 1)],
    "kilian_oil": [(2, 1), (4, 1)],
    "gertler_karadi": [(1, 1), (2, 1)],
    "optimism": [(1, 1), (2, 1)],
    "svars_ln": [(1, 1), (2, 1)],
}
DONE = {}


def timed(call, **options):
    start = time.process_time()
    return call(**options), time.process_time() - start


def sampled(data, name, order, seed=None):
    """Return a posterior and its seconds; the parts share those that they both need."""
    if (key := (name, order, seed)) not in DONE:
        model = SVARMANonGaussian(data[name], order=order)
        DONE[key] = timed(model.posterior, rng=seed, disp=False)
        if OPTIONS.save:
            DONE[key][0].save(OPTIONS.save / f"{name}_{order[0]}{order[1]}_{seed}.pkl")
    return DONE[key]


def table(*columns):
    print("\n|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|", flush=True)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def described(posterior, seconds):
    draws = posterior._state.draws
    return (
        ", ".join(f"{100 * share:.0f}" for share in draws.probability),
        f"{100 * draws.mc_error.max():.0f}",
        f"{100 * draws.prior[0]:.0f}",
        f"{draws.log_evidence:.1f} ({draws.evidence_error:.1f})",
        draws.n_runs,
        "yes" if agree(draws.mc_error, draws.evidence_error) else "**no**",
        f"{seconds:.0f}",
    )


COLUMNS = (
    "Regimes 0, 1, ... (%)",
    "Largest error",
    "Prior of 0",
    "Log evidence",
    "Runs",
    "Agree",
    "Seconds",
)


def seeds(data):
    table("Seed", *COLUMNS)
    found = []
    for seed in None, 1:
        posterior, seconds = sampled(data, "kilian_oil", (4, 1), seed)
        found.append(posterior.regimes["probability"])
        row(seed, *described(posterior, seconds))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"\nLargest gap {(found[0] - found[1]).abs().max():.3f}, peak {peak:.0f} MB")
    varmax = VARMAX(data["blanchard_quah"].to_numpy(), order=(1, 2), trend="n")
    print(f"VARMAX takes {timed(varmax.fit, maxiter=500, disp=False)[1]:.1f} s")


def effort(data):
    table("`effort`", "Invertible (%)", "Its stated error", "Log evidence")
    model = SVARMANonGaussian(data["blanchard_quah"], order=(1, 1))
    for factor in 1, 4, 16:
        found = []
        for seed in range(12):
            each = model.posterior(rng=seed, effort=factor, disp=False)
            first = 100 * each.regimes.loc[0]
            found.append([first["probability"], first["mc_error"], each.log_evidence])
        mean, spread = np.mean(found, axis=0), np.std(found, axis=0, ddof=1)
        share = f"{mean[0]:.0f} ({spread[0]:.0f})"
        row(factor, share, f"{mean[1]:.0f}", f"{mean[2]:.2f} ({spread[2]:.2f})")


def rows(_):
    ma = [[[1.0, 0.0], [0.5, 1.0]], [[2.0, 0.3], [0.0, 0.4]]]
    process = SVARMAProcess([0.5 * np.eye(2)], ma, SkewT(0.4, 6))
    table("T", "Runs", "Seconds", "Milliseconds a row")
    for count in 200, 400, 800, 1600, 3200:
        model = SVARMANonGaussian(process.simulate(count, rng=0), order=(1, 1))
        posterior, seconds = timed(model.posterior, disp=False)
        runs = posterior._state.draws.n_runs
        row(count, runs, f"{seconds:.1f}", f"{1000 * seconds / count:.1f}")


def applied(data):
    table("Data", "n, T", "Order", *COLUMNS)
    for name, orders in ORDERS.items():
        count, n = data[name].shape
        for order in orders:
            row(name, f"{n}, {count}", order, *described(*sampled(data, name, order)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="with blanchard_quah.csv and applied/")
    parts = {part.__name__: part for part in (seeds, effort, rows, applied)}
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--save", type=Path, help="a folder for the posteriors")
    OPTIONS = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)  # the tables say so
    warnings.simplefilter("ignore", EstimationWarning)  # VARMAX's, on every call
    for part in OPTIONS.parts:
        parts[part](load(OPTIONS.folder))
