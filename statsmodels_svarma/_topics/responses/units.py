"""The `unit` argument of responses: its checks, its words and its doubts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._base.notes import Note, warn_of
from ..._base.typing import FloatArray
from ..._base.validation import check_integer
from ..._inputs.labels import position
from .sizes import Unit, Units

# An interval that comes within this share of the estimate from 0 allows a shock ten
# times as large. Draws that a sign rule has kept never cross 0, but they do come near.
_NEAR_ZERO = 0.1
_EXAMPLE = '{"policy": ("rate", 0.25)}'


@dataclass(frozen=True)
class Sizing:
    """The stated sizes, with the names of the variables and the shocks."""

    units: Units = ()
    variables: Sequence[str] = ()
    shocks: Sequence[str] = ()

    @classmethod
    def parse(
        cls, unit: Any, variables: Sequence[str], shocks: Sequence[str], periods: int
    ) -> "Sizing":
        if unit is None:
            return cls()
        if not isinstance(unit, Mapping):
            raise ValueError(
                f"unit must map shocks to (variable, size), as in {_EXAMPLE}, not "
                f"{unit!r}."
            )
        units = []
        for key, rule in unit.items():
            shock = position(key, shocks, "Each key of unit")
            if not isinstance(rule, tuple | list) or len(rule) not in (2, 3):
                raise ValueError(
                    f"unit[{key!r}] must be (variable, size) or (variable, size, "
                    f"horizon), as in {_EXAMPLE}, not {rule!r}."
                )
            variable, size, horizon = (*rule, 0)[:3]
            variable = position(variable, variables, f"The variable in unit[{key!r}]")
            if isinstance(size, bool) or not (
                isinstance(size, Real) and 0 < abs(float(size)) < np.inf
            ):
                raise ValueError(
                    f"The size in unit[{key!r}] must be a finite number other than 0, "
                    f"not {size!r}."
                )
            name = f"The horizon in unit[{key!r}]"
            horizon = check_integer(horizon, name, 0, periods)
            units.append(Unit(shock, variable, float(size), horizon))
        if len({each.shock for each in units}) < len(units):
            raise ValueError("unit gives one shock two sizes. Keep one of them.")
        return cls(tuple(units), variables, shocks)

    def _response(self, unit: Unit) -> str:
        variable, shock = self.variables[unit.variable], self.shocks[unit.shock]
        return f"The response of {variable} to {shock} {_when(unit)}"

    @property
    def description(self) -> str:
        return "; ".join(
            f"{self.shocks[unit.shock]} moves {self.variables[unit.variable]} by "
            f"{unit.size:g} {_when(unit)}"
            for unit in self.units
        )

    def require(self, values: FloatArray) -> None:
        """Refuse to scale responses to one standard deviation by a zero."""
        for unit in self.units:
            if unit.vanishes(values).any():
                raise ValueError(
                    f"{self._response(unit)} is 0, so no size of that shock makes it "
                    f"{unit.size:g}. Choose another variable, or a later horizon: "
                    "(variable, size, horizon)."
                )

    def doubts(
        self, values: FloatArray, lower: FloatArray, upper: FloatArray
    ) -> list[str]:
        """Warn of each scaling response whose 95% interval allows 0, or nearly."""
        found: list[str] = []
        for unit in self.units:
            value, low, high = (unit.of(each) for each in (values, lower, upper))
            if min(low / value, high / value) > _NEAR_ZERO:
                continue
            verdict = "not" if low <= 0 <= high else "barely"
            claim = f"{self._response(unit)} is {verdict} distinguishable from 0"
            note = Note(
                "weak_unit",
                f"{claim}: it is {value:.3g}, with a 95% interval from {low:.3g} to "
                f"{high:.3g}. The scaled responses divide by it, so they and their "
                "bands cannot be trusted.",
                "Scale by a response that is clearly not 0, or leave out unit.",
                EstimationWarning,
                gist=f"{claim}.",
            )
            warn_of([note])
            found.append(note)
        return found


def _when(unit: Unit) -> str:
    return f"at horizon {unit.horizon}" if unit.horizon else "on impact"
