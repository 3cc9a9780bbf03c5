"""
Missing traces in a noisy cube
==============================

A fifth of the traces are dead. They are filled first, and then the noise is removed. The third
column, input less output, holds the filled traces too.
On a file: ``skseis interpolate``, and then ``skseis denoise``.
"""

import numpy as np
from sklearn.pipeline import make_pipeline

from skseis import PatchDenoiser, TraceInterpolator, datasets, metrics, plot

dt = 0.004
clean = datasets.make_cube((16, 40, 96), random_state=0)
noisy = datasets.add_noise(clean, 6, band=(8, 55), dt=dt, random_state=0)
noisy[np.random.default_rng(0).random((16, 40)) < 0.2] = 0

result = make_pipeline(TraceInterpolator(), PatchDenoiser(random_state=0)).fit_transform(noisy)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.compare(noisy, result, dt=dt).savefig("missing-traces.png")
