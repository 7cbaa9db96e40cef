"""The manual's links resolve, GitHub can render it, and the guide stays short."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
each_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


def links(page):
    """Yield the file and the anchor of each relative link."""
    for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield ((page.parent / path).resolve() if path else page), anchor


@each_page
def test_links_and_anchors_resolve(page):
    broken = [
        f"{target}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


@each_page
def test_github_can_render_it(page):
    assert "```{" not in page.read_text("utf-8"), "a directive shows as code"
    text = re.sub(r"`[^`]*`", "", prose(page))
    assert "$$" not in text, "use a math fence"
    # GitHub reads inline maths as Markdown first: escapes, emphasis and line breaks.
    spoilt = re.compile(r"\\[^a-zA-Z]|[})']_|[*<>\n]")
    assert not [math for math in re.findall(r"\$[^$]+\$", text) if spoilt.search(math)]


def test_the_index_leads_to_every_page():
    listed = {target for target, _ in links(DOCS / "index.md")}
    assert set(DOCS.rglob("*.md")) - listed == {DOCS / "index.md"}


@pytest.mark.parametrize("page", sorted(DOCS.glob("guide/*.md")), ids=lambda x: x.name)
def test_the_guide_shows_what_it_prints(page):
    blocks = re.findall(
        r"```python\n(.*?)```\n(\n<!-- output)?", page.read_text("utf-8"), re.S
    )
    assert not [code for code, shown in blocks if "print(" in code and not shown]


def test_the_guide_has_at_most_10000_words():
    pages = (DOCS / "guide").glob("*.md")
    assert 0 < sum(len(page.read_text("utf-8").split()) for page in pages) <= 10_000
