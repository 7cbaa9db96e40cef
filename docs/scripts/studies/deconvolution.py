"""Monte Carlo checks of DynamicDeconvolution: densities, coverage and selection.

python docs/scripts/studies/deconvolution.py densities --replications 40
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import integrate, stats
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma.deconvolution import DynamicDeconvolution
from statsmodels_svarma.parallel import run_tasks, spawn_seeds

GAMMA = stats.gamma(3, -np.sqrt(3), 1 / np.sqrt(3))
LAPLACE = stats.laplace(0, 0.7 / np.sqrt(2))
UNIFORM = stats.uniform(-np.sqrt(3), 2 * np.sqrt(3))
RHO = (-0.5, 0.8)
GRID = np.linspace(-12, 12, 961)


def draw_sources(rho, errors, nobs, rng):
    return np.column_stack(
        [
            lfilter([1], [1, -r], error.rvs(nobs + 500, random_state=rng))[500:]
            for r, error in zip(rho, errors, strict=True)
        ]
    )


def absolute_errors(errors, nobs, kernel, seed):
    """The integrated absolute error of each estimate of each density."""
    y = draw_sources(RHO, errors, nobs, np.random.default_rng(seed)).sum(axis=1)
    res, row = DynamicDeconvolution(y, 2).fit(cov_type="none"), {}
    for k, truth in enumerate(errors):
        estimates = {
            "normal": stats.norm.pdf(GRID, 0, np.sqrt(res.sigma2[k])),
            "mixture": res.error_density(k, GRID),
        }
        if kernel:
            estimates["kernel"] = res.error_density(k, GRID, method="kernel")
        name = truth.dist.name
        for method, density in estimates.items():
            row[name, method] = integrate.trapezoid(
                abs(density - truth.pdf(GRID)), GRID
            )
        row[name, "halved"] = float(row[name, "mixture"] <= row[name, "normal"] / 2)
    if kernel:
        new = draw_sources(RHO, errors, 5000, np.random.default_rng(seed.spawn(1)[0]))
        for method in ("kalman", "mixture"):
            sources = res.filter(new.sum(axis=1), method).sources
            row["filter's squared error", method] = np.mean((sources - new) ** 2)
    return row


def densities(replications):
    few = max(replications // 4, 2)
    return [
        (
            "T = 20,000",
            partial(absolute_errors, (GAMMA, LAPLACE), 20_000, True),
            replications,
        ),
        ("T = 2,000", partial(absolute_errors, (GAMMA, LAPLACE), 2000, False), few),
        (
            "T = 20,000",
            partial(absolute_errors, (stats.t(5), UNIFORM), 20_000, False),
            few,
        ),
        (
            "T = 20,000",
            partial(absolute_errors, (stats.norm(), GAMMA), 20_000, False),
            few,
        ),
    ]


def one_series_covers(seed):
    """Whether each 95% interval holds the truth."""
    y = draw_sources(RHO, (GAMMA, LAPLACE), 2000, np.random.default_rng(seed)).sum(
        axis=1
    )
    model = DynamicDeconvolution(y, 2)
    res, row = model.fit(), {}
    for fit in (res, model.smooth(res.params, cov_type="oim")):
        z = (fit.params - [*RHO, 1, 0.49]) / fit.bse
        row |= {
            (fit.cov_type, name): v for name, v in zip(fit.param_names, z, strict=True)
        }

    def cgf(s):
        return -3 * np.log(1 - s / np.sqrt(3)) - np.sqrt(3) * s

    closed = res.closed_form(0)
    real = closed.cgf(-0.3).iloc[0]
    row["closed form", "cgf(-0.3)"] = (real["cgf"] - cgf(-0.3)) / real["se"]
    value = closed.cgf(0.8, "characteristic").iloc[0]
    for part in ("real", "imag"):
        error = value[part] - getattr(cgf(0.8j), part)
        row["closed form", f"{part} cgf(0.8i)"] = error / value[f"se_{part}"]
    w = np.linspace(0, 2.5, 501)
    damped = np.exp(cgf(1j * w)).real * (1 - (w / 2.5) ** 2) ** 3
    density = closed.density(0, bandwidth=2.5).iloc[0]
    error = density["density"] - integrate.trapezoid(damped, w) / np.pi
    row["closed form", "smoothed density(0)"] = error / density["se"]
    return {key: float(abs(z) < 1.96) for key, z in row.items()}


def treatment_covers(seed):
    rng = np.random.default_rng(seed)
    confounder = draw_sources([0.8], [GAMMA], 2000, rng)[:, 0]
    dose = confounder + rng.laplace(size=2000)
    outcome = -0.5 * dose + 2 * confounder + rng.standard_normal(2000)
    res = DynamicDeconvolution(np.column_stack([dose, outcome]), 1, noise=True).fit()
    z = (res.params - [0.8, 1, 1.5, 2, -1, 1.5]) / res.bse
    effect = res.treatment_effect(1, 0)
    row = dict(zip(res.param_names, np.abs(z) < 1.96, strict=True))
    row["treatment effect"] = effect["lower"] < -0.5 < effect["upper"]
    return {name: float(covered) for name, covered in row.items()}


def coverage(replications):
    return [
        ("One series, two sources, T = 2,000", one_series_covers, replications),
        ("Treatment effect, T = 2,000", treatment_covers, replications),
    ]


def chooses(rho, seed):
    y = draw_sources(rho, (GAMMA, LAPLACE), 1000, np.random.default_rng(seed)).sum(
        axis=1
    )
    selection = DynamicDeconvolution.select_sources(y, 3)
    row = {f"BIC chooses {k}": float(selection.k_sources == k) for k in (1, 2, 3)}
    notes = " ".join(selection.fits[2].summary().notes)
    return row | {"two sources draw the warning": float("told apart" in notes)}


def selection(replications):
    return [
        (f"rho = {rho}, T = 1,000", partial(chooses, rho), replications)
        for rho in (RHO, (0.6, 0.62))
    ]


def quietly(function, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return function(seed)


def main():
    studies = {study.__name__: study for study in (densities, coverage, selection)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--replications", type=int, default=40)
    parser.add_argument("--n-jobs", type=int, default=1)
    args = parser.parse_args()
    for title, function, count in studies[args.study](args.replications):
        seeds = spawn_seeds(2018, count)
        rows = run_tasks(partial(quietly, function), seeds, n_jobs=args.n_jobs)
        table = pd.DataFrame(rows).agg(["mean", "sem", "max"]).T
        print(f"\n{title}, {count} replications\n{table.round(3).to_string()}")


if __name__ == "__main__":
    main()
