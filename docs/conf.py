"""Sphinx's settings for `make book`. The source folder is the root of the clone."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).with_name("book")))

project = html_title = "mimobc"
author = "the mimobc developers"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.githubpages",  # or GitHub Pages from a branch would hide _static/
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "sphinx_external_toc",
    "downloads",
    "equation_links",
    "live_page",
    "pictures",
    "source_links",
]

include_patterns = ["README.md", "CHANGELOG.md", "docs/**", "notebooks/**"]
exclude_patterns = ["**/.ipynb_checkpoints"]
external_toc_path = "docs/book/contents.yml"

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
# Beside its number, a centred formula would begin with a gap that a phone cannot spare.
mathjax3_config = {
    "chtml": {"displayAlign": "left", "matchFontHeight": False, "scale": 1.1}
}
nb_execution_mode = "off"  # the stored outputs are the ones that nbval checks
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"

default_role = "literal"  # docstrings use single backticks for code
smartquotes_action = "D"  # only dashes: a string such as "paper" must be fit to copy
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give shapes, which say more
napoleon_attr_annotations = False  # likewise

html_theme = "sphinx_book_theme"
html_theme_options = {"use_download_button": False, "home_page_in_toc": True}
html_context = {"default_mode": "auto"}  # light or dark, as the device is set
html_show_copyright = False
html_copy_source = False
html_domain_indices = False
html_favicon = "book/static/favicon.svg"
html_static_path = ["book/static"]
html_css_files = ["book.css"]
html_js_files = [
    (name, {"defer": "defer"}) for name in ("tables.js", "navigation.js", "search.js")
]

copybutton_selector = "div.highlight pre:not(.cell_output pre)"
copybutton_exclude = ".gp, .go, .viewcode-back"  # prompts, outputs and links
