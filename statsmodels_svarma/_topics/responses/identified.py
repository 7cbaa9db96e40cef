"""A fit or a posterior, seen through one choice of shocks."""

from collections import Counter
from copy import copy
from dataclasses import replace
from typing import Self

from ..._base.notes import Note
from ..._inputs.labels import default_shock_names
from ..kept_posterior import given_regime
from ..labels.regimes import regime, support
from ..notes.captions import posterior_doubts, regime_doubt
from ..notes.misfit import misfit_notes
from ..posterior_state import PosteriorState, Source
from ..state import State
from .failures import report_draws
from .rotations import Scheme
from .sizes import Units, scaled

# A fit's other regimes get curves in a plot if they have this weight.
_VISIBLE = 0.05


class Identified:
    """The stack of a source under a scheme, with the words that describe it."""

    def __init__(self, state: Source, scheme: Scheme) -> None:
        self.state, self.scheme = state, scheme
        self.stack, failures = scheme.apply(state.stack)
        report_draws(failures, len(state.stack))
        self.n_failed = failures.total()

    def sized(self, units: Units) -> Self:
        """Return these shocks at other sizes, which every draw must allow."""
        other = copy(self)
        other.scheme = replace(self.scheme, units=units)
        other.stack = scaled(self.stack, units, Counter())
        return other

    @property
    def shock_names(self) -> list[str]:
        names = self.state.endog_names
        if self.scheme.rotation is None:
            return self.state.shock_names
        if self.scheme.names:
            return list(self.scheme.names)
        if self.scheme.rotation == "cholesky":
            return list(names)  # as in VAR
        return default_shock_names(self.stack.ma.shape[3])

    @property
    def notes(self) -> list[Note]:
        """What to doubt about the rule, such as a weak instrument."""
        return [] if self.scheme.rule is None else list(self.scheme.rule.notes)

    @property
    def description(self) -> str:
        """The regime or the draws, and the rotation, in a few words."""
        state, scheme, words = self.state, self.scheme, []
        if isinstance(state, PosteriorState):
            words.append(state.title("posterior"))
        elif state.spec.q and not scheme.fundamental:
            words.append(f"n_inside = {state.regime}")
        if state.spec.q and scheme.fundamental:
            words.append("fundamental form")
        if isinstance(scheme.rotation, str):
            words.append(f"{scheme.rotation.title()} rotation")
        elif scheme.rotation is not None:
            words.append(scheme.rotation.description)
        return ", ".join(words)

    def doubts(self, by_regime: bool = False) -> list[str]:
        """Return what a figure should say of the source."""
        # The fundamental form is the same in every regime.
        matters = not self.scheme.fundamental
        found = [note.gist for note in self.notes] + self._unlike_var(by_regime)
        if isinstance(self.state, State):
            return [*found, regime_doubt(self.state, matters)]
        found += posterior_doubts(self.state, matters and not by_regime)
        if self.n_failed:
            found.append(f"Draws without such shocks are left out: {self.n_failed}.")
        return found

    def _unlike_var(self, by_regime: bool) -> list[str]:
        """Say so if a VAR's rotation is applied to shocks that no VAR finds."""
        state, scheme = self.state, self.scheme
        if scheme.fundamental or not isinstance(scheme.rotation, str):
            return []
        sources = self.by_regime().values() if by_regime else [state]
        if not any(
            each.regime if isinstance(each, State) else any(each.regime_shares())
            for each in sources
        ):
            return []
        return ["Not a VAR's shocks, being non-invertible: see fundamental=True."]

    def misfit(self) -> list[str]:
        """Return the notes that say that the shocks are not as the model has them."""
        return list(misfit_notes(self.state))

    def by_regime(self) -> dict[str, Source]:
        """Return the source given each regime that has some support, by its label."""
        state = self.state
        if isinstance(state, PosteriorState):
            return {
                f"n_inside = {k} ({share:.0%})": state.regime(k)
                for k, share in state.regime_shares().items()
            }
        shares = support(state)
        return {
            f"n_inside = {k} ({shares.name} {share:.2f})": given_regime(
                regime(state, k)
            )
            for k, share in shares.items()
            if share >= _VISIBLE or k == state.regime
        }
