"""Replicate Tables 1 to 4 of Gospodinov and Ng (2015), as Markdown.

Table 4 needs linearmodels, for its copy of Kenneth French's portfolio returns.
"""

import argparse
import warnings

import numpy as np
from scipy import signal, stats

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.distributions import GLD
from statsmodels_svarma.parallel import run_tasks

ROWS = 500
THETAS = 0.5, 0.7, 1.0, 1.5, 2.0
GLDS = {skew: GLD.from_moments(skew, 3) for skew in (0, 0.35, 0.6, 0.85)}

# Published mean, median, P(|theta| >= 1) and standard deviation, for each of THETAS.
TABLE_1 = {
    ("cumulant", 0): """1.392 1.692 .578 .790  1.152 1.117 .564 .428
        1.057 1.004 .509 .279  1.144 1.105 .547 .467  1.353 1.600 .563 .783""",
    ("cumulant", 0.35): """.823 .518 .223 .615  .903 .773 .262 .368
        1.057 1.020 .543 .264  1.367 1.427 .808 .414  1.757 1.950 .827 .642""",
    ("cumulant", 0.6): """.552 .493 .034 .260  .738 .690 .062 .203
        1.042 1.009 .528 .237  1.514 1.527 .964 .307  1.986 2.039 .969 .423""",
    ("cumulant", 0.85): """.511 .487 .003 .121  .688 .674 .003 .118
        1.012 .999 .496 .187  1.556 1.544 .997 .268  2.025 2.043 .993 .366""",
    ("qml", 0.85): """.500 .500 0 .040  .699 .699 0 .033
        .964 .966 .046 .027  .666 .667 0 .034  .500 .501 0 .040""",
}
TABLE_2 = {
    ("smm", 0.85): """.488 .484 .001 .054  .693 .688 0 .083
        .949 .988 .421 .137  1.563 1.520 .962 .280  1.903 1.959 .940 .337""",
    ("smd", 0.85): """.503 .503 0 .043  .705 .703 .002 .053
        .973 .982 .406 .089  1.482 1.493 .980 .104  1.996 1.995 .988 .180""",
    ("smm", "ARCH"): """.437 .426 .013 .064  .648 .636 .006 .099
        .929 .959 .318 .160  1.573 1.561 .940 .274  1.861 1.956 .883 .374""",
    ("smd", "ARCH"): """.549 .479 .062 .055  .748 .687 .143 .059
        1.068 1.087 .790 .117  1.483 1.486 .983 .113  1.926 1.924 .978 .240""",
}
# The same four figures, then the mean, median and standard deviation of alpha.
TABLE_3 = {
    ("smd", "exponential", -1.5): "-1.552 -1.489 .954 .544  .493 .501 .162",
    ("smm", "exponential", -1.5): "-1.497 -1.480 .994 .378  .496 .504 .109",
    ("smd", "exponential", -2.0): "-2.039 -2.001 .976 .626  .483 .490 .134",
    ("smm", "exponential", -2.0): "-1.919 -1.958 .967 .648  .473 .501 .194",
    ("smd", "mixture", -1.5): "-1.501 -1.480 .967 .415  .505 .516 .137",
    ("smm", "mixture", -1.5): "-1.277 -1.379 .805 .671  .444 .512 .319",
    ("smd", "mixture", -2.0): "-1.728 -1.723 .978 .498  .570 .580 .191",
    ("smm", "mixture", -2.0): "-1.537 -1.678 .785 1.015  .457 .516 .380",
}
# Skewness, kurtosis, QML, SMM and SMD; nan where our copy of the table is illegible.
TABLE_4 = {
    "S1V1": ".039 5.244 .155 4.711 4.325",
    "S1V3": "-.132 5.889 .179 .287 3.802",
    "S1V5": "-.208 6.464 .241 3.368 nan",
    "S3V1": "-.371 4.701 .117 .178 3.001",
    "S3V3": "-.510 5.324 .146 4.884 3.553",
    "S3V5": "-.305 6.081 .154 4.981 3.875",
    "S5V1": "-.253 4.565 nan nan nan",
    "S5V3": "-.264 nan nan nan 6.457",
    "S5V5": "-.200 4.002 .072 .140 4.803",
}


def numbers(text):
    return np.array(text.split(), dtype=float)


def draw_errors(kind, size, rng):
    if kind == "exponential":
        return rng.exponential(size=size) - 1
    if kind == "mixture":
        rare, common = rng.normal(-0.9, 2, size), rng.normal(0.1, 0.752773, size)
        return np.where(rng.random(size) < 0.1, rare, common)
    if kind != "ARCH":
        return GLDS[kind].rvs(size, rng)
    errors = GLDS[0.85].rvs(size, rng)
    for t in range(1, size):
        errors[t] *= (0.7 + 0.3 * errors[t - 1] ** 2) ** 0.5
    return errors


