"""
The GMM panels of Tables 1 to 3 in Gourieroux, Monfort and Renne (2019), as Markdown.

The paper's MA matrix is Theta = -M. Its figures stand after ours.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import GaussianMixture, Normal, StudentT
from statsmodels_svarma.parallel import run_tasks, spawn_seeds

SHOCKS = {
    "normal": Normal(),
    "mixture": GaussianMixture(0.5, -0.7027, 0.3209),
    "t(5)": StudentT(5),
    "t(10)": StudentT(10),
}
IMPACT, THETA = np.array([[0, 1], [1, 0.5]]), np.array([[-0.5, 0], [1, -2]])
BIVARIATE = SVARMAProcess(
    None, [IMPACT, -THETA @ IMPACT], [GaussianMixture(0.1, 2.12, 1.41), StudentT(6)]
)
ENTRIES = "1,1", "2,1", "1,2", "2,2"
COLUMNS = [
    *("Bias", "RMSE", "MAE", "S.D.", "Right regime"),
    *("75% cover", "if right", "95% cover", "if right"),
]
IDEALS = 0, 0, 0, 0, 100, 75, 75, 95, 95
TABLE_1 = {
    (100, "normal"): (0.29, 1.55, 1.17, 1.52, 60, 40, 65, 58, 95),
    (100, "mixture"): (-0.12, 1.31, 0.94, 1.30, 81, 51, 63, 74, 91),
    (100, "t(5)"): (0.31, 1.47, 1.13, 1.44, 61, 40, 65, 59, 94),
    (100, "t(10)"): (0.40, 1.93, 1.20, 1.89, 58, 39, 67, 57, 96),
    (200, "normal"): (0.47, 1.11, 0.91, 1.00, 61, 40, 65, 57, 94),
    (200, "mixture"): (-0.01, 0.82, 0.61, 0.82, 88, 56, 64, 80, 90),
    (200, "t(5)"): (0.28, 0.99, 0.78, 0.95, 71, 45, 63, 66, 92),
    (200, "t(10)"): (0.49, 1.10, 0.91, 0.98, 60, 39, 64, 57, 93),
    (500, "normal"): (0.53, 0.97, 0.74, 0.81, 62, 43, 69, 58, 94),
    (500, "mixture"): (-0.03, 0.38, 0.27, 0.38, 98, 70, 72, 92, 94),
    (500, "t(5)"): (0.15, 0.67, 0.46, 0.65, 84, 55, 66, 78, 93),
    (500, "t(10)"): (0.42, 0.90, 0.67, 0.79, 68, 46, 68, 65, 95),
}
TABLE_2 = {
    100: [
        (-1.01, 1.71, 1.13, 1.38, 36, 38, 59, 66, 87),
        (-0.31, 2.16, 1.44, 2.14, 36, 50, 54, 73, 76),
        (-0.03, 0.66, 0.42, 0.66, 36, 51, 46, 73, 71),
        (0.33, 1.27, 0.95, 1.22, 36, 44, 63, 59, 85),
    ],
    200: [
        (-0.96, 1.33, 1.00, 0.93, 42, 38, 73, 54, 90),
        (-0.04, 1.33, 1.01, 1.34, 42, 59, 66, 78, 84),
        (0.00, 0.44, 0.33, 0.44, 42, 56, 52, 75, 70),
        (-0.01, 0.80, 0.57, 0.80, 42, 58, 65, 78, 87),
    ],
    500: [
        (-0.53, 0.92, 0.58, 0.75, 67, 53, 78, 64, 92),
        (0.02, 0.73, 0.56, 0.74, 67, 69, 76, 87, 91),
        (0.01, 0.23, 0.18, 0.23, 67, 68, 71, 86, 88),
        (-0.06, 0.34, 0.25, 0.33, 67, 72, 72, 93, 94),
    ],
}
# Estimates and standard errors, each matrix column by column.
TABLE_3 = {
    "Phi_1": [(0.883, 0.540), (-0.425, 0.355), (0.064, 1.323), (1.153, 0.722)],
    "Phi_2": [(0.210, 0.166), (-0.069, 0.088), (1.187, 1.661), (-0.565, 0.904)],
    "Phi_3": [(-0.165, 0.172), (0.019, 0.091), (-1.763, 0.995), (0.600, 0.688)],
    "Phi_4": [(0.048, 0.107), (0.016, 0.072), (0.604, 0.490), (-0.198, 0.320)],
    "Theta": [(0.814, 0.328), (-0.468, 0.126), (-2.733, 0.858), (1.496, 0.393)],
    "C": [(0.298, 0.092), (0.172, 0.028), (0.689, 0.082), (0.007, 0.072)],
}
KAPPAS = 3.136, 0.071, 19.828, 1.459


def fit(model, method="ml", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return model.fit(method, regime_by="likelihood", **options)


def read(path):
    return pd.read_csv(path, index_col=0).reset_index(drop=True)


def replicate(task):
    """Return Theta's errors, its bse, if the regime is right, and its largest entry."""
    method, process, rows, seed = task
    data = process.simulate(rows, np.random.default_rng(seed))
    model = SVARMANonGaussian(
        data, order=(0, 1), trend="n", dist="mixture", volatility="constant"
    )
    results = fit(model, method)
    n, ma = process.k_endog, process.structural_ma
    theta = -results.coefficient_matrices_vma[0]
    right = results.n_inside == 1
    if n == 2:  # the paper's stricter rule
        right = right and abs(theta[0, 0]) < 1 < abs(theta[1, 1])
    errors = theta + ma[1] @ np.linalg.inv(ma[0])
    bse = results.bse[: n * n].reshape(n, n)
    return errors.T.ravel(), bse.T.ravel(), right, np.abs(theta).max()


