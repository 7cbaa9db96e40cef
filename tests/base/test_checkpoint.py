import pickle
import shutil
import threading
from functools import partial

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_svarma
from statsmodels_svarma.parallel import Checkpoint, run_tasks

pytestmark = pytest.mark.filterwarnings("error")


def test_checkpoint(tmp_path):
    calls = []

    def run(tasks, data=None):
        store = Checkpoint(tmp_path, {"y": np.eye(2) if data is None else data})
        keys = [f"p/{task}" for task in tasks]
        return run_tasks(
            lambda x: calls.append(x) or -x, tasks, checkpoint=store, keys=keys
        )

    assert run([1, 2]) == [-1, -2]
    assert run([3, 2, 1], np.asfortranarray(np.eye(2))) == [-3, -2, -1]
    assert calls == [1, 2, 3]
    with pytest.raises(ValueError, match="other data or options"):
        run([1], 2 * np.eye(2))
    next(tmp_path.glob("*.result")).write_bytes(b"")
    with pytest.warns(ValueWarning, match="runs again"):
        assert run([1, 2, 3]) == [-1, -2, -3]
    assert len(calls) == 4


def test_a_bare_folder_is_tied_to_its_tasks(tmp_path):
    assert run_tasks(abs, [-1], checkpoint=tmp_path) == [1]
    with pytest.raises(ValueError, match="other data or options"):
        run_tasks(abs, [-2], checkpoint=tmp_path)


def squares(folder, fingerprint="squares"):
    store = Checkpoint(folder, fingerprint)
    return run_tasks(lambda x: float(x * x), [2, 3], checkpoint=store, keys="ab")


def flip_a_bit(path, _):
    content = bytearray(path.read_bytes())
    content[-4] ^= 1  # within the number, so that the pickle still loads
    path.write_bytes(content)


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_bit,
        lambda path, other: shutil.copy(other, path),
        lambda path, _: path.write_bytes(pickle.dumps(7.0)),
        lambda path, _: path.write_bytes(path.read_bytes()[:20]),
    ],
)
def test_a_damaged_result_is_computed_again(tmp_path, damage):
    squares(tmp_path)
    damage(*tmp_path.glob("*.result"))
    with pytest.warns(ValueWarning, match="runs again") as caught:
        assert squares(tmp_path) == [4, 9]
    assert len(caught) == 1
    assert squares(tmp_path) == [4, 9]


def test_a_folder_without_results_serves_any_call(tmp_path):
    Checkpoint(tmp_path, "first")
    assert squares(tmp_path) == [4, 9]


def test_results_of_another_version_are_computed_again(tmp_path, monkeypatch):
    Checkpoint(tmp_path, "squares").write("a", -1)
    monkeypatch.setattr(statsmodels_svarma, "__version__", "99")
    with pytest.warns(ValueWarning, match="runs again"):
        assert squares(tmp_path) == [4, 9]


def test_a_bare_folder_serves_a_local_function(tmp_path):
    calls = []
    for _ in range(2):
        found = run_tasks(lambda x: calls.append(x) or -x, [1, 2], checkpoint=tmp_path)
        assert found == [-1, -2]
    assert calls == [1, 2]


SCRIPT = """
from statsmodels_svarma.distributions import StudentT
SIZE = 2
LAW = StudentT(5)
def inner(x): return x + 1 + sum(LAW.shape[0] - n for n in [5])
def make(shift): return lambda x, power=1: (SIZE * inner(x) + shift) ** power
task = make(10)
"""


@pytest.mark.parametrize("from_file", [True, False])
@pytest.mark.parametrize("wrap", [lambda f: f, partial])
@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("= 2", "= 3", 16),
        ("x + 1", "x + 2", 16),
        ("10", "11", 15),
        ("r=1", "r=2", 196),
        ("T(5)", "T(7)", 18),
    ],
)
def test_an_edited_function_runs_again(tmp_path, from_file, wrap, old, new, expected):
    def run(script):
        path, names = (
            tmp_path / f"{hash(script)}.py",
            {"__name__": "script"},
        )
        if from_file:
            path.write_text(script, "utf-8")
        exec(compile(script, path, "exec"), names)
        return run_tasks(wrap(names["task"]), [1], checkpoint=tmp_path)

    assert run(SCRIPT) == run("# moved down a line\n" + SCRIPT) == [14]
    with pytest.warns(ValueWarning, match="runs again"):
        assert run(SCRIPT.replace(old, new)) == [expected]


def test_other_bound_data_or_another_function_run_again(tmp_path):
    assert run_tasks(partial(np.dot, np.ones(1)), [2], checkpoint=tmp_path) == [2]
    for function, expected in (partial(np.dot, np.zeros(1)), 0), (np.square, 4):
        with pytest.warns(ValueWarning, match="runs again"):
            assert run_tasks(function, [2], checkpoint=tmp_path) == [expected]


def test_what_cannot_be_stored_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"Checkpoint\(folder"):
        run_tasks(str, [threading.Lock()], checkpoint=tmp_path / "a")
    with pytest.raises(ValueError, match="cannot be pickled"):
        run_tasks(lambda _: threading.Lock(), [1], checkpoint=tmp_path / "b")
