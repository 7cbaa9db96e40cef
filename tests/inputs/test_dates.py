"""Every spelling of dates becomes a pandas index, which is checked and continued."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_svarma import DynamicDeconvolution, select_order
from statsmodels_svarma._base.encoding import encode_index
from statsmodels_svarma._inputs.data import clean_data

from .samples import VALUES, by_formula, given, on, reopened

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


def serial(date):
    return date.toordinal() - 693594


def quarters(form):
    return spelt(QUARTERS, lambda d: d.strftime(form.format(d.quarter)))


def quarter(date):
    return date.quarter


# The index that results carry, and the labels that stand for it.
SPELLINGS = [
    (
        QUARTERS.to_period("Q"),
        {
            **{
                form: quarters(form)
                for form in (
                    *(
                        "%YQ{}",
                        "%Yq{}",
                        "%Y-Q{}",
                        "%Y Q{}",
                        "%Y:Q{}",
                        "%Y:{}",
                        "%Y:0{}",
                    ),
                    *("Q{} %Y", "{}Q%Y", "%Y.{}", "%Y-T{}", "Q{}/%y", "{}Q%y"),
                )
            },
            "numerals": spelt(QUARTERS, lambda d: f"{d.year}:{ROMAN[d.quarter]}"),
            "decimal quarters": spelt(QUARTERS, lambda d: d.year + (d.quarter - 1) / 4),
            "year.quarter": quarters("%Y.{}").astype(float),
            "yyyyq": quarters("%Y{}").astype(int),
            "single precision": quarters("%Y.{}").astype(np.float32),
            "year, quarter": levels(QUARTERS, year=year, quarter=quarter),
            "quarter, year": levels(QUARTERS, qtr=lambda d: f"Q{d.quarter}", year=year),
            "categories": pd.CategoricalIndex(quarters("%YQ{}")),
            "boxed periods": QUARTERS.to_period("Q").astype(object),
        },
    ),
    (
        MONTHS.to_period("M"),
        {
            **{
                form: MONTHS.strftime(form)
                for form in (
                    *("%Y-%m", "%YM%m", "%Y-M%m", "%Y:%m", "%m/%Y", "%b-%y", "%B %Y"),
                    *("%Y %b", "%Y%m"),
                )
            },
            "Stata months": spelt(MONTHS, lambda d: f"{d.year}m{d.month}"),
            "decimal months": spelt(
                MONTHS, lambda d: round(d.year + (d.month - 1) / 12, 3)
            ),
            "year.month": MONTHS.strftime("%Y.%m").astype(float),
            "yyyymm": MONTHS.strftime("%Y%m").astype(int),
            "year, month": levels(MONTHS, year=year, month=lambda d: d.strftime("%b")),
            "BLS": levels(MONTHS, year=year, period=lambda d: d.strftime("M%m")),
        },
    ),
    (
        MONTHS,
        {
            **{
                form: MONTHS.strftime(form)
                for form in (
                    *("%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y"),
                    *("%Y/%m/%d", "%b %d, %Y", "%Y-%m-%d 00:00:00", "%m/%d/%Y 0:00"),
                )
            },
            "one country": levels(MONTHS, country=lambda d: "NL", date=lambda d: d),
        },
    ),
    (
        ENDS,
        {
            "Excel text": spelt(ENDS, lambda d: f"{d.month}/{d.day}/{d.year}"),
            "yyyymmdd": ENDS.strftime("%Y%m%d").astype(int),
            "serial months": spelt(ENDS, serial),
            "y, m, d": levels(
                ENDS, year=year, month=lambda d: d.month, day=lambda d: d.day
            ),
        },
    ),
    (
        WEEKDAYS,
        {
            "Stata days": WEEKDAYS.strftime("%d%b%Y").str.lower(),
            "Eurostat days": WEEKDAYS.strftime("%YM%mD%d"),
            "serial days": spelt(WEEKDAYS, serial, "Date"),
        },
    ),
    (
        YEARS.to_period("Y"),
        {
            "World Bank": spelt(YEARS, lambda d: f"{d.year} [YR{d.year}]"),
            "text years": YEARS.strftime("%Y"),
            "fiscal years": spelt(YEARS, lambda d: f"{d.year}/{(d.year + 1) % 100:02}"),
        },
    ),
    (
        YEARS.year,
        {
            "years": spelt(YEARS, year, "Year"),
            "float years": spelt(YEARS, lambda d: float(d.year), "year"),
        },
    ),
    (QUARTERS, {"year, date": levels(QUARTERS, year=year, date=lambda d: d)}),
    (WEEKS.to_period("W"), {"ISO weeks": WEEKS.strftime("%G-W%V")}),
    (
        pd.period_range("1985Q1", periods=66, freq="2Q"),
        {"halves": spelt(HALVES, lambda d: f"{d.year}-S{1 + d.month // 7}")},
    ),
    (HOURS, {"hours with offsets": spelt(HOURS, str)}),
]
FORMS = {form: labels for _, group in SPELLINGS for form, labels in group.items()}
DATES = {form: dates for dates, group in SPELLINGS for form in group}
forms = pytest.mark.parametrize("form", FORMS)


@forms
def test_results_and_forecasts_carry_the_dates(form):
    dates = DATES[form]
    results = reopened(given(on(FORMS[form]).iloc[:60]))
    assert list(results.resid.index) == list(dates[1:60])
    assert list(results.predict(58, 65).index) == list(dates[58:])
    # A serial day is a position, and a tuple starts with its year.
    if "serial" not in form and form not in ("yyyyq", "quarter, year"):
        key = FORMS[form][7]
        assert list(results.predict(key, key).index) == [dates[7]]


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
    with pytest.raises(
        ValueError, match="Row 66 is labelled 'All', which is not a date"
    ):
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
    assert list(found.index) == list(DATES[form][64:])
    with pytest.raises(ValueError, match="must continue"):
        start.append(y.iloc[59:], x.iloc[59:])
    with pytest.raises(ValueError, match="exog is dated from"):
        start.forecast(6, exog=x.iloc[50:56])


@pytest.mark.parametrize("form", sorted(FORMS.keys() - {"one country", "year, date"}))
def test_dates_may_be_columns(form):
    index, dates = FORMS[form], DATES[form]
    data = on(index if index.names[0] else index.rename("date")).reset_index()
    assert list(given(data[:60]).forecast(6).index) == list(dates[60:])
    results = by_formula("a + b ~ 1", data[:60])
    assert list(results.resid.index) == list(dates[1:60])
    assert list(results.append(data[60:63]).forecast(3).index) == list(dates[63:])
    for read in (given, lambda rows: by_formula("a ~ b", rows)):
        with pytest.raises(ValueError, match="newest row comes first"):
            read(data[::-1].reset_index(drop=True))
        with pytest.raises(ValueError, match="gap"):
            read(data.drop(range(20, 33)).reset_index(drop=True))


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([f"{2020 + i // 52}w{i % 52 + 1}" for i in range(9, 75)]),
        pd.Index(1990 + np.arange(66) / 52),
        pd.Index(np.arange(120, 186), name="qdate"),
    ],
)
def test_other_ways_to_tell_the_time(index):
    clean_data(on(index))
    with pytest.raises(ValueError, match="newest row comes first"):
        clean_data(on(index[::-1]))


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index([f"{d.year}年{d.month}月" for d in MONTHS]),
        MONTHS.strftime("%b-%y").str.replace("-", "x.-"),
        WEEKDAYS.strftime("%A, %B %d, %Y"),
        quarters("%yQ{}"),
        quarters("Quarter {} of %Y"),
    ],
)
def test_other_spellings_are_refused_with_advice(labels):
    for data in on(labels), on(labels).rename_axis("date").reset_index():
        for read in given, lambda rows: by_formula("a ~ b", rows):
            with pytest.raises(ValueError, match=r"Cannot read.*to_datetime"):
                read(data)


def test_years_in_two_digits_keep_their_order():
    data = clean_data(on(YEARS.strftime("%d-%b-%y")))
    assert list(data.index) == list(YEARS)
    assert [data.locate(key, "start") for key in ("Jan-57", "1-Jan-21")] == [2, 66]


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
        assert make(data[:65]).forecast(1).index[0] == DATES["%Y:{}"][65]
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
    with pytest.raises(ValueError, match="may be 2022-01-12 or 2022-12-01"):
        clean_data(on(pd.bdate_range("2022", "2023"))).locate("01/12/2022", "start")
    swapped = pd.to_datetime(MONTHS.strftime("%d/%m/%Y"), format="%m/%d/%Y")
    with pytest.raises(ValueError, match="day and month were swapped"):
        clean_data(on(swapped))


def in_format_2(results, **changes):
    """Return results as the last release stored them, with these entries of data."""
    state = results.__getstate__()
    state["model"]["format"] = 2
    del state["model"]["data"]["step"]
    state["model"]["data"].update({"dates": None, "n_earlier": 0, **changes})
    opened = object.__new__(type(results))
    opened.__setstate__(state)
    return opened


@pytest.mark.parametrize("form", ["%Y:{}", "year, month", "Stata days", "years"])
def test_stored_spellings_open_as_dates(form):
    labels, dates = encode_index(FORMS[form][:60]), DATES[form]
    whole, last = given(on(dates)[:60]), given(on(dates)[:59]).extend(VALUES[59:60, :2])
    for found, expected in [
        (in_format_2(whole, index=labels), whole),
        (
            in_format_2(whole, index=encode_index(pd.RangeIndex(60)), dates=labels),
            whole,
        ),
        (in_format_2(last, dates=labels, n_earlier=58), last),
    ]:
        assert list(found.resid.index) == list(expected.resid.index)
        assert list(found.forecast(6).index) == list(dates[60:])


def test_a_series_that_was_taken_as_the_index_is_said():
    for values in VARIED, VARIED / 7:
        data = on(pd.Index(values, name="gdp"))
        for each in data, data.assign(date=QUARTERS):
            with pytest.warns(ValueWarning, match="'gdp' looks like a series"):
                clean_data(each)


def test_a_row_without_a_label_is_named_by_its_place():
    data = on(pd.Index([*FORMS["%Y-%m"][:40], None]))
    with pytest.raises(ValueError, match="Row 40 has no date"):
        clean_data(data)
    data.iloc[40] = np.nan
    with pytest.raises(ValueError, match="at row 40, which has no label"):
        clean_data(data)
    assert clean_data(data, missing="drop").index.equals(DATES["%Y-%m"][:40])


def test_trimming_is_said_if_it_loses_many_values():
    data = on(QUARTERS)
    data.iloc[:4, 1] = np.nan
    clean_data(data, missing="drop")
    data.iloc[-20:, 1] = np.nan
    with pytest.warns(ValueWarning, match=r"24 of 66 rows.*1994-04-01.*'b' lacks"):
        clean_data(data, missing="drop")
