"""Bring the notebooks, which lie beside the manual, into the site. Links work both there and in the repository."""

import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx


def copy_notebooks(app: Sphinx) -> None:
    copies = Path(app.srcdir, "notebooks")
    shutil.rmtree(copies, ignore_errors=True)
    shutil.copytree(copies.parent.parent / "notebooks", copies, ignore=shutil.ignore_patterns(".*"))


def move_links(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = source[0].replace("](../notebooks/", "](notebooks/").replace("](../docs/", "](../")


def add_plotly(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Figures draw themselves as the page loads, so the script goes into its head."""
    if "plotly-graph-div" in context.get("body", ""):
        context["metatags"] += f'<script src="{context["pathto"]("_static/plotly.min.js", 1)}"></script>'


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", copy_notebooks)
    app.connect("source-read", move_links)
    app.connect("html-page-context", add_plotly)
