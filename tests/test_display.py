"""What a notebook shows: ``_repr_html_`` if there is any, and otherwise ``repr``."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from statsmodels_svarma import DynamicDeconvolution
from statsmodels_svarma.datasets import load_us_macro

from .papers import papers_model

# A name that is markup twice over: a tag, and mathematics between dollars.
NAME, ESCAPED = "<b>$y$", "&lt;b&gt;<span>$</span>y<span>$</span>"
DATA = load_us_macro().rename(columns={"growth": NAME})

OF_BOTH = """
    x x.summary() x.impact x.structural_ma x.structural_ma_bse x.coefs x.sigma_u
    x.permanent_effects x.ma_rep(2) x.acf(2) x.irf(2) x.irf(2).irfs x.irf(2).orth_irfs
    x.irf(2).cum_effects x.irf(2).lr_effects x.irf(2).stderr() x.irf(2).bands()
    x.fevd(2) x.fevd(2).decomp x.fevd(2).bands() x.historical_decomposition()
    x.counterfactual(0) x.get_forecast(2) x.get_prediction(-2) x.forecast_density(2,50)
    x.get_forecast(2,conditions={"unemp":[9.5,9.5]})
""".split()  # noqa: SIM905
TABLES = [(source, call) for source in ("fit", "posterior") for call in OF_BOTH]
TABLES += [
    ("fit", "x.coefficient_matrices_var"),
    ("fit", "x.coefficient_matrices_vma"),
    ("fit", "x.unit_impact()"),
    ("fit", "x.model.first_stage()"),
    ("sources", "x"),
    ("sources", "x.mixing"),
    ("sources", "x.irf(2)"),
    ("sources", "x.get_forecast(2)"),
]


@pytest.fixture(scope="module")
def fit():
    model = papers_model(DATA, dist="t", volatility="constant", n_inside=0)
    return model.fit(n_starts=2, regime_by="likelihood")


@pytest.fixture(scope="module")
def posterior(fit):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a rough one will do
        return fit.posterior(100, effort=0.25, disp=False)


@pytest.fixture(scope="module")
def sources():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return DynamicDeconvolution(DATA[[NAME]], k_sources=2).fit()


@pytest.mark.parametrize(("source", "call"), TABLES)
def test_a_table_with_the_names_as_text(source, call, request):
    found = eval(call, {"x": request.getfixturevalue(source)})
    shown = found._repr_html_()
    assert "<table" in shown
    assert ESCAPED in shown
    assert NAME not in shown
    assert " object at 0x" not in repr(found)


@pytest.mark.parametrize(
    ("source", "call", "label"),
    [
        ("fit", "x.process", "shock"),
        ("fit", "x.test_normality()", "kurtosis"),
        ("fit", "x.test_normality('shapiro')", "p-value"),
        ("fit", "x.test_heteroskedasticity()", "shock2"),
        ("fit", "x.test_serial_correlation(lags=[2, 17])", "<th>17</th>"),
        ("fit", "x.test_serial_correlation('ljungbox')", "p-value"),
        ("fit", "x.wiener_hopf()", "std err"),
        ("posterior", "x.irf(1, rotation='cholesky').identification", "nearest"),
        ("fit", "x.bootstrap(3)", "n_inside"),
        ("fit", "x.robustness(orders=[(1, 0)])", "baseline"),
        ("fit", "papers_model(x.model.endog, dist='t').select_order(1, 0)", "BIC"),
        ("sources", "x.filter()", "source2"),
        ("sources", "x.model.select_sources(DATA[[NAME]], 1)", "k_sources"),
    ],
)
def test_the_other_tables(source, call, label, request):
    shown = eval(call, globals() | {"x": request.getfixturevalue(source)})._repr_html_()
    assert "<table" in shown
    assert label in shown


@pytest.mark.parametrize(
    "call",
    [
        "x.to_latex()",
        "x.summary().as_text()",
        "x.summary().as_latex()",
        "x.summary().as_csv()",
        "x.test_whiteness().summary()",
    ],
)
def test_text_shows_in_lines(call, fit):
    text = eval(call, {"x": fit})
    assert isinstance(text, str)
    assert repr(text) == text
    assert len(text.splitlines()) > 3


def test_models_say_what_they_are(fit, sources):
    assert "order (1, 1), 202 observations" in repr(fit.model)
    assert "2 sources, 202 observations" in repr(sources.model)
    assert repr(sources.closed_form(1)) == "<ClosedForm of source2>"


def test_each_value_stands_under_its_labels(fit):
    (table,) = fit.coefs._display()
    assert table.loc[(1, NAME), "unemp"] == fit.params[f"L1.unemp.{NAME}"]
    (table,) = fit.impact._display()
    assert table.loc["unemp", "shock1"] == fit.params["impact.shock1.unemp"]
    irf = fit.irf(3)
    (table,) = irf.irfs._display()
    assert table.loc[(2, NAME), "shock2"] == irf.to_frame().loc[2, (NAME, "shock2")]
    density = fit.forecast_density(2, 50)
    assert_array_equal(
        density._display()[1]["unemp", "5%"], density.quantile(0.05)["unemp"]
    )


def test_a_labelled_matrix_computes_as_an_array_and_passes_no_labels_on(fit):
    matrix = fit.impact
    plain = np.array(matrix)
    assert (repr(matrix), str(matrix)) == (repr(plain), str(plain))
    for compute in (
        lambda x: x @ x.T,
        lambda x: x[::-1],
        lambda x: x[0, 1],
        lambda x: x.sum(),
        lambda x: x.max(axis=0),
        lambda x: pickle.loads(pickle.dumps(x)),
        np.median,
        np.trace,
    ):
        assert type(compute(matrix)) is type(compute(plain))
        assert_array_equal(compute(matrix), compute(plain))
    # These may keep the class, as NumPy 1's inverse does.
    for compute in np.transpose, np.ravel, np.linalg.inv, copy.copy:
        assert_array_equal(compute(matrix), compute(plain))
        assert not getattr(compute(matrix), "_axes", ())


def test_arrays_without_names_and_results_without_data_show_too(fit):
    model = papers_model(DATA[NAME].to_numpy(), order=(0, 1), dist="t")
    plain = model.smooth(model.start_params)
    for found in plain, plain.impact, plain.get_forecast(2), plain.forecast_density(2):
        assert "<table" in found._repr_html_()
    assert plain.coefs._repr_html_() is None
    bare = copy.copy(fit)
    bare.remove_data()
    assert ESCAPED in bare._repr_html_()
