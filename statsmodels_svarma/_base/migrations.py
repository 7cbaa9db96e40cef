"""Bring a saved state from one format to the next. Both are plain dictionaries."""

from collections.abc import Callable
from typing import Any

import numpy as np

State = dict[str, Any]


def _typed_estimate(old: State) -> State:
    """Spread the ``info`` of a format-1 estimate over the fields that replaced it."""
    added: State = {"path": {}, "coint": None, "common_dist": False}
    new = {**old, "spec": old["spec"] | added}
    info = dict(new.pop("info"))

    def take(*keys: str) -> State:
        return {key: info.pop(key) for key in keys if key in info}

    new["search"] = take(
        "converged", "iterations", "starts", "hits", "local", "rival_gap"
    )
    new["regime"] = info.pop("n_inside", None)
    new |= take("llf", "j_stat", "j_df", "on_circle", "at_bound", "fixed")
    new |= take("n_restrictions", "carried", "earlier", "shock_digest")
    if old["settings"].get("moments") == "paper":  # so that refits match the estimates
        new["settings"] = {**old["settings"], "moments": "paper_standardized"}
    kind = {"ml": "RestrictedExtras", "gmm": "GMMExtras"}.get(old["method"])
    new["extras"] = (kind or "DistanceExtras", info) if info else None
    return new


# Formats 1 and 2 held an estimator's notes as text. These are the words of each.
_NOTE_CODES = {
    "The instruments of the 2SLS step are weak": "weak_instruments",
    "The coefficients were estimated jointly": "joint",
    "The model may not be identified": "gaussian",
    "The regression of the squared series": "gaussian",
    "The moments have your weight_matrix": "own_weights",
    "There are only": "few_rows",
    "The model is not identified": "no_errors",
    "The statistics do not identify": "no_errors",
    "The minimisation of the GMM distance": "not_converged",
    "The estimated AR part is not stable": "unstable",
    "An AR root is near the edge": "ar_unit_root",
    "No distribution has": "impossible_cumulants",
    "The shock's skewness and kurtosis": "shape_bound",
    "Standard errors of the shocks' shapes": "errors_withheld",
    "No fit was found": "regimes_missing",
    "The exact likelihood cannot": "no_exact",
    "The restrictions fit better": "labels",
    "The estimates and their standard errors were fitted": "carried",
}


def _with_coded_notes(estimate: State) -> State:
    """Give a code to each of an estimate's notes that is only text."""

    def coded(text: str) -> tuple[str, str]:
        codes = (code for words, code in _NOTE_CODES.items() if text.startswith(words))
        return next(codes, "other"), text

    notes = [coded(x) if isinstance(x, str) else x for x in estimate["notes"]]
    return {**estimate, "notes": notes}


def _each_estimate(state: State, change: Callable[[State], State]) -> State:
    if state["kind"] == "results":
        return {**state, "regimes": {k: change(e) for k, e in state["regimes"].items()}}
    if state["kind"] == "selection":
        fits = {k: list(map(change, each)) for k, each in state["fits"].items()}
        return {**state, "fits": fits}
    return state


def _model_with_later_options(old: State) -> State:
    """Add the options that came after format 1, with the values that it implied."""
    options = {
        "volatility": None,
        "coint_rank": None,
        "coint_vectors": None,
        "arma_errors": False,
        "common_dist": False,
    }
    new = {**old, "options": old["options"] | options}
    if old["formula"] is not None:  # nothing was kept of its left side
        left: State = {"columns": [], "rows": 0, "past": None}
        new["formula"] = {**old["formula"], "left": left}
    return new | {"path": {}, "relations": None}


def _from_format_1(state: State) -> State:
    if state["kind"] == "model":
        return _model_with_later_options(state)
    if state["kind"] == "results":
        state = {**state, "rules": {}, "kept_naming": None}
    return _each_estimate(state, _typed_estimate)


def _with_unread_dates(data: State) -> State:
    """Make the dates the index, and leave it to `Data` to read their spelling."""
    # They were apart in a formula's data, and had earlier rows after extend().
    index = data.get("dates") or data["index"]
    return {**data, "index": index, "unread": data.get("n_earlier", 0)}


