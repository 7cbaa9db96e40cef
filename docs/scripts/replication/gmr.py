"""
Maximum likelihood in Gourieroux, Monfort and Renne (2019): Tables 1 to 3, Figures 4, 5.

The paper's MA matrix is Theta = -M. Its figures stand in brackets after ours. The
designs and seeds are those of gmr_gmm.py, so both estimators see the same samples.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from gmr_gmm import (
    BIVARIATE,
    COLUMNS,
    ENTRIES,
    SHOCKS,
    fit,
    header,
    line,
    matrix_rows,
    read,
    replicate,
)
from scipy import stats

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import GaussianMixture
from statsmodels_svarma.parallel import run_tasks, spawn_seeds

TABLE_1 = {
    (100, "normal"): (0.72, 1.14, 0.95, 0.88, 49, 24, 49, 35, 72),
    (100, "mixture"): (-0.02, 0.22, 0.16, 0.22, 100, 72, 72, 92, 92),
    (100, "t(5)"): (0.31, 0.88, 0.63, 0.83, 74, 48, 66, 62, 84),
    (100, "t(10)"): (0.53, 1.04, 0.82, 0.90, 60, 36, 60, 47, 78),
    (200, "normal"): (0.71, 1.07, 0.84, 0.79, 51, 31, 60, 43, 83),
    (200, "mixture"): (0.00, 0.13, 0.10, 0.13, 100, 74, 74, 94, 94),
    (200, "t(5)"): (0.15, 0.57, 0.35, 0.55, 88, 64, 73, 79, 90),
    (200, "t(10)"): (0.48, 0.90, 0.64, 0.76, 66, 44, 66, 57, 87),
    (500, "normal"): (0.72, 1.05, 0.79, 0.76, 52, 34, 65, 44, 86),
    (500, "mixture"): (0.00, 0.08, 0.06, 0.08, 100, 73, 73, 94, 94),
    (500, "t(5)"): (0.01, 0.23, 0.13, 0.23, 98, 73, 74, 92, 94),
    (500, "t(10)"): (0.23, 0.61, 0.33, 0.56, 84, 63, 75, 78, 92),
}
TABLE_2 = {
    100: [
        (-0.27, 0.64, 0.33, 0.58, 80, 49, 61, 68, 83),
        (-0.07, 1.47, 0.46, 1.47, 80, 60, 68, 83, 91),
        (-0.02, 0.42, 0.14, 0.42, 80, 50, 55, 76, 80),
        (-0.02, 0.41, 0.25, 0.41, 80, 72, 73, 90, 90),
    ],
    200: [
        (-0.09, 0.35, 0.13, 0.34, 94, 67, 71, 86, 92),
        (-0.04, 0.31, 0.21, 0.31, 94, 67, 71, 91, 94),
        (-0.01, 0.09, 0.06, 0.09, 94, 68, 71, 87, 88),
        (-0.01, 0.18, 0.14, 0.18, 94, 73, 74, 94, 94),
    ],
    500: [
        (0.00, 0.07, 0.03, 0.07, 100, 76, 76, 94, 94),
        (0.00, 0.13, 0.10, 0.13, 100, 71, 71, 95, 96),
        (0.00, 0.04, 0.03, 0.04, 100, 73, 73, 95, 95),
        (0.00, 0.10, 0.08, 0.10, 100, 77, 77, 95, 95),
    ],
}
# Estimates and standard errors, each matrix column by column.
TABLE_3 = {
    "Phi_1": [(0.641, 0.199), (-0.229, 0.096), (-0.832, 0.367), (1.744, 0.193)],
    "Phi_2": [(0.233, 0.082), (-0.029, 0.038), (2.039, 0.511), (-1.271, 0.246)],
    "Phi_3": [(-0.332, 0.077), (0.035, 0.038), (-1.467, 0.434), (0.609, 0.208)],
    "Phi_4": [(0.164, 0.059), (-0.012, 0.031), (0.321, 0.182), (-0.101, 0.098)],
    "Theta": [(0.388, 0.191), (0.005, 0.096), (-2.048, 0.305), (1.775, 0.148)],
    "C": [(0.555, 0.044), (-0.195, 0.017), (0.645, 0.059), (-0.006, 0.017)],
}
MIXTURES = {
    "weight": [(0.448, 0.115), (0.286, 0.040)],
    "mean": [(0.421, 0.209), (-0.130, 0.020)],
    "std": [(1.242, 0.099), (0.081, 0.012)],
}
# Replications go where the regime is neither certain nor a coin toss.
COUNTS_1 = dict.fromkeys(
    [(100, "t(5)"), (200, "t(5)"), (500, "t(5)"), (500, "t(10)")], 1000
)
COUNTS_2 = {100: 1000, 200: 1000, 500: 200}


def study(process, rows, seed, count, n_jobs, published):
    """Yield, for each entry of Theta, the replications kept and the table's cells."""
    tasks = [("ml", process, rows, each) for each in spawn_seeds(seed, count)]
    draws = run_tasks(replicate, tasks, n_jobs=n_jobs, description=f"T = {rows}")
    errors, bse, right, largest = map(np.array, zip(*draws, strict=True))
    # Discarded estimates, as in the paper, still count in the share of right regimes.
    share, kept = right.mean(), largest <= 50
    for e, se, theirs in zip(errors[kept].T, bse[kept].T, published, strict=True):
        rmse = np.sqrt(np.mean(e**2))
        ours = [
            f"{e.mean():z.2f}",
            f"{rmse:.2f} ± {np.std(e**2) / (2 * rmse * np.sqrt(len(e))):.2f}",
            f"{np.abs(e).mean():.2f}",
            f"{e.std():.2f}",
            f"{100 * share:.1f} ± {100 * np.sqrt(share * (1 - share) / count):.1f}",
        ]
        for level in (0.75, 0.95):
            covers = 100 * (np.abs(e) < stats.norm.ppf(0.5 + level / 2) * se)
            ours += [f"{covers.mean():.0f}", f"{covers[right[kept]].mean():.0f}"]
        theirs = [f"{value:.2f}" for value in theirs[:4]] + list(theirs[4:])
        yield len(e), *(f"{a} ({b})" for a, b in zip(ours, theirs, strict=True))


