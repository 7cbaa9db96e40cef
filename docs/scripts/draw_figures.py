"""Draw the pictures of the README and the tutorial, from those pages' own code."""

import contextlib
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

FIGURES = Path(__file__).resolve().parents[1] / "figures"
PAGES = {
    "readme.png": FIGURES.parents[1] / "README.md",
    "tutorial_news.png": FIGURES.parent / "guide" / "tutorial.md",
}


def first_figure(page):
    """Run the page's code until it has drawn something."""
    plt.close("all")
    namespace = {}
    for code in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(code, namespace)
        if plt.get_fignums():
            return plt.figure(plt.get_fignums()[0])
    raise ValueError(f"{page} draws nothing.")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, page in PAGES.items():
            first_figure(page).savefig(FIGURES / name, dpi=90)