def _with_one_volatility(state: State) -> State:
    """Drop the name of the class from the volatility of a model or a specification."""
    path = {key: value for key, value in state["path"].items() if key != "kind"}
    return {**state, "path": path}


def _full_rank_regimes(n: int, q: int, ma: float, count: int = 10_000) -> Any:
    """
    Return the regimes' masses under the prior of format 2, by its own seeded draws.
    """
    rng, df, lags = np.random.default_rng(0), 2 + n / ma**2, np.arange(1.0, q + 1)
    root = np.triu(rng.standard_normal((count, n, n)), 1)
    squares = rng.chisquare(df + n - 1 - np.arange(n), (count, n))
    root += np.sqrt(squares)[:, None] * np.eye(n)
    wide = np.linalg.inv(root)[:, None] @ rng.standard_normal((count, q, n, n))
    b = np.insert(wide / lags[:, None, None], 0, np.eye(n), axis=1)

    def gamma(x: Any, h: int = 0) -> Any:
        return (x[:, h:] @ x[:, : x.shape[1] - h].swapaxes(2, 3)).sum(axis=1)

    logs = (
        np.linalg.slogdet(np.eye(n) + gamma(wide))[1] - np.linalg.slogdet(gamma(b))[1]
    )
    logs, inverse = logs * (df + n * (q + 1) - 1) / 2, np.linalg.inv(gamma(b))
    for h in range(2, q + 1):
        size = (inverse @ gamma(b, h) @ inverse * gamma(b, h)).sum(axis=(1, 2))
        logs -= (h * h - 1) * n / ma**2 * size / 2
    companion = np.tile(np.eye(n * q, k=-n), (count, 1, 1))
    companion[:, :n] = -b[:, 1:].transpose(0, 2, 1, 3).reshape(count, n, -1)
    roots, masses = np.linalg.eigvals(companion), np.zeros((count, n * q + 1))
    masses[:, 0] = np.exp(logs) * (np.abs(roots).max(axis=1) < 1)
    for each in roots.T[:, :, None]:  # a pair is mirrored through its upper root
        real = masses + np.abs(each) * np.roll(masses, 1, axis=1)
        pair = 0.3 * (masses + np.abs(each) ** 2 * np.roll(masses, 2, axis=1))
        masses = np.select([each.imag == 0, each.imag > 0], [real, pair], masses)
    return masses.sum(axis=0)


def _of_full_rank(draws: State, prior: State) -> State:
    """Add what a posterior of format 2, whose MA part had full rank, left implied."""
    n, roots = draws["shocks"].shape[2], len(draws["probability"]) - 1
    masses = _full_rank_regimes(n, roots // n, prior["ma"]) if roots else np.ones(1)
    masses[0] *= prior["invertible_odds"]
    return {key: value for key, value in draws.items() if key != "log_gaussian"} | {
        "ranks": np.full(len(draws["regimes"]), roots),
        "rank_probability": np.eye(roots + 1)[-1],
        "before_data": masses / masses.sum(),
    }


def _from_format_2(state: State) -> State:
    state = _each_estimate(state, _with_coded_notes)
    state = _each_estimate(
        state, lambda e: {**e, "spec": _with_one_volatility(e["spec"])}
    )
    if state["kind"] == "model":
        state = _with_one_volatility(state) | {"papers_defaults": True}
    if state["kind"] == "results":
        state = state | {"probability": None, "posterior": None}
    if state["kind"] == "selection":
        rules = state["rules"] | {"fit_keywords": None}
        state = state | {"rules": rules, "default_fits": {}}
    if state["kind"] in ("model", "DynamicDeconvolution"):
        state = {**state, "data": _with_unread_dates(state["data"])}
    if state["kind"] == "posterior":
        draws = _of_full_rank(state["draws"], state["prior"])
        state = {**state, "draws": draws, "new_rows": 0, "zeros": None}
    return state


def estimate_of_format_1(old: State) -> State:
    """Bring an estimate that was pickled by itself up to the current format."""
    return _with_coded_notes(_typed_estimate(old))


# Maps a format to the function that turns its state into that of the next format.
MIGRATIONS: dict[int, Callable[[State], State]] = {1: _from_format_1, 2: _from_format_2}
