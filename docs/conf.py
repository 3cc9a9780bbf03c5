"""Sphinx settings: ``sphinx-build -W docs docs/_build``."""

import skseis

project = "skseis"
author = copyright = "The skseis developers"
release = skseis.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
myst_heading_anchors = 2
html_theme_options = {"description": "Seismic denoising for scikit-learn", "page_width": "1080px"}

autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_typehints = "none"
numpydoc_show_class_members = False


def leave_to_scikit_learn(app, what, name, member, skip, options):
    """Skip the methods that scikit-learn supplies, and documents itself."""
    return skip or (getattr(member, "__module__", None) or "").startswith("sklearn.")


def setup(app):
    app.connect("autodoc-skip-member", leave_to_scikit_learn)
