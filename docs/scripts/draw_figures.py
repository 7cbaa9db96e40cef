"""Renew the pictures and the printed output that the pages show, from their code."""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1]
PAGES = [DOCS.parent / "README.md", *sorted((DOCS / "guide").glob("*.md"))]
# A block of code, then any output with its number of lines, then any picture.
BLOCK = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n<!-- output: (?P<lines>\d+) lines -->\n```text\n(?P<text>.*?)```\n)?"
    r"(?:\n!\[[^]]*\]\((?P<picture>[^)]+)\))?",
    re.DOTALL,
)


def renew(page):
    """Run a page's code, as far as the page shows any result."""
    text, namespace = page.read_text("utf-8"), {}
    blocks = list(BLOCK.finditer(text))
    while blocks and not (blocks[-1]["lines"] or blocks[-1]["picture"]):
        blocks.pop()
    pieces, done = [], 0
    for block in blocks:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block["code"], namespace)
        if block["lines"]:
            lines = printed.getvalue().splitlines()[: int(block["lines"])]
            pieces.append(text[done : block.start("text")])
            pieces += [f"{line.rstrip()}\n" for line in lines]
            done = block.end("text")
        if block["picture"]:
            plt.gcf().savefig(page.parent / block["picture"], dpi=90)
        plt.close("all")
    page.write_text("".join(pieces) + text[done:], "utf-8")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for page in PAGES:
            renew(page)
