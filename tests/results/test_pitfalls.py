"""Every public member of every kind of results works, or says why it cannot."""

import io
import re
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import SkewT

from ..papers import papers_model

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ModelWarning"
)

ROWS = 120
NAMES = {
    "words": ["real GDP", "é.1", "oil price"],
    "marks": ["_<i>a & b", "5% $^$", "$x_$"],
    "integers": [7, 3, 5],
    "tuples": [("a", 1), ("b", 2), ("x", 3)],
}


class Case(NamedTuple):
    method: str
    state: str
    n: int
    p: int
    q: int
    trend: str
    exog: bool
    names: str | None  # None for arrays


# Each estimator meets each of three orders, trends and states, with and without
# regressors and pandas. The last four add what is left.
CASES = [
    Case("ml", "fitted", 2, 1, 1, "n", True, "marks"),
    Case("ml", "loaded", 1, 0, 1, "c", False, None),
    Case("ml", "appended", 2, 1, 0, "ct", False, "tuples"),
    Case("gmm", "appended", 2, 1, 1, "c", True, None),
    Case("gmm", "fitted", 2, 0, 1, "ct", False, "integers"),
    Case("gmm", "loaded", 1, 1, 0, "n", True, "words"),
    Case("cumulant", "loaded", 1, 1, 1, "ct", False, "tuples"),
    Case("cumulant", "appended", 1, 0, 1, "n", True, "integers"),
    Case("cumulant", "fitted", 1, 1, 0, "c", False, None),
    Case("smm", "fitted", 1, 1, 1, "n", False, None),
    Case("smm", "loaded", 1, 0, 1, "c", True, "tuples"),
    Case("smm", "appended", 1, 1, 0, "ct", False, "marks"),
    Case("smd", "appended", 1, 1, 1, "c", False, "words"),
    Case("smd", "fitted", 1, 0, 1, "ct", True, None),
    Case("smd", "loaded", 1, 1, 0, "n", False, "integers"),
    Case("ml", "restricted", 2, 0, 1, "t", True, "words"),
    Case("ml", "restricted", 1, 1, 0, "c", False, None),
    Case("ml", "given", 2, 1, 1, "ctt", True, None),
    Case("ml", "loaded", 2, 0, 0, "n", False, "integers"),
]

# The members that may refuse, when they must, and the reason that they give.
REFUSALS = [
    ("naming", lambda c: True, "No rules have named"),
    (
        "llf llf_exact llf_obs aic aicc bic hqic",
        lambda c: c.method != "ml",
        "no likelihood",
    ),
    ("posterior", lambda c: c.state == "restricted", "can hold only zeros"),
    (
        "j_stat j_pvalue test_overidentification",
        lambda c: c.method == "ml" or c.state == "appended",
        "no J test",
    ),
    (
        "test_distance conf_int_distance",
        lambda c: c.method in ("ml", "gmm"),
        "is for the methods",
    ),
    (
        "test_overidentification",
        lambda c: (c.method, c.n, c.q) == ("gmm", 1, 0),
        "nothing to test",
    ),
    ("bootstrap", lambda c: c.state == "appended", "refit=True"),
    ("test_causality", lambda c: c.n == 1 or c.p + c.q == 0, "two variables"),
    ("test_independence", lambda c: c.n == 1, "only one shock"),
    ("test_identification", lambda c: c.n > 1, "for one series"),
    ("test_fundamentalness test_informational_delay", lambda c: c.q == 0, "assumption"),
    ("t_test_pairwise", lambda c: True, "Use t_test"),
]


def data_of(case):
    """Return a function from a slice of rows to their variables and regressors."""
    n, impact = case.n, np.array([[1.0, 0.3], [-0.4, 1.0]])[: case.n, : case.n]
    ma = [impact, np.diag([2.0, 0.5][:n]) @ impact][: case.q + 1]
    ar = [0.5 * np.eye(n)] if case.p else None
    y = SVARMAProcess(ar, ma, [SkewT(0.7, 8), SkewT(-0.6, 7)][:n]).simulate(ROWS + 8, 1)
    x = np.random.default_rng(0).normal(size=(len(y), 1))
    if case.names:
        dates = pd.period_range("1990Q1", periods=len(y), freq="Q")
        labels = pd.Index(NAMES[case.names])
        y, x = pd.DataFrame(y, dates, labels[:n]), pd.DataFrame(x, dates, labels[2:])
    return lambda rows: (y[rows], x[rows] if case.exog else None)


def results_of(case, data):
    model = papers_model(*data(slice(ROWS)), (case.p, case.q), case.trend, dist="t")
    if case.state == "restricted":
        name = f"long_run.shock{case.n}.{model.endog_names[0]}"
        return model.fit_constrained(
            {name: 0.5 if case.n > 1 else 2}, n_starts=1, regime_by="likelihood"
        )
    results = model.fit(case.method, n_starts=1, regime_by="likelihood")
    if case.state == "given":
        return model.smooth(results.params)
    if case.state == "appended":
        return results.append(*data(slice(ROWS, ROWS + 5)))
    if case.state == "loaded":
        results.save(file := io.BytesIO())
        return type(results).load(io.BytesIO(file.getvalue()))
    return results


