"""The numbers and names that a user reads off a stored object."""

import pickle
import re

import numpy as np

import statsmodels_svarma as sv

GRID = [-1.0, 0.2, 1.5]


def load(path):
    """Open a plain pickle, or a file of `save` with the class that its name gives."""
    if path.suffix == ".pickle":
        return pickle.loads(path.read_bytes())
    classes = {
        "deconvolution": sv.DynamicDeconvolutionResults,
        "posterior": sv.SVARMAPosterior,
    }
    kind = path.stem.partition("_")[0]
    return classes.get(kind, sv.SVARMANonGaussianResults).load(path)


def dates(table):
    """The year and the period of the first and last rows, however they are spelled."""
    labels = getattr(table, "index", range(len(table)))
    return [list(map(int, re.findall(r"\d+", str(labels[i]))[:2])) for i in (0, -1)]


def estimates(results):
    irf = results.irf(2)
    likelihood = results.method in ("ml", "given")
    has_errors = np.isfinite(results.bse).any()
    return {
        "names": [results.method, *results.param_names, *results.shock_names],
        "cov_type": str(results.cov_type),
        "restrictions": str(dict(results.restrictions)),
        "params": results.params,
        "bse": results.bse,
        "criteria": [results.llf, results.bic] if likelihood else results.j_stat,
        "regimes": [results.n_inside, *results.regimes.index],
        "rivals": [results.regime(k).impact for k in results.regimes.index],
        "responses": [irf.irfs, irf.stderr()] if has_errors else irf.irfs,
    }


def fit(results):
    found, model = estimates(results), results.model
    if not model.has_data:
        return found
    exog = None if model.exog is None else model.exog[-2:]
    if model.formula and exog is not None:
        exog = dict(zip(model.exog_names, exog.T, strict=True))
    forecast, shocks = results.forecast(2, exog=exog), np.asarray(results.shocks)
    found["options"] = str([model.formula, model.trend, model.likelihood])
    found["data"] = np.asarray(model.endog)[::30]
    found["dates"] = dates(results.shocks) + dates(forecast)
    if model.volatility in (None, "constant"):
        return found | {"shocks": shocks[-3:], "forecast": forecast}
    # Format 2's release had the end of the sample wrong with volatility.
    return found | {"shocks": shocks[40:43]}


def posterior(found):
    return {
        "names": found.shock_names,
        "regimes": found.regimes[["probability", "mc_error", "prior"]],
        "log_evidence": found.log_evidence,
        "draws": np.asarray(found.draws)[::10],
        "responses": [found.irf(2).irfs, found.irf(2).bands(signif=0.1).upper],
        "shocks": np.asarray(found.shocks)[40:43],
        "dates": dates(found.shocks),
    }


def selection(found):
    rows = found.table.reset_index().sort_values(["p", "q", "n_inside"])
    return {
        "choice": [*found.order, found.n_inside],
        "table": rows[["p", "q", "n_inside", "llf", "bic"]],
        "params": found.fit(0, 1).params,
    }


def deconvolution(results):
    return {
        "names": results.param_names,
        "estimates": [results.params, results.bse],
        "llf": [results.llf, results.filter().llf],
        "responses": results.irf(2).irfs,
        "forecast": results.forecast(2),
        "density": results.error_density(0, GRID),
        "dates": dates(results.resid),
    }


def model(found):
    point = sv.SVARMAProcess([0.5 * np.eye(2)], [np.eye(2), 0.3 * np.eye(2)])
    return {
        "names": found.param_names,
        "data": np.asarray(found.endog)[::30],
        "loglike": found.loglike(point),
    }


def law(found):
    moments = {"class": type(found).__name__, "skewness": found.skewness}
    if isinstance(found, sv.distributions.Cumulants | sv.distributions.ThirdCumulant):
        return moments | {"shape": found.shape}
    return moments | {"values": [found.cdf(GRID), found.logpdf(GRID)]}


# By the start of a file's name. Any other file holds results.
FIGURES = {
    "bands": lambda bands: {"method": bands.method, "table": bands.to_frame()},
    "bootstrap": lambda draws: {"ar": draws.ar, "ma": draws.structural_ma},
    "deconvolution_mixture": law,
    "deconvolution_model": lambda x: {"names": x.param_names, "data": x.endog[::30]},
    "deconvolution_selection": lambda x: {"k": x.k_sources} | deconvolution(x.results),
    "deconvolution": deconvolution,
    "fevd": lambda fevd: {"shares": fevd.decomp},
    "irf": lambda irf: {"responses": [irf.irfs, irf.stderr()], "long": irf.lr_effects},
    "law": law,
    "model": model,
    "posterior": posterior,
    "process": lambda x: {"irf": x.irf(2), "acovf": x.acovf(2), "k": x.n_inside},
    "selection": selection,
}


def figures(name, found):
    """Flat lists of text, or of numbers to eight digits, as JSON holds them."""
    read = next((f for start, f in FIGURES.items() if name.startswith(start)), fit)
    flat = {key: np.ravel(value) for key, value in read(found).items()}
    return {
        key: [x if isinstance(x, str) else float(f"{x:.8g}") for x in values.tolist()]
        for key, values in flat.items()
    }
