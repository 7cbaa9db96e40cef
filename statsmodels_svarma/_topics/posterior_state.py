"""What a posterior is: a definition, a prior and draws."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from .._base import storage
from .._base.parallel import generator
from .._base.progress import with_progress
from .._base.typing import BoolArray, FloatArray
from .._core.definition import Definition
from .._core.specification import Parameters, Sample, Specification
from .._core.stack import Stack
from .._estimators.cointegration import vector_count, with_vector_error
from .._estimators.draws import Draws
from .._estimators.posterior.prior import Prior
from ..naming import checks
from ..naming.verdict import Verdict
from .labelled import Labelled
from .state import State

# A regime gets its own curves in a plot if it has this share of the draws.
_VISIBLE = 0.05


@dataclass(frozen=True, eq=False)
class Selection:
    """How the rules of `name_shocks` chose among `total` draws, as plain values."""

    total: int
    share: float  # kept
    rejected: float  # the share in which some name has no shock
    ambiguous: float  # and that in which it has several
    table: list[Any]
    regimes: dict[str, FloatArray] | None  # given the rules; None if one was judged


@dataclass(frozen=True, eq=False)
class PosteriorState(Labelled):
    """
    With `only`, the draws are those of that regime; the table stays the whole's.

    With a `selection`, they are those that fit the `rules`. The probabilities and the
    evidence in `draws` are always those of all draws.
    """

    definition: Definition
    prior: Prior
    draws: Draws
    only: int | None = None
    rules: checks.Checks = field(default_factory=dict)
    selection: Selection | None = None
    new_rows: int = 0  # appended since the parameters were sampled
    zeros: BoolArray | None = None  # of the impact and the long-run matrix

    @property
    def spec(self) -> Specification:
        return self.definition.spec

    @property
    def count(self) -> int:
        return len(self.draws.theta)

    @property
    def cells(self) -> FloatArray:
        """Each draw's missing values, row by row."""
        cells = self.draws.cells
        return np.zeros((self.count, 0)) if cells is None else cells

    def title(self, what: str) -> str:
        given = self.definition.n_inside if self.only is None else self.only
        terms = [] if given is None else [f"n_inside = {given}"]
        if self.selection is not None:
            terms.append("the naming rules")
        return f"{what}, given {' and '.join(terms)}" if terms else what

    def each(self) -> Iterator[tuple[Parameters, FloatArray]]:
        """Yield each draw's parameters and its N + q shocks."""
        thetas = with_progress(self.draws.theta)
        for theta, shocks in zip(thetas, self.draws.shocks, strict=True):
            yield self.spec.split(theta), shocks

    def with_vector_errors(self, sample: Sample | None = None) -> FloatArray:
        """
        Return the draws with the error of any estimated cointegrating vectors.

        The sampler takes those as known. The trend terms need the `sample`.
        """
        spec, theta = self.spec, self.draws.theta
        if not (size := vector_count(spec)):
            return theta
        pairs = zip(
            theta, generator(None).standard_normal((self.count, size)), strict=True
        )
        return np.array([with_vector_error(spec, *pair, sample) for pair in pairs])

    @cached_property
    def stack(self) -> Stack:
        draws = self.draws
        return Stack.of(
            self.spec, self.with_vector_errors(), lambda: draws.shocks, self.nobs
        )

    @cached_property
    def scales(self) -> tuple[FloatArray, FloatArray]:
        """The [draw, date, shock] scales, and each date's chance of an outlier."""
        spec = self.spec
        found = [spec.scales(shocks, parts.shapes) for parts, shocks in self.each()]
        chance = np.mean([each.outlier_probability for each in found], axis=0)
        return np.array([each.total[spec.q :] for each in found]), chance[spec.q :]

    @cached_property
    def params(self) -> FloatArray:
        """Each draw's public vector."""
        return np.array([self.spec.to_public(theta) for theta in self.draws.theta])

    @cached_property
    def verdict(self) -> Verdict:
        return Verdict(self.rules, self.stack)

    @property
    def share_kept(self) -> float:
        return 1.0 if self.selection is None else self.selection.share

    def regime_shares(self) -> dict[int, float]:
        """Return the share of the draws in each regime that is large enough to show."""
        shares = np.bincount(self.draws.regimes) / self.count
        return {k: share for k, share in enumerate(shares) if share >= _VISIBLE}

    @cached_property
    def log_evidence(self) -> float:
        draws, only = self.draws, self.only
        if only is None or self.definition.n_inside is not None:
            return draws.log_evidence
        gain = draws.probability[only] / draws.before_data[only]
        return float(draws.log_evidence + np.log(gain))

    def rank_table(self) -> pd.Series:
        draws, values = self.draws, self.draws.rank_probability
        if self.only is not None or self.selection is not None:
            values = np.bincount(draws.ranks, minlength=len(values)) / self.count
        return pd.Series(values, name="probability", copy=True).rename_axis("rank")

    def regime_table(self) -> pd.DataFrame:
        draws, fixed = self.draws, self.definition.n_inside
        names = "probability", "mc_error", "prior"
        table = pd.DataFrame({name: getattr(draws, name) for name in names}, copy=True)
        if self.selection is not None and (given := self.selection.regimes):
            table = table.assign(unconditional=draws.probability, **given).copy()
        table = table.rename_axis("n_inside")
        return table if fixed is None else table.loc[[fixed]]

    def some(self, used: FloatArray) -> Self:
        names = "theta", "shocks", "regimes", "ranks", "runs"
        kept = {name: getattr(self.draws, name)[used] for name in names}
        if self.draws.cells is not None:
            kept["cells"] = self.draws.cells[used]
        return replace(self, draws=replace(self.draws, **kept))

    def regime(self, k: int) -> Self:
        return replace(self.some(self.draws.regimes == k), only=k)

    def __getstate__(self) -> dict[str, Any]:
        content = {
            "model": self.definition.pack(),
            "prior": asdict(self.prior),
            "draws": vars(self.draws),
            "only": self.only,
            "rules": checks.to_plain(self.rules),
            "selection": self.selection and vars(self.selection),
            "new_rows": self.new_rows,
            "zeros": self.zeros,
        }
        return storage.pack("posterior", content)

    def __setstate__(self, packed: dict[str, Any]) -> None:
        saved = storage.unpack(packed, "posterior")
        selection = saved["selection"]
        vars(self).update(
            definition=Definition.unpack(saved["model"]),
            prior=Prior(**saved["prior"]),
            draws=Draws(**saved["draws"]),
            only=saved["only"],
            rules=checks.from_plain(saved["rules"]),
            selection=selection and Selection(**selection),
            new_rows=saved["new_rows"],
            zeros=saved["zeros"],
        )


# What a statistic can be computed from.
Source = State | PosteriorState