def calls_of(results, data):
    """Return the arguments of the methods that need some; None skips a member."""
    y, x = data(slice(results.n_totobs, results.n_totobs + 3))
    last = f"impact.{results.shock_names[-1]}.{results.endog_names[-1]}"
    lag = next((name for name in results.param_names if name.startswith("L1.")), last)
    return {
        **dict.fromkeys(["append", "extend"], ((y, x), {})),
        **dict.fromkeys(
            ["forecast", "forecast_density", "get_forecast"], ((3,), {"exog": x})
        ),
        **dict.fromkeys(["t_test", "f_test", "wald_test"], ((f"{last} = 1",), {})),
        **dict.fromkeys(["initialize", "load", "remove_data"]),
        **dict.fromkeys(["name_shocks", "robustness"]),  # tests/naming has their cases
        "apply": (data(slice(20, None)), {}),
        "bootstrap": ((2, 0), {}),
        "conf_int_distance": ((0.5, lag), {}),
        "counterfactual": ((results.shock_names[0],), {}),
        "posterior": ((20,), {"effort": 0.25}),
        "regime": ((results.n_inside,), {}),
        "save": ((io.BytesIO(),), {}),
        "shock_density": ((0, [0.0]), {}),
        "simulate": ((3,), {"anchor": "end", "exog": x, "repetitions": 2, "rng": 0}),
        "test_causality": ((results.model.clean.endog_labels[0],), {}),
        "test_distance": ((lag, 0.4), {}),
        "test_fundamentalness": ((), {"repl": 1, "rng": 0, "n_starts": 1}),
        "test_independence": ((), {"repl": 1, "rng": 0}),
        "test_restrictions": (({last: 1},), {}),
    }


def members(value):
    return [name for name in dir(value) if not name.startswith(("_", "plot"))]


def use(value, name, arguments=((), {})):
    member = getattr(value, name)
    return member(*arguments[0], **arguments[1]) if callable(member) else member


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case)))
def test_every_member_works_or_says_why_not(case):
    data = data_of(case)
    results = results_of(case, data)
    calls, found = calls_of(results, data), {}
    reasons = {
        name: reason
        for names, applies, reason in REFUSALS
        for name in names.split()
        if applies(case)
    }
    if case.state == "appended" and case.method not in ("ml", "gmm"):
        reasons["test_distance"] = reasons["conf_int_distance"] = "fitted to"
    elif case.method in ("smm", "cumulant") and case.p and case.q:
        calls["conf_int_distance"] = None  # slow, and their other orders cover it
    for name in members(results):
        if (arguments := calls.get(name, ((), {}))) is None:
            continue
        if name not in reasons:
            found[name] = use(results, name, arguments)
            continue
        with pytest.raises((ValueError, NotImplementedError), match=reasons[name]):
            use(results, name, arguments)

    for name in ("params", "shocks", "resid", "forecast", "predict", "simulate"):
        assert isinstance(found[name], np.ndarray) == (case.names is None)
        assert np.isfinite(np.asarray(found[name])).all()
    if case.names:
        y = data(slice(case.p, results.n_totobs + 3))[0]
        for name in ("shocks", "resid", "predict"):
            assert found[name].index.equals(y.index[:-3])
        assert found["forecast"].index.equals(y.index[-3:])
        assert list(pd.DataFrame(found["forecast"])) == list(y.columns)
    needed = {"counterfactual": (0,), "multiplier": (0, case.n - 1)}
    for name in ("irf", "fevd", "historical_decomposition", "get_forecast"):
        for part in set(members(found[name])) - {"errband_mc", "cum_errband_mc"}:
            if part != "identification":
                use(found[name], part, (needed.get(part, ()), {}))
                continue
            with pytest.raises(ValueError, match="no rotation defines"):
                use(found[name], part)
    history = found["historical_decomposition"]
    total = history.baseline + history.contributions.sum(axis=2)
    np.testing.assert_allclose(total, results.model.endog[case.p :], atol=1e-8)
    np.testing.assert_allclose(found["fevd"].decomp.sum(axis=2), 1)
    form = ("text", "html", "latex", "csv")[CASES.index(case) % 4]
    assert "Impact matrix" in use(found["summary"], f"as_{form}")

    model = results.model
    at = "filter hessian information loglike loglikeobs predict score smooth"
    params = results.params if case.method == "ml" else model.start_params
    for name in members(model):
        if not name.startswith(("fit", "fix_params", "from_formula", "posterior")):
            use(model, name, ((params,) * (name in at.split()), {}))


@pytest.fixture(scope="module")
def odd():
    y, x = data_of(CASES[0])(slice(40))
    y = y.set_axis(pd.Index([y.columns[0], ("é $^$", 1)], tupleize_cols=False), axis=1)
    model = papers_model(y, x, dist="t")
    return model.fit(n_starts=1, regime_by="likelihood").relabel(names=["_5% $^$", 7])


def test_odd_names_are_text_in_tables(odd):
    for summary in (odd.summary(), odd.fevd(2).summary(), odd.first_stage.summary()):
        assert "_<i>a & b" in summary.as_text()
        assert "_&lt;i&gt;a &amp; b" in summary.as_html()
        assert "<i>" not in summary.as_html()
        assert r"\_\textless{}i\textgreater{}a \& b" in summary.as_latex()
        assert not re.search(r"(?<!\\)[$%_^<]", summary.as_latex())


def test_odd_names_are_text_in_plots(odd):
    one, shock = {"response": ("é $^$", 1)}, "_5% $^$"
    irf, fevd = odd.irf(1), odd.fevd(1)
    for figure in (
        irf.plot(impulse=shock, plot_stderr=False, **one),
        irf.plot_comparison({shock: irf}, impulse=7, **one),
        fevd.plot(**one),
        odd.historical_decomposition().plot(**one),
        odd.counterfactual(shock).plot(**one),
        odd.plot_diagnostics(shock),
        odd.plot_densities(shock),
    ):
        texts = [each for each in figure.findobj(Text) if "^" in each.get_text()]
        assert any(r"_5% \$^\$" in text.get_text() for text in texts)
        for text in texts:
            text.get_window_extent()  # unescaped, these names are bad mathematics
        plt.close(figure)
