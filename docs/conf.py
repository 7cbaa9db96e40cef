"""Build the manual and the API reference: ``sphinx-build docs docs/_build``."""

import re

import statsmodels_svarma

project = "statsmodels_svarma"
release = statsmodels_svarma.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
html_show_copyright = False

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]  # as GitHub reads it
myst_heading_anchors = 3

default_role = "literal"
autodoc_default_options = {"members": True, "inherited-members": "object, tuple"}
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"


def add_contents(app, name, source):
    """Make toctrees of the index's links, since GitHub would show one as code."""
    if name != "index":
        return
    for section in source[0].split("\n## "):
        pages = "\n".join(re.findall(r"\]\(([\w/-]+)\.(?:md|rst)\)", section))
        caption = f":caption: {section.splitlines()[0]}\n"
        if pages:
            source[0] += f"\n```{{toctree}}\n:hidden:\n{caption}\n{pages}\n```\n"


def setup(app):
    app.connect("source-read", add_contents)
