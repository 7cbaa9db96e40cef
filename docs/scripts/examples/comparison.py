"""What the worked examples share: a paper's VAR beside our posterior."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from statsmodels_svarma import SVARMANonGaussian, SVARMAPosterior

SIGNIF = 0.1


def folders(description):
    """Read the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--figures", type=Path, default=Path(), help="where to draw")
    parser.add_argument(
        "--saved",
        type=Path,
        default=Path(),
        help="where the posterior is kept; delete its file to sample again",
    )
    pd.set_option("display.width", 200, "display.max_columns", None)
    return parser.parse_args()


def models(data, lags, path):
    """Return the least-squares VAR, and the posterior with one MA lag more."""
    if not path.exists():
        SVARMANonGaussian(data, order=(lags, 1)).posterior().save(path)
    posterior = SVARMAPosterior.load(path)
    print(posterior.regimes.round(3), posterior.ma_rank.round(3), sep="\n")
    print(*posterior.notes, sep="\n")
    return SVARMANonGaussian(data, order=(lags, 0), dist="normal").fit(), posterior


def intervals(output, cells, digits, scale=1, **options):
    """Return the estimate and its band at each (variable, shock, horizon), as text."""
    table = scale * output.bands(signif=SIGNIF, **options).to_frame()
    rows = table.loc[cells, ["estimate", "lower", "upper"]].to_numpy()
    return ["{:z.{d}f} ({:z.{d}f}, {:z.{d}f})".format(*row, d=digits) for row in rows]


def print_table(labels, columns):
    """Print a row for each label, in Markdown."""
    print("\n| |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 1) + "|")
    for row in zip(labels, *columns.values(), strict=True):
        print("|", " | ".join(row), "|")
    print()


def draw(path, rows, columns, **options):
    """Draw a row for each pair of our responses, with their band, and the VAR's."""
    size = 2.7 * columns, 2.7 * len(rows)
    figure, axes = plt.subplots(
        len(rows), columns, figsize=size, layout="constrained", squeeze=False
    )
    for panels, (ours, var) in zip(axes, rows, strict=True):
        ours.plot_comparison(
            {"VAR": var},
            label="SVARMA",
            match=False,
            err_bands=[ours.bands(signif=each) for each in (0.32, SIGNIF)],
            axes=panels,
            **options,
        )
    figure.savefig(path, dpi=80)
