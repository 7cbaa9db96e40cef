"""What the data say of the shocks that a rotation defines."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._base.display import Displayed
from .._base.typing import FloatArray
from .._base.warn import quiet
from .._topics.kept_posterior import stack_for_bands
from .._topics.responses import independence
from .._topics.responses.bands import quantiles
from .._topics.responses.derived import Derived
from .._topics.responses.identified import Identified
from .._topics.responses.instrument import Instrumented
from .._topics.responses.uncertainty import NormalDraws
from .._topics.state import State
from .._topics.text import Summary, Table, make_table
from ..hypothesis_tests import HypothesisTest

_SIGNIF = 0.1
_COLUMNS = [
    *(
        f"{name}{end}"
        for name in ("invertibility", "independence")
        for end in ("", "_lower", "_upper")
    ),
    *("nearest", "lead", "pvalue"),
]


class Identification(Displayed):
    """
    The evidence on a rotation's shocks, as the ``identification`` of responses.

    Attributes
    ----------
    leads : int or None
        An instrument's number of leads. This and the next four are None for other
        rules, and those of a posterior's commonest regime.
    strength : float or None
        The F of the shock on the instrument, less the 1 that each covariance after the
        first adds by chance.
    first_stage : Series or None
        The F of each variable's error on the instrument, as proxy VARs report it. The
        instrument is weak if these and `strength` are all below its ``min_f``.
    correlation : float or None
        That of the shock and the instrument.
    test_leads : HypothesisTest or None
        The test that the instrument is uncorrelated with later shocks. In an invertible
        model it tests the invertibility of this shock.
    notes : list of str
        What to doubt.
    """

    leads: int | None = None
    strength: float | None = None
    first_stage: pd.Series | None = None
    correlation: float | None = None
    test_leads: HypothesisTest | None = None

    def __init__(self, identified: Identified) -> None:
        if identified.scheme.rotation is None:
            raise NoRotation(
                "These are the estimated shocks, which no rotation defines. Read "
                "invertibility() and test_independence() of the results."
            )
        self._identified, self._rule = identified, identified.scheme.rule
        self.notes: list[str] = list(identified.notes)
        self._is_normal = identified.state.spec.rotatable.sum() > 1
        if self._is_normal:
            self.notes.append(
                "The data do not identify normal shocks, so there are no independent "
                "ones to compare with. For that, fit another dist."
            )
        if isinstance(self._rule, Instrumented):
            timing = self._rule.timing
            self.leads, self.test_leads = timing.leads, timing.test
            self.strength, self.correlation = timing.strength, timing.correlation
            variables = identified.state.endog_names
            self.first_stage = pd.Series(
                timing.first_stage, variables, name="F", copy=True
            )

    @cached_property
    def table(self) -> pd.DataFrame:
        """
        A row for each shock.

        ``invertibility`` is its R2 on the data up to its own date. ``independence`` is
        its R2 on the ``nearest`` independent shock, which is ``lead`` dates later; it
        is 1 if the scheme and independence agree. Both have 90% limits, such as
        ``invertibility_lower``. ``pvalue`` tests that the shock is uncorrelated with
        the other independent shocks of that date; `Signs` and a matrix have no test.
        Normal shocks leave all but the invertibility NaN. The limits and the test come
        from the same source as the default bands.
        """
        stacks, is_posterior = _stacks(self._identified)
        r2 = [independence.invertibility(each) for each in stacks]
        columns = _with_limits("invertibility", r2)
        if isinstance(self._rule, Instrumented) and "invertibility_lower" in columns:
            # Without leads a VAR's R2 is 1 by construction, though some may be missed.
            columns["invertibility_lower"] *= self._rule.timing.captured
        if not self._is_normal:
            columns |= self._nearest(stacks, is_posterior)
        shocks = pd.Index(self._identified.shock_names, name="shock")
        return pd.DataFrame(columns, shocks).reindex(columns=_COLUMNS)

    def _nearest(self, stacks: list[Derived], is_posterior: bool) -> dict[str, Any]:
        found, leads = zip(*map(independence.correlations, stacks), strict=True)
        own, drawn = found[0], found[-1]
        typical = (own**2).mean(axis=0)
        places = typical.reshape(-1, typical.shape[2]).argmax(axis=0)
        dates, shocks = np.unravel_index(places, typical.shape[:2])
        largest = [(each**2).max(axis=(1, 2)) for each in found]
        columns = _with_limits("independence", largest)
        columns["nearest"] = np.array(self._identified.state.shock_names)[shocks]
        columns["lead"] = leads[0][dates]
        if self._rule is None or self._rule.is_testable:
            # The draws may have more leads than the fit, or fewer.
            dates = np.abs(leads[-1] - columns["lead"][:, None]).argmin(axis=1)
            centre = drawn if is_posterior else own
            columns["pvalue"] = [
                independence.pvalue(centre[:, date, :, j], drawn[:, date, :, j], shock)
                for j, (date, shock) in enumerate(zip(dates, shocks, strict=True))
            ]
        return columns

    def summary(self) -> Summary:
        """Return the figures as tables, to print or to export."""
        table = self.table
        columns = {"invertibility R2": _intervals(table, "invertibility")}
        if not self._is_normal:
            pairs = zip(table["nearest"], table["lead"], strict=True)
            columns["nearest shock"] = [
                f"{name}, t{lead:+d}" if lead else name for name, lead in pairs
            ]
            columns["R2 on it"] = _intervals(table, "independence")
        if table["pvalue"].notna().any():
            columns["p: it alone"] = [f"{each:.3f}" for each in table["pvalue"]]
        rows = zip(*columns.values(), strict=True)
        tables = [make_table(rows, columns, table.index, "Shocks, with 90% intervals")]
        if isinstance(self._rule, Instrumented):
            cells = [[f"{each:.1f}"] for each in self._rule.timing.first_stage]
            variables = self._identified.state.endog_names
            tables += [
                _instrument_table(self._rule),
                make_table(cells, ["F"], variables, "First stage"),
            ]
        title = f"Identification: {self._identified.description}"
        return Summary(tables, self.notes, [title])

    def __repr__(self) -> str:
        return self.summary().as_text()


class NoRotation(AttributeError, ValueError):
    """`identification` was asked of the estimated shocks."""


def _stacks(identified: Identified) -> tuple[list[Any], bool]:
    """
    Return the shocks' own stack and then any draws for a fit's errors.

    The flag says whether the last stack is a posterior's, and not normal draws.
    """
    found, state = [identified.stack], identified.state
    if not isinstance(state, State):
        return found, True
    if (draws := stack_for_bands(state)) is not None:
        return [*found, identified.scheme.apply(draws)[0]], True
    with quiet(), suppress(ValueError):  # stderr() gives the reason
        found.append(NormalDraws(state, identified.scheme).stack)
    return found, False


def _with_limits(name: str, values: list[FloatArray]) -> dict[str, Any]:
    """Return the median in the first of the `_stacks`, and the limits in the last."""
    columns = {name: np.median(values[0], axis=0)}
    if len(values[-1]) > 1:
        columns[f"{name}_lower"], columns[f"{name}_upper"] = quantiles(
            values[-1], _SIGNIF
        )
    return columns


def _intervals(table: pd.DataFrame, name: str) -> list[str]:
    return [
        f"{value:.2f}" + ("" if np.isnan(lower) else f" ({lower:.2f}, {upper:.2f})")
        for value, lower, upper in table.filter(like=name).to_numpy()
    ]


def _instrument_table(rule: Instrumented) -> Table:
    rows = [
        [
            f"{each.share:.0%}",
            "fundamental" if each.mirrored else "own",
            each.leads,
            f"{each.test.pvalue:.3f}",
            f"{each.correlation:.2f}",
            f"{each.strength:.1f}",
        ]
        for each in rule.timings.values()
    ]
    headers = "draws", "shocks", "leads", "p: no leads", "correlation", "F"
    stubs = [f"n_inside = {k}" for k in rule.timings]
    return make_table(
        rows, headers, stubs, f"The instrument, on {rule.known.sum()} dates"
    )
