"""Sphinx's settings. The sources are the Markdown files at the top and docs/, whose links also work without a site."""

import re
from importlib.metadata import version as installed_version

from docutils import nodes

project = "streamsketch"
release = installed_version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 3

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = False
html_show_sourcelink = False


def add_navigation(app, docname, source):
    """The README's tables of pages are the sidebar, so a page that they leave out fails the build."""
    if docname == root_doc:
        for section in source[0].partition("## Documentation")[2].split("### ")[1:]:
            caption = section.splitlines()[0]
            pages = "\n".join(re.findall(r"\]\(([^)#]+)\)", section))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def label_cells(app, doctree, docname):
    """Repeats each column's heading in its cells. site.css shows those labels where a table is too wide."""
    for table in doctree.findall(nodes.table):
        heading_row, *rows = table.findall(nodes.row)
        for row in rows:
            for heading, cell in zip(heading_row, row, strict=True):
                if cell.astext():
                    cell.insert(0, nodes.paragraph(text=heading.astext(), classes=["cell-label"]))


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("doctree-resolved", label_cells)
