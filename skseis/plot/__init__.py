"""Pictures. Each function returns a matplotlib figure, and needs no display.

To see one in a window, pass ``figure=matplotlib.pyplot.figure(layout="constrained")``.
"""

from skseis.plot._atoms import atoms
from skseis.plot._compare import compare
from skseis.plot._description_lengths import description_lengths
from skseis.plot._footprint import footprint
from skseis.plot._noise_model import noise_model
from skseis.plot._radon import radon
from skseis.plot._record import record
from skseis.plot._wavelet import wavelet

__all__ = [
    "atoms",
    "compare",
    "description_lengths",
    "footprint",
    "noise_model",
    "radon",
    "record",
    "wavelet",
]
