"""
How often the default tests reject at the 5% level, in percent.

Each sample is fitted once, and that fit serves all tests. Where a test has a p-value
for each shock, the share is over all shocks.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from statsmodels_svarma import DynamicDeconvolution, SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import Normal, SkewT, StudentT
from statsmodels_svarma.parallel import run_tasks
from statsmodels_svarma.volatility import GARCH

AR = [[[0.5, 0.0], [0.2, 0.4]]]
IMPACT = np.array([[1.0, 0.4], [-0.3, 0.8]])
SKEWED = SkewT(0.5, 6)


def pair(own, shocks):
    """The second series never causes the first. With `own` above 1 a root is inside."""
    return SVARMAProcess(AR, [IMPACT, [[0.4, 0.0], [0.3, own]] @ IMPACT], shocks)


def shock_tests(seed, process, rows, method="ml"):
    model = SVARMANonGaussian(
        process.simulate(rows, seed), dist="mixture", volatility="constant"
    )
    res = model.fit(method, disp=False, regime_by="likelihood")
    has_errors = np.isfinite(res.bse[2:6]).all()
    table = res.test_shocks()["pvalue"]
    return {
        "Ljung-Box": table.xs("Ljung-Box (level)", level="test"),
        "Squares": table.xs("Ljung-Box (square)", level="test"),
        "Variance": res.test_heteroskedasticity()[:, 1],
        "Whiteness": res.test_whiteness().pvalue,
        "Causality": res.test_causality(0).pvalue if has_errors else np.nan,
        "False null": res.test_causality(1).pvalue if has_errors else np.nan,
        "Jarque-Bera": res.test_normality()[:, 1],
        "Shapiro-Wilk": table.xs("Shapiro-Wilk", level="test"),
        "Joint normality": res.test_joint_normality().pvalue,
        '"ljungbox"': res.test_serial_correlation("ljungbox")[:, 1, -1],
        '"breakvar"': res.test_heteroskedasticity("breakvar")[:, 1],
        '"jarquebera"': res.test_normality("jarquebera")[:, 1],
        "z test": res.pvalues[res.param_names.index("L1.y2.y1")],
        "J": np.nan if method == "ml" else res.j_pvalue,
    }


def one_normal_shock(seed, rows):
    data = pair(2.0, [Normal(), SKEWED]).simulate(rows, seed)
    model = SVARMANonGaussian(data, dist="mixture", volatility="constant")
    pvalues = model.fit(cov_type="none", regime_by="likelihood").test_normality()[:, 1]
    return {"The more normal shock": pvalues.max(), "The other": pvalues.min()}


def garch_tests(seed, arch, garch, rows):
    volatility = GARCH(arch=arch, garch=garch, common=False) if arch else None
    process = SVARMAProcess([0.5 * np.eye(2)], [IMPACT], StudentT(7), None, volatility)
    data = process.simulate(rows, seed)
    model = SVARMANonGaussian(data, order=(1, 0), dist="t", volatility="garch")
    res = model.fit(regime_by="likelihood")
    found = {}
    for term in "arch", "garch":
        names = [f"{term}.{shock}" for shock in res.shock_names]
        found[f"{term}, z"] = [res.pvalues[res.param_names.index(n)] for n in names]
        try:
            tests = [res.test_restrictions({name: 0}).pvalue for name in names]
        except ValueError:  # there are no standard errors
            tests = [np.nan] * len(names)
        found[f"{term}, test_restrictions"] = tests
    return found


def first_stage_tests(seed, rows):
    useless, useful = (
        SVARMANonGaussian(process.simulate(rows, seed)).first_stage()
        for process in (SVARMAProcess(None, [IMPACT], SKEWED), pair(2.0, SKEWED))
    )
    return {
        "f_pvalue": useless.diagnostics["f_pvalue"],
        "f_pvalue, power": useful.diagnostics["f_pvalue"],
        "Under-identification": useless.test_underidentification().pvalue,
        "Hansen's J": useful.test_overidentification().pvalue,
    }


def one_series_tests(seed, shocks, rows):
    data = SVARMAProcess([0.6], [1.0, 2.0], shocks).simulate(rows, seed)
    res = SVARMANonGaussian(data).fit("cumulant")
    return {
        "J": res.j_pvalue,
        "Ljung-Box": res.test_serial_correlation()[0, 1, -1],
        "Distance, AR": res.test_distance("L1.y.y", 0.6).pvalue,
        "Distance, MA": res.test_distance("L1.e(y).y", 2.0).pvalue,
        "Identification": res.test_identification().pvalue,
    }


def deconvolution_tests(seed, shocks, rows):
    sources = SVARMAProcess([np.diag([0.9, 0.2])], [np.diag([0.5, 1.0])], shocks)
    res = DynamicDeconvolution(sources.simulate(rows, seed).sum(axis=1), 2).fit()
    _, *cells = (cell.data for cell in res.summary().tables[1][1])
    return {"Prob(Q)": float(cells[1]), "Prob(JB)": float(cells[2])}


# The function of a seed that gives the p-values, and its further arguments.
DESIGNS = {
    "normal, 100": (shock_tests, pair(0.5, Normal()), 100),
    "normal, 400": (shock_tests, pair(0.5, Normal()), 400),
    "t(5), 200": (shock_tests, pair(0.5, StudentT(5)), 200),
    "skewed, root inside, 100": (shock_tests, pair(2.0, SKEWED), 100),
    "t(5), root inside, 400": (shock_tests, pair(2.0, StudentT(5)), 400),
    "GMM, skewed, root inside, 200": (shock_tests, pair(2.0, SKEWED), 200, "gmm"),
    "one normal shock, 200": (one_normal_shock, 200),
    "no GARCH, 300": (garch_tests, 0.0, 0.0, 300),
    "ARCH, 300": (garch_tests, 0.3, 0.0, 300),
    "GARCH, 300": (garch_tests, 0.15, 0.8, 300),
    "first stage, 100": (first_stage_tests, 100),
    "first stage, 400": (first_stage_tests, 400),
    "cumulant, normal, 200": (one_series_tests, Normal(), 200),
    "cumulant, skewed, 200": (one_series_tests, SKEWED, 200),
    "deconvolution, normal, 200": (deconvolution_tests, Normal(), 200),
    "deconvolution, skewed, 200": (deconvolution_tests, SKEWED, 200),
}


def replicate(task):
    name, seed = task
    tests, *arguments = DESIGNS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        pvalues = tests(seed, *arguments)
    return {test: np.mean(np.less_equal(each, 0.05)) for test, each in pvalues.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=120)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--n-jobs", type=int, default=1)
    args = parser.parse_args()
    for name in args.designs:
        tasks = [(name, seed) for seed in range(args.replications)]
        rows = run_tasks(replicate, tasks, n_jobs=args.n_jobs, disp=False)
        shares = 100 * pd.DataFrame(rows).mean()
        cells = "; ".join(f"{test} {share:.1f}" for test, share in shares.items())
        print(f"{name}: {cells}", flush=True)


if __name__ == "__main__":
    main()
