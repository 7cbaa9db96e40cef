"""Choose the orders and the regime by an information criterion."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ._base.limits import check_draws
from ._base.parallel import Checkpoint, check_n_jobs, generator
from ._base.typing import Seed
from ._base.validation import check_choice, check_integer, check_level
from ._core.definition import options
from ._core.likelihood import LIKELIHOODS
from ._estimators.ml.estimator import check_options
from ._topics.refits import orders
from .model import SVARMANonGaussian
from .results.order_selection import OrderSelection


def select_order(
    endog: Any,
    max_ar: int,
    max_ma: int,
    exog: Any = None,
    *,
    trend: str | Sequence[int] | None = "c",
    dist: str | Sequence[str] = options.DEFAULT_DIST,
    likelihood: str = "smoothed",
    missing: str = "raise",
    ic: str = "bic",
    screen: bool = False,
    signif: float = 0.1,
    lags: int = 8,
    min_ar: int = 0,
    min_ma: int = 0,
    penalty: float = 1.0,
    n_starts: int | None = None,
    rng: Seed = None,
    n_jobs: int = 1,
    disp: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    volatility: Any = None,
) -> OrderSelection:
    """
    Fit every order and regime by maximum likelihood, and choose one.

    All candidates condition on the first `max_ar` rows, so their likelihoods compare.

    Parameters
    ----------
    endog : array_like
        The variables, one column each.
    max_ar, max_ma : int
        The largest p and q.
    exog, trend, dist, likelihood, missing, volatility
        As for `SVARMANonGaussian`, except that neither `dist` nor `volatility` can be
        "auto".
    ic : {"bic", "aic", "hqic"}
        The criterion that chooses.
    screen : bool
        Whether to choose only among the candidates that pass the screens of Funovits
        (2021): every shock fails the Jarque-Bera and Shapiro-Wilk tests of normality
        and passes the Ljung-Box test. The table reports them in any case.
    signif : float
        The level of the screens.
    lags : int
        The lags in the Ljung-Box tests.
    min_ar, min_ma : int
        The smallest p and q.
    penalty, n_starts, rng
        As for `SVARMANonGaussian.fit`. Each order also starts from its neighbours.
    n_jobs : int
        The number of processes, -1 for all cores. It never changes the result. Inside
        ``joblib.parallel_config(backend="dask")`` the work goes to the cluster.
    disp : bool, optional
        Whether to show a progress bar; by default on long work only.
    checkpoint : str or path, optional
        A folder that keeps each finished order. The same call resumes from it.

    Returns
    -------
    OrderSelection
        The `table` of candidates, the choice and its `results`.

    Examples
    --------
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> selection = select_order(load_us_macro(), 1, 1, dist="t")
    >>> len(selection.table)
    8
    """
    ranges = []
    for name, low, high in (("ar", min_ar, max_ar), ("ma", min_ma, max_ma)):
        first = check_integer(low, f"min_{name}")
        ranges.append(range(first, check_integer(high, f"max_{name}", first) + 1))
    check_choice(ic, "ic", orders.CRITERIA)
    check_options(None, penalty, None)
    check_n_jobs(n_jobs)
    check_level(signif, "signif")
    check_integer(lags, "lags", minimum=1)
    check_choice(likelihood, "likelihood", LIKELIHOODS)
    if n_starts is not None:
        check_draws(n_starts, "n_starts")
    if not isinstance(screen, bool | np.bool_):
        raise ValueError(f"screen must be True or False, not {screen!r}.")
    if isinstance(dist, str) and dist == "auto":
        raise ValueError(
            'select_order needs named families, not dist="auto". Choose the order with '
            'a flexible one, then fit that order with dist="auto".'
        )
    # The smallest candidate checks the data, and the largest the limits.
    base = SVARMANonGaussian(
        endog,
        exog,
        (0, 0),
        trend,
        dist,
        None,
        likelihood,
        missing,
        volatility=volatility,
    )
    if base._definition.chooses_volatility:
        raise ValueError(
            'select_order needs a named volatility, not volatility="auto". Choose the '
            'order with ["garch", "outliers"], then fit that order with "auto".'
        )
    options.check_limits(replace(base.spec, p=max_ar, q=max_ma))
    if base.nobs - max_ar <= base.k_params // base.k_endog:
        raise ValueError(
            f"Too few observations: max_ar={max_ar} leaves too little of the "
            f"{base.nobs} rows for any candidate. Lower it."
        )

    entropy = generator(rng).integers(2**32, size=4).tolist()
    store = None
    if checkpoint is not None:
        key = {
            "model": base._definition.pack(),
            "orders": [ranges[0].start, max_ar, ranges[1].start],
            "search": [float(penalty), n_starts, entropy],
            "lags": lags,
        }
        store = Checkpoint(checkpoint, key)
    rules = orders.Rules(max_ar, likelihood, ic, bool(screen), signif, lags)
    search = orders.SearchOptions(penalty, n_starts, entropy, n_jobs, disp, store)
    fits, rows = orders.fit_all(
        base._definition, list(product(ranges[0], ranges[1])), rules, search
    )
    return OrderSelection(base, fits, rows, rules)
