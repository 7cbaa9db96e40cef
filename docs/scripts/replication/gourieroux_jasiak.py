"""Figures 1 to 4 of Gourieroux and Jasiak (2018), and the experiment behind the last.

All use y = x + noise, where x is an AR(1) of variance 1 and the noise has variance s2.

python docs/scripts/replication/gourieroux_jasiak.py --replications 200
"""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma.deconvolution import DynamicDeconvolution
from statsmodels_svarma.distributions import Normal
from statsmodels_svarma.parallel import run_tasks, spawn_seeds

DESIGNS = [(0.8, 10), (0.9, 20), (0.99, 100), (0.995, 10)]
RHO, S2, NOBS = 0.99, 10, 400
PUBLISHED_RHO, PUBLISHED_S2 = 0.904, 10.23
HORIZONS = np.arange(1, NOBS // 2 + 1)


def population(rho, s2):
    """Results at known parameters. What the model implies ignores the data."""
    model = DynamicDeconvolution(np.arange(20.0), 1, noise=True, trend="n")
    return model.smooth([rho, 1 - rho**2, s2], [Normal(), Normal()], cov_type="none")


def replicate(seed):
    """Simulate the paper's sample, whose mean is known, and fit it."""
    y = population(RHO, S2).simulate(NOBS, rng=seed)[:, 0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        res = DynamicDeconvolution(y, 1, noise=True, trend="n").fit()
    table = res.predictability(HORIZONS)
    return {
        "y": y,
        "rho": res.rho[0],
        "s2": res.noise_cov[0, 0],
        "warned": bool(caught),
        "model": table["correlation"].to_numpy(),
        "sample": table["sample_correlation"].to_numpy(),
    }


def theory(folder):
    """Draw Figures 1 and 2, and return where the correlations peak."""
    figure, axes = plt.subplots(2, 4, figsize=(11, 5.2), layout="constrained")
    rows = {}
    for (rho, s2), top, bottom in zip(DESIGNS, *axes, strict=True):
        known, longest = population(rho, s2), round(6 / (1 - rho))
        curve = known.predictability(np.arange(1, longest + 1))["correlation"]
        curve = curve.droplevel("lag")
        top.plot(curve)
        top.set(
            title=f"$\\rho$ = {rho}, $\\sigma^2$ = {s2}", xlabel="h", ylim=(0, None)
        )
        grid = np.unique(np.linspace(1, longest, 40).astype(int))
        surface = known.predictability(grid, grid)["correlation"].unstack()
        bottom.clabel(bottom.contour(grid, grid, surface.T, levels=6), fontsize=7)
        bottom.set(xlabel="h")
        best = known.predictability([1, longest], curve.index)["correlation"].unstack()
        rows[rho, s2] = [curve[1], curve.max(), curve.idxmax(), *best.idxmax(axis=1)]
    axes[0, 0].set_ylabel("Figure 1: $R_{hh}$")
    axes[1, 0].set_ylabel("Figure 2: $R_{hk}$, by k")
    figure.savefig(folder / "gourieroux_jasiak_theory.png", dpi=75)
    columns = ["R_11", "peak", "at h", "best k, h = 1", "best k, longest h"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def experiment(runs, folder):
    """Draw Figures 3 and 4, and return the estimators' errors by horizon."""
    truth = population(RHO, S2).predictability(HORIZONS)["correlation"].to_numpy()
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
    axes[0].plot(runs["y"][0], linewidth=0.6)
    axes[0].set(title="Figure 3: the first sample", xlabel="t")
    axes[1].set(title="Figure 4: its $R_{hh}$", xlabel="h")
    axes[2].set(title="Median and quartiles of all samples", xlabel="h")
    table = {"true": truth}
    for name, label in [("model", "from the fit"), ("sample", "overlapping sums")]:
        curves = np.stack(runs[name])
        low, median, high = np.quantile(curves, [0.25, 0.5, 0.75], axis=0)
        axes[1].plot(HORIZONS, curves[0], label=label)
        axes[2].plot(HORIZONS, median)
        axes[2].fill_between(HORIZONS, low, high, alpha=0.2, linewidth=0)
        squares = (curves - truth) ** 2
        rmse = np.sqrt(squares.mean(axis=0))
        table[f"{name} median"], table[f"{name} RMSE"] = median, rmse
        table[f"{name} MC error"] = squares.std(axis=0) / np.sqrt(len(runs)) / 2 / rmse
    for ax in axes[1:]:
        ax.plot(HORIZONS, truth, "k--", label="true")
    axes[1].legend(frameon=False)
    figure.savefig(folder / "gourieroux_jasiak_sample.png", dpi=75)
    return pd.DataFrame(table, HORIZONS).loc[[1, 10, 50, 100, 150]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument(
        "--figures", type=Path, default=Path(__file__).parents[2] / "figures"
    )
    args = parser.parse_args()
    args.figures.mkdir(parents=True, exist_ok=True)
    print(theory(args.figures).round(4).to_string(), end="\n\n")
    seeds = spawn_seeds(2018, args.replications)
    runs = pd.DataFrame(run_tasks(replicate, seeds, n_jobs=args.n_jobs))
    print(runs[["rho", "s2"]].quantile([0.05, 0.25, 0.5, 0.75, 0.95]).round(3))
    shares = {
        f"rho at or below {PUBLISHED_RHO}": runs["rho"] <= PUBLISHED_RHO,
        f"s2 at or below {PUBLISHED_S2}": runs["s2"] <= PUBLISHED_S2,
        "fit warned": runs["warned"],
    }
    print(pd.DataFrame(shares).agg(["mean", "sem"]).T.round(3), end="\n\n")
    print(experiment(runs, args.figures).round(3).to_string())


if __name__ == "__main__":
    main()
