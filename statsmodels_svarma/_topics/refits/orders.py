"""Fit every order on a common sample, and describe each candidate in a row."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools import eval_measures

from ..._base.parallel import Checkpoint, Progress, run_tasks
from ..._base.typing import FloatArray
from ..._core.definition import Definition
from ..._core.likelihood.evaluator import Evaluator
from ..._core.specification import Specification
from ..._estimators.estimate import Estimate
from ..._estimators.ml import grid
from ...volatility.base import INDEPENDENT
from ..notes.identification import is_thin
from ..replications import shocks_and_scales
from ..shocks import shock_checks

Row = dict[str, Any]
Outcome = tuple[dict[int, Estimate], list[Row]]
CRITERIA = ("aic", "bic", "hqic")
KEYS = ["p", "q", "n_inside"]
_SCREENS = [
    "jarque_bera",
    "shapiro_wilk",
    "ljung_box",
    "ljung_box_abs",
    "ljung_box_squares",
]
_FLAGS = ["converged", "on_circle", "at_bound"]


@dataclass(frozen=True)
class Rules:
    """The arguments of `select_order` that its result needs."""

    max_ar: int
    likelihood: str
    ic: str
    screen: bool
    signif: float
    lags: int
    # Those of an order's default fit; None if the likelihood chooses the regime.
    fit_keywords: dict[str, Any] | None


class SearchOptions(NamedTuple):
    """The arguments of `select_order` that only its fits need."""

    penalty: float
    n_starts: int | None
    entropy: list[int]  # from which each order gets a seed of its own
    n_jobs: int
    disp: bool | None
    checkpoint: Checkpoint | None


def candidate_model(
    base: Definition, order: grid.Order, max_ar: int, likelihood: str
) -> Definition:
    """Return the model of one order on the common sample, or say why there is none."""
    rows = slice(max_ar - order[0], None)
    model = base.rows(rows, order=order, likelihood=likelihood)
    model.check_sample()
    return model


def _has_extreme_shape(estimate: Estimate) -> bool:
    """Normal tails and an idle GARCH term are on bounds too, but are no overfit."""
    spec = estimate.spec
    labels = [""] * spec.k_endog
    names = spec.param_names(labels, [""] * spec.k_exog, labels)
    first = spec.blocks.shapes.start
    return any(
        0 <= place - first < spec.path_slice.start
        and not is_thin(names[place], estimate.theta[place])
        for place in estimate.at_bound
    )


def describe(estimate: Estimate, shocks: FloatArray, lags: int) -> Row:
    """Return a candidate's row: its fit, and each screen's least favourable p-value."""
    llf, spec = estimate.loglike, estimate.spec
    row = {"p": spec.p, "q": spec.q, "n_inside": estimate.n_inside, "llf": llf}
    row["llf_exact"] = math.nan if estimate.llf_exact is None else estimate.llf_exact
    row["df_model"] = count = estimate.df_model
    for name in CRITERIA:
        row[name] = getattr(eval_measures, name)(
            estimate.ranked_llf, len(shocks), count
        )
    if len(shocks) > max(lags, shock_checks.MIN_ROWS):
        row["jarque_bera"] = shock_checks.jarque_bera(shocks)[:, 1].max()
        # Its p-values are tabulated up to 5,000 rows.
        row["shapiro_wilk"] = shock_checks.shapiro_wilk(shocks[:5000])[:, 1].max()
        for name, series in zip(
            _SCREENS[2:], (shocks, abs(shocks), shocks**2), strict=True
        ):
            row[name] = shock_checks.serial_correlation(series, [lags])[:, 1].min()
    flags = estimate.search.converged, estimate.on_circle, _has_extreme_shape(estimate)
    return {**row, **dict(zip(_FLAGS, flags, strict=True))}


def table(by_key: Mapping[tuple[int, int, int], Row], signif: float) -> pd.DataFrame:
    """Return the rows, sorted, with the screens' verdict at the level `signif`."""
    numbers = [*KEYS, "llf", "llf_exact", *CRITERIA, "df_model", *_SCREENS]
    rows = [by_key[key] for key in sorted(by_key)]
    table = pd.DataFrame(rows, columns=numbers)
    normality = table[_SCREENS[:2]].max(axis=1)
    table["passes"] = (normality < signif) & (table["ljung_box"] >= signif)
    for flag in _FLAGS:
        table[flag] = [row.get(flag, False) for row in rows]
    table["error"] = [row.get("error", "") for row in rows]
    return table


def fit_all(
    base: Definition, orders: Sequence[grid.Order], rules: Rules, search: SearchOptions
) -> tuple[dict[grid.Order, dict[int, Estimate]], list[Row]]:
    """Return each order's estimates and all rows; an order starts from smaller ones."""
    fits: dict[grid.Order, dict[int, Estimate]] = {}
    rows: list[Row] = []
    with Progress(search.disp, "Orders", len(orders)) as progress:
        for wave in grid.waves(orders):
            tasks = {}
            for p, q in wave:
                try:
                    model = candidate_model(
                        base, (p, q), rules.max_ar, rules.likelihood
                    )
                except ValueError as error:
                    rows += _failed(p, q, _regimes(replace(base.spec, q=q)), error)
                    progress.update()
                    continue
                near = [
                    *fits.get((p - 1, q), {}).values(),
                    *fits.get((p, q - 1), {}).values(),
                ]
                seed = np.random.SeedSequence(search.entropy, spawn_key=(p, q))
                task = grid.Task(
                    model.sample,
                    model.spec,
                    rules.likelihood,
                    search.penalty,
                    search.n_starts,
                    seed,
                    near,
                )
                tasks[p, q] = task, rules.lags
            outcomes = run_tasks(
                _run,
                tasks.values(),
                n_jobs=search.n_jobs,
                disp=progress,
                checkpoint=search.checkpoint,
                keys=[f"p{p}q{q}" for p, q in tasks],
            )
            for order, (estimates, new_rows) in zip(tasks, outcomes, strict=True):
                fits[order] = estimates
                rows += new_rows
    return fits, rows


def _regimes(spec: Specification) -> range:
    return range(1 if spec.is_gaussian else spec.n_roots + 1)


def _failed(p: int, q: int, regimes: Sequence[int], why: object) -> list[Row]:
    return [{"p": p, "q": q, "n_inside": k, "error": str(why)} for k in regimes]


def _run(arguments: tuple[grid.Task, int]) -> Outcome:
    """Fit one order, and return its estimates and its rows of the table."""
    task, lags = arguments
    spec = task.spec
    try:
        estimates = grid.fit_order(task)
    except ValueError as error:  # LinAlgError and Inadmissible are among them
        return {}, _failed(spec.p, spec.q, _regimes(spec), error)
    lost = [k for k in _regimes(spec) if k not in estimates]
    rows = _failed(spec.p, spec.q, lost, "No start stayed in this regime.")
    evaluator = Evaluator(task.sample, spec, task.likelihood)
    for estimate in estimates.values():
        if spec.path == INDEPENDENT:
            shocks = evaluator.shocks(estimate.theta)
        else:
            shocks = np.divide(*shocks_and_scales(task.sample, estimate))[spec.q :]
        rows.append(describe(estimate, shocks, lags))
    return estimates, rows
