"""Use an object as a program would, through public names only, and note the numbers."""

import pickle
from collections.abc import Mapping
from numbers import Number

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

GRID = [-1.0, 0.2, 1.5]
LAW = ["cdf(GRID)", "pdf(GRID)", "logpdf(GRID)", "ppf([0.1, 0.6])", "rvs(3, rng=0)"]
SHOCK_LAW = [*LAW, "mirrored()"]
SUMMARY = "summary()"

# The calls on each class. A leading "~" marks one that must work but whose numbers
# are not fixed, because it searches, or draws in a way that we may improve.
CALLS = {
    "SVARMANonGaussian": ["~fit(n_starts=1)", "first_stage().params"],
    "SVARMANonGaussianResults": [
        "conf_int()",
        "cov_params()",
        "irf(2).irfs",
        "irf(2).stderr()",
        "fevd(2).decomp",
        "forecast(2)",
        "historical_decomposition().to_frame()",
        "regime(x.regimes.index[-1]).impact",
        "model.param_names",
        "model.endog",
        "~plot_roots()",
        "~plot_diagnostics()",
        "~bootstrap(2, rng=0)",
        SUMMARY,
    ],
    "SVARMAProcess": [
        "acovf(2)",
        "irf(2)",
        "fundamental().impact",
        "spectral_density([0.5])",
        "simulate(3, rng=0)",
    ],
    "ImpulseResponses": [
        "to_frame()",
        "effects(cumulative=True)",
        "stderr()",
        "stderr(orth=True)",
        "cum_effect_stderr()",
        "lr_effect_stderr()",
        "bands().to_frame()",
        "~bands('bootstrap', repl=3, rng=0).to_frame()",
        "plot()",
        "plot_cum_effects(orth=True)",
        "plot_comparison()",
    ],
    "Bands": ["to_frame()", "plot()"],
    "Bootstrap": [],
    "FEVD": ["to_frame()", "stderr()", "bands().to_frame()", "plot()", SUMMARY],
    "HistoricalDecomposition": ["to_frame()", "counterfactual(0).to_frame()", "plot()"],
    "Counterfactual": ["to_frame()", "plot()"],
    "PredictionResults": ["conf_int()", "summary_frame()"],
    "HypothesisTest": [SUMMARY],
    "FirstStageResults": [
        "conf_int()",
        "cov_params()",
        "test_overidentification().pvalue",
        "test_underidentification().pvalue",
        SUMMARY,
    ],
    "WienerHopfResults": ["to_frame()", "to_polynomial()"],
    "WienerHopfFactorization": ["to_polynomial()"],
    "Summary": ["as_text()", "as_html()", "as_latex()", "as_csv()"],
    "OrderSelection": ["fit(1, 1).params", "fit(0, 1).bse", "plot()", SUMMARY],
    "DynamicDeconvolution": ["~fit(n_starts=1).params"],
    "DynamicDeconvolutionResults": [
        "conf_int()",
        "forecast(2)",
        "irf(2).to_frame()",
        "filter().llf",
        "error_density(0, GRID)",
        "predictability([1, 2])",
        "model.endog",
        "plot_sources()",
        "plot_densities()",
        SUMMARY,
    ],
    "ClosedForm": ["cgf([0.1, 0.3])", "density(GRID)"],
    "FilterResults": [],
    "Forecast": ["conf_int()", "distribution(0, 2)"],
    "NormalMixture": LAW,
    "Responses": ["to_frame()", "stderr()", "plot()"],
    "SourceSelection": [SUMMARY],
    "WeakARMA": [],
    **dict.fromkeys(["GLD", "SGT", "GaussianMixture", "SkewT"], SHOCK_LAW),
    **dict.fromkeys(["Laplace", "Normal", "StudentT"], SHOCK_LAW),
    **dict.fromkeys(["Cumulants", "ThirdCumulant"], ("mirrored()",)),
}
# Tables may gain columns. List each here, and the released ones are still compared.
ADDED_COLUMNS = {"llf_exact"}
# How much of a public object inside another is noted.
NESTED = "params", "statistic", "pvalue", "shape", "weights", "impact", "param_names"


def possible_uses(x):
    """Every public attribute of `x`, and the calls listed for its class."""
    kind = type(x)
    names = [name for name in dir(x) if not name.startswith("_")]
    attributes = [name for name in names if not callable(getattr(kind, name, None))]
    return [*attributes, *CALLS[kind.__name__]]


def use(x, expression):
    """What `x.<expression>` gives, as a flat dictionary of lists."""
    value = eval(f"x.{expression.lstrip('~')}", {"x": x, "GRID": GRID})
    noted = dict(_flatten(value, ""))
    return {} if expression.startswith("~") else noted


def _flatten(value, key):
    kind = type(value).__name__
    if isinstance(value, pd.DataFrame):
        value = value.loc[:, [label not in ADDED_COLUMNS for label in value.columns]]
        yield from _flatten(value.index, f"{key}/index")
        yield from _flatten(value.columns, f"{key}/columns")
        numeric = value.select_dtypes(["number", "bool"])
        yield from _flatten(numeric.to_numpy(float), key)
    elif isinstance(value, pd.Series):
        yield from _flatten(value.index, f"{key}/index")
        yield from _flatten(value.to_numpy(), key)
    elif isinstance(value, pd.Index):
        yield key, [str(label) for label in _some(value)]
    elif isinstance(value, np.ndarray | Number) and np.asarray(value).dtype != object:
        flat = np.ravel(value)
        flat = np.sort(np.abs(flat)) if np.iscomplexobj(flat) else flat.astype(float)
        figures = [*np.shape(value), np.nansum(np.abs(flat)), *_some(flat)]
        yield key, [float(f"{figure:.8g}") for figure in figures]
    elif isinstance(value, Mapping):
        for name, each in value.items():
            yield from _flatten(each, f"{key}/{name}")
    elif isinstance(value, list | tuple) and kind != "Table":
        for place, each in enumerate(value):
            yield from _flatten(each, f"{key}/{place}")
    elif isinstance(value, Figure):
        yield key, [sum(axes.has_data() for axes in value.axes)]
    elif kind == "Summary":
        yield key, [len(value.as_text()) > 0]
    elif kind in CALLS:
        yield key, [kind]
        for name in NESTED:
            if hasattr(value, name):
                yield from _flatten(getattr(value, name), f"{key}/{name}")
    else:
        yield key, [value if isinstance(value, str | None) else kind]


def _some(values):
    """A few entries, the first and the last among them."""
    return values[:: max(len(values) // 5, 1)].tolist()[:5] + values[-1:].tolist()


class _Anything(list):
    """Stands in for a class of ours while a pickle is read."""

    def __new__(cls, *args):
        return super().__new__(cls)

    def __init__(self, *args):
        pass

    def __setstate__(self, state):
        pass


class _WithoutOurClasses(pickle.Unpickler):
    def find_class(self, module, name):
        ours = module.partition(".")[0] == "statsmodels_svarma"
        return _Anything if ours else super().find_class(module, name)


def foreign_error(path):
    """Why the other libraries cannot read their own parts of a pickle, or None."""
    with path.open("rb") as file:
        try:
            _WithoutOurClasses(file).load()
        except (AttributeError, ImportError, NotImplementedError, TypeError) as error:
            return error
    return None
