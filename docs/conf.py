"""Sphinx's settings. `make docs` builds the manual."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

from generate import generate_pages

project = "symutp"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["generated/supported.md", "generated/reference.rst"]
myst_enable_extensions = ["dollarmath"]
default_role = "literal"
autodoc_typehints = "none"
napoleon_use_ivar = True
html_theme = "furo"
html_title = "symutp"
html_show_copyright = False
mathjax3_config = {"chtml": {"displayAlign": "left", "displayIndent": "2em"}}

generate_pages(Path(__file__).parent / "generated")
myst_heading_anchors = 3