def figures(errors, bse, right):
    """Return the COLUMNS, with a row for each entry of Theta."""
    columns = [
        errors.mean(axis=0),
        np.sqrt((errors**2).mean(axis=0)),
        np.abs(errors).mean(axis=0),
        errors.std(axis=0),
        np.full(errors.shape[1], 100 * right.mean()),
    ]
    for level in (0.75, 0.95):
        covers = 100 * (np.abs(errors) < stats.norm.ppf(0.5 + level / 2) * bse)
        columns += [covers.mean(axis=0), covers[right].mean(axis=0)]
    return np.transpose(columns)


def study(process, rows, seed, count, n_jobs):
    """Return the figures, their Monte Carlo errors, and the number of discards."""
    tasks = [("gmm", process, rows, each) for each in spawn_seeds(seed, count)]
    draws = run_tasks(replicate, tasks, n_jobs=n_jobs, disp=False)
    # As in the paper, estimates beyond 50 are discarded.
    kept = [draw[:3] for draw in draws if draw[3] <= 50]
    arrays = [np.array(each) for each in zip(*kept, strict=True)]
    picks = np.random.default_rng(0).integers(len(kept), size=(300, len(kept)))
    resampled = [figures(*(each[pick] for each in arrays)) for pick in picks]
    return figures(*arrays), np.std(resampled, axis=0), count - len(kept)


def line(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def header(*cells):
    print()
    line(*cells)
    line(*["---"] * len(cells))


def compared(ours, noise, theirs, ratio):
    """
    Return cells "ours (Monte Carlo error) / published", in bold if ours is worse.

    Worse means further from the ideal by over two errors of the difference. `ratio` is
    our number of replications over the paper's.
    """
    cells = []
    for a, error, b, ideal in zip(ours, noise, theirs, IDEALS, strict=True):
        digits = 0 if ideal else 2
        cell = f"{a:z.{digits}f} ({error:.{digits}f}) / {b:.{digits}f}"
        worse = abs(a - ideal) - abs(b - ideal) > 2 * error * np.sqrt(1 + ratio)
        cells.append(f"**{cell}**" if worse else cell)
    return cells


def table_1(count, n_jobs):
    header("T", "Shocks", *COLUMNS)
    discarded = 0
    for seed, ((rows, name), theirs) in enumerate(TABLE_1.items()):
        process = SVARMAProcess(None, [1.0, 2.0], SHOCKS[name])
        ours, noise, lost = study(process, rows, seed, count, n_jobs)
        line(rows, name, *compared(ours[0], noise[0], theirs, count / 1000))
        discarded += lost
    print(f"\n{count} replications a row; {discarded} discarded in all.")


def table_2(count, n_jobs):
    header("T", "Theta", *COLUMNS)
    discarded = 0
    for rows, theirs in TABLE_2.items():
        ours, noise, lost = study(BIVARIATE, rows, rows, count, n_jobs)
        for entry, *row in zip(ENTRIES, ours, noise, theirs, strict=True):
            line(rows, entry, *compared(*row, count / 500))
        discarded += lost
    print(f"\n{count} replications for each T; {discarded} discarded in all.")


def matrix_rows(names, table):
    """Yield each matrix entry's title, our label and sign, and the published pair."""
    terms = {f"Phi_{lag}": [f"L{lag}.{name}" for name in names] for lag in range(1, 5)}
    terms["Theta"] = [f"L1.e({name})" for name in names]
    terms["C"] = ["impact.shock1", "impact.shock2"]
    for matrix, published in table.items():
        labels = [f"{term}.{name}" for term in terms[matrix] for name in names]
        for entry, label, pair in zip(ENTRIES, labels, published, strict=True):
            yield f"{matrix} {entry}", label, -1 if matrix == "Theta" else 1, pair


def table_3(path):
    data = read(path)
    model = SVARMANonGaussian(data, order=(4, 1))
    fits = [
        fit(model, "gmm", **options).normalize("gmr")
        for options in ({}, {"moments": "paper"})
    ]
    shocks = fits[0].shock_names

    def cells(label, sign=1):
        return [f"{sign * r.params[label]:.3f} ({r.bse[label]:.3f})" for r in fits]

    header("Parameter", "Paper", "Default", '`moments="paper"`')
    for title, label, sign, (value, error) in matrix_rows(list(data), TABLE_3):
        line(title, f"{value:.3f} ({error:.3f})", *cells(label, sign))
    labels = [f"kappa{order}.{shock}" for order in (3, 4) for shock in shocks]
    for label, value in zip(labels, KAPPAS, strict=True):
        line(label, value, *(f"{r.params[label]:.3f}" for r in fits))
    line("Roots inside", 1, *(r.n_inside for r in fits))
    by_regime = [", ".join(f"{j:.1f}" for j in r.regimes["j_stat"]) for r in fits]
    line("J with 0, 1, 2 inside", "", *by_regime)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", help="blanchard_quah.csv, for Table 3")
    parser.add_argument("--tables", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--replications", type=int, help="by default the paper's")
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    if 3 in options.tables and options.path is None:
        parser.error("Table 3 needs the path of blanchard_quah.csv")
    if 1 in options.tables:
        table_1(options.replications or 1000, options.n_jobs)
    if 2 in options.tables:
        table_2(options.replications or 500, options.n_jobs)
    if 3 in options.tables:
        table_3(options.path)


if __name__ == "__main__":
    main()
