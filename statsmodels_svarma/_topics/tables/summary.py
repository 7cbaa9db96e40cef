"""The summary of a fit or a posterior."""

import numpy as np

from ..._base.validation import check_integer, check_level
from ..._estimators.registry import ESTIMATORS
from ..._inputs.labels import check_flag
from ..covariances import is_widened
from ..kept_posterior import posterior_of
from ..labels.naming import rules_table
from ..labels.regimes import regimes
from ..notes import of_posterior, root_checks
from ..notes.misfit import misfit_notes
from ..notes.of_fit import notes
from ..posterior_state import PosteriorState, Source
from ..refits.restrictions import restrictions
from ..responses.bands import quantiles
from ..shocks import shock_checks
from ..state import State
from ..structure.cointegration import vectors_table
from ..structure.ma_errors import structural_ma_bse
from ..tests.inference import bse, criterion
from ..text import Summary, Table, header_table, make_table, params_table, wrapped
from . import parts

_SHRUNK = (
    "The likelihood's own maximum would overfit, so the penalty shrinks the lags as "
    "the prior does, and holds any SGT power and GARCH level. penalty=0 does "
    "neither."
)
_GIVEN_REGIME = (
    "Bands and forecast intervals come from the posterior. The tables give the fit in "
    "one regime."
)
_WIDENED = "Their standard errors are widened to cover the posterior's draws."
_ON_BOUND = "An estimate on a bound, or with no effect, has none and shows nan."
_NOT_HIGHEST = (
    "Another regime has a higher llf, but that is one point, and the probability "
    "averages over all."
)


def summary(
    state: Source,
    alpha: float = 0.05,
    start: int | None = None,
    separate_params: bool = True,
    title: str | None = None,
) -> Summary:
    """
    Summarise the results, and say in plain words what to doubt about them.

    It opens with the posterior's answer in words. A posterior's has medians.

    Parameters
    ----------
    alpha : float
        One less the coverage of the confidence or credible intervals.
    start : int, optional
        The position in the data of the first row that the header shows and a fit's
        tests of the shocks use. By default it is p, the first row with a shock.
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

    Examples
    --------
    >>> from statsmodels_svarma import SVARMANonGaussian
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
    >>> text = results.summary(alpha=0.1).as_text()
    >>> "Impact matrix" in text
    True
    """
    alpha = check_level(alpha, "alpha")
    separate = check_flag(separate_params, "separate_params")
    spec, skipped = state.spec, 0
    if start is not None:
        skipped = max(check_integer(start, "start") - spec.p, 0)
        if state.nobs - skipped < shock_checks.MIN_ROWS:
            raise ValueError(
                f"start={start} leaves fewer than {shock_checks.MIN_ROWS} of the "
                f"{state.n_totobs} rows. Give an earlier position."
            )
    names = state.definition.names_for(spec)
    groups = parts.parameter_groups(spec, names, state.endog_names, separate)
    if isinstance(state, State):
        return _of_fit(state, alpha, skipped, groups, title)
    return _of_posterior(state, alpha, skipped, groups, title)


def _counts(state: Source) -> parts.Pairs:
    rows: parts.Pairs = [("No. Observations:", state.nobs)]
    if state.definition.has_missing:
        rows.append(("Missing values:", int(state.data.missing.sum())))
    return rows


def _of_fit(
    state: State, alpha: float, skipped: int, groups: parts.Groups, title: str | None
) -> Summary:
    spec, ma, digest = state.spec, state.parts.ma, state.digest
    if skipped:
        digest = shock_checks.digest(state.standardized[skipped:], state.estimate)

    tables = [_header(state, skipped, title)]
    if (rules := rules_table(state)) is not None:
        tables.append(rules)
    if held := restrictions(state):
        cells = [[value] for value in held.values()]
        tables.append(make_table(cells, ["fixed at"], held, "Restrictions"))
    tables += vectors_table(state)
    tables.append(parts.shock_table(digest, state.shock_names, state.nobs - skipped))
    errors, fixed = np.asarray(bse(state)), state.estimate.fixed
    for heading, stubs in groups.items():
        places = list(stubs)
        marked = [row for row, place in enumerate(places) if place in fixed]
        values = state.params[places], errors[places]
        tables.append(params_table(stubs.values(), *values, alpha, heading, marked))
    if root_checks.weakest_impact(ma) < root_checks.SINGULAR_IMPACT:
        names = state.endog_names, state.shock_names
        errors = structural_ma_bse(state)
        tables.append(parts.structural_ma_table(ma, errors, *names, alpha))
    if spec.p or spec.q:
        tables.append(parts.roots_table(state.process.ar_roots, state.process.ma_roots))
    remarks: list[str] = list(notes(state))
    if len(state.fit.regimes) > 1 or state.fit.probability is not None:
        tables.append(parts.regimes_table(regimes(state), state.regime))
    posterior, opening = posterior_of(state), []
    errors_note = parts.covariance_note(state.estimate.cov_type)
    if is_widened(state):
        errors_note = _WIDENED
    if posterior is not None:
        opening = of_posterior.answer(posterior, misfit_notes(state))
    if "lag_shrinkage" in state.estimate.settings:
        opening.append(_SHRUNK)
    if posterior is not None:
        words = [_GIVEN_REGIME, errors_note]
        if state.estimate.at_bound:
            words.append(_ON_BOUND)
        llfs = [each.loglike for each in state.fit.regimes.values()]
        if max(llfs) > state.estimate.loglike and not state.fit.is_chosen(state.regime):
            words.append(_NOT_HIGHEST)
        return Summary(tables, remarks, [*opening, " ".join(words)])
    if len(state.fit.regimes) > 1 and state.fit.probability is None:
        remarks.append(parts.weight_note(state.estimate.has_likelihood))
    return Summary(tables, [*remarks, errors_note], opening)


