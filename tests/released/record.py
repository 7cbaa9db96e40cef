"""Record what a release stores: python -m tests.released.record FOLDER.

Run it once, with that release's code. What it wrote is never written again.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from statsmodels_svarma import (
    DynamicDeconvolution,
    SVARMANonGaussian,
    SVARMAProcess,
    select_order,
)
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.naming import Event, Signs
from statsmodels_svarma.volatility import Breaks, Outliers

from .figures import figures

DATES = pd.period_range("1980Q1", periods=120, freq="Q")


def examples():
    ar, ma = [[[0.5, 0.1], [0, 0.3]]], [[[1, 0.3], [-0.4, 1]], [[2, 0], [0.3, 0.4]]]
    process = SVARMAProcess(ar, ma, [SkewT(0.6, 5), SkewT(-0.5, 6)])
    frame = pd.DataFrame(process.simulate(len(DATES), 1), DATES, ["output", "prices"])
    levels = frame.assign(output=frame["output"].cumsum())
    levels["prices"] += levels["output"]
    months = pd.period_range("1990-01", periods=len(DATES), freq="M")

    def model(data=frame, volatility="constant", **options):
        return SVARMANonGaussian(data, dist="skewt", volatility=volatility, **options)

    dated = model(volatility=[Breaks("1995Q1"), Outliers(["2001Q3"])])
    text = model(frame.set_axis([f"{d.year}:{d.quarter}" for d in DATES]))
    signs = Signs({"output": 1}, horizons=[0, 1])
    fit = model().fit()
    largest = str(fit.shocks.iloc[:, 0].abs().idxmax())
    sign = int(np.sign(fit.shocks.iloc[:, 0][largest]))
    rules = {"demand": [signs, Event(largest, sign, largest="output")]}
    emptied = fit.name_shocks(rules)
    emptied.remove_data()
    posterior = model(volatility="garch").posterior(40, effort=0.25)
    sources = DynamicDeconvolution.select_sources(frame["output"], 1, noise=True)
    return {
        "process": process,
        "model_dated": dated,
        "model_text": text,
        "garch": model(volatility="garch").fit(),
        "dated": dated.fit(),
        "text_quarters": text.fit(),
        "text_months": model(frame.set_axis(months.strftime("%Ym%m"))).fit(),
        "timestamps": model(frame.to_timestamp()).fit(method="gmm"),
        "cointegrated": model(levels, coint_rank=1).fit(),
        "named": fit.name_shocks(rules),
        "named_without_data": emptied,
        "posterior": posterior,
        "posterior_named": posterior.name_shocks(rules),
        "selection": select_order(frame, 1, 1, dist="t", n_starts=2),
        "deconvolution_model": sources.results.model,
        "deconvolution": sources.results,
        "deconvolution_selection": sources,
    }


def write_expected(folder, expected):
    lines = [f'"{k}":{json.dumps(v, separators=",:")}' for k, v in expected.items()]
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def main(folder):
    if folder.exists():
        raise SystemExit(f"{folder} exists, and a release is recorded only once.")
    made, expected = examples(), {}
    folder.mkdir()
    for name, each in made.items():
        # One pickle of each class is enough, since it holds what `save` writes.
        if not hasattr(each, "save") or name in ("garch", "posterior", "deconvolution"):
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(each, protocol=4))
        if hasattr(each, "save") and name != "posterior":
            each.save(folder / f"{name}.saved")
        for path in sorted(folder.glob(f"{name}.*")):
            expected[path.name] = figures(name, each)
    write_expected(folder, expected)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
