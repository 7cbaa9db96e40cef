"""Every spelling of dates is checked and continued alike."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_svarma import DynamicDeconvolution, select_order
from statsmodels_svarma._inputs.data import clean_data
from statsmodels_svarma._inputs.matching import locate

from .samples import by_formula, given, on, reopened

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

YEARS = pd.date_range("1955", periods=66, freq="YS")
HALVES = pd.date_range("1985", periods=66, freq="6MS")
QUARTERS = pd.date_range("1993-04", periods=66, freq="QS")
MONTHS = pd.date_range("1997-05", periods=66, freq="MS")
ENDS = pd.date_range("1997-05", periods=66, freq="ME")
WEEKS = pd.date_range("2020-06-01", periods=66, freq="W-MON")
WEEKDAYS = pd.bdate_range("2021-11-01", periods=66)
HOURS = pd.date_range("2021-03-27", periods=66, freq="h", tz="Europe/Rome")
ROMAN = ["", "I", "II", "III", "IV"]


def spelt(dates, write, name=None):
    return pd.Index([write(date) for date in dates], name=name)


def levels(dates, **fields):
    arrays = [[write(date) for date in dates] for write in fields.values()]
    return pd.MultiIndex.from_arrays(arrays, names=list(fields))


def year(date):
    return date.year


FORMS = {
    **{
        form: spelt(QUARTERS, lambda d, f=form: d.strftime(f.format(d.quarter)))
        for form in (
            *("%YQ{}", "%Yq{}", "%Y-Q{}", "%Y Q{}", "%Y:Q{}", "%Y:{}", "%Y:0{}"),
            *("Q{} %Y", "Q{}/%y", "{}Q%Y", "{}Q%y", "%yQ{}", "%Y.{}", "T{} %Y"),
        )
    },
    **{
        form: pd.Index(MONTHS.strftime(form))
        for form in (
            *("%Y-%m", "%YM%m", "%Y-M%m", "%Y:%m", "%m/%Y", "%b-%y", "%B %Y", "%Y %b"),
            *("%Y%m", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y"),
            *("%Y/%m/%d", "%b %d, %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT12:00:00Z"),
        )
    },
    "Stata months": spelt(MONTHS, lambda d: f"{d.year}m{d.month}"),
    "Stata days": spelt(WEEKDAYS, lambda d: d.strftime("%d%b%Y").lower()),
    "Stata weeks": pd.Index([f"{2020 + i // 52}w{i % 52 + 1}" for i in range(9, 75)]),
    "Excel text": spelt(ENDS, lambda d: f"{d.month}/{d.day}/{d.year}"),
    "Eurostat days": pd.Index(WEEKDAYS.strftime("%YM%mD%d")),
    "ISO weeks": pd.Index(WEEKS.strftime("%G-W%V")),
    "halves": spelt(HALVES, lambda d: f"{d.year}-S{1 + d.month // 7}"),
    "numerals": spelt(QUARTERS, lambda d: f"{d.year}:{ROMAN[d.quarter]}"),
    "text years": spelt(YEARS, lambda d: str(d.year)),
    "World Bank": spelt(YEARS, lambda d: f"{d.year} [YR{d.year}]"),
    "fiscal years": spelt(YEARS, lambda d: f"{d.year}/{(d.year + 1) % 100:02}"),
    "hours with offsets": spelt(HOURS, str),
    "years": spelt(YEARS, year, "Year"),
    "float years": spelt(YEARS, lambda d: float(d.year), "year"),
    "decimal quarters": spelt(QUARTERS, lambda d: d.year + (d.quarter - 1) / 4),
    "decimal months": spelt(MONTHS, lambda d: round(d.year + (d.month - 1) / 12, 3)),
    "mid-months": spelt(MONTHS, lambda d: round(d.year + (d.month - 0.5) / 12, 2)),
    "year.quarter": spelt(QUARTERS, lambda d: float(f"{d.year}.{d.quarter}")),
    "year.month": spelt(MONTHS, lambda d: float(d.strftime("%Y.%m"))),
    "yyyyq": spelt(QUARTERS, lambda d: 10 * d.year + d.quarter),
    "yyyymm": spelt(MONTHS, lambda d: 100 * d.year + d.month),
    "yyyymmdd": spelt(ENDS, lambda d: int(d.strftime("%Y%m%d"))),
    "serial months": spelt(ENDS, lambda d: d.toordinal() - 693594),
    "serial days": spelt(WEEKDAYS, lambda d: d.toordinal() - 693594, "Date"),
    "year, quarter": levels(QUARTERS, year=year, quarter=lambda d: d.quarter),
    "quarter, year": levels(QUARTERS, qtr=lambda d: f"Q{d.quarter}", year=year),
    "year, month": levels(MONTHS, year=year, month=lambda d: d.strftime("%b")),
    "y, m, d": levels(ENDS, year=year, month=lambda d: d.month, day=lambda d: d.day),
    "year, date": levels(QUARTERS, year=year, date=lambda d: d),
    "Japanese": pd.Index([f"{d.year}年{d.month}月" for d in MONTHS]),
    "one country": levels(MONTHS, country=lambda d: "NL", date=lambda d: d),
    "categories": pd.CategoricalIndex(QUARTERS.to_period("Q").astype(str)),
    "boxed periods": QUARTERS.to_period("Q").astype(object),
}
forms = pytest.mark.parametrize("form", FORMS)


@forms
def test_labels_stay_and_forecasts_go_on_in_their_spelling(form):
    index = FORMS[form]
    results = reopened(given(on(index).iloc[:60]))
    assert list(results.resid.index) == list(index[1:60])
    assert list(results.predict(58, 65).index) == list(index[58:])
    assert results.forecast(6).index.names == index.names


@forms
def test_faults_in_the_rows_are_refused(form):
    data = on(FORMS[form])
    for rows, message in [
        (np.arange(65, -1, -1), "newest row comes first"),
        (np.r_[:30, 31, 30, 32:66], "not sorted"),
        (np.r_[:20, 33:66], "gap"),
        (np.r_[:31, 30:66], "duplicate"),
        (np.r_[:66, :66], "panel"),
    ]:
        with pytest.raises(ValueError, match=message):
            clean_data(data.iloc[rows])


@pytest.mark.parametrize(
    "form", [f for f, index in FORMS.items() if index.nlevels == 1]
)
def test_a_row_of_totals_is_named(form):
    index = pd.Index([*FORMS[form], "All"], name=FORMS[form].name)
    with pytest.raises(ValueError, match="'All' of row 66 is not a date"):
        clean_data(on(index))


@forms
def test_new_rows_must_follow_on(form):
    data = on(FORMS[form], "abx")
    y, x = data[["a", "b"]], data[["x"]]
    start = results = given(y.iloc[:60], x.iloc[:60])
    expected = start.append(y.iloc[60:64].to_numpy(), x.iloc[60:64].to_numpy())
    for row in range(60, 64):
        results = reopened(results.extend(y.iloc[[row]], x.iloc[::-1]))
    found = results.forecast(2, exog=x)
    pd.testing.assert_frame_equal(found, expected.forecast(2, exog=x.to_numpy()[64:]))
    assert list(found.index) == list(data.index[64:])
    with pytest.raises(ValueError, match="must continue"):
        start.append(y.iloc[59:], x.iloc[59:])
    with pytest.raises(ValueError, match="exog is dated from"):
        start.forecast(6, exog=x.iloc[50:56])


@pytest.mark.parametrize("form", sorted(FORMS.keys() - {"one country", "year, date"}))
def test_dates_may_be_columns(form):
    index = FORMS[form]
    data = on(index if index.names[0] else index.rename("date")).reset_index()
    assert list(given(data[:60]).forecast(6).index) == list(index[60:])
    results = by_formula("a + b ~ 1", data[:60])
    assert results.resid.index.equals(data.index[1:60])
    assert list(results.append(data[60:63]).forecast(3).index) == list(index[63:])
    for read in (given, lambda rows: by_formula("a ~ b", rows)):
        with pytest.raises(ValueError, match="newest row comes first"):
            read(data[::-1].reset_index(drop=True))
        with pytest.raises(ValueError, match="gap"):
            read(data.drop(range(20, 33)).reset_index(drop=True))


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([*MONTHS[:30], *MONTHS.strftime("%m/%d/%Y")[30:]]),
        pd.Index([*FORMS["%YQ{}"][:-1], FORMS["%Y Q{}"][-1] + " (p)"]),
        pd.Index(WEEKDAYS.strftime("%A, %B %d, %Y")),
        pd.Index(1990 + np.arange(66) / 52),
        pd.Index(np.arange(120, 186), name="qdate"),
    ],
)
def test_other_ways_to_tell_the_time(index):
    clean_data(on(index))
    with pytest.raises(ValueError, match="newest row comes first"):
        clean_data(on(index[::-1]))


def test_columns_that_repeat_the_dates_are_no_variables():
    data = on(QUARTERS).assign(date=QUARTERS, year=QUARTERS.year, qtr=QUARTERS.quarter)
    for each in (data, data.reset_index(drop=True)):
        results = given(each[:65])
        assert results.endog_names == ["a", "b"]
        assert results.forecast().index[0] == QUARTERS[65]


def test_every_model_reads_dates():
    data = on(FORMS["%Y:{}"])
    for make in (
        lambda rows: select_order(rows, 1, 0, dist="normal").results,
        lambda rows: DynamicDeconvolution(rows["a"], 1).smooth([0.5, 1.0]),
    ):
        assert make(data[:65]).forecast(1).index[0] == data.index[65]
        with pytest.raises(ValueError, match="newest"):
            make(data[::-1])


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(65, -1, -1),
        pd.Index(np.random.default_rng(0).permutation(66) + 1950),
        pd.RangeIndex(2465, 2399, -1),
        pd.RangeIndex(40065, 39999, -1),
        pd.Index(np.arange(66) % 33),
        pd.Index(np.arange(66) // 4 + 1990, name="year"),
        pd.Index(np.arange(66) % 12 + 1, name="month"),
        pd.Index(np.linspace(1, 0, 66)),
        pd.Index([f"{i % 7}-{i}" for i in range(66)]),
        pd.Index(pd.date_range("2021", periods=66).strftime("%b-%d")),
        levels(
            HOURS[:20].append(HOURS[30:]),
            date=lambda d: d.date(),
            hour=lambda d: d.hour,
        ),
    ],
)
def test_other_labels_raise_no_false_alarm(index):
    assert clean_data(on(index)).index.equals(index)


def test_numbers_that_look_like_dates_stay_data():
    data = on(range(66)).assign(sales=np.arange(2020, 1954, -1), time=VARIED)
    assert clean_data(data).endog_names == ["a", "b", "sales", "time"]
    trend = pd.DataFrame({"year": np.arange(1955, 2021)})
    assert clean_data(data, trend).exog_names == ["year"]


VARIED = np.random.default_rng(0).integers(1900, 2000, 66)


def test_a_formula_s_spare_columns_raise_no_false_alarm():
    data = on(range(66)).assign(
        revised=QUARTERS[np.random.default_rng(0).permutation(66)],
        downloaded=QUARTERS[-1],
        year=MONTHS.year,
        quarter=MONTHS.quarter,
    )
    assert by_formula("a ~ b", data).forecast(exog=1).index[0] == 66
    with pytest.raises(ValueError, match="newest"):
        by_formula("a ~ b", data[::-1].drop(columns="revised"))


@pytest.mark.parametrize("dates", [QUARTERS[:30], YEARS.year[:30], FORMS["%YQ{}"][:30]])
@pytest.mark.parametrize("order", [["unit", "date"], ["date", "unit"]])
@pytest.mark.parametrize("units", ["AB", "ABCD"])
def test_a_long_panel_is_refused(dates, order, units):
    index = pd.MultiIndex.from_product([list(units), dates], names=["unit", "date"])
    data = on(index).sort_values(order)
    with pytest.raises(ValueError, match="panel"):
        clean_data(data)
    with pytest.raises(ValueError, match="panel"):
        by_formula("a ~ b", data.reset_index())


def test_ambiguous_days_and_months_are_said():
    with pytest.warns(ValueWarning, match=r"ambiguous.*1955-01-07.*1955-07-01"):
        clean_data(on(YEARS.strftime("01/07/%Y")))
    with pytest.warns(ValueWarning, match="ambiguous"):
        assert WEEKDAYS[locate(WEEKDAYS, "01/12/2022", "start")].month == 1
    swapped = pd.to_datetime(MONTHS.strftime("%d/%m/%Y"), format="%m/%d/%Y")
    with pytest.raises(ValueError, match="day and month seem to be swapped"):
        clean_data(on(swapped))


@pytest.mark.parametrize(
    "index",
    [
        QUARTERS,
        QUARTERS.to_period("Q"),
        *(FORMS[f] for f in ("%Y:{}", "Q{} %Y", "decimal quarters", "year, quarter")),
    ],
)
def test_a_date_is_found_in_any_spelling(index):
    for key in ("1995Q2", "1995-04", "Q2 1995", "1995:2", "1995m4", "Apr 1995"):
        assert locate(index, key, "start") == 8
    for key in (pd.Period("1995Q2"), pd.Timestamp("1995-04-01"), index[8], 8, -58):
        assert locate(index, key, "start") == 8
    assert [locate(index, "2012", "end", last) for last in (False, True)] == [75, 78]
    with pytest.raises(KeyError, match="before the first date"):
        locate(index, "1980Q1", "start")
    with pytest.raises(ValueError, match="Cannot read start='soon'"):
        locate(index, "soon", "start")


def test_a_year_is_no_position():
    results = given(on(FORMS["years"]))
    assert list(results.predict(2019, 2022).index) == [2019, 2020, 2021, 2022]
    assert list(results.predict(64, 66).index) == [2019, 2020, 2021]
    assert results.forecast(1950).index[-1] == 3970
    assert locate(FORMS["decimal quarters"], 1995, "start") == 7
    assert locate(pd.RangeIndex(66), 2019, "end") == 2019