def table_1(replications, n_jobs):
    header("T", "Shocks", "Kept", *COLUMNS)
    for seed, ((rows, name), theirs) in enumerate(TABLE_1.items()):
        process = SVARMAProcess(None, [1.0, 2.0], SHOCKS[name])
        count = replications or COUNTS_1.get((rows, name), 400)
        (cells,) = study(process, rows, seed, count, n_jobs, [theirs])
        line(rows, name, *cells)


def table_2(replications, n_jobs):
    header("T", "Theta", "Kept", *COLUMNS)
    for rows, theirs in TABLE_2.items():
        count = replications or COUNTS_2[rows]
        table = study(BIVARIATE, rows, rows, count, n_jobs, theirs)
        for entry, cells in zip(ENTRIES, table, strict=True):
            line(rows, entry, *cells)


def published_process():
    """Return the model of Table 3, as printed."""
    columns = np.array(list(TABLE_3.values()))[..., 0].reshape(-1, 2, 2)
    *ar, theta, impact = columns.transpose(0, 2, 1)
    shapes = np.array(list(MIXTURES.values()))[..., 0].T
    mixtures = [GaussianMixture(*each) for each in shapes]
    return SVARMAProcess(ar, [impact, -theta @ impact], mixtures)


def demand_and_supply(results):
    """Return the responses with no long-run effect of the first shock on output."""
    supply, demand = results.irf(40, rotation="blanchard-quah").irfs.transpose(2, 0, 1)
    return np.stack([demand * np.sign(demand[0, 0]), supply], axis=-1)


