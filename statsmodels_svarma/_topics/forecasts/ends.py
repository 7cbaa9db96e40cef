"""The shocks that a fit's data leave open, drawn from their distribution."""

from typing import NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..._base.notes import Note
from ..._base.typing import FloatArray
from ..._core.likelihood import LIKELIHOODS, Inadmissible
from ..._core.likelihood.ends import Ends
from ..._core.specification import Specification
from ...distributions.families import density_families
from ..state import State

_POINTS = 2**12, 2**14, 2**16  # tried in turn
_ENOUGH, _TOO_FEW = 2000, 100  # effective points


def has_densities(spec: Specification) -> bool:
    """Say whether the estimator fitted a density to every shock."""
    return set(spec.families) <= set(density_families())


def is_normal(spec: Specification) -> bool:
    """Say whether the shocks are normal with known scales, so that all is linear."""
    return set(spec.families) == {"normal"} and not (
        spec.path.garch or spec.path.outliers
    )


def evenly(weights: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
    """Return `count` places in increasing order, each as often as its weight says."""
    totals = np.cumsum(weights)
    targets = (rng.random() + np.arange(count)) / count * totals[-1]
    return np.searchsorted(totals, targets, side="right")


class Weighted(NamedTuple):
    """Moves of the shocks that rebuild the data, with their probabilities."""

    ends: Ends
    moves: FloatArray
    shares: FloatArray

    def choose(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return places that spread evenly along the last shocks' widest direction."""
        last = self.ends.last(self.moves).reshape(len(self.moves), -1)
        last = last - self.shares @ last
        widest = np.linalg.eigh((last.T * self.shares) @ last)[1][:, -1]
        # An eigenvector's sign is arbitrary, and must not depend on rounding.
        order = np.argsort(last @ widest * np.sign(widest[np.abs(widest).argmax()]))
        return rng.permutation(order[evenly(self.shares[order], count, rng)])


def weighted(state: State) -> tuple[Weighted | None, list[Note]]:
    """Weigh the shocks by the exact likelihood; None if the linear estimate must do."""
    spec, parts = state.spec, state.parts
    if is_normal(spec):
        return None, []
    if not has_densities(spec):
        return None, [_linear_note("The estimator fits no densities.")]
    likelihood = LIKELIHOODS["exact"](spec.families, spec.path)
    try:
        ends = Ends(likelihood, state.all_rows, parts.ma, parts.shapes)
        proposal = ends.propose()
        for points in _POINTS:
            _, moves, shares = ends.integral(proposal._replace(points=points))
            if (effective := 1 / (shares**2).sum()) >= _ENOUGH:
                break
    except Inadmissible as error:
        return None, [_linear_note(str(error))]
    note = Note(
        "last_shocks",
        f"The distribution of the last shocks rests on {effective:.0f} effective "
        "points, so the first steps are inaccurate.",
        "Use a lower MA order, or a posterior.",
        ConvergenceWarning,
    )
    return Weighted(ends, moves, shares), [note] if effective < _TOO_FEW else []


def _linear_note(reason: str) -> Note:
    return Note(
        "last_shocks",
        f"{reason} So the last shocks are their linear estimate plus an error, and "
        "the mean is the linear forecast.",
        "A maximum likelihood fit can do better.",
    )
