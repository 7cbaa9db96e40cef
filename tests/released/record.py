"""Record what a release offers and saves: python -m tests.released.record FOLDER.

Run it once, with that release's code. What it wrote is never written again.
"""

import json
import pickle
import re
import sys
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import statsmodels_svarma
from statsmodels_svarma import (
    DynamicDeconvolution,
    SVARMANonGaussian,
    SVARMAProcess,
    select_order,
)
from statsmodels_svarma import distributions as laws
from statsmodels_svarma.polynomials import wiener_hopf

from .interface import members, parameters, resolve
from .uses import possible_uses, use

DATES = pd.period_range("1980Q1", periods=120, freq="Q")
SEARCH = {"max_ar": 1, "max_ma": 1, "dist": "t", "n_starts": 2}


def public_paths():
    text = (Path(__file__).parents[2] / "docs" / "api.rst").read_text("utf-8")
    paths = [f"statsmodels_svarma.parallel.{n}" for n in ("run_tasks", "spawn_seeds")]
    entries = re.findall(r"\.\. auto(\w+):: (\S+)", text)
    for kind, path in [("module", "statsmodels_svarma"), *entries]:
        if kind == "module":
            paths += [f"{path}.{name}" for name in import_module(path).__all__]
        else:
            paths.append(path)
    return sorted(set(paths))


def describe(path):
    found = resolve(path)
    inside = members(found) if isinstance(found, type) else {}
    return {"parameters": parameters(found), "members": inside}


def distributions():
    examples = [
        laws.GLD(0.05, 0.2),
        laws.SGT(0.3, 1.5, 6.0),
        laws.Cumulants(0.5, 2.0),
        laws.GaussianMixture(0.3, 0.5, 0.8),
        laws.Laplace(),
        laws.Normal(),
        laws.SkewT(-0.4, 6.0),
        laws.StudentT(5.0),
        laws.ThirdCumulant(0.7),
    ]
    return {f"law_{type(each).__name__}": each for each in examples}


def fits(frame):
    early, late = frame[:-4], frame[-4:]
    model = SVARMANonGaussian(early, dist="skewt")
    ml, emptied = model.fit(), model.fit()
    emptied.remove_data()
    one = SVARMANonGaussian(frame["output"], order=(0, 1))
    formula = SVARMANonGaussian.from_formula("output + prices ~ 1", frame, dist="t")
    arrays = SVARMANonGaussian(frame.to_numpy(), trend="ct", likelihood="schur")
    return {
        "model": model,
        "model_formula": formula,
        "ml": ml,
        "ml_formula": formula.fit(cov_type="robust"),
        "ml_arrays": arrays.fit(),
        "ml_relabelled": ml.relabel([1, 0], [1, -1], ["demand", "supply"]),
        "ml_restricted": model.fit_constrained({"long_run.shock2.output": 0}),
        "ml_constrained": model.fit_constrained({"L1.output.prices": 0}),
        "ml_extended": ml.extend(late),
        "ml_appended": ml.append(late),
        "ml_without_data": emptied,
        "given": model.smooth(ml.params),
        "gmm": model.fit(method="gmm"),
        **{method: one.fit(method=method) for method in ("cumulant", "smm", "smd")},
    }