def _header(state: State, skipped: int, title: str | None) -> Table:
    spec, estimate, method = state.spec, state.estimate, state.estimate.method
    left = [
        *wrapped("Dep. Variable:", state.endog_names),
        *parts.model_rows(spec),
        ("Method:", method if estimate.is_given else ESTIMATORS[method].title),
    ]
    right: parts.Pairs = _counts(state)
    if state.estimate.has_likelihood:
        left += parts.density_rows(spec)
        left.append(("Likelihood:", state.definition.likelihood))
        right.append(("Log Likelihood:", f"{state.estimate.loglike:.3f}"))
        if np.isfinite(state.llf_exact):
            right.append(("Exact Log Lik.:", f"{state.llf_exact:.3f}"))
        for name in ("aic", "bic", "hqic"):
            right.append((f"{name.upper()}:", f"{criterion(state, name):.3f}"))
    elif estimate.j_stat is not None:
        right += parts.j_rows(estimate.j_stat, estimate.j_df)
    if state.definition.arma_errors:
        left.append(("Regression with:", "ARMA errors"))
    if spec.coint:
        left.append(("Coint. rank:", f"{spec.coint.rank} (lags are of levels)"))
    left += parts.sample_rows(state.index[skipped:])
    cov_type = (
        f"{estimate.cov_type}, widened" if is_widened(state) else estimate.cov_type
    )
    right += [
        ("Regime (n_inside):", f"{state.regime} of {spec.n_roots}"),
        _invertibility(state),
        ("Covariance Type:", cov_type),
    ]
    return header_table(left, right, "SVARMA Results" if title is None else title)


def _invertibility(state: State) -> tuple[str, str]:
    if state.fit.probability is None:
        return "Invertible:", "no" if state.regime else "yes"
    return "P(invertible):", f"{state.fit.probability[0]:.2f}"


def _of_posterior(
    state: PosteriorState,
    alpha: float,
    skipped: int,
    groups: parts.Groups,
    title: str | None,
) -> Summary:
    draws, prior = state.draws, state.prior
    left = [
        *wrapped("Dep. Variable:", state.endog_names),
        *parts.model_rows(state.spec),
        *parts.density_rows(state.spec),
        *parts.sample_rows(state.index[skipped:]),
    ]
    error = np.hypot(draws.evidence_error, draws.constant_error)
    if (k := state.only) is not None:  # the evidence is then given that regime
        error = np.hypot(error, draws.mc_error[k] / draws.probability[k])
    right = [
        *_counts(state),
        ("Draws:", state.count),
        ("Independent runs:", draws.n_runs),
        ("Log evidence:", f"{state.log_evidence:.2f} ({error:.2f})"),
        ("Prior ar, ma:", f"{prior.ar:g}, {prior.ma:g}"),
        ("Invertible odds:", f"{prior.invertible_odds:g}"),
    ]
    table = state.regime_table()
    cells = [[f"{value:.3f}" for value in row] for row in table.to_numpy()]
    stubs = [f"n_inside = {k}" for k in table.index]
    tables = [
        header_table(
            left, right, state.title("SVARMA Posterior") if title is None else title
        ),
        make_table(cells, table.columns, stubs, "Regimes"),
    ]
    if state.spec.q:
        ranks = state.rank_table()
        cells, stubs = (
            [[f"{x:.3f}"] for x in ranks],
            [f"rank = {r}" for r in ranks.index],
        )
        tables.append(make_table(cells, ["probability"], stubs, "Rank of the MA part"))
    headers = ["median", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    values = np.array(
        [np.median(state.params, axis=0), *quantiles(state.params, alpha)]
    )
    for heading, names in groups.items():
        rows = values[:, list(names)].T
        tables.append(make_table(rows, headers, names.values(), heading))
    return Summary(
        tables,
        of_posterior.notes(state),
        of_posterior.answer(state, misfit_notes(state)),
    )
