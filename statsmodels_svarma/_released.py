"""
What plain pickles from earlier releases need in order to open.

A pickle names each class by its module, so a stored class that moves gets a line in
`MOVED`. Changes to the versioned dictionaries are in `_base/migrations.py`.
"""

import sys
from pkgutil import resolve_name
from types import ModuleType
from typing import Any, NamedTuple, Self

from ._base.migrations import estimate_of_format_1
from ._estimators.estimate import Estimate

# The path in a pickle, and the class that reads it now.
MOVED = {
    "_base.hypothesis:HypothesisTest": "hypothesis_tests:HypothesisTest",
    "deconvolution.selection:SourceSelection": (
        "deconvolution.source_choice:SourceSelection"
    ),
    "results.posterior.posterior:SVARMAPosterior": "results.posterior:SVARMAPosterior",
    "results.selection:OrderSelection": "results.order_selection:OrderSelection",
    # Inside the responses, bands and bootstraps of format 1.
    "analysis.responses:Dynamics": "_released:Matrices",
    "analysis.rotations:Scheme": "_topics.responses.rotations:Scheme",
    "estimators.estimate:Estimate": "_released:OldEstimate",
    "specification:Blocks": "_released:Attributes",
    "specification:Specification": "_released:Attributes",
}


class Matrices(NamedTuple):
    """Pickled responses of format 1 hold these beside their results, unread."""

    ar: Any
    ma: Any


class Attributes:
    """Stands in for any class, and keeps only the attributes that were pickled."""

    def __new__(cls, *ignored: Any) -> Self:
        return super().__new__(cls)


class OldEstimate:
    """The estimate in a bootstrap of format 1. It becomes an `Estimate` when read."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        sizes = "k_endog", "p", "q", "trend_powers", "k_exog", "families"
        spec = {name: getattr(old["spec"], name) for name in sizes}
        new = Estimate.from_dict(estimate_of_format_1({**old, "spec": spec}))
        vars(self).update(vars(new))
        object.__setattr__(self, "__class__", Estimate)


def restore_paths() -> None:
    """Let pickle find each moved class. Call it once the package is imported."""
    classes = {old: resolve_name(f"{__package__}.{new}") for old, new in MOVED.items()}
    for old, target in classes.items():
        path, name = f"{__package__}.{old}".split(":")
        setattr(sys.modules.setdefault(path, ModuleType(path, __doc__)), name, target)
