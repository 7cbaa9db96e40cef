"""Fit US output growth and unemployment: ``python -m statsmodels_svarma``."""

import argparse
import textwrap
from collections.abc import Sequence
from pathlib import Path

import matplotlib

from . import SVARMANonGaussian
from .datasets import load_us_macro


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the fit and the posterior's regimes, and save the posterior's responses."""
    parser = argparse.ArgumentParser(
        "python -m statsmodels_svarma", description=__doc__
    )
    parser.add_argument(
        "figure",
        nargs="?",
        type=Path,
        default=Path("irf.png"),
        help="where to save the impulse responses (default: irf.png)",
    )
    path = parser.parse_args(arguments).figure
    if not path.parent.is_dir():
        parser.error(f"the folder {path.parent} does not exist")
    matplotlib.use("Agg")  # no screen is needed

    results = SVARMANonGaussian(load_us_macro(), order=(2, 1)).fit()
    print(results.summary())
    print("\nThe best fit for each number of MA roots inside the unit circle:\n")
    print(results.regimes.round(3))
    posterior = results.posterior(n_jobs=-1)
    answer = [*posterior.summary().opening, *posterior.notes]
    print("\nThe posterior, which also allows for GARCH and outliers:\n")
    print(posterior.regimes.round(3), *map(textwrap.fill, answer), sep="\n\n")
    posterior.irf(20).plot().savefig(path)
    print(f"\nSaved the posterior's impulse responses to {path}")


if __name__ == "__main__":
    main()
