"""Bring a saved state from one format to the next. Both are plain dictionaries."""

from collections.abc import Callable
from typing import Any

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


def _from_format_2(state: State) -> State:
    state = _each_estimate(state, _with_coded_notes)
    state = _each_estimate(
        state, lambda e: {**e, "spec": _with_one_volatility(e["spec"])}
    )
    if state["kind"] == "model":
        state = _with_one_volatility(state)
    if state["kind"] in ("model", "DynamicDeconvolution"):
        state = {**state, "data": _with_unread_dates(state["data"])}
    if state["kind"] == "posterior":
        state = {**state, "new_rows": 0}
    return state


def estimate_of_format_1(old: State) -> State:
    """Bring an estimate that was pickled by itself up to the current format."""
    return _with_coded_notes(_typed_estimate(old))


# Maps a format to the function that turns its state into that of the next format.
MIGRATIONS: dict[int, Callable[[State], State]] = {1: _from_format_1, 2: _from_format_2}
