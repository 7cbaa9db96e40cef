"""The plot of the AR and MA roots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.typing import FloatArray
from ..._inputs.labels import check_flag
from ...polynomials.algebra import is_inside
from ..figures import either, panels, title_and_legend
from ..notes.captions import regime_doubt
from ..state import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Roots further out are drawn at this modulus, so that the circle stays readable.
_RIM = 3.0
_CLOSE = 0.05  # a marker this near the circle covers it
_MOST_LISTED = 6


def _listed(name: str, moduli: FloatArray, form: str) -> list[str]:
    """Return a line with the first few moduli, if there are any."""
    shown = [f"{modulus:{form}}" for modulus in np.sort(moduli)[:_MOST_LISTED]]
    if len(moduli) > _MOST_LISTED:
        shown.append("...")
    return [f"{name} {', '.join(shown)}"] if shown else []


def plot_roots(
    state: State,
    inverse: bool = False,
    fig: Figure | None = None,
    figsize: tuple[float, float] | None = None,
    *,
    ax: Any = None,
    axes: Any = None,
    notes: bool = True,
) -> Figure:
    """
    Plot the AR and MA roots against the unit circle.

    The disc is shaded, and non-invertible or explosive roots are filled in. Those
    beyond modulus 3 are drawn on a dotted ring, and their moduli are listed below, as
    are those near the circle.

    Parameters
    ----------
    inverse : bool
        Whether to plot the reciprocals, which lie inside the circle for a stable
        and invertible model.
    fig, figsize, ax, axes
        As for `plot_diagnostics`.
    notes : bool
        Whether the figure says so if the fit's notes doubt the regime.

    Returns
    -------
    Figure
        With one panel.
    """
    inverse, note = check_flag(inverse, "inverse"), regime_doubt(state, notes)
    ar_roots, ma_roots = state.process.ar_roots, state.process.ma_roots
    figure, (axis,) = panels(
        1, 1, figsize, (5.8, 6.6), fig, None, either(ax, axes), note
    )
    turn = np.linspace(0, 2 * np.pi, 361)
    axis.fill(np.cos(turn), np.sin(turn), color="0.92", zorder=0)
    axis.plot(np.cos(turn), np.sin(turn), color="0.3", linewidth=1, label="unit circle")
    reach, beyond, close = 1.0, [], []
    styles = (
        ("AR", ar_roots, "o", "C0", "explosive"),
        ("MA", ma_roots, "D", "C3", "non-invertible"),
    )
    side = "outside" if inverse else "inside"
    for name, roots, marker, color, meaning in styles:
        if not len(roots):
            continue
        moduli, angles = np.abs(roots), np.angle(roots)
        if inverse:
            with np.errstate(divide="ignore"):
                moduli, angles = 1 / moduli, -angles
        points = np.minimum(moduli, _RIM) * np.exp(1j * angles)
        style = {"marker": marker, "color": color, "linestyle": "", "markersize": 7}
        axis.plot(points.real, points.imag, fillstyle="none", label=name, **style)
        # Near the circle, only the filling can tell the sides apart.
        if len(flagged := points[is_inside(roots)]):
            axis.plot(flagged.real, flagged.imag, label=f"{name}, {meaning}", **style)
        reach = max(reach, np.abs(points).max())
        beyond += _listed(name, moduli[moduli > _RIM], ".3g")
        close += _listed(name, moduli[np.abs(moduli - 1) < _CLOSE], ".3f")
    label = "real part"
    if close:
        label += "\nModuli near the circle: " + "\n".join(close)
    if beyond:
        rim = _RIM * np.cos(turn), _RIM * np.sin(turn)
        axis.plot(*rim, color="0.6", linestyle=":", label=f"modulus {_RIM:g} or more")
        label += "\nModuli on the dotted ring: " + "\n".join(beyond)
    for line in (axis.axhline, axis.axvline):
        line(0, color="0.85", linewidth=0.6, zorder=0)
    limits = -1.12 * reach, 1.12 * reach
    axis.set(xlim=limits, ylim=limits, aspect="equal", ylabel="imaginary part")
    axis.set_xlabel(label)
    what = "Inverse roots" if inverse else "Roots"
    title = f"{what} (n_inside = {state.regime})"
    if len(ma_roots):
        share = f"{state.regime} of {len(ma_roots)}"
        title += f"\n{share} MA roots {side} the shaded unit circle"
    title_and_legend(axis, title, 3)
    return figure
