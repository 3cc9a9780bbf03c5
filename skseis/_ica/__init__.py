"""Independent component analysis, and the two methods built on it (Kaplan, 2003)."""

from skseis._ica.deconvolver import BandedICADeconvolver
from skseis._ica.shrinkage import SparseCodeShrinkage

__all__ = ["BandedICADeconvolver", "SparseCodeShrinkage"]
