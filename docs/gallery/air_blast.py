"""
Air blast and other linear noise
================================

``DipFilter`` removes straight events within a range of speeds, even where they are aliased.
On a file: ``--method dip --set velocities=250,450``.
"""

import numpy as np

from skseis import DipFilter, datasets, metrics, plot

dt, offsets = 0.004, 10 * np.arange(1, 49)
clean = datasets.make_gather((48, 400), random_state=0)
noisy = datasets.add_air_blast(clean, -6, dt=dt, offsets=offsets, random_state=0)

result = DipFilter(dt, velocities=(250, 450)).fit_transform(noisy, offsets=offsets)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.compare(noisy, result, dt=dt).savefig("air-blast.png")