def fit(y, p, method, trend="n", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if method == "qml":
            model = SVARMANonGaussian(y, order=(p, 1), trend=trend, dist="normal")
            return model.fit(**options)
        return SVARMANonGaussian(y, order=(p, 1), trend=trend).fit(method, **options)


def estimate(task):
    """Return theta and any alpha from one simulated sample."""
    method, kind, alpha, theta, local, replication = task
    rng = np.random.default_rng([*f"{kind} {alpha} {theta}".encode(), replication])
    errors = draw_errors(kind, ROWS + 100, rng)
    y = signal.lfilter([1, theta], [1, -alpha], errors)[100:]
    p, seed = int(alpha != 0), int(rng.integers(2**32))
    if local:
        # As the paper describes for the MA(1): two starts, with the sign of the truth.
        thetas = np.sign(theta) * (rng.random(2) + np.array([0, 1]))
        starts = [[0.0] * p + [start, 1.0, 0.1349, 0.1349] for start in thetas]
        fits = [
            fit(y, p, method, cov_type="none", rng=seed, start_params=start)
            for start in starts
        ]
        res = min(fits, key=lambda res: res.test_overidentification().statistic)
    else:
        res = fit(y, p, method, cov_type="none", rng=seed)
    return np.asarray(res.params)[: p + 1][::-1]


def describe(draws, truth, published, right_only=False):
    """
    Return cells "ours (Monte Carlo error) / published", in bold if ours is worse.

    Worse means further from the ideal by over two errors of the difference; the
    paper's error is taken as ours at its 1,000 replications.
    """
    beyond = np.abs(draws) >= 1 - 1e-4
    kept = draws
    if right_only and abs(truth) != 1:
        kept = draws[beyond == (abs(truth) > 1)]
    rng = np.random.default_rng(0)
    ideal_share = 0.5 if abs(truth) == 1 else float(abs(truth) > 1)
    figures = [(np.mean, draws, truth), (np.median, draws, truth)]
    if len(published) == 4:
        figures.append((np.mean, beyond, ideal_share))
    figures.append((np.std, kept, 0))
    cells = []
    for (function, values, ideal), theirs in zip(figures, published, strict=True):
        ours = function(values)
        error = function(rng.choice(values, (300, len(values))), axis=1).std()
        cell = f"{ours:.3f} ({error:.3f}) / {theirs:.3f}"
        margin = 2 * error * np.sqrt(1 + len(draws) / 1000)
        worse = abs(ours - ideal) - abs(theirs - ideal) > margin
        cells.append(f"**{cell}**" if worse else cell)
    return cells


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def moving_average_table(table, run, right_only):
    print_header("Method", "Errors", "θ", "Mean", "Median", "P(θ ≥ 1)", "Std.")
    for (method, kind), text in table.items():
        for theta, published in zip(THETAS, numbers(text).reshape(-1, 4), strict=True):
            draws = run(method, kind, 0, theta, False)[:, 0]
            print_row(
                method, kind, theta, *describe(draws, theta, published, right_only)
            )


def arma_table(run, local):
    columns = "Mean", "Median", "P(abs ≥ 1)", "Std.", "α mean", "α median", "α std."  # noqa: RUF001
    print_header("Method", "Errors", "θ", *columns)
    for (method, kind, theta), text in TABLE_3.items():
        if local and (method, kind) != ("smd", "mixture"):
            continue
        thetas, alphas = run(method, kind, 0.5, theta, local).T
        cells = describe(thetas, theta, numbers(text)[:4])
        print_row(
            method, kind, theta, *cells, *describe(alphas, 0.5, numbers(text)[4:])
        )


def portfolio_table():
    from linearmodels.datasets import french

    returns = french.load().set_index("dates").loc["1952-01":"2013-08"]
    columns = "Skewness", "Kurtosis", "QML", "SMM", "SMD"
    print_header("Portfolio", *columns, "SMM: J by regime", "SMD: J by regime")
    for name, text in TABLE_4.items():
        y = returns[name].to_numpy()
        fits = [fit(y, 0, method, trend="c") for method in ("qml", "smm", "smd")]
        ours = [f"{stats.skew(y):.3f}", f"{stats.kurtosis(y, fisher=False):.3f}"]
        ours += [f"{res.params[1]:.3f} ({res.bse[1]:.3f})" for res in fits]
        theirs = ["?" if np.isnan(x) else f"{x:.3f}" for x in numbers(text)]
        distances = [
            ", ".join(
                f"{res.regime(k).test_overidentification().statistic:.1f}"
                for k in (0, 1)
            )
            for res in fits[1:]
        ]
        print_row(name, *map(" / ".join, zip(ours, theirs, strict=True)), *distances)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    tables = ["1", "2", "3", "3-local", "4"]
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--n-jobs", type=int, default=1)
    args = parser.parse_args()

    def run(*cell):
        tasks = [(*cell, i) for i in range(args.replications)]
        return np.array(run_tasks(estimate, tasks, n_jobs=args.n_jobs, disp=False))

    for table in args.tables:
        print(f"\nTable {table}")
        if table == "1":
            moving_average_table(TABLE_1, run, right_only=False)
        elif table == "2":
            moving_average_table(TABLE_2, run, right_only=True)
        elif table == "4":
            portfolio_table()
        else:
            arma_table(run, local=table == "3-local")


if __name__ == "__main__":
    main()
