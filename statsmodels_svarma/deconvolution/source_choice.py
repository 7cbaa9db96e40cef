"""The comparison of numbers of sources."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._base.display import Displayed
from .._topics.text import Summary, make_table
from .results import DynamicDeconvolutionResults

CRITERIA = ("aic", "bic", "hqic")


@dataclass(frozen=True, eq=False, repr=False)
class SourceSelection(Displayed):
    """
    Fits with different numbers of sources, from `DynamicDeconvolution.select_sources`.

    Attributes
    ----------
    table : pandas.DataFrame
        Indexed by ``k_sources``: ``llf``, ``aic``, ``bic``, ``hqic``, and a ``note``
        that says why a fit failed or is doubtful.
    fits : dict
        The results of each number that could be fitted.
    criterion : str
        The criterion that chooses.
    """

    table: pd.DataFrame
    fits: dict[int, DynamicDeconvolutionResults]
    criterion: str

    def __getstate__(self) -> dict[str, Any]:
        # A pickled frame may not open under another version of pandas.
        table = self.table.assign(note=list(map(str, self.table["note"])))
        return {**vars(self), "table": table.to_dict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        table = pd.DataFrame(state["table"]).rename_axis("k_sources")
        vars(self).update(state, table=table)

    @property
    def k_sources(self) -> int:
        """The chosen number of sources."""
        return int(self.table[self.criterion].idxmin())

    @property
    def results(self) -> DynamicDeconvolutionResults:
        """The chosen fit."""
        return self.fits[self.k_sources]

    def summary(self) -> Summary:
        """Return the table, with a star on each criterion's choice."""
        columns = ["llf", *CRITERIA]
        best = self.table[list(CRITERIA)].idxmin()
        rows = [
            [
                f"{row[name]:.3f}{'*' if best.get(name) == k else ' '}"
                for name in columns
            ]
            for k, row in self.table.iterrows()
        ]
        stubs = [f"k_sources = {k}" for k in self.table.index]
        notes = [f"{self.criterion.upper()} chooses k_sources = {self.k_sources}."]
        if self.k_sources == self.table.index[-1]:
            notes[0] += " That is the largest number tried."
        notes += [f"k_sources = {k}: {n}" for k, n in self.table["note"].items() if n]
        return Summary([make_table(rows, columns, stubs, "Number of sources")], notes)

    def __repr__(self) -> str:
        return self.summary().as_text()
