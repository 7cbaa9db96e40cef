"""Fit US output growth and unemployment: ``python -m statsmodels_svarma``."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import matplotlib

from . import SVARMANonGaussian
from .datasets import load_us_macro


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the default fit's summary, and save its impulse responses."""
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
    results.irf(20).plot(signif=(0.32, 0.1)).savefig(path)
    print(f"\nSaved the impulse responses to {path}")


if __name__ == "__main__":
    main()
