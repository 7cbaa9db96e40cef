"""Draws for which a statistic does not exist, such as a long-run effect."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._base.warn import warn
from ..._core.stack import Stack

S = TypeVar("S", bound=Stack)

# A few lost refits cannot move a band much; they are counted either way.
_FAILURES_WORTH_A_WARNING = 0.02


def each_draw(
    function: Callable[[FloatArray, FloatArray], FloatArray],
    stack: S,
    failures: Counter[str],
) -> tuple[S, FloatArray]:
    """Return the draws for which ``function(ar, ma)`` exists, and its values."""
    values, errors = {}, []
    for draw, matrices in enumerate(
        zip(with_progress(stack.ar), stack.ma, strict=True)
    ):
        try:
            values[draw] = function(*matrices)
        except ValueError as error:
            errors.append(error)
    if not values:
        raise errors[0]
    failures.update(map(str, errors))
    return stack[list(values)], np.array(list(values.values()))


def surviving(
    function: Callable[[FloatArray, FloatArray], FloatArray], stack: Stack
) -> FloatArray:
    """Return the values of `each_draw`, and report any draws that have none."""
    failures = Counter[str]()
    _, values = each_draw(function, stack, failures)
    report_draws(failures, len(stack))
    return values


def report_refits(
    failures: Mapping[str, int], repl: int, kind: str = "bootstrap"
) -> None:
    """Warn of many failed refits, and refuse to go on without two good ones."""
    failed = sum(failures.values())
    if failed <= _FAILURES_WORTH_A_WARNING * repl:
        return
    reason = max(failures, key=failures.__getitem__)
    text = f"{failed} of {repl} {kind} draws failed, most often thus: {reason}"
    advice = "Read the notes in summary(), and try a lower order or another dist."
    if repl - failed < 2:
        raise ValueError(f"{text} {advice}")
    warn(
        f"{text} Bands leave them out, and so may be too narrow. {advice}",
        EstimationWarning,
    )


def report_draws(failures: Mapping[str, int], count: int) -> None:
    """Warn of any posterior draws that are left out, and refuse if most are."""
    if not failures:
        return
    failed, reason = sum(failures.values()), next(iter(failures))
    text = f"The result does not exist in {failed} of the posterior's {count} draws"
    if 2 * failed > count:
        raise ValueError(f"{text}. {reason}")
    warn(f"{text}, so it uses the others. {reason}", EstimationWarning)
