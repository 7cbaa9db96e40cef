"""The parts of a summary, laid out as VARMAX's."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..._base.typing import ComplexArray, FloatArray
from ..._core.specification import Specification
from ...polynomials.algebra import is_inside
from ..shocks.shock_checks import default_lags
from ..text import VALUE_WIDTH, Table, format_number, make_table, params_table, wrapped

Pairs = list[tuple[str, Any]]
Groups = dict[str | None, dict[int, str]]

_COVARIANCES = {
    "hessian": "Standard errors come from the Hessian, and take the regime as known.",
    "robust": "Standard errors come from a sandwich with a HAC middle, and take the "
    "regime as known.",
    "hac": "Standard errors come from a HAC estimate of the moments' covariance, and "
    "take the regime as known.",
    "none": 'Standard errors were skipped (cov_type="none").',
}


def covariance_note(cov_type: str) -> str:
    """Return the sentence on where the standard errors come from."""
    return _COVARIANCES.get(cov_type, f"Standard errors are of type {cov_type!r}.")


def weight_note(has_likelihood: bool) -> str:
    """Return the sentence on what the regimes' weights are."""
    shared = "maximised likelihoods" if has_likelihood else "exp(-J / 2)"
    return f"A regime's weight is its share of the {shared}, not a probability."


def model_name(spec: Specification) -> str:
    return f"{'SVARMAX' if spec.k_exog else 'SVARMA'}({spec.p},{spec.q})"


def family_names(spec: Specification) -> Sequence[str]:
    """Return each shock's family, or the one that they share."""
    return spec.families[:1] if len(set(spec.families)) == 1 else spec.families


def density_rows(spec: Specification) -> Pairs:
    """Return the header's rows on the shocks."""
    rows = wrapped("Distribution:", family_names(spec))
    rows += wrapped("Volatility:", spec.path.title.split(", "))
    return [*rows, ("Density:", "common")] if spec.k_tied else rows


def model_rows(spec: Specification) -> Pairs:
    """Return the header's rows that name the model."""
    rows = [("Model:", model_name(spec))]
    terms = spec.trend_names
    lines = textwrap.wrap(" ".join(f"+ {term}" for term in terms), VALUE_WIDTH)
    return rows + [("", line) for line in lines]


def first_and_last(index: pd.Index) -> tuple[str, str]:
    first, last = index[[0, -1]].to_flat_index().map(str)
    if isinstance(index, pd.DatetimeIndex) and index.is_normalized:
        first, last = index[[0, -1]].strftime("%Y-%m-%d")
    return first, last


def sample_rows(index: pd.Index) -> Pairs:
    """Return the header's rows with the first and the last date."""
    if not len(index):
        return [("Sample:", "(data removed)")]
    first, last = first_and_last(index)
    return [("Sample:", first), ("", f"- {last}")]


def j_rows(statistic: float, df: float) -> Pairs:
    """Return the header's rows for a moment estimator."""
    pvalue = f"{stats.chi2.sf(statistic, df):.3f}" if df > 0 else "(just identified)"
    return [
        ("J statistic:", f"{statistic:.3f}"),
        ("Df of J:", f"{df:g}"),
        ("Prob(J):", pvalue),
    ]


def shock_table(
    digest: Mapping[str, FloatArray], names: Sequence[str], rows: int
) -> Table:
    """Return the tests of each shock, from a `shock_checks.digest` of `rows` rows."""
    labels = {
        "q": f"Ljung-Box (L{default_lags(rows)}) (Q):",
        "q_pvalue": "Prob(Q):",
        "h": "Heteroskedasticity (H):",
        "h_pvalue": "Prob(H) (two-sided, robust):",
        "jb": "Jarque-Bera (JB):",
        "jb_pvalue": "Prob(JB) (robust):",
        "skewness": "Skewness:",
        "kurtosis": "Kurtosis:",
    }
    cells = [[f"{value:.2f}" for value in digest[key]] for key in labels]
    return make_table(cells, names, labels.values(), "Shock diagnostics")


def parameter_groups(
    spec: Specification,
    names: Sequence[str],
    endog_names: Sequence[str],
    separate: bool,
) -> Groups:
    """Return each table's title, and the stub of each place in the public vector."""
    if not separate:
        return {None: dict(enumerate(names))}
    n, shapes = spec.k_endog, spec.blocks.shapes.start
    widths = spec.k_trend, n * spec.p, n * spec.q, spec.k_exog
    equation = np.concatenate([np.repeat(np.arange(n), width) for width in widths])
    groups: Groups = {
        f"Results for equation {name}": {
            place: names[place].removesuffix(f".{name}")
            for place in np.flatnonzero(equation == i).tolist()
        }
        for i, name in enumerate(endog_names)
    }
    volatility = shapes + spec.path_slice.start
    for title, first, stop in (
        ("Impact matrix", len(equation), shapes),
        ("Shapes of the shocks", shapes, volatility),
        ("Volatility", volatility, spec.k_params),
    ):
        groups[title] = {place: names[place] for place in range(first, stop)}
    return {title: stubs for title, stubs in groups.items() if stubs}


def structural_ma_table(
    ma: FloatArray,
    bse: FloatArray,
    endog_names: Sequence[str],
    shock_names: Sequence[str],
    alpha: float,
) -> Table:
    """Return B_1 to B_q, which stay moderate where the M_j do not."""
    names = [
        f"B{lag}.{shock}.{variable}"
        for lag in range(1, len(ma))
        for variable in endog_names
        for shock in shock_names
    ]
    title = "Structural MA matrices B_j"
    return params_table(names, ma[1:].ravel(), bse[1:].ravel(), alpha, title)


def roots_table(ar_roots: ComplexArray, ma_roots: ComplexArray) -> Table:
    """Return the roots, smallest first, and the side on which each lies."""
    rows, stubs = [], []
    for part, roots in (("AR", ar_roots[::-1]), ("MA", ma_roots[::-1])):
        for i, (root, inside) in enumerate(zip(roots, is_inside(roots), strict=True)):
            stubs.append(f"{part}.{i + 1}")
            side = "inside" if inside else "outside"
            side = "on" if abs(abs(root) - 1) < 5e-5 else side
            imaginary = format_number(root.imag + 0.0) + "j"
            rows.append([root.real, imaginary, abs(root), side])
    return make_table(rows, ["Real", "Imaginary", "Modulus", "Side"], stubs, "Roots")


def regimes_table(regimes: pd.DataFrame, own: int) -> Table:
    """Return the best fit of each regime, marking the one that is summarised."""
    share = "probability" if "probability" in regimes else "weight"
    measures = [name for name in ("llf", "j_stat", "llf_exact") if name in regimes]
    measures = [name for name in measures if regimes[name].notna().any()]
    headers = [*measures, "objective", share]
    if share == "probability":
        headers = [share, *measures]
    rows = [
        ["" if np.isnan(row[name]) else f"{row[name]:.3f}" for name in headers]
        + [f"{row['hits']}/{row['starts']}"]
        for _, row in regimes.iterrows()
    ]
    stubs = [f"n_inside={k}{' (this fit)' if k == own else ''}" for k in regimes.index]
    return make_table(rows, [*headers, "hits/starts"], stubs, "Regimes")
