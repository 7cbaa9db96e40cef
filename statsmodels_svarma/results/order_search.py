"""The search over orders behind `select_order`, from a model of order (0, 0)."""

import os
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from .._base.limits import check_draws
from .._base.parallel import Checkpoint, check_n_jobs, generator
from .._base.typing import Seed
from .._base.validation import check_choice, check_integer, check_level
from .._core.definition import Definition, options
from .._estimators.ml.estimator import check_options
from .._topics.refits import orders
from .order_selection import OrderSelection
from .owner import model_of


def search_orders(
    model: Definition,
    max_ar: int,
    max_ma: int,
    *,
    ic: str = "bic",
    screen: bool = False,
    signif: float = 0.1,
    lags: int = 8,
    min_ar: int = 0,
    min_ma: int = 0,
    penalty: float = 1.0,
    n_starts: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    disp: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    regime_by: str = "posterior",
) -> OrderSelection:
    """Check the arguments of `select_order`, and fit every candidate."""
    ranges = []
    for name, low, high in (("ar", min_ar, max_ar), ("ma", min_ma, max_ma)):
        first = check_integer(low, f"min_{name}")
        ranges.append(range(first, check_integer(high, f"max_{name}", first) + 1))
    check_choice(ic, "ic", orders.CRITERIA)
    check_options(None, penalty, None)
    check_choice(regime_by, "regime_by", ("posterior", "likelihood"))
    processes = 1 if n_jobs is None else n_jobs
    check_n_jobs(processes)
    check_level(signif, "signif")
    check_integer(lags, "lags", minimum=1)
    if n_starts is not None:
        check_draws(n_starts, "n_starts")
    if not isinstance(screen, bool | np.bool_):
        raise ValueError(f"screen must be True or False, not {screen!r}.")
    if model.dist == "auto":
        raise ValueError(
            'select_order needs named families, not dist="auto". Choose the order with '
            'a flexible one, then fit that order with dist="auto".'
        )
    if model.chooses_volatility:
        raise ValueError(
            'select_order needs a named volatility, not volatility="auto". Choose the '
            'order with ["garch", "outliers"], then fit that order with "auto".'
        )
    if regime_by == "posterior":  # as in `fit`, a stored model gets today's defaults
        model = replace(model, papers_defaults=False)
    options.check_limits(replace(model.spec, p=max_ar, q=max_ma))
    if model.nobs - max_ar <= model.spec.k_params // model.spec.k_endog:
        raise ValueError(
            f"Too few observations: max_ar={max_ar} leaves too little of the "
            f"{model.nobs} rows for any candidate. Lower it."
        )

    entropy = generator(rng).integers(2**32, size=4).tolist()
    store = None
    if checkpoint is not None:
        key = {
            "model": model.pack(),
            "orders": [ranges[0].start, max_ar, ranges[1].start],
            "search": [float(penalty), n_starts, entropy],
            "lags": lags,
        }
        store = Checkpoint(checkpoint, key)
    keywords: dict[str, Any] | None = None
    is_papers = model.likelihood in ("schur", "whf")
    if regime_by == "posterior" and not (is_papers or model.spec.is_gaussian):
        keywords = {"penalty": penalty, "n_starts": n_starts, "n_jobs": n_jobs}
        keywords |= {"rng": None if rng is None else entropy[0], "disp": disp}
    rules = orders.Rules(
        max_ar, model.likelihood, ic, bool(screen), signif, lags, keywords
    )
    search = orders.SearchOptions(penalty, n_starts, entropy, processes, disp, store)
    fits, rows = orders.fit_all(
        model, list(product(ranges[0], ranges[1])), rules, search
    )
    return OrderSelection(model_of(model), fits, rows, rules, {})
