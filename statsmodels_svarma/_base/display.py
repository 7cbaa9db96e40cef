"""How results look in a notebook. Every class that a call returns is `Displayed`."""

import html
from collections.abc import Iterable, Sequence
from typing import Any, SupportsIndex

import numpy as np
import pandas as pd

from .typing import FloatArray

_MOST_ROWS, _MOST_COLUMNS = 30, 40


def escape(text: str) -> str:
    """Return text as HTML."""
    return _without_maths(html.escape(text, quote=False))


def _without_maths(markup: str) -> str:
    # A notebook reads text between dollars as mathematics, unless a tag parts them.
    return markup.replace("$", "<span>$</span>")


def _as_html(part: Any) -> str:
    if isinstance(part, str):
        return "<p>" + "<br>".join(map(escape, part.splitlines())) + "</p>"
    if isinstance(part, pd.DataFrame):
        limits = {"max_rows": _MOST_ROWS, "max_cols": _MOST_COLUMNS}
        return _without_maths(part.to_html(**limits, show_dimensions="truncate"))
    return part._repr_html_()


class Displayed:
    """An object that a notebook shows as paragraphs and tables."""

    def _display(self: Any) -> Iterable[Any]:
        """
        Return the parts to show: text, DataFrames, and whatever has its own HTML.

        By default that is the summary, or else a heading, the table and the notes.
        """
        if hasattr(self, "summary"):
            return [self.summary()]
        return [heading(self), self.to_frame(), *getattr(self, "notes", ())]

    def _repr_html_(self) -> str | None:
        return "\n".join(map(_as_html, self._display())) or None


def heading(shown: Any) -> str:
    """Return the words of a one-line ``repr``."""
    return repr(shown).removeprefix("<").removesuffix(">")


class Text(str):
    """A string that a notebook or a console shows in lines, as ``print`` would."""

    def __repr__(self) -> str:
        return str(self)


class LabelledArray(Displayed, np.ndarray):
    """
    An array that a notebook shows with labels, and that is otherwise a plain one.

    Nothing that is derived from it has labels, so they cannot become wrong.
    """

    _axes: Sequence[pd.Index] = ()

    def _display(self) -> Iterable[Any]:
        if not self._axes or not self.size:
            return []
        *rows, columns = self._axes
        index = rows[0] if len(rows) == 1 else pd.MultiIndex.from_product(rows)
        values = np.asarray(self).reshape(-1, len(columns))
        return [pd.DataFrame(values, index, columns)]

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, *context: Any) -> Any:  # type: ignore[override]
        return np.asarray(array)[()]

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)


def labelled(values: FloatArray, **axes: Iterable[Any]) -> FloatArray:
    """Return an array of two or more axes, given each one's name and labels."""
    array = np.asarray(values).view(LabelledArray)
    array._axes = [pd.Index(labels, name=name) for name, labels in axes.items()]
    return array
