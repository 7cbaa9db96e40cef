"""Read the `rotation` and `fundamental` arguments."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._base.notes import warn_of
from ..._base.validation import check_choice
from ...naming.rules import Instrument, MaxShare, Signs, check_name
from ..posterior_state import Source
from .derived import Derived, Rule
from .directions import LargestShare, Matrix, SignsAndZeros
from .instrument import Instrumented
from .rotations import Scheme

_TRIANGULAR = "cholesky", "blanchard-quah"


def parse_scheme(rotation: Any, fundamental: Any, state: Source) -> Scheme:
    """Check the user's keywords. Mirrored shocks need a rotation: Cholesky's."""
    if not isinstance(fundamental, bool | np.bool_):
        raise ValueError(f"fundamental must be True or False, not {fundamental!r}.")
    if rotation is None:
        return Scheme("cholesky", True) if fundamental else Scheme()
    if isinstance(rotation, str):
        return Scheme(
            check_choice(rotation, "rotation", _TRIANGULAR), bool(fundamental)
        )
    names: tuple[str, ...] = ()
    if isinstance(rotation, Mapping) and len(rotation) == 1:
        ((name, rotation),) = rotation.items()
        names = (check_name(name),)
    rule = _rule(rotation, bool(fundamental), state)
    if names and rule.count > 1:
        raise ValueError(f"One name, {names[0]!r}, cannot serve {rule.count} shocks.")
    warn_of(rule.notes)
    return Scheme(rule, bool(fundamental), names=names)


def _rule(given: Any, fundamental: bool, state: Source) -> Rule:
    model = state.definition
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if listed and all(isinstance(each, Signs) for each in listed):
        return SignsAndZeros([x for each in listed for x in each._checks(model)])
    if len(listed) == 1 and isinstance(only := listed[0], MaxShare | Instrument):
        if isinstance(only, MaxShare):
            return LargestShare(only._share(model))
        check = only._correlation(model)
        return Instrumented(check, only.leads, _start(state, fundamental))
    is_numbers = all(np.asarray(each).dtype.kind in "iuf" for each in listed)
    if is_numbers and isinstance(
        given, list | tuple | np.ndarray | pd.DataFrame | pd.Series
    ):
        return Matrix(given, state.shock_names)
    raise ValueError(
        'rotation must be "cholesky", "blanchard-quah", a matrix, or the rule for one '
        "shock: an Instrument, a MaxShare, a Signs or a list of Signs, from "
        f"statsmodels_svarma.naming; not {given!r:.60}. To combine other rules, use "
        "name_shocks."
    )


def _start(state: Source, fundamental: bool) -> Derived:
    stack = Derived.start(state.stack)
    return stack.mirrored(Counter()) if fundamental else stack


def if_invertible(scheme: Scheme, state: Source) -> Scheme:
    """Return the scheme that a VAR would have in place of this one."""
    rule = scheme.rule
    if scheme.rotation is None or isinstance(rule, Matrix):
        return Scheme("cholesky", True)
    if isinstance(rule, Instrumented):
        return Scheme(Instrumented(rule.check, 0, _start(state, True)), True)
    return replace(scheme.unscaled, fundamental=True)
