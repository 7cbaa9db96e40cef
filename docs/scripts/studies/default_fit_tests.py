"""
How often the tests of the default fit reject true hypotheses at 5%, in percent.

It prints a CSV table. A share is over all samples, and over the coefficients or shocks.
"Curvature alone" leaves the standard errors unwidened.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
import regime_designs
from default_tests import IMPACT, SKEWED, pair
from fundamentalness import is_rejected

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.labelling import match_shocks
from statsmodels_svarma.distributions import Normal, StudentT
from statsmodels_svarma.parallel import run_tasks
from statsmodels_svarma.polynomials.filters import impulse_responses
from statsmodels_svarma.volatility import GARCH

ARCH = GARCH(arch=0.3, garch=0.0, common=False)
WITH_GARCH = regime_designs.DESIGNS["invertible, garch"]


def design(process, rows):
    return process, partial(process.simulate, rows)


# The true dynamics, and the function of a seed that gives a sample.
DESIGNS = {
    "Normal, 100": design(pair(0.5, Normal()), 100),
    "Skewed, a root inside, 100": design(pair(2.0, SKEWED), 100),
    "t(5), a root inside, 200": design(pair(2.0, StudentT(5)), 200),
    "GARCH, 200": (WITH_GARCH.process, partial(WITH_GARCH.simulate, 200)),
    "VAR with ARCH, 300": design(
        SVARMAProcess([0.5 * np.eye(2)], [IMPACT], StudentT(7), None, ARCH), 300
    ),
}


def sizes_in_sample(name, seed):
    """Return the root mean square scales, which persistent GARCH moves far from 1."""
    if not name.startswith("GARCH"):
        return 1.0
    return np.sqrt(np.mean(WITH_GARCH.draw(200, seed)[1][-200:] ** 2, axis=0))


def true_params(process, sizes, state):
    """Return the true coefficients, with the shocks' sizes and order of the fit."""
    ar, ma, own = process.ar, process.structural_ma * sizes, state.parts
    horizon = sum(process.order)
    order, signs = match_shocks(
        impulse_responses(ar, ma, horizon), impulse_responses(own.ar, own.ma, horizon)
    )
    theta = state.spec.join(own._replace(ar=ar, ma=ma[:, :, order] * signs))
    return state.spec.to_public(theta)


def coefficient_tests(res, process, sizes):
    names = pd.Index(res.param_names)
    is_ma = names.str.contains("e(", regex=False)
    groups = {
        "AR": names.str.startswith("L") & ~is_ma,
        "MA": is_ma,
        "impact": names.str.startswith("impact"),
    }
    truth, found = true_params(process, sizes, res._state), {}
    covariances = {"": None, ", curvature alone": np.nan_to_num(res._state.public_cov)}
    for suffix, cov in covariances.items():
        for name, flags in groups.items():
            if flags.any() and np.isfinite(res.bse[flags]).all():
                null = np.eye(len(names))[flags], truth[flags]
                found[f"z, {name}{suffix}"] = res.t_test(null, cov).pvalue
                found[f"Wald, all {name}{suffix}"] = res.wald_test(null, cov).pvalue
    return found


def replicate(task):
    name, seed = task
    process, simulate = DESIGNS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        model = SVARMANonGaussian(simulate(seed), order=process.order)
        res = model.fit(n_jobs=1, disp=False)
        has_errors = np.isfinite(res.bse).any()
        pvalues = coefficient_tests(res, process, sizes_in_sample(name, seed)) | {
            "Serial correlation": res.test_serial_correlation()[:, 1, -1],
            "Whiteness": res.test_whiteness().pvalue,
            "Variance": res.test_heteroskedasticity()[:, 1],
        }
        if name.startswith("Normal"):
            pvalues["Normality"] = res.test_normality()[:, 1]
            pvalues["Joint normality"] = res.test_joint_normality().pvalue
        if has_errors and process.ar[0, 0, 1] == 0:
            pvalues["Causality"] = res.test_causality(0).pvalue
        if has_errors and name.endswith("ARCH, 300"):
            zeros = [{f"garch.{shock}": 0} for shock in res.shock_names]
            pvalues["Zero garch"] = [res.test_restrictions(z).pvalue for z in zeros]
        found = {key: np.mean(np.less_equal(p, 0.05)) for key, p in pvalues.items()}
        found["No standard errors"] = float(not has_errors)
        if process.order[1] and process.is_fundamental:
            found["Fundamentalness"] = float(is_rejected(res._state, seed))
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=50)
    parser.add_argument("--n-jobs", type=int, default=1)
    args = parser.parse_args()
    table = {}
    for name in DESIGNS:
        tasks = [(name, 1000 + seed) for seed in range(args.replications)]
        rows = run_tasks(replicate, tasks, n_jobs=args.n_jobs, disp=False)
        table[name] = 100 * pd.DataFrame(rows).mean()
    print(pd.DataFrame(table).round(1).to_csv(index_label="Test"), end="")


if __name__ == "__main__":
    main()
