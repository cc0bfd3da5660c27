"""How `make docs` builds the site. Neither the build nor the pages use the network."""

import re

import geoseg

project = "geoseg"
release = geoseg.__version__
author = "The geoseg developers"
copyright = author

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_click",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "gallery"]
default_role = "literal"  # docstrings quote code as Markdown does
smartquotes = False  # or --option would get a dash in place of its hyphens
myst_heading_anchors = 4

autodoc_default_options = {"members": True, "inherited-members": "BaseException"}
autodoc_typehints = "none"  # the text says what each argument may be, in fewer words than its type
maximum_signature_line_length = 1000
napoleon_use_ivar = True
napoleon_use_rtype = False

sphinx_gallery_conf = {
    "examples_dirs": "gallery",
    "gallery_dirs": "examples",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "capture_repr": (),
}

html_theme = "pydata_sphinx_theme"
html_title = "geoseg"
html_show_sourcelink = False
html_show_copyright = False
html_theme_options = {"navbar_align": "left", "show_toc_level": 2}
html_sidebars = {"index": []}


def hide_private_constructor(app, what, name, member, options, signature, returns):
    """Results come from functions, so what their classes take is no part of the interface."""
    made_by_users = (geoseg.Mesh, geoseg.Cap, geoseg.Curve)
    return ("", None) if what == "class" and member not in made_by_users else None


def show_examples_as_code(app, context, lines):
    """sphinx-click turns a block that click leaves unwrapped into lines of prose."""
    text = re.sub(r"^\| (Examples?):$", r"\1::\n", "\n".join(lines), flags=re.MULTILINE)
    lines[:] = re.sub(r"^\| (?=  )", "", text, flags=re.MULTILINE).split("\n")


def setup(app):
    app.connect("autodoc-process-signature", hide_private_constructor)
    app.connect("sphinx-click-process-description", show_examples_as_code)
