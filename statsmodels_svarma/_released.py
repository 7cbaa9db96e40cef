"""
The former homes of classes that have moved.

A plain pickle names each class by its module, and the API reference has published some
of these paths. Both must work in every later release, so a class that can reach a
pickle or a user's import gets a line here when it moves. No other code uses them.
"""

import sys
from importlib import import_module
from types import ModuleType

# A released path, and the present one.
MOVED = {
    "analysis.factors:WienerHopfResults": "results.factors:WienerHopfResults",
    "analysis.first_stage:FirstStageResults": "results.first_stage:FirstStageResults",
    "analysis.hypothesis:HypothesisTest": "_base.hypothesis:HypothesisTest",
    "data:MissingValuesError": "_inputs.data:MissingValuesError",
    "deconvolution.selection:SourceSelection": (
        "deconvolution.source_choice:SourceSelection"
    ),
    "estimators.tsls:Strength": "estimators.gmm.tsls:Strength",
    "estimators.tsls:TwoStage": "estimators.gmm.tsls:TwoStage",
    "results.core:NoLikelihood": "results.state:NoLikelihood",
    "results.selection:OrderSelection": "results.order_selection:OrderSelection",
}


def _module(path: str) -> ModuleType:
    """Return one of the package's modules, or an empty stand-in if it is gone."""
    name = f"{__package__}.{path}"
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
    parent, _, last = name.rpartition(".")
    sys.modules[name] = module = ModuleType(name, __doc__)
    setattr(sys.modules[parent], last, module)
    return module


def restore_paths() -> None:
    """Make every released path importable."""
    for old, new in MOVED.items():
        (old_module, old_name), (module, name) = old.split(":"), new.split(":")
        target = getattr(import_module(f"{__package__}.{module}"), name)
        setattr(_module(old_module), old_name, target)
