"""Sphinx settings: ``sphinx-build -W docs docs/_build``."""

import re
from pathlib import Path

from sphinx_gallery.scrapers import figure_rst

import skseis

project = "skseis"
author = copyright = "The skseis developers"
release = skseis.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["_build", "gallery/*", "_gallery/index.rst"]  # gallery.md is the index
myst_heading_anchors = 2
html_theme_options = {"description": "Seismic denoising for scikit-learn", "page_width": "1080px"}

autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_typehints = "none"
numpydoc_show_class_members = False


def saved_pictures(block, variables, settings):
    """Move the pictures that a script of the gallery saved onto its page."""
    names = re.findall(r'savefig\("(.+?)"', block[1])
    folder = Path(variables["src_file"]).parent
    paths = [(folder / name).replace(next(variables["image_path_iterator"])) for name in names]
    return "".join(figure_rst([str(path)], settings["src_dir"]) for path in paths)


sphinx_gallery_conf = {
    "examples_dirs": "gallery",
    "gallery_dirs": "_gallery",
    "backreferences_dir": "_gallery/uses",  # the minigallery directive asks for one
    "filename_pattern": ".",
    "image_scrapers": [saved_pictures],
    "download_all_examples": False,
    "min_reported_time": float("inf"),
    "notebook_extensions": set(),
    "write_computation_times": False,
    "abort_on_example_error": True,
}
suppress_warnings = ["config.cache"]  # those settings hold a function, which cannot be cached


def leave_to_scikit_learn(app, what, name, member, skip, options):
    """Skip the methods that scikit-learn supplies, and documents itself."""
    return skip or (getattr(member, "__module__", None) or "").startswith("sklearn.")


def setup(app):
    app.connect("autodoc-skip-member", leave_to_scikit_learn)
