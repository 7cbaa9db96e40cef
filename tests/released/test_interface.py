"""The documented names of the public modules accept the calls that they once did."""

import json
from pathlib import Path

import pytest

from .interface import broken_calls, members, parameters, resolve

RECORD = json.loads((Path(__file__).parent / "api.json").read_text("utf-8"))
# The changelog gives the upgrade step for each of these.
DIST, N_JOBS = "dist defaults to 'sgt', not 'mixture'", "n_jobs defaults to None, not 1"
ANNOUNCED = {
    "statsmodels_svarma.SVARMANonGaussian": [DIST],
    "statsmodels_svarma.SVARMANonGaussian.fit": [N_JOBS],
    "statsmodels_svarma.select_order": [DIST, N_JOBS],
}


@pytest.mark.parametrize("path", RECORD)
def test_a_released_name_accepts_every_released_call(path):
    found, recorded = resolve(path), RECORD[path]
    if "parameters" in recorded:  # the constructors of returned objects are private
        broken = broken_calls(recorded["parameters"], parameters(found))
        assert broken == ANNOUNCED.get(path, [])
    now = members(found)
    for name, old in recorded["members"].items():
        if old is not None:
            assert now.get(name) is not None, f"the method {name} is gone"
            announced = ANNOUNCED.get(f"{path}.{name}", [])
            assert broken_calls(old, now[name]) == announced, name
        else:  # it may have become a field of the instances
            assert name in now or name in getattr(found, "__dataclass_fields__", ())


@pytest.mark.parametrize(
    ("later", "fault"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0, **more: 0, None),
        (lambda a=0, b=1, c=2, **more: 0, None),
        (lambda a, b=1, **more: 0, "c is gone"),
        (lambda a, b=1, *, c=2: 0, "*options is gone"),
        (lambda a, d=0, b=1, *, c=2, **more: 0, "b is no longer in position 1"),
        (lambda a, *, b=1, c=2, **more: 0, "b is no longer in position 1"),
        (lambda a, /, b=1, *, c=2, **more: 0, "a is no longer a keyword"),
        (lambda a, b=3, *, c=2, **more: 0, "b defaults to 3, not 1"),
        (lambda a, b, *, c=2, **more: 0, "b defaults to None, not 1"),
        (lambda a, b=1, *, c=2, d, **more: 0, "d is new and required"),
    ],
)
def test_additions_pass_and_breaks_are_named(later, fault):
    old = parameters(lambda a, b=1, *, c=2, **options: 0)
    assert broken_calls(old, parameters(later)) == ([fault] if fault else [])
