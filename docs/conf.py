"""Sphinx settings: ``sphinx-build -W docs docs/_build``."""

import skseis

project = "skseis"
author = copyright = "The skseis developers"
release = skseis.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
myst_heading_anchors = 2
html_theme_options = {"description": "Seismic denoising for scikit-learn", "page_width": "1080px"}

autodoc_default_options = {"members": True, "inherited-members": "BaseEstimator,TransformerMixin"}
autodoc_typehints = "none"
numpydoc_show_class_members = False