def blanchard_quah(data):
    """Return the responses of their VAR(8)."""
    var = SVARMANonGaussian(data, order=(8, 0), trend="n", dist="normal")
    return demand_and_supply(var.fit())


def like(results, process):
    """Order the shocks as in a process, by their responses; each raises growth."""
    overlap = np.einsum("hij,hik->jk", process.irf(12), results.irf(12).irfs)
    order = max([0, 1], [1, 0], key=lambda each: np.abs(overlap[[0, 1], each]).sum())
    return results.relabel(order, np.sign(results.impact[0, order]))


def table_3(path, folder):
    data, paper = read(path), published_process()
    default = SVARMANonGaussian(
        data, order=(4, 1), trend="n", dist="mixture", volatility="constant"
    )
    schur = SVARMANonGaussian(data, order=(4, 1), trend="n", likelihood="schur")
    best = fit(default)
    fits = {
        "Unpenalised, from there": fit(schur, start_params=paper, penalty=0),
        "Default, their regime": best.regime(1),
        "Default": best,
    }
    fits = {name: like(results, paper) for name, results in fits.items()}
    rows = list(matrix_rows(list(data), TABLE_3))
    rows += [
        (f"{shape} {j + 1}", f"{shape}.shock{j + 1}", 1, MIXTURES[shape][j])
        for j in range(2)
        for shape in MIXTURES
    ]
    header("Parameter", "Paper", *fits)
    for title, label, sign, published in rows:
        ours = [(sign * r.params[label], r.bse[label]) for r in fits.values()]
        line(title, *(f"{value:.3f} ({se:.3f})" for value, se in [published, *ours]))

    processes = [paper, *(r.process for r in fits.values())]
    values = [np.sort(np.real_if_close(1 / each.ma_roots)) for each in processes]
    line("Theta's eigenvalues", *(f"{a:.2f}, {b:.2f}" for a, b in values))
    for title, model in (("Smoothed", default), ("Schur", schur)):
        values = [model.smooth(each, cov_type="none").llf for each in processes]
        line(f"{title} llf", *(f"{value:.2f}" for value in values))
    lasting = [each.irf(1000)[:, 0].sum(axis=0) for each in processes]
    line("Long-run effects on output", *(f"{a:.2f}, {b:.2f}" for a, b in lasting))
    print(f"\n{best.regimes}\n", *best.notes, sep="\n")

    del fits["Unpenalised, from there"]
    fits["Table 3"] = default.smooth(paper, cov_type="none")
    figures(fits, blanchard_quah(data), folder)


def figures(fits, var, folder):
    """Draw Figures 4 and 5."""
    figure = plt.figure(figsize=(9, 8), layout="constrained")
    names = sorted(fits, reverse=True)
    for part, name in zip(figure.subfigures(len(fits)), names, strict=True):
        fits[name].plot_densities(fig=part)
        part.suptitle(name)
    figure.savefig(folder / "gmr_densities.png", dpi=80)
    others = {name: fits[name] for name in names[1:]} | {"Blanchard-Quah VAR(8)": var}
    figure = (
        fits["Table 3"]
        .irf(40)
        .plot_comparison(others, label="Table 3", cumulative=[0], match=False)
    )
    figure.savefig(folder / "gmr_responses.png", dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", help="blanchard_quah.csv, for Table 3")
    parser.add_argument("--tables", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--replications", type=int, help="the same in every cell")
    parser.add_argument(
        "--figures", type=Path, default=Path(__file__).parents[2] / "figures"
    )
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    if 3 in options.tables and options.path is None:
        parser.error("Table 3 needs the path of blanchard_quah.csv")
    if 1 in options.tables:
        table_1(options.replications, options.n_jobs)
    if 2 in options.tables:
        table_2(options.replications, options.n_jobs)
    if 3 in options.tables:
        table_3(options.path, options.figures)


if __name__ == "__main__":
    main()
