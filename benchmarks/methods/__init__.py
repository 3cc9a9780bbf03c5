"""One module to a family of methods, each with a list of ``CASES``."""
