"""Another vessel's shots, of unknown dip: the canceller's ``dip="auto"``."""

from skseis._coherent.interference.search import find_interference
from skseis._coherent.interference.subtraction import subtract_interference

__all__ = ["find_interference", "subtract_interference"]
