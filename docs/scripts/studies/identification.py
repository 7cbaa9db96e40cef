"""
The accuracy and the coverage of shocks that an instrument or a rule defines.

The argument is a folder of solved DSGE models, as JSON files with the matrices of
x_t = A x_(t-1) + B e_t and y_t = C x_(t-1) + D e_t. They are not distributed.
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import StudentT
from statsmodels_svarma.naming import Instrument, MaxShare

ROWS, BURN, PERIODS, SIGNIF = 600, 300, 20, 0.1
# The model, its shock, and the share of the instrument's variance that is that shock.
DESIGNS = [
    ("sw07_forward_guidance", "forward_guidance", 0.5),
    ("sw07_forward_guidance", "forward_guidance", 0.1),
    ("lwy13_a_k", "tax_news", 0.5),
    ("sw07", "monetary", 0.5),
    ("sw07", "monetary", 0.02),
    ("sw07", "monetary", 0.0),
]


def run(model, shocks):
    a, b, c, d = (np.array(model[name]) for name in "ABCD")
    state, rows = np.zeros(len(a)), []
    for shock in shocks:
        rows.append(c @ state + d @ shock)
        state = a @ state + b @ shock
    return np.array(rows)


def covered(bands, truth):
    return ((bands.lower <= truth) & (truth <= bands.upper)).mean()


def instrument_sample(model, shock, signal, rng, default):
    j, n = model["shocks"].index(shock), len(model["shocks"])
    shocks = (rng.gamma(3, size=(BURN + ROWS, n)) - 3) / np.sqrt(3)
    z = signal**0.5 * shocks[BURN:, j] + (1 - signal) ** 0.5 * rng.standard_normal(ROWS)
    impulse = np.zeros((PERIODS + 1, n))
    impulse[0, j] = 1.0
    truth, data = run(model, impulse)[:, :, None], run(model, shocks)[BURN:]
    options = {} if default else {"dist": "normal", "volatility": "constant"}
    fit = SVARMANonGaussian(data, order=(4, 0), **options).fit(disp=False)
    ours, proxy = (fit.irf(PERIODS, rotation=Instrument(z, leads=k)) for k in (None, 0))
    units = data.std(axis=0)[:, None]
    errors = [np.linalg.norm((each.irfs - truth) / units) for each in (ours, proxy)]
    found = ours.identification
    return [
        *(errors / np.linalg.norm(truth / units)),
        covered(ours.bands(signif=SIGNIF), truth),
        found.leads == 0,
        any(note.code == "weak_proxy" for note in ours.notes),
        np.sum(np.linalg.solve(fit.impact, ours.irfs[0]) ** 2),
    ]


def instruments(folder, samples, default):
    print(
        "| Model | Signal | Error | With no leads | Cover | No lead | Weak | R2, true |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name, shock, signal in DESIGNS[:1] if default else DESIGNS:
        model = json.loads(Path(folder, f"{name}.json").read_text())
        seeds = np.random.default_rng(0).spawn(samples)
        found = np.array(
            [instrument_sample(model, shock, signal, x, default) for x in seeds]
        )
        error, proxy, cover, none, weak, r2 = found.mean(axis=0)
        spread = found[:, 2].std() / np.sqrt(samples)
        print(
            f"| `{name}` | {signal:.0%} | {error:.2f} | {proxy:.2f} | {cover:.0%} "
            f"({100 * spread:.0f}) | {none:.0%} | {weak:.0%} | {r2:.2f}, "
            f"{model['r2'][model['shocks'].index(shock)]:.2f} |",
            flush=True,
        )


def news_sample(stray, rng):
    """Only a surprise and news move TFP. With `stray`, news moves it on impact too."""
    ar = [[[0.8, 0.3, 0.0], [0.0, 0.7, 0.0], [0.1, 0.1, 0.5]]]
    impact = [[[1.0, stray, 0.0], [0.0, 1.0, 0.0], [0.3, 0.4, 1.0]]]
    process = SVARMAProcess(ar, impact, StudentT(5))
    data = process.simulate(ROWS, rng)
    fit = SVARMANonGaussian(data, order=(1, 0), dist="t", volatility="constant")
    irf = fit.fit(disp=False, regime_by="likelihood").irf(
        PERIODS, rotation=MaxShare(0, 20, impact=0)
    )
    bands, truth = irf.bands("delta", SIGNIF), process.irf(PERIODS)[:, :, [1]]
    inside = ((bands.lower <= truth) & (truth <= bands.upper)).ravel()[1:]
    row = irf.identification.table.iloc[0]
    has_r2 = row.independence_lower < 1 / (1 + stray**2) < row.independence_upper
    return inside.mean(), has_r2, row.pvalue < 0.05


def news(samples):
    print(
        "\n| Impact of news on TFP | Cover | R2 covered | Rejected |\n|---|---|---|---|"
    )
    for stray in 0.0, 0.3:
        seeds = np.random.default_rng(0).spawn(samples)
        cover, r2, rejected = np.mean([news_sample(stray, x) for x in seeds], axis=0)
        print(f"| {stray:g} | {cover:.0%} | {r2:.0%} | {rejected:.0%} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--samples", type=int, default=60)
    parser.add_argument(
        "--default", action="store_true", help="the default fit, on the first design"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    instruments(arguments.folder, arguments.samples, arguments.default)
    if not arguments.default:
        news(4 * arguments.samples)
