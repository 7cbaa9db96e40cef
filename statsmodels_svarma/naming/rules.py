"""What a user knows of a shock: its responses, its dates, or an instrument."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from .._base.limits import check_horizon
from .._core.definition import Definition
from .._core.definition.dated import find_rows
from .._inputs.dates import label_text
from .._inputs.labels import cumulated, position
from . import checks
from .checks import Check, Checks
from .outside import outside_series


def _sign(value: Any, name: str, or_zero: bool = False) -> int:
    allowed = (1, -1, 0) if or_zero else (1, -1)
    if isinstance(value, bool) or not isinstance(value, Real) or value not in allowed:
        zero = ", or 0 for no response" if or_zero else ""
        raise ValueError(f"{name} must be 1 or -1{zero}, not {value!r}.")
    return int(float(value))


def _several(values: Any, name: str) -> tuple[Any, ...]:
    single = isinstance(values, str) or not np.iterable(values)
    if not (found := (values,) if single else tuple(values)):
        raise ValueError(f"{name} is empty. Give at least one.")
    return found


@dataclass(frozen=True)
class Signs:
    """
    The shock moves some variables in known directions, and others not at all.

    In ``name_shocks`` a response counts as 0 if it makes up less than 5% of the
    variable's forecast error variance at that horizon.

    Parameters
    ----------
    signs : dict
        1, -1 or 0 for each variable that matters, by name or position.
    horizons : int or sequence of int
        The signs and the zeros hold at each of these; 0 is the impact.
    cumulative : bool, str, int or list
        The variables whose summed responses are meant, as for a growth rate's level.

    Examples
    --------
    ``Signs({"output": -1, "price": 1}, horizons=range(4))``, or
    ``Signs({"tfp": 0, "stock": 1})``
    """

    signs: Mapping[Any, int]
    horizons: Any = (0,)
    _: KW_ONLY
    cumulative: Any = False

    def __post_init__(self) -> None:
        if not hasattr(self.signs, "items") or not len(self.signs):
            raise ValueError(
                'signs must be a dict from variables to 1 or -1, such as {"price": 1}, '
                f"not {self.signs!r:.60}."
            )
        signs = {
            key: _sign(value, f"The sign of {key!r}", or_zero=True)
            for key, value in self.signs.items()
        }
        listed = _several(self.horizons, "horizons")
        horizons = sorted({check_horizon(each, "horizons") for each in listed})
        vars(self).update(signs=signs, horizons=tuple(horizons))

    def _checks(self, model: Definition) -> Iterator[checks.Response]:
        names = model.data.endog_names
        summed = cumulated(self.cumulative, names)
        for key, sign in self.signs.items():
            i = position(key, names, "A variable in Signs")
            yield checks.Response(names[i], sign, i, self.horizons, bool(summed[i]))


@dataclass(frozen=True)
class MaxShare:
    """
    The shock has the largest share of a variable's forecast error variance.

    Its sign makes the sum of the variable's responses over those steps positive.

    Parameters
    ----------
    variable : str or int
        The variable, by name or position.
    horizon : int or sequence of int
        The number of steps, as in ``fevd(horizon)``: 1 is the impact alone. For
        several, their shares are averaged, as in Barsky and Sims (2011).
    impact : {None, 0}
        With 0, only shocks that do not move the variable on impact compete, as for
        news. In ``name_shocks`` that is judged as a zero in `Signs` is.
    cumulative : bool
        Whether the variable is summed first, as for a growth rate's level.

    Examples
    --------
    ``MaxShare("tfp", 40, impact=0)``
    """

    variable: Any
    horizon: Any
    impact: int | None = None
    _: KW_ONLY
    cumulative: Any = False

    def __post_init__(self) -> None:
        listed = _several(self.horizon, "horizon")
        steps = sorted({check_horizon(each, "horizon", minimum=1) for each in listed})
        is_zero = isinstance(self.impact, Real) and self.impact == 0
        if self.impact is not None and (not is_zero or self.impact is False):
            raise ValueError(
                "impact must be 0, for a shock that does not move the variable on "
                f"impact, or None; not {self.impact!r}."
            )
        if is_zero and steps == [1]:
            raise ValueError(
                "A horizon of 1 is the impact alone, which impact=0 rules out. Give a "
                "longer one."
            )
        vars(self).update(horizon=steps[0] if len(steps) == 1 else tuple(steps))

    def _share(self, model: Definition) -> checks.Share:
        names = model.data.endog_names
        i = position(self.variable, names, "The variable in MaxShare")
        last = tuple(each - 1 for each in _several(self.horizon, "horizon"))
        summed = bool(cumulated(self.cumulative, names)[i])
        return checks.Share(names[i], 1, i, last, summed, self.impact == 0)

    def _checks(self, model: Definition) -> Iterator[Check]:
        share = self._share(model)
        if share.no_impact:
            yield checks.Response(share.label, 0, share.variable, (0,), False)
        yield share


@dataclass(frozen=True)
class Event:
    """
    On a known date the shock had a known sign, or explains most of a variable's move.

    A sign alone fixes the shock's sign but cannot say which shock it is, since every
    shock or its negative has that sign.

    Parameters
    ----------
    date : date, int or sequence of them
        A date such as "1990-08", or a row's position from 0. The rule holds on each of
        several. A date that covers several rows, such as "1990", means their shocks
        together: their sum, and what they have added by the last of those rows.
    sign : {1, -1}, optional
        The sign of the shock.
    largest, smallest : str or int, optional
        A variable to which that date's shock adds more, or less, in absolute value
        than that date's other shocks do.
    horizon : int
        How many rows later that contribution is measured. News moves the data late.

    Examples
    --------
    ``Event("1990-08", 1, largest="production")``
    """

    date: Any
    sign: int | None = None
    largest: Any = None
    _: KW_ONLY
    smallest: Any = None
    horizon: int = 0

    def __post_init__(self) -> None:
        vars(self).update(
            date=_several(self.date, "date"),
            sign=None if self.sign is None else _sign(self.sign, "sign"),
            horizon=check_horizon(self.horizon, "horizon"),
        )
        no_variable = self.largest is None and self.smallest is None
        if no_variable and (self.sign is None or self.horizon):
            raise ValueError(
                "An Event needs a sign or a variable, and its horizon needs a "
                "variable, "
                'as in Event("1990-08", 1, largest="production").'
            )

    def _checks(self, model: Definition) -> Iterator[Check]:
        model.require_data()
        data, p = model.data, model.spec.p
        for date in self.date:
            rows, labels = zip(*find_rows(data, date, "Event"), strict=True)
            if rows[0] < p:
                raise ValueError(
                    f"The event at {labels[0]} is before the first shock, at "
                    f"{label_text(data.index[p])}: the first p = {p} rows only serve "
                    "as lags. Leave it out, or start the sample earlier."
                )
            label = labels[0] if len(rows) == 1 else f"{labels[0]} to {labels[-1]}"
            span: tuple[int, int] = rows[0], rows[-1] + 1
            if self.sign is not None:
                yield checks.Direction(label, self.sign, *span)
            for key in "largest", "smallest":
                if (variable := getattr(self, key)) is not None:
                    i = position(variable, data.endog_names, key)
                    yield checks.Contribution(
                        label,
                        0,
                        *span,
                        i,
                        data.endog_names[i],
                        key == "largest",
                        self.horizon,
                    )


@dataclass(frozen=True, eq=False)
class Instrument:
    """
    An outside series is correlated with the shock, and with no other.

    As a ``rotation`` it defines the shock: the combination of present and later shocks
    that it measures. So the model need not be invertible, nor the shocks non-Gaussian.

    In ``name_shocks`` it picks one of the estimated shocks. The one most correlated
    with it fits if its F statistic is at least `min_f`. So does any other whose
    correlation is at least half as large and significant at 5%, and then the instrument
    cannot choose between them.

    Parameters
    ----------
    series : Series or array_like
        At the data's frequency, and matched by date: it may have missing values, and
        begin or end elsewhere. Without dates it needs a value for each row or shock.
    sign : {1, -1}
        The sign of its correlation with the shock.
    min_f : float
        The weakest F statistic that counts. It is the lesser of the classical one and
        the one robust to heteroskedasticity, and takes the shocks as known. A
        ``rotation`` warns below it.
    leads : int, optional
        For a ``rotation``, the number of later dates whose shocks take part. By default
        the data choose it. With 0, a VAR gives the proxy VAR.
    """

    series: Any = field(repr=False)
    sign: int = 1
    _: KW_ONLY
    min_f: float = 10.0
    leads: int | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.min_f, Real) and 0 <= self.min_f < np.inf):
            raise ValueError(f"min_f must be a number, 0 or more, not {self.min_f!r}.")
        if self.leads is not None:
            vars(self).update(leads=check_horizon(self.leads, "leads"))
        vars(self).update(series=copy(self.series), sign=_sign(self.sign, "sign"))

    def _checks(self, model: Definition) -> Iterator[Check]:
        if self.leads:
            raise ValueError(
                "A name goes to one estimated shock of the instrument's own date, so "
                "leads cannot apply. Leave it out, or pass the Instrument as rotation= "
                "to irf, fevd or historical_decomposition."
            )
        yield self._correlation(model)

    def _correlation(self, model: Definition) -> checks.Correlation:
        model.require_data()
        data, p = model.data, model.spec.p
        values, label = outside_series(self.series, data, p, "instrument")
        # The shocks of an incomplete row are estimated without the instrument, so they
        # would understate its covariances.
        values = np.where(data.missing[-len(values) :].any(axis=1), np.nan, values)
        check = checks.Correlation(label, self.sign, values, float(self.min_f))
        if check.within(0, len(values), p) is None:
            raise ValueError(
                f"The instrument has {np.isfinite(values[p:]).sum()} values on the "
                f"shocks' dates, {label_text(data.index[p])} to "
                f"{label_text(data.index[-1])}. It needs at least "
                f"{checks.MIN_OVERLAP}, and not all the same. Check its dates."
            )
        return check


def check_name(name: Any) -> str:
    """Return a name that a user gives to a shock."""
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"A shock's name must be some text, not {name!r}.")
    if name == "baseline" or name.removeprefix("shock").isdigit():
        raise ValueError(
            f"The name {name!r} would be mistaken for a default name, a position "
            "or a part of the historical decomposition. Choose another."
        )
    return str(name)


def resolve(rules: Any, model: Definition) -> Checks:
    """Check a user's rules, and place them in a model's rows and variables."""
    if not isinstance(rules, Mapping) or not rules:
        raise ValueError(
            "rules must be a dict from names to rules, such as "
            f'{{"supply": Signs({{"price": 1}})}}, not {rules!r:.60}. To give names '
            "without rules, use relabel(names=)."
        )
    if len(rules) > (n := model.spec.k_endog):
        raise ValueError(f"There are {len(rules)} names, but only {n} shocks.")
    found = {}
    for name, given in rules.items():
        check_name(name)
        listed = given if isinstance(given, list | tuple) else [given]
        if not listed or not all(
            isinstance(each, Signs | MaxShare | Event | Instrument | Check)
            for each in listed
        ):
            raise ValueError(
                f"The rules for {name!r} must be a Signs, an Event or an Instrument, "
                "or a MaxShare, from statsmodels_svarma.naming, or a list of them; not "
                f"{given!r:.60}."
            )
        # A refit passes on the checks that its rules have already become.
        placed = ([x] if isinstance(x, Check) else x._checks(model) for x in listed)
        found[str(name)] = tuple(check for own in placed for check in own)
    return found
