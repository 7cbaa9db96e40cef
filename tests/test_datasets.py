"""The papers' data, from a local server. No test uses the published addresses."""

import json
import re
import shutil
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest

from statsmodels_svarma import SVARMANonGaussian, datasets
from statsmodels_svarma import _downloads as downloads

pooch = pytest.importorskip("pooch")
requests = pytest.importorskip("requests")
pytest.importorskip("rdata")
pytest.importorskip("h5py")

pytestmark = pytest.mark.filterwarnings("error::UserWarning:rdata.*")
PUBLISHED = dict(downloads.SOURCES)
FETCHERS = [name for name in datasets.__all__ if name.startswith("fetch_")]


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        super().do_GET()

    def log_message(self, *args):
        pass


@pytest.fixture
def home(tmp_path):
    return tmp_path.resolve() / "cache"


@pytest.fixture(autouse=True)
def server(reference, home, monkeypatch):
    """Serve the authors' files, and point every address and the cache here."""
    handler = partial(Handler, directory=reference / "raw")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        for name, source in PUBLISHED.items():
            local = source._replace(url=f"{server.url}/{name}")
            monkeypatch.setitem(downloads.SOURCES, name, local)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("SVARMA_DATA", str(home))
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def offline(monkeypatch):
    def refuse(*args, **kwargs):
        raise requests.ConnectionError("no network")

    monkeypatch.setattr(requests, "get", refuse)


def applied(reference, name, freq):
    table = pd.read_csv(reference / "applied" / f"{name}.csv", index_col="date")
    label = {"M": "month", "Q": "quarter"}[freq]
    return table.set_axis(pd.PeriodIndex(table.index, freq=freq, name=label))


def test_the_addresses_and_checksums_are_the_published_ones(reference):
    listed = json.loads((reference / "raw" / "sources.json").read_text("utf-8"))
    assert {name: (s["url"], s["sha256"]) for name, s in listed.items()} == PUBLISHED


def test_blanchard_quah(bq):
    found = datasets.fetch_blanchard_quah()
    pd.testing.assert_frame_equal(found, bq, rtol=0, atol=1e-10)


def test_gertler_karadi_agree_with_another_repository(reference):
    expected = applied(reference, "gertler_karadi", "M")
    expected[["logcpi", "logip"]] *= 100
    found = datasets.fetch_gertler_karadi()
    pd.testing.assert_frame_equal(found, expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("fetch", "name", "freq"),
    [
        (datasets.fetch_oil_market, "kilian_oil", "M"),
        (datasets.fetch_optimism, "optimism", "Q"),
    ],
)
def test_the_files_of_r(fetch, name, freq, reference):
    expected = applied(reference, name, freq)
    pd.testing.assert_frame_equal(fetch(), expected, rtol=1e-9, atol=1e-9)


def test_oil_news_has_the_papers_logs(reference):
    logs = 100 * np.log(applied(reference, "kaenzig_oil", "M").loc["1974":])
    logs["POIL"] -= logs["CPI"] - 100 * np.log(100)
    expected = logs[["POIL", "OILPROD", "OILSTOCKS", "WORLDIP", "IP", "CPI"]]
    found = datasets.fetch_oil_news().drop(columns="surprise")
    pd.testing.assert_frame_equal(
        found, expected.set_axis(found.columns, axis=1), rtol=1e-9
    )


def test_the_oil_surprises_fall_on_opecs_dates():
    surprise = datasets.fetch_oil_news()["surprise"]
    # The three announcements that the author's figure marks.
    assert surprise.idxmax() == pd.Period("1986-08")
    assert surprise.idxmin() == pd.Period("2014-11")
    assert surprise["2001-11"] < -7
    assert not surprise[:"1983-03"].any()


@pytest.mark.parametrize("name", FETCHERS)
def test_a_second_call_needs_no_network(name, server, home):
    first = getattr(datasets, name)()
    asked = list(server.asked)
    assert sorted(asked) == sorted(f"/{path.name}" for path in home.iterdir())
    pd.testing.assert_frame_equal(getattr(datasets, name)(), first)
    assert server.asked == asked


@pytest.mark.parametrize("name", FETCHERS)
def test_a_model_takes_the_table_with_its_dates(name):
    table = getattr(datasets, name)().drop(columns=["ff4", "surprise"], errors="ignore")
    model = SVARMANonGaussian(table, order=(1, 0), dist="normal")
    found = model.smooth(model.start_params, cov_type="none").forecast(1)
    assert found.index[0] == table.index[-1] + 1


def test_the_folder_is_the_argument_the_variable_or_the_users_cache(
    tmp_path, home, monkeypatch
):
    datasets.fetch_blanchard_quah(data_home=str(tmp_path / "my data"))
    assert (tmp_path / "my data" / "bqdata.csv").exists()
    assert not home.exists()
    monkeypatch.delenv("SVARMA_DATA")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / name)
    datasets.fetch_blanchard_quah()
    assert (tmp_path / "statsmodels_svarma" / "bqdata.csv").exists()


def test_without_a_network_the_error_says_where_to_put_the_file(
    offline, server, reference, home, bq
):
    with pytest.raises(OSError, match="no network") as caught:
        datasets.fetch_blanchard_quah()
    assert f"from {server.url}/bqdata.csv " in str(caught.value)
    assert f"at {home / 'bqdata.csv'} " in str(caught.value)
    shutil.copy(reference / "raw" / "bqdata.csv", home)
    assert datasets.fetch_blanchard_quah().index.equals(bq.index)


@pytest.mark.parametrize(
    ("served", "cause"), [("gk2015.csv", "does not match"), ("gone.csv", "404")]
)
def test_a_wrong_download_is_not_kept(served, cause, server, home, monkeypatch):
    source = PUBLISHED["bqdata.csv"]._replace(url=f"{server.url}/{served}")
    monkeypatch.setitem(downloads.SOURCES, "bqdata.csv", source)
    with pytest.raises(OSError, match=f"Could not download bqdata.csv.*{cause}"):
        datasets.fetch_blanchard_quah()
    assert not list(home.iterdir())


def test_a_changed_copy_is_neither_read_nor_overwritten(home):
    datasets.fetch_blanchard_quah()
    path = home / "bqdata.csv"
    changed = path.read_bytes().replace(b"252.4", b"352.4")
    path.write_bytes(changed)
    with pytest.raises(OSError, match=re.escape(f"{path} is not the published file")):
        datasets.fetch_blanchard_quah()
    assert path.read_bytes() == changed


@pytest.mark.parametrize(
    ("package", "name"),
    [
        ("pooch", "fetch_blanchard_quah"),
        ("rdata", "fetch_optimism"),
        ("h5py", "fetch_oil_news"),
    ],
)
def test_a_missing_package_is_named(package, name, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"need {package}.*pip install"):
        getattr(datasets, name)()
