"""
The former homes of classes that have moved.

A plain pickle names each class by its module, and the API reference has published some
of these paths. Both must work in every later release, so a class that can reach a
pickle or a user's import gets a line here when it moves. No other code uses them.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

# A released path, and the present one.
MOVED = {
    "analysis.factors:WienerHopfResults": "results.factors:WienerHopfResults",
    "analysis.first_stage:FirstStageResults": "results.first_stage:FirstStageResults",
    "analysis.hypothesis:HypothesisTest": "_base.hypothesis:HypothesisTest",
    "analysis.responses:Dynamics": "_released:Matrices",
    "analysis.rotations:Scheme": "_topics.responses.rotations:Scheme",
    "data:MissingValuesError": "_inputs.data:MissingValuesError",
    "deconvolution.selection:SourceSelection": (
        "deconvolution.source_choice:SourceSelection"
    ),
    "estimators.estimate:Estimate": "_estimators.estimate:Estimate",
    "estimators.tsls:Strength": "_estimators.gmm.tsls:Strength",
    "estimators.tsls:TwoStage": "_estimators.gmm.tsls:TwoStage",
    "reporting.text:Summary": "_topics.text:Summary",
    "reporting.text:Table": "_topics.text:Table",
    "results.core:NoLikelihood": "_topics.state:NoLikelihood",
    "results.selection:OrderSelection": "results.order_selection:OrderSelection",
    "specification:Blocks": "_core.specification:Blocks",
    "specification:Parameters": "_core.specification:Parameters",
    "specification:Specification": "_core.specification:Specification",
}


class Matrices(NamedTuple):
    """Pickled responses of format 1 hold these beside their results, unread."""

    ar: Any
    ma: Any


def _module(path: str) -> ModuleType:
    """Return one of the package's modules, or an empty stand-in if it is gone."""
    name = f"{__package__}.{path}"
    if "." in path:
        _module(path.rpartition(".")[0])
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
    parent, _, last = name.rpartition(".")
    sys.modules[name] = module = ModuleType(name, __doc__)
    module.__path__ = []
    setattr(sys.modules[parent], last, module)
    return module


def restore_paths() -> None:
    """Make every released path importable."""
    for old, new in MOVED.items():
        (old_module, old_name), (module, name) = old.split(":"), new.split(":")
        target = getattr(import_module(f"{__package__}.{module}"), name)
        setattr(_module(old_module), old_name, target)
