"""Choose the orders by an information criterion."""

import os
from collections.abc import Sequence
from typing import Any

from ._base.typing import Seed
from ._core.definition import options
from .model import SVARMANonGaussian
from .results.order_search import search_orders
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
    n_jobs: int | None = None,
    disp: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    volatility: Any = None,
    regime_by: str = "posterior",
) -> OrderSelection:
    """
    Fit every order and regime by maximum likelihood, and choose an order.

    All candidates condition on the first `max_ar` rows, so their likelihoods compare.
    The chosen order alone is then fitted as by `SVARMANonGaussian.fit`, so that its
    posterior chooses the regime.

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
    n_jobs : int, optional
        The number of processes, -1 for all cores. By default the grid uses one, and
        the sampler all. It never changes the result. Inside
        ``joblib.parallel_config(backend="dask")`` the grid goes to the cluster.
    disp : bool, optional
        Whether to show a progress bar; by default on long work only.
    checkpoint : str or path, optional
        A folder that keeps each finished order. The same call resumes from it.
    regime_by : {"posterior", "likelihood"}
        With "likelihood", the papers' rule, the criterion chooses the regime too, and
        nothing is sampled.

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
    return search_orders(
        base._definition,
        max_ar,
        max_ma,
        ic=ic,
        screen=screen,
        signif=signif,
        lags=lags,
        min_ar=min_ar,
        min_ma=min_ma,
        penalty=penalty,
        n_starts=n_starts,
        rng=rng,
        n_jobs=n_jobs,
        disp=disp,
        checkpoint=checkpoint,
        regime_by=regime_by,
    )
