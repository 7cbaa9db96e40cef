"""
The results of R's svars for a break and for GARCH, beside ours, as Markdown.

The folder holds svars_usa.csv, svars_ln.csv and published.json. The GARCH table goes
from svars's estimator to ours one change at a time, with a likelihood of its own.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, signal, special, stats
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.api import VAR

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.volatility import GARCH, Breaks

PLAIN = GARCH(common=False, robust=False)


def model(case, values, volatility):
    order, trend = (case["p"], 0), case["trend"]
    return SVARMANonGaussian(
        values, None, order, trend, "normal", volatility=volatility
    )


def title(case):
    source = case["data"].removeprefix("svars_").removesuffix(".csv").upper()
    return f"{source}, n = {len(case['columns'])}, p = {case['p']}, {case['trend']}"


def break_row(case, data):
    """Return the published log-likelihood and sum of variance ratios, and ours."""
    own = model(case, data, Breaks(case["break_row"] - 1))
    n, zeros = data.shape[1], {}
    if case["impact"] != "free":
        pairs = zip(*np.triu_indices(n, 1), strict=True)
        zeros = {f"impact.shock{j + 1}.{data.columns[i]}": 0 for i, j in pairs}
    fit = own.fit_constrained(zeros, disp=False, regime_by="likelihood")
    ratios = (fit.volatility.iloc[-1] / fit.volatility.iloc[0]) ** 2
    figures = case["llf"], fit.llf, case["sum_Lambda"], ratios.sum()
    return [title(case), case["impact"], *(f"{value:.4f}" for value in figures)]


def variances(shocks, arch, garch, first):
    """Return each column's GARCH(1, 1) variances, whose long-run value is 1."""
    news = np.vstack([first, 1 - arch - garch + arch * shocks[:-1] ** 2])
    columns = zip(garch, news.T, strict=True)
    return np.column_stack([signal.lfilter([1], [1, -b], each) for b, each in columns])


def loglike(errors, unmixing, h):
    terms = np.log(2 * np.pi * h) + (errors @ unmixing.T) ** 2 / h
    return len(errors) * np.linalg.slogdet(unmixing)[1] - terms.sum() / 2


class TwoStep:
    """GARCH shocks in given residuals: x is B^-1, then two logits for each shock."""

    def __init__(self, errors):
        self.errors, self.n = errors, errors.shape[1]

    def unmixing(self, x):
        return x[: self.n**2].reshape(self.n, self.n)

    def h(self, x, at_level):
        shocks = self.errors @ self.unmixing(x).T
        share, total = special.expit(x[self.n**2 :].reshape(2, -1))
        first = np.ones(self.n) if at_level else shocks.var(axis=0, ddof=1)
        total = 0.995 * total
        return variances(shocks, share * total, (1 - share) * total, first)

    def value(self, x, at_level=False, h=None):
        h = self.h(x, at_level) if h is None else h
        return loglike(self.errors, self.unmixing(x), h)

    def climb(self, x, part=slice(None), **options):
        """Return x with one part of it at the nearest maximum."""
        x = x.copy()

        def loss(values):
            x[part] = values
            return -self.value(x, **options)

        x[part] = optimize.minimize(loss, x[part].copy(), options={"gtol": 1e-3}).x
        return x

    def alternate(self, rounds):
        """Fit the coefficients given B, and B given the variances, in turn."""
        values, vectors = np.linalg.eigh(np.cov(self.errors.T))
        x = np.append((vectors / np.sqrt(values)).T, np.repeat([-1.0, 2.0], self.n))
        for _ in range(rounds):
            x = self.climb(x, slice(self.n**2, None))
            h = self.h(x, False)
            x = self.climb(x, slice(self.n**2), h=h)
        return x, self.value(x, h=h)


def garch_rows(case, data):
    """Return the log-likelihood after each change, and the checks of our fit."""
    errors = VAR(data.to_numpy()).fit(case["p"], trend=case["trend"]).resid
    steps = TwoStep(errors)
    x, alternating = steps.alternate(case["iterations"])
    fit = model(case, data, PLAIN).fit(disp=False, regime_by="likelihood")
    scale, arch, garch = fit.params.to_numpy()[-3 * steps.n :].reshape(3, -1)
    unmixing, own = np.linalg.inv(fit.impact * scale), fit.resid.to_numpy()
    # Also from our values, lest another local maximum pass for a gain of the AR part.
    shares = np.clip([arch / (arch + garch), (arch + garch) / 0.995], 0.01, 0.99)
    starts = [x, np.append(unmixing, special.logit(shares))]
    for turn in stats.ortho_group.rvs(steps.n, 8, 0) if steps.n == 2 else ():
        starts.append(np.append(turn @ steps.unmixing(x), np.repeat([-1.0, 2.0], 2)))
    joint = [steps.climb(each) for each in starts]
    at_level = [steps.climb(each, at_level=True) for each in [*joint, x]]
    llfs = [case["llf"], alternating, max(map(steps.value, joint))]
    llfs.append(max(steps.value(each, True) for each in at_level))

    h = variances(own @ unmixing.T, arch, garch, np.ones(steps.n))
    search = fit.mle_retvals
    checks = [
        f"{abs(loglike(own, unmixing, h) - fit.llf):.0e}",
        f"{search['hits']}/{search['starts']}",
        f"{fit.volatility.min().min():.2f}",
        f"{(arch + garch).max():.3f}",
    ]
    ladder = [f"{value:.1f}" for value in [*llfs, fit.llf]]
    return [title(case), *ladder], [title(case), *checks], fit


def simulated_gains(case, fit, samples):
    """Return what joint ML gains over least-squares AR coefficients, if it is true."""
    gains = []
    for seed in range(samples):
        values = fit.simulate(fit.n_totobs, anchor=1, rng=seed).to_numpy()
        joint = model(case, values, PLAIN).fit(
            disp=False, cov_type="none", n_starts=6, regime_by="likelihood"
        )
        steps = TwoStep(VAR(values).fit(case["p"], trend=case["trend"]).resid)
        x = steps.climb(steps.alternate(2)[0], at_level=True)
        gains.append(joint.llf - steps.value(x, True))
    return np.array(gains)


def show(header, rows):
    for row in header, ["---"] * len(header), *rows:
        print("|", " | ".join(row), "|")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--samples", type=int, default=12)
    args = parser.parse_args()
    warnings.simplefilter("ignore", EstimationWarning)  # of outliers in these data
    cases = json.loads((args.folder / "published.json").read_text("utf-8"))["svars"]

    def of(method):
        return [
            (case, pd.read_csv(args.folder / case["data"])[case["columns"]])
            for case in cases
            if case["method"] == method
        ]

    header = ["Model", "Impact", "svars", "Ours", "Sum of ratios, svars", "Ours"]
    show(header, [break_row(*each) for each in of("id.cv")])
    free = [each for each in of("id.garch") if each[0]["impact"] == "free"]
    ladders, checks, fits = zip(*(garch_rows(*each) for each in free), strict=True)
    steps = ["Alternating", "B and GARCH jointly", "Start at the level"]
    show(["Model", "svars", *steps, "AR part too (ours)"], ladders)
    header = ["Gap to NumPy", "Hits/starts", "Smallest scale", "Largest a + b"]
    show(["Model", *header], checks)
    if args.samples:
        gains = simulated_gains(free[0][0], fits[0], args.samples)
        print("Simulated gains of the AR part:", np.sort(gains).round(1))


if __name__ == "__main__":
    main()
