import datetime as dt
import io
import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_index_equal

from statsmodels_svarma import storage
from statsmodels_svarma.data import Data, clean_data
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
        dates(freq="D").delete(3),
        pd.MultiIndex.from_product([dates()[:2], ["a", "b"]], names=["date", None]),
    ],
)
def test_an_index_survives(index):
    restored = storage.decode_index(through_a_file(storage.encode_index(index)))
    assert_index_equal(restored, index, exact=True)
    assert getattr(restored, "freq", None) == getattr(index, "freq", None)


def test_labels_survive():
    labels = [1, 2.5, None, True, "chômage", ("a", (1, pd.Timestamp("2001")))]
    labels += [pd.Timestamp("2001", tz="Asia/Tokyo"), pd.Period("2001Q1")]
    labels += [dt.date(2001, 2, 3), pd.Timedelta("1D")]
    restored = storage.decode_labels(through_a_file(storage.encode_labels(labels)))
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


@pytest.mark.parametrize("value", [pd.Series([1]), np.array([None]), len, {1}])
def test_only_plain_state_is_packed(value):
    with pytest.raises(TypeError, match=r"results\['info'\]\[1\]"):
        storage.pack("results", {"info": [0, value]})


def test_foreign_files_are_refused():
    state = storage.pack("model", {})
    assert state == {"format": 1, "kind": "model"}
    with pytest.raises(ValueError, match="'model', not 'results'"):
        storage.unpack(state, "results")
    with pytest.raises(ValueError, match=r"format 2.*Upgrade"):
        storage.unpack({**state, "format": 2}, "model")
    with pytest.raises(ValueError, match="not saved by"):
        storage.unpack([1], "model")
    with pytest.raises(ValueError, match="damaged"):
        storage.load(io.BytesIO(pickle.dumps(state)[:-5]))


def test_an_older_format_is_migrated(monkeypatch):
    state = storage.pack("model", {"old": 3})
    monkeypatch.setattr(storage, "FORMAT", 2)
    monkeypatch.setitem(storage._MIGRATIONS, 1, lambda s: {**s, "new": s["old"]})
    assert storage.unpack(state, "model")["new"] == 3
