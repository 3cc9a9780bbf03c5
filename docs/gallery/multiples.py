"""
Multiples
=========

After moveout correction, multiples still curve down. The Radon panel shows where they were cut
from the primaries. On a file: ``--method multiples``.
"""

import numpy as np

from skseis import MultipleFilter, datasets, metrics, plot

dt, offsets = 0.004, 100 + 60 * np.arange(48)
primaries = datasets.make_corrected_gather(offsets, random_state=0)
clean = datasets.add_noise(primaries, 20, random_state=0)  # this filter keeps random noise
noisy = datasets.add_multiples(clean, 0, dt=dt, offsets=offsets, random_state=1)

demultiple = MultipleFilter(dt)
result = demultiple.fit_transform(noisy, offsets=offsets)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.compare(noisy, result, dt=dt).savefig("multiples.png")
plot.radon(demultiple).savefig("radon.png")
