"""The families of shock distributions, by name."""

from . import cumulants, gld, mixture, sgt
from .base import Distribution
from .family import Family

FAMILIES: dict[str, Family] = {
    "mixture": mixture.FAMILY,
    "t": sgt.STUDENT_T,
    "skewt": sgt.SKEW_T,
    "sgt": sgt.FAMILY,
    "laplace": sgt.LAPLACE,
    "normal": sgt.NORMAL,
    "gld": gld.FAMILY,
    "cumulants3": cumulants.THIRD,
    "cumulants4": cumulants.THIRD_AND_FOURTH,
}


def density_families() -> list[str]:
    """Return the names that `dist` accepts."""
    return [name for name, family in FAMILIES.items() if family.has_density]


def family_name(distribution: Distribution) -> str:
    """Return the name of the family to which a distribution belongs."""
    for name, family in FAMILIES.items():
        if type(distribution) is family.build:
            return name
    raise ValueError(
        f"{distribution!r} is not one of the families in "
        "statsmodels_svarma.distributions; use one of those."
    )
