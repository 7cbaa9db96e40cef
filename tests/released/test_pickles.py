"""Objects pickled with release 0.1.0 open, and give what they gave before pickling."""

import json
import pickle
import re
import shutil
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from packaging.version import Version

from statsmodels_svarma import select_order

from .interface import resolve
from .record import DATES, SEARCH
from .uses import foreign_error, use

FOLDER = Path(__file__).parent / "v0_1_0"
USES, API, VERSIONS = (
    json.loads((FOLDER / f"{name}.json").read_text("utf-8"))
    for name in ("uses", "api", "versions")
)
OLDER = [n for n in ("numpy", "pandas") if Version(version(n)) < Version(VERSIONS[n])]


def load(name):
    path = FOLDER / f"{name}.pickle"
    if OLDER and (error := foreign_error(path)):
        pytest.skip(f"older {' and '.join(OLDER)} cannot read their part: {error!r}")
    return pickle.loads(path.read_bytes())


def check(x, recorded):
    for expression, parts in recorded.items():
        found = use(x, expression)
        if expression == "start_params":  # a brief search, which rounding can divert
            assert found[""][0] == parts[""][0]
            continue
        if expression == "notes":  # they may gain others, and a last sentence
            now = [note for (note,) in found.values()]
            for (old,) in parts.values():
                assert any(note.startswith(old) for note in now), old
            continue
        for key, expected in parts.items():
            where = expression + key
            assert key in found, where
            if expression == "as_csv()":  # the release left these two as formulas
                expected = [re.sub(r",(?=\+ intercept|- 2008)", ",'", expected[0])]
            if all(isinstance(each, float) for each in expected):
                assert_allclose(found[key], expected, 1e-4, 1e-7, err_msg=where)
            else:
                assert found[key] == expected, where


@pytest.mark.parametrize("name", USES)
def test_a_pickle_opens_whole(name):
    check(load(name), USES[name])


@pytest.mark.parametrize("name", USES)
def test_an_opened_pickle_can_be_pickled_again(name):
    again = pickle.loads(pickle.dumps(load(name)))
    check(again, {k: v for k, v in USES[name].items() if "(" not in k})


def test_every_public_class_has_a_pickle_that_is_an_instance_of_it():
    classes = [each for each in map(resolve, API) if isinstance(each, type)]
    opened = [load(name) for name in USES]
    missing = [c.__name__ for c in classes if not any(isinstance(x, c) for x in opened)]
    assert missing == ["Forecast"]  # which the release could not pickle


def test_a_checkpoint_resumes_without_searching_again(tmp_path):
    folder = shutil.copytree(FOLDER / "checkpoint", tmp_path / "checkpoint")
    written = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    frame = pd.read_csv(FOLDER / "data.csv", index_col=0, float_precision="round_trip")
    selection = select_order(frame.set_axis(DATES), **SEARCH, checkpoint=folder)
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == written
    # The criteria have since moved to the exact likelihood; the fits are the same.
    released, columns = load("selection"), ["p", "q", "n_inside", "llf"]
    pd.testing.assert_frame_equal(selection.table[columns], released.table[columns])
    assert selection.table["llf_exact"].notna().all()