def returned(made):
    ml = made["ml"]
    irf, used, fevd = ml.irf(3), ml.irf(3), ml.fevd(3)
    used.stderr(), used.stderr(orth=True), used.orth_irfs, used.lr_effects
    used.bands("bootstrap", repl=5, rng=0)
    used_fevd = ml.fevd(3, cumulative=True)
    used_fevd.stderr()
    zero = {"long_run.shock2.output": 0}
    return {
        "irf": irf,
        "irf_used": used,
        "irf_fundamental": ml.irf(3, fundamental=True),
        "irf_rotated": ml.irf(3, rotation="blanchard-quah"),
        "irf_gmm": made["gmm"].irf(3),
        "bands_delta": ml.irf(3).bands(),
        "bands_simultaneous": ml.irf(3).bands(simultaneous=True, rng=0),
        "bands_bootstrap": ml.irf(3).bands("bootstrap", repl=9, rng=0),
        "bands_fevd": ml.fevd(3).bands(),
        "bootstrap": ml.bootstrap(4, rng=0),
        "fevd": fevd,
        "fevd_used": used_fevd,
        "history": ml.historical_decomposition(),
        "counterfactual": ml.counterfactual(0, start="2000Q1"),
        "forecast": ml.get_forecast(3),
        "prediction_arrays": made["ml_arrays"].get_prediction(110, 121),
        "test_wald": ml.test_restrictions(zero, "wald"),
        "test_lr": ml.test_restrictions(zero, "lr"),
        "test_normality": ml.test_joint_normality(),
        "test_independence": ml.test_independence(repl=19, rng=0),
        "test_distance": made["cumulant"].test_distance("L1.e(output).output", 0.5),
        "first_stage": made["model"].first_stage(),
        "wiener_hopf_results": ml.wiener_hopf(),
        "wiener_hopf": wiener_hopf(made["process"].structural_ma),
        "summary": ml.summary(),
    }


def deconvolutions():
    shocks = np.random.default_rng(3).gamma(2, size=(len(DATES), 2)) - 2
    for t in range(1, len(shocks)):
        shocks[t] += [0.85, -0.4] * shocks[t - 1]
    frame = pd.DataFrame(shocks @ [[1, 1], [1, -0.7]], DATES, ["a", "b"])
    model = DynamicDeconvolution(frame, 2)
    results = model.fit(n_components=2)
    noisy = DynamicDeconvolution(frame["a"].to_numpy(), 1, noise=True).fit()
    one = DynamicDeconvolution(frame["a"], 2).fit(n_components=2)
    made = {
        "model": model,
        "results": results,
        "results_arrays": noisy,
        "closed_form": one.closed_form(0),
        "filter": results.filter(),
        "forecast": results.get_forecast(2),
        "mixture": results.error_distribution(0),
        "responses": results.irf(3, 0.9),
        "selection": DynamicDeconvolution.select_sources(frame["a"], 2),
        "weak_arma": one.weak_arma(),
        "summary": results.summary(),
    }
    return {f"deconvolution_{name}": each for name, each in made.items()}


def examples(folder):
    ar, ma = [[[0.5, 0.1], [0, 0.3]]], [[[1, 0.3], [-0.4, 1]], [[2, 0], [0.3, 0.4]]]
    process = SVARMAProcess(ar, ma, [laws.SkewT(0.6, 5), laws.SkewT(-0.5, 6)])
    frame = pd.DataFrame(process.simulate(len(DATES), 1), DATES, ["output", "prices"])
    frame = frame.round(3)  # so that the text file gives the same bits
    frame.to_csv(folder / "data.csv")
    made = {"process": process, **distributions(), **fits(frame), **deconvolutions()}
    made["selection"] = select_order(frame, **SEARCH, checkpoint=folder / "checkpoint")
    return made | returned(made)


def observe(x):
    """The uses that work; the release refuses some, as forecasts without data."""
    noted = {}
    for expression in possible_uses(x):
        try:
            noted[expression] = use(x, expression)
        except (ValueError, AttributeError, NotImplementedError) as error:
            print(f"  {type(x).__name__}.{expression}: {error}"[:130])
        plt.close("all")
    return noted


def write(path, entries):
    lines = [f"{json.dumps(k)}:{json.dumps(v, separators=',:')}" for k, v in entries]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def main(folder):
    if folder.exists():
        raise SystemExit(f"{folder} exists, and a release is recorded only once.")
    folder.mkdir()
    made = examples(folder)
    for name, each in list(made.items()):  # before `observe` fills their caches
        try:
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(each))
        except (AttributeError, TypeError, pickle.PicklingError) as error:
            print(f"No user has a pickle like {name}: {error}")
            del made[name]
    write(folder / "api.json", [(path, describe(path)) for path in public_paths()])
    write(folder / "uses.json", [(name, observe(each)) for name, each in made.items()])
    versions = [(m.__name__, m.__version__) for m in (statsmodels_svarma, np, pd)]
    write(folder / "versions.json", versions)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
