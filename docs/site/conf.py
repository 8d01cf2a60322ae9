"""Sphinx's settings. `build.py` stages the pages that they apply to."""

import re
from typing import Any

from contents import SETTINGS
from frames import VIEW
from sphinx.application import Sphinx

project = html_title = SETTINGS["title"]
author = SETTINGS["author"]
copyright = f"{author}, {SETTINGS['license']}"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.mathjax", "sphinx_copybutton"]
exclude_patterns = ["files"]

nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["amsmath", "attrs_block", "dollarmath", "html_image"]
myst_heading_anchors = 4
myst_dmath_double_inline = True
highlight_language = "none"
suppress_warnings = ["misc.highlighting_failure"]
mathjax_path = "mathjax/tex-svg-full.js"
mathjax3_config = {"options": {"enableMenu": False}, "svg": {"fontCache": "global"}}

copybutton_selector = "div:not(.output) > div.highlight > pre"
copybutton_exclude = ".gp, .go"  # prompts and outputs

default_role = "literal"
autodoc_typehints = "none"
napoleon_use_param = napoleon_use_rtype = False  # plain lists, in which a word such as "model" is not taken for a link
napoleon_custom_sections = [("Attributes", "params_style")]
strip_signature_backslash = True  # or `labels_` loses its last character
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_logo = html_favicon = "static/logo.svg"
html_copy_source = False
html_show_sphinx = False
html_domain_indices = html_use_index = False
html_theme_options = {
    "top_of_page_buttons": [],
    "light_css_variables": {f"color-brand-{part}": "#0068a3" for part in ("primary", "content", "visited")},
    "dark_css_variables": {f"color-brand-{part}": "#56b4e9" for part in ("primary", "content", "visited")},
}


def _add_widgets(app: Sphinx, name: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Load the widget manager, which is large, only where there is an explorer."""
    if f'<script type="{VIEW}">' in context.get("body", ""):
        app.add_js_file("explorers.js")
        app.add_js_file("widgets/embed.js", loading_method="defer")


def _allow_plurals(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Docstrings mark code as Markdown does, where a letter may follow the closing mark."""
    lines[:] = [re.sub(r"(`[^`]+`)(\w?)", lambda m: m[1] + (m[2] and rf"\ {m[2]}"), line) for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _allow_plurals)
    app.connect("html-page-context", _add_widgets)
