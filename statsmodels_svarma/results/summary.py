"""The summary."""

import numpy as np

from .._base.validation import check_integer, check_level
from .._estimators.registry import ESTIMATORS
from .._inputs.labels import check_flag
from .._topics.labels.naming import rules_table
from .._topics.labels.regimes import regimes
from .._topics.notes import root_checks
from .._topics.notes.of_fit import notes
from .._topics.refits.restrictions import restrictions
from .._topics.shocks import shock_checks
from .._topics.state import State
from .._topics.structure.cointegration import vectors_table
from .._topics.tables import summary as tables
from .._topics.tests.inference import bse, criterion
from .._topics.text import Summary, Table, header_table, make_table
from .factors import structural_ma_bse


def summary(
    state: State,
    alpha: float = 0.05,
    start: int | None = None,
    separate_params: bool = True,
    title: str | None = None,
) -> Summary:
    """
    Summarise the fit, and say in plain words what to doubt about it.

    Parameters
    ----------
    alpha : float
        One less the coverage of the confidence intervals.
    start : int, optional
        The position in the data of the first row that the header shows and the
        shocks' tests use. By default it is p, the first row with a shock.
    separate_params : bool
        Whether each equation, the impact matrix, the shapes and any volatility get a
        table each.
    title : str, optional
        The heading.

    Returns
    -------
    Summary
        Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.

    See Also
    --------
    notes : The notes alone, as a list.
    """
    alpha = check_level(alpha, "alpha")
    separate = check_flag(separate_params, "separate_params")
    spec, ma = state.spec, state.parts.ma
    digest, skipped = state.digest, 0
    if start is not None:
        skipped = max(check_integer(start, "start") - spec.p, 0)
        if state.nobs - skipped < shock_checks.MIN_ROWS:
            raise ValueError(
                f"start={start} leaves fewer than {shock_checks.MIN_ROWS} of the "
                f"{state.n_totobs} rows. Give an earlier position."
            )
        digest = shock_checks.digest(state.standardized[skipped:], state.estimate)

    parts = [
        _header(state, skipped, title),
        tables.shock_table(digest, state.shock_names, state.nobs - skipped),
        *tables.parameter_tables(
            spec,
            state.param_names,
            state.endog_names,
            state.params,
            np.asarray(bse(state)),
            set(state.estimate.fixed),
            alpha,
            separate,
        ),
    ]
    parts[1:1] = vectors_table(state)
    if held := restrictions(state):
        values = [[value] for value in held.values()]
        parts.insert(1, make_table(values, ["fixed at"], held, "Restrictions"))
    if (names_table := rules_table(state)) is not None:
        parts.insert(1, names_table)
    if root_checks.weakest_impact(ma) < root_checks.SINGULAR_IMPACT:
        names = state.endog_names, state.shock_names
        errors = structural_ma_bse(state)
        parts.append(tables.structural_ma_table(ma, errors, *names, alpha))
    if spec.p or spec.q:
        parts.append(tables.roots_table(state.process.ar_roots, state.process.ma_roots))
    remarks = notes(state)
    if len(state.fit.regimes) > 1:
        parts.append(tables.regimes_table(regimes(state), state.regime))
        remarks.append(tables.weight_note(state.estimate.has_likelihood))
    return Summary(parts, [*remarks, tables.covariance_note(state.estimate.cov_type)])


def _header(state: State, skipped: int, title: str | None) -> Table:
    spec, estimate, method = state.spec, state.estimate, state.estimate.method
    left = [
        *tables.wrapped("Dep. Variable:", state.endog_names),
        *tables.model_rows(spec),
        ("Method:", method if estimate.is_given else ESTIMATORS[method].title),
    ]
    right: tables.Pairs = [("No. Observations:", state.nobs)]
    if state.estimate.has_likelihood:
        families = spec.families[: 1 if len(set(spec.families)) == 1 else None]
        left += tables.wrapped("Distribution:", families)
        left += tables.wrapped("Volatility:", spec.path.title.split(", "))
        left += [("Density:", "common")] * bool(spec.k_tied)
        left.append(("Likelihood:", state.definition.likelihood))
        right.append(("Log Likelihood:", f"{state.estimate.loglike:.3f}"))
        if np.isfinite(state.llf_exact):
            right.append(("Exact Log Lik.:", f"{state.llf_exact:.3f}"))
        for name in ("aic", "bic", "hqic"):
            right.append((f"{name.upper()}:", f"{criterion(state, name):.3f}"))
    elif estimate.j_stat is not None:
        right += tables.j_rows(estimate.j_stat, estimate.j_df)
    left += [("Regression with:", "ARMA errors")] * state.definition.arma_errors
    if spec.coint:
        left.append(("Coint. rank:", f"{spec.coint.rank} (lags are of levels)"))
    left += tables.sample_rows(state.index[skipped:])
    right += [
        ("Regime (n_inside):", f"{state.regime} of {spec.n_roots}"),
        ("Invertible:", "no" if state.regime else "yes"),
        ("Covariance Type:", state.estimate.cov_type),
    ]
    return header_table(left, right, "SVARMA Results" if title is None else title)
