import datetime as dt
import io
import pickletools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_index_equal

from statsmodels_svarma._base import encoding, storage
from statsmodels_svarma._inputs.data import Data, clean_data
from statsmodels_svarma.datasets import load_us_macro


def through_a_file(value):
    buffer = io.BytesIO()
    storage.save(storage.pack("test", {"value": value}), buffer)
    words = [arg for _, arg, _ in pickletools.genops(buffer.getvalue())]
    assert not any(str(word).startswith(("pandas", "statsmodels")) for word in words)
    buffer.seek(0)
    return storage.unpack(storage.load(buffer), "test")["value"]


def dates(**options):
    return pd.date_range("2001-03-20", periods=9, **options)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(3, 30, 3, name="t"),
        pd.Index([1950, 1951, 1955], dtype="int32", name=("a", 1)),
        pd.Index([0.5, 1.5]),
        pd.Index(["é", "b"]),
        pd.Index([("a", 1), "b", 3], tupleize_cols=False),
        pd.period_range("2001", periods=9, freq="Q-MAR", name="quarter"),
        pd.period_range("2001", periods=9, freq="2M"),
        pd.period_range("1501", periods=9, freq="Y"),
        pd.timedelta_range("1s", periods=4, freq="5s"),
        pd.interval_range(0, 3),
        dates(freq="QS", unit="s"),
        dates(freq="W-FRI", unit="ns"),
        dates(freq="D", tz="Europe/Paris"),
        dates(freq="D", tz="dateutil/Europe/Paris"),
        dates(freq="h", tz="UTC"),
        dates(freq="h", tz=dt.timezone(dt.timedelta(hours=-3.5))),
        dates(freq=pd.DateOffset(months=3)),
        dates(freq=pd.offsets.CustomBusinessDay(holidays=["2001-03-22"])),
        dates(freq=pd.offsets.CustomBusinessDay(calendar=np.busdaycalendar("0111110"))),
        dates(freq=pd.offsets.BusinessHour(start="08:15", end="12:15")),
        dates(freq=pd.offsets.CustomBusinessHour(weekmask="Mon Sat")),
        dates(freq=pd.offsets.BusinessDay(offset=dt.timedelta(hours=1)))[:1],
        dates(freq=pd.offsets.SemiMonthEnd(day_of_month=10)),
        dates(freq="WOM-3FRI"),
        dates(freq=pd.offsets.Easter()),
        dates(freq="D").delete(3),
        pd.MultiIndex.from_product([dates()[:2], ["a", "b"]], names=["date", None]),
    ],
)
def test_an_index_survives(index):
    restored = encoding.decode_index(through_a_file(encoding.encode_index(index)))
    rows = [0, *range(len(index))]  # drops the frequency, compared below
    assert type(restored) is type(index)
    assert_index_equal(restored[rows], index[rows], exact=True)
    if getattr(index, "freq", None) is None:
        assert getattr(restored, "freq", None) is None
    else:
        for steps in range(1, 9):
            assert index[-1] + steps * restored.freq == index[-1] + steps * index.freq


def test_labels_survive():
    labels = [1, 2.5, None, True, "chômage", ("a", (1, pd.Timestamp("2001")))]
    labels += [pd.Timestamp("2001", tz="Asia/Tokyo"), pd.Period("2001Q1")]
    labels += [dt.date(2001, 2, 3), pd.Timedelta("1D")]
    restored = encoding.decode_labels(through_a_file(encoding.encode_labels(labels)))
    assert restored == labels
    assert list(map(type, restored)) == list(map(type, labels))


def test_data_survive(tmp_path):
    frame = load_us_macro()
    data = clean_data(frame[["growth"]], frame["unemp"])
    storage.save(storage.pack("data", data.to_dict()), tmp_path / "saved")
    restored = Data.from_dict(storage.unpack(storage.load(tmp_path / "saved"), "data"))
    assert_array_equal(np.hstack([restored.endog, restored.exog]), frame)
    assert_index_equal(restored.index, frame.index)
    assert (restored.endog_labels, restored.exog_labels) == (["growth"], ["unemp"])


def test_a_frequency_or_a_zone_that_no_longer_fits_leaves_the_instants():
    index = dates(freq="D", tz="Europe/Paris")
    state = encoding.encode_index(index)
    for change in ({"freq": "B"}, {"tz": "Atlantis/Poseidonis"}):
        assert list(encoding.decode_index({**state, **change})) == list(index)
