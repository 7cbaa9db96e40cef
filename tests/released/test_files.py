"""What users stored with a release opens whole. Never write these files again."""

import json
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMANonGaussianResults

from .figures import figures, load

pytestmark = pytest.mark.filterwarnings("ignore:The rules for demand need the data")

EXPECTED = {
    record.parent / name: expected
    for record in sorted(Path(__file__).parent.glob("format*/expected.json"))
    for name, expected in json.loads(record.read_text("utf-8")).items()
}
each_file = pytest.mark.parametrize(
    "path", EXPECTED, ids=lambda path: f"{path.parent.name}/{path.name}"
)


class Anything(list):
    """Stands in for a class of ours while a pickle is read."""

    def __new__(cls, *args):
        return super().__new__(cls)

    def __init__(self, *args):
        pass

    def __setstate__(self, state):
        pass


class WithoutOurClasses(pickle.Unpickler):
    def find_class(self, module, name):
        ours = module.partition(".")[0] == "statsmodels_svarma"
        return Anything if ours else super().find_class(module, name)


def opened(path):
    with path.open("rb") as file:
        try:
            WithoutOurClasses(file).load()
        except (AttributeError, ImportError, NotImplementedError, TypeError) as error:
            pytest.skip(f"this NumPy or pandas cannot read its own part: {error!r}")
    return load(path)


def check(path, found):
    now = figures(path.name, found)
    assert now.keys() == EXPECTED[path].keys()
    for key, expected in EXPECTED[path].items():
        if expected and isinstance(expected[0], str):
            assert now[key] == expected, key
        else:
            assert_allclose(now[key], expected, 1e-4, 1e-7, err_msg=key)


@each_file
def test_a_file_opens_whole(path):
    check(path, found := opened(path))
    if hasattr(found, "summary") and not path.name.startswith("fevd"):
        assert str(found.summary())
    if isinstance(found, SVARMANonGaussianResults) and path.suffix == ".saved":
        can_refit = found.method != "given" and found.model.has_data
        if can_refit:  # the estimator's options came back too
            assert found.bootstrap(2, rng=0).n_failed == 0


@each_file
def test_an_opened_file_can_be_pickled_again(path):
    check(path, pickle.loads(pickle.dumps(opened(path))))


def test_every_file_is_on_record():
    files = set(Path(__file__).parent.glob("format*/*"))
    assert {path for path in files if path.suffix != ".json"} == set(EXPECTED)
