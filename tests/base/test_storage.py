import io
import os
import pickle

import numpy as np
import pandas as pd
import pytest

from statsmodels_svarma._base import storage


@pytest.mark.parametrize("value", [pd.Series([1]), np.array([None]), len, {1}])
def test_only_plain_state_is_packed(value):
    with pytest.raises(TypeError, match=r"results\['info'\]\[1\]"):
        storage.pack("results", {"info": [0, value]})


def test_foreign_files_are_refused():
    state = storage.pack("model", {})
    assert state == {"format": storage.FORMAT, "kind": "model"}
    with pytest.raises(ValueError, match="'model', not 'results'"):
        storage.unpack(state, "results")
    with pytest.raises(ValueError, match=r"format 99.*Upgrade"):
        storage.unpack({**state, "format": 99}, "model")
    with pytest.raises(ValueError, match="not saved by"):
        storage.unpack([1], "model")
    with pytest.raises(ValueError, match="damaged"):
        storage.load(io.BytesIO(pickle.dumps(state)[:-5]))


def test_an_older_format_is_migrated(monkeypatch):
    state = storage.pack("model", {"old": 3})
    monkeypatch.setattr(storage, "FORMAT", storage.FORMAT + 1)
    monkeypatch.setitem(
        storage.MIGRATIONS, storage.FORMAT - 1, lambda s: {**s, "new": s["old"]}
    )
    assert storage.unpack(state, "model")["new"] == 3


@pytest.mark.parametrize("text", ["country,gdp\n", "Index,a\n1,2", "V,W\n", "", "é"])
def test_a_text_file_is_not_a_saved_one(tmp_path, text):
    (tmp_path / "file").write_text(text, "utf-8")
    with pytest.raises(ValueError, match=r"not written by save"):
        storage.load(tmp_path / "file")


def test_files_must_be_binary():
    with pytest.raises(ValueError, match='"wb"'):
        storage.save({}, io.StringIO())
    with pytest.raises(ValueError, match='"rb"'):
        storage.load(io.StringIO())


def test_an_interrupted_save_leaves_the_older_file_alone(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    storage.save({"a": 1}, tmp_path / "file")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        storage.save({"a": 2}, tmp_path / "file")
    assert [storage.load(path) for path in tmp_path.iterdir()] == [{"a": 1}]


@pytest.mark.skipif(os.name != "posix", reason="needs links and file modes")
def test_saving_keeps_links_and_modes(tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    file.touch(0o600)
    link.symlink_to(file)
    storage.save({"a": 1}, link)
    assert link.is_symlink()
    assert (storage.load(file), file.stat().st_mode & 0o777) == ({"a": 1}, 0o600)
    with pytest.raises(FileNotFoundError, match="absent/fit"):
        storage.save({}, tmp_path / "absent" / "fit")
