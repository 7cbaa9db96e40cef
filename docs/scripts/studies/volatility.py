"""
What modelling the volatility does for the regime and the responses, and what it costs.

python docs/scripts/studies/volatility.py [regime] [auto] [outliers] [time]
"""

import argparse
import time
import warnings

import numpy as np
from regime_designs import DESIGNS
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma._estimators.labelling import match_shocks
from statsmodels_svarma.parallel import run_tasks
from statsmodels_svarma.volatility import Outliers


def fit(design, data, volatility):
    model = SVARMANonGaussian(
        data, order=design.order, volatility=volatility, dist="mixture"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return model.fit(cov_type="none", disp=False, regime_by="likelihood")


def share(flags):
    rate, count = np.mean(flags), len(flags)
    return f"{rate:.0%} ({100 * np.sqrt(rate * (1 - rate) / count):.0f}) of {count}"


def regimes(seed):
    design = DESIGNS["invertible, garch"]
    data = design.simulate(600, seed)
    return [fit(design, data, each).n_inside == 0 for each in ("constant", "garch")]


def regime(run):
    constant, garch = zip(*run(regimes), strict=True)
    print(f"Right regime: constant {share(constant)}, GARCH {share(garch)}")


def choice(seed):
    designs = [each for each in DESIGNS.values() if each.is_independent]
    design = designs[seed % len(designs)]
    results = fit(design, design.simulate(200, seed), "auto")
    return design.name, results.model.volatility == "constant"


def auto(run):
    found = run(choice)
    print(f"Constant volatility chosen: {share([flag for _, flag in found])}")
    for name in dict(found):
        print(f"  {name}: {share([flag for own, flag in found if own == name])}")


def errors(seed):
    """Return the responses' mean squared errors: clean, dated, undated and ignored."""
    design = DESIGNS["invertible, t" if seed % 2 else "non-invertible, skewed"]
    shocks, rng = design.draw(200, seed)[0], np.random.default_rng(seed)
    rows = np.sort(rng.choice(np.arange(10, 200), 3, replace=False))
    large = shocks.copy()
    # The larger shock of each date becomes 10 to 40 standard deviations.
    sizes = np.abs(shocks[rows - 200]).max(axis=1, keepdims=True)
    large[rows - 200] *= rng.uniform(10, 40, (3, 1)) / sizes
    truth, found = design.process.irf(6), []
    for own, volatility in [
        (shocks, "constant"),
        (large, Outliers(rows)),
        (large, "outliers"),
        (large, "constant"),
    ]:
        responses = fit(design, design.respond(own), volatility).irf(6).irfs
        order, signs = match_shocks(responses, truth)
        found.append(np.mean((responses[:, :, order] * signs - truth) ** 2))
    return found


def outliers(run):
    found = np.array(run(errors))
    total, each = np.sqrt(found.mean(axis=0)), np.sqrt(found / found[:, :1])
    for k, name in enumerate(["no outliers", "dated", "undated", "ignored"]):
        print(
            f"{name}: RMS error {total[k]:.3f}, ratio {total[k] / total[0]:.2f}, "
            f"median ratio {np.median(each[:, k]):.2f}, at most 1.5 in "
            f"{share(each[:, k] <= 1.5)}"
        )


def cost(run):
    """CPU time, in turns, on one core."""
    warnings.simplefilter("ignore", ModelWarning)
    for name in "invertible, garch", "non-invertible, t":
        design = DESIGNS[name]
        for rows in 200, 600, 6000, 60_000:
            seconds = np.zeros(2)
            for seed in range(5 if rows < 1000 else 2):
                data = design.simulate(rows, seed)
                for k, volatility in enumerate(["constant", "garch"]):
                    model = SVARMANonGaussian(
                        data, volatility=volatility, dist="mixture"
                    )
                    start = time.process_time()
                    model.fit(disp=False, regime_by="likelihood")
                    seconds[k] += time.process_time() - start
            print(
                f"{name}, T = {rows}: {seconds[1] / seconds[0]:.1f} constant fits, "
                f"{1000 * seconds[1] / (seed + 1) / rows:.2f} ms a row"
            )


STUDIES = {"regime": regime, "auto": auto, "outliers": outliers, "time": cost}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--samples", type=int, default=60)
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()

    def run(function):
        return run_tasks(function, range(options.samples), n_jobs=options.n_jobs)

    for name in options.studies:
        STUDIES[name](run)


if __name__ == "__main__":
    main()
