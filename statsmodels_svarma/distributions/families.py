"""The families of shock distributions, by name."""

from dataclasses import dataclass, fields

import numpy as np

from .._typing import FloatArray
from .base import Distribution
from .cumulants import Cumulants, ThirdCumulant
from .gld import GLD
from .mixture import GaussianMixture
from .sgt import SGT, Laplace, Normal, SkewT, StudentT


@dataclass(frozen=True)
class Family:
    """A class of distributions and the matrix by which a sign flip moves its shapes."""

    build: type[Distribution]
    flip: FloatArray

    @property
    def shape_names(self) -> tuple[str, ...]:
        return tuple(field.name for field in fields(self.build))

    @property
    def k_shapes(self) -> int:
        return len(self.flip)


FAMILIES = {
    "mixture": Family(GaussianMixture, np.diag([1.0, -1.0, 1.0])),
    "t": Family(StudentT, np.eye(1)),
    "skewt": Family(SkewT, np.diag([-1.0, 1.0])),
    "sgt": Family(SGT, np.diag([-1.0, 1.0, 1.0])),
    "laplace": Family(Laplace, np.eye(0)),
    "normal": Family(Normal, np.eye(0)),
    "gld": Family(GLD, np.array([[0.0, 1.0], [1.0, 0.0]])),
    "cumulants3": Family(ThirdCumulant, -np.eye(1)),
    "cumulants4": Family(Cumulants, np.diag([-1.0, 1.0])),
}

DENSITY_FAMILIES = ("mixture", "t", "skewt", "sgt", "laplace", "normal", "gld")


def family_name(distribution: Distribution) -> str:
    """Return the name of the family to which a distribution belongs."""
    for name, family in FAMILIES.items():
        if type(distribution) is family.build:
            return name
    raise ValueError(
        f"{distribution!r} is not one of the families in "
        "statsmodels_svarma.distributions; use one of those."
    )
