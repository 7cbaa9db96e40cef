"""Tables of other libraries, cells of other types, and ordinary mistakes."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from statsmodels_svarma import DynamicDeconvolution, SVARMANonGaussian, select_order
from statsmodels_svarma._inputs import data as reading
from statsmodels_svarma._inputs.data import clean_data
from statsmodels_svarma._inputs.terms import Terms

from ..papers import papers_model
from .samples import by_formula, given, on

DATES = pd.date_range("2001", periods=66, freq="MS", tz="Asia/Tokyo", name="date")
DATA = on(DATES, "abxz").round(3)


@pytest.fixture(params=["polars", "polars alone", "pyarrow"])
def convert(request, monkeypatch):
    library = pytest.importorskip(request.param.split()[0])
    make = library.table if request.param == "pyarrow" else library.DataFrame
    if request.param == "polars alone":

        def to_pandas(self):
            raise ModuleNotFoundError("pyarrow")

        monkeypatch.setattr(library.DataFrame, "to_pandas", to_pandas)

    def cells(column):
        dated = column.dtype.kind == "M"
        return [x.to_pydatetime() for x in column] if dated else column.tolist()

    return lambda frame: make({name: cells(each) for name, each in frame.items()})


def test_other_tables_keep_names_and_dates(convert):
    def table(columns, rows=slice(None)):
        return convert(DATA[list(columns)][rows].reset_index())

    old, new = slice(60), slice(60, 63)
    expected = given(DATA[["a", "b"]][old], DATA[["x", "z"]][old])
    longer = expected.append(DATA[new], DATA[new])
    for results in (
        given(table("ab", old), table("xz", old)),
        by_formula("a + b ~ x + z", table("zxba", old)),
    ):
        assert results.param_names == expected.param_names
        found = results.append(table("ba", new), table("zx")).forecast(
            3, exog=table("zx")
        )
        assert_array_equal(found, longer.forecast(3, exog=DATA))
        assert list(found.index) == list(DATES[63:])
        assert str(found.index.tz) == "Asia/Tokyo"
        assert results.apply(table("ab"), table("xz")).resid.index[-1] == DATES[-1]
    with pytest.raises(ValueError, match="newest"):
        given(table("ab", slice(None, None, -1)))


def test_other_tables_without_dates_go_by_position(convert):
    results = given(convert(DATA[["a", "b"]][:60]), DATA[["x"]][:60])
    longer = results.append(convert(DATA[["b", "a"]][60:]), convert(DATA[60:]))
    assert_array_equal(longer.model.endog, DATA[["a", "b"]])
    assert list(longer.forecast(exog=0).index) == [66]


def test_a_null_is_a_missing_value(convert):
    table = convert(pd.DataFrame({"a": [1, 3, None, 2, 7]}, dtype=object))
    with pytest.raises(ValueError, match=r"'a' has a missing value \(NaN\) at row 2"):
        clean_data(table)


def test_polars_series_and_lazy_frames():
    pl = pytest.importorskip("polars")
    series = pl.Series("gdp", DATA["a"].to_numpy())
    assert clean_data(series).endog_names == ["gdp"]
    with pytest.raises(ValueError, match=r"collect\(\)"):
        clean_data(series.to_frame().lazy())


@pytest.mark.parametrize("dtype", ["date32", "timestamp[s]", "string"])
def test_arrow_dates_in_pandas(dtype):
    pytest.importorskip("pyarrow")
    index = pd.Index(DATES.strftime("%Y-%m-%d")).astype("string[pyarrow]")
    if dtype != "string":
        index = DATES.tz_localize(None).astype("timestamp[s][pyarrow]")
    data = on(index.astype(f"{dtype}[pyarrow]")).convert_dtypes(dtype_backend="pyarrow")
    for each in (data, data.reset_index()):
        assert str(given(each).forecast().index[0]).startswith("2006-07-01")
        with pytest.raises(ValueError, match="newest"):
            given(each[::-1])


@pytest.mark.parametrize("dtype", [object, "Float64", str, "string"])
@pytest.mark.parametrize("formula", ["a + b ~ x", "np.exp(a) ~ center(x)"])
def test_columns_are_read_as_what_they_hold(dtype, formula):
    boxed = DATA.astype(dtype)
    assert_array_equal(clean_data(boxed).endog, DATA)
    found, expected = (
        by_formula(formula, each[:60]).forecast(6, exog=each) for each in (boxed, DATA)
    )
    assert_frame_equal(pd.DataFrame(found), pd.DataFrame(expected))


@pytest.mark.parametrize("dtype", [object, "boolean", "category"])
def test_flags_in_a_formula(dtype):
    data = DATA.assign(up=DATA["x"] > 0)
    found, expected = (
        by_formula("a ~ up", each[:60]).forecast(6, exog=each)
        for each in (data.astype({"up": dtype}), data)
    )
    assert_frame_equal(pd.DataFrame(found), pd.DataFrame(expected))


def test_codes_stay_categories_where_they_were():
    data = DATA.assign(
        text=DATES.quarter.astype(str), boxed=DATES.quarter.astype(object)
    )
    assert by_formula("a ~ text", data).model.exog_names[0] == "text[T.2]"
    assert by_formula("a ~ C(boxed)", data).model.exog_names[0] == "C(boxed)[T.2]"
    assert by_formula("a ~ boxed", data).model.exog_names == ["boxed"]


@pytest.mark.parametrize("formula", [None, "x ~ a", "a ~ x", "a ~ np.exp(x)"])
@pytest.mark.parametrize(
    ("cell", "remedy"),
    [(".", r"na_values='\.'"), (":", "na_values"), ("1,5", "decimal")],
)
def test_the_error_shows_the_cell(formula, cell, remedy):
    data = DATA.astype({"x": str})
    data.loc[DATES[4], "x"] = cell
    with pytest.raises(ValueError, match=rf"'x'.*'{cell}'\) at 2001-05-01.*{remedy}"):
        by_formula(formula, data) if formula else given(data)


@pytest.mark.parametrize(
    ("index_col", "options"),
    [(None, {"sep": "\t"}), (0, {"sep": ";"}), (None, {"sep": ";", "decimal": ","})],
)
def test_a_file_with_another_separator(index_col, options):
    read = pd.read_csv(io.StringIO(DATA.to_csv(**options)), index_col=index_col)
    for call in (given, lambda data: by_formula("a ~ b", data)):
        with pytest.raises(ValueError, match="Read it with sep="):
            call(read)


def test_a_title_or_a_trailing_separator_in_a_file():
    text = DATA.to_csv(lineterminator="\n")
    for changed, message in [
        ("Prices,,,,\n" + text, "skiprows"),
        (text.replace("\n", ",\n"), r"'Unnamed: 5'.*in every row"),
    ]:
        with pytest.raises(ValueError, match=message):
            given(pd.read_csv(io.StringIO(changed), index_col=0))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("real gdp ~ x", {}, r'Q\("real gdp"\)'),
        ("a ~ x +", {}, "Cannot evaluate the formula"),
        ("a ~ x ~ z", {}, "formula"),
        ("a ~ date", {}, "'date', which holds dates"),
        ("a ~ x.lag(1)", {}, "lag"),
        ("a ~ x[:5]", {}, "formula"),
        ("np.log(a) ~ x", {}, "np.log"),
        ("a ~ x", {"subset": [True, False]}, "subset"),
        ("a ~ x", {"subset": ["1999"]}, "subset"),
    ],
)
def test_mistakes_in_a_formula(formula, options, message):
    data = DATA.reset_index().assign(**{"real gdp": 1.0})
    with pytest.raises(ValueError, match=message):
        by_formula(formula, data, **options)


def test_too_many_variables_are_refused_before_any_is_read(monkeypatch):
    def read(*_):
        raise SystemExit("read")

    monkeypatch.setattr(reading, "column_numbers", read)
    monkeypatch.setattr(Terms, "evaluate", read)
    wide = pd.DataFrame(np.zeros((2000, 500))).add_prefix("v")
    for call in (
        lambda: papers_model(wide),
        lambda: papers_model(wide.to_numpy().tolist()),
        lambda: SVARMANonGaussian.from_formula(" + ".join(wide) + " ~ 1", wide),
        lambda: select_order(wide, 1, 1),
        lambda: DynamicDeconvolution(wide, 2),
        lambda: DynamicDeconvolution.select_sources(wide, 2),
    ):
        with pytest.raises(ValueError, match=r"500 (variables|series), and the limit"):
            call()
