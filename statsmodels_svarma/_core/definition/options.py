"""Check the arguments that define a model, and the limits on its size."""

from typing import Any

import numpy as np

from ..._base.validation import check_choice, check_integer
from ...distributions.families import density_families
from ..specification import Specification

MAX_VARIABLES = 20
MAX_AR_ORDER = 100
MAX_MA_ORDER = 40
MAX_ROOTS = 80
MAX_PARAMETERS = 2000
_TRENDS = {"n": (), "c": (0,), "t": (1,), "ct": (0, 1), "ctt": (0, 1, 2)}


class _Unstated(str):
    """The default of `dist`, which we can tell from that name typed out."""


DEFAULT_DIST = _Unstated("sgt")


def parse_order(order: Any) -> tuple[int, int]:
    """Return (p, q)."""
    if isinstance(order, str) or not np.iterable(order) or len(tuple(order)) != 2:
        raise ValueError(
            f"order must be a pair (p, q) of AR and MA orders, such as (1, 1), not "
            f"{order!r}."
        )
    p, q = order
    return check_integer(p, "The AR order p"), check_integer(q, "The MA order q")


def parse_trend(trend: Any) -> tuple[int, ...]:
    """Return the powers of time, from a name or VARMAX's list of zeros and ones."""
    if trend is None:
        return ()
    if isinstance(trend, str) or not np.iterable(trend):
        return _TRENDS[check_choice(trend, "trend", _TRENDS)]
    flags = list(trend)
    if not all(np.isscalar(flag) and flag in (0, 1) for flag in flags):
        raise ValueError(
            f"A trend given as a list has a 1 for each power of time to include and a "
            f"0 for the others, such as [1, 0, 1]; got {trend!r}."
        )
    return tuple(power for power, flag in enumerate(flags) if flag)


def parse_dist(dist: Any, k_endog: int) -> tuple[str, ...]:
    """Return one family for each shock; "auto" starts out as mixtures."""
    if isinstance(dist, str) or not np.iterable(dist):
        name = check_choice(dist, "dist", (*density_families(), "auto"))
        return ("mixture" if name == "auto" else name,) * k_endog
    names = tuple(str(check_choice(name, "dist", density_families())) for name in dist)
    if len(names) != k_endog:
        raise ValueError(
            f"dist lists {len(names)} families for {k_endog} shocks. Give one name for "
            "all shocks, or one for each."
        )
    return names


def parse_regime(n_inside: Any, spec: Specification) -> int | None:
    """Return the regime to stay in, or None for all."""
    if n_inside is None:
        return None
    regime = check_integer(n_inside, "n_inside")
    if regime > spec.n_roots:
        raise ValueError(
            f"n_inside={regime} is impossible: with {spec.k_endog} variables and "
            f"q = {spec.q} there are {spec.n_roots} MA roots. Choose 0 to "
            f"{spec.n_roots}, or None to search all regimes."
        )
    return regime


def check_form(spec: Specification, dist: Any, arma_errors: bool) -> None:
    """Refuse options that do not go together."""
    if spec.common_dist and (dist == "auto" or len(set(spec.families)) > 1):
        raise ValueError(
            f'common_dist=True needs one family for all shocks, such as dist="skewt", '
            f"not {dist!r}."
        )
    if arma_errors and not spec.k_exog:
        raise ValueError(
            "arma_errors=True says how exog enters, but there is none. Give exog, or "
            "leave the option out."
        )
    if arma_errors and spec.k_endog > 1 and spec.p:
        raise ValueError(
            "arma_errors=True is for one series. With several, leave it out and add "
            "p lags of exog to exog: that model nests the regression."
        )


def check_limits(spec: Specification) -> None:
    """Refuse a model so large that no search could be trusted or waited for."""
    for size, limit, what in (
        (spec.k_endog, MAX_VARIABLES, "variables"),
        (spec.p, MAX_AR_ORDER, "AR lags"),
        (spec.q, MAX_MA_ORDER, "MA lags"),
        (spec.n_roots, MAX_ROOTS, "MA roots (variables times q)"),
        (spec.k_params, MAX_PARAMETERS, "parameters"),
    ):
        if size > limit:
            raise ValueError(
                f"The model is too large: it has {size} {what}, and the limit is "
                f"{limit}. Use fewer variables or a lower order."
            )


def check_rows(rows: int, spec: Specification) -> None:
    """Refuse a sample with no more observations than parameters."""
    needed = spec.p + spec.k_params // spec.k_endog + 1
    if rows < needed:
        raise ValueError(
            f"Too few observations: order ({spec.p}, {spec.q}) has {spec.k_params} "
            f"parameters and needs at least {needed} rows, but there are {rows}. Use "
            "more data or a lower order."
        )
