"""
Ground roll on a land shot
==========================

Surface waves are signal to some users, so they go only if you say that the record is from land.
On a file: ``skseis denoise shots.sgy clean.sgy --kind land``.
"""

import numpy as np

from skseis import AutoDenoiser, datasets, metrics, plot

dt, offsets = 0.004, 20 + 10 * np.arange(96)
clean = datasets.make_gather((96, 500), random_state=0)
noisy = datasets.add_ground_roll(clean, -10, dt=dt, offsets=offsets, random_state=0)
noisy += datasets.add_noise(clean, 5, random_state=0) - clean

auto = AutoDenoiser(dt, kind="land", random_state=0)
result = auto.fit_transform(noisy, offsets=offsets)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
for name, finding in auto.findings_.items():
    print(f"{name}: {finding.describe()}")
plot.compare(noisy, result, dt=dt, fk=True).savefig("ground-roll.png")
