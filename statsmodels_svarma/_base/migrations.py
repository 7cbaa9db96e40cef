"""Bring a saved state from one format to the next. Both are plain dictionaries."""

from collections.abc import Callable
from typing import Any

State = dict[str, Any]


def typed_estimate(old: State) -> State:
    """Spread the ``info`` of a format-1 estimate over the fields that replaced it."""
    new = dict(old)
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


def _from_format_1(state: State) -> State:
    if state["kind"] == "results":
        regimes = {k: typed_estimate(each) for k, each in state["regimes"].items()}
        return {**state, "regimes": regimes}
    if state["kind"] == "selection":
        fits = {k: list(map(typed_estimate, each)) for k, each in state["fits"].items()}
        return {**state, "fits": fits}
    return state


def _with_unread_dates(data: State) -> State:
    """Make the dates the index, and leave it to `Data` to read their spelling."""
    # They were apart in a formula's data, and had earlier rows after extend().
    index = data.get("dates") or data["index"]
    return {**data, "index": index, "unread": data.get("n_earlier", 0)}


def _from_format_2(state: State) -> State:
    if state["kind"] in ("model", "DynamicDeconvolution"):
        state = {**state, "data": _with_unread_dates(state["data"])}
    return state


# Maps a format to the function that turns its state into that of the next format.
MIGRATIONS: dict[int, Callable[[State], State]] = {1: _from_format_1, 2: _from_format_2}
