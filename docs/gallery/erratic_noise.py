"""
Bad channels and bursts
=======================

Each trace is compared with what its neighbours predict, so the default needs no setting for these.
"""

import numpy as np

from skseis import PatchDenoiser, datasets, metrics, plot

rng = np.random.default_rng(0)
clean = datasets.make_section((120, 256), random_state=0)
noisy = datasets.add_noise(clean, 12, random_state=0)
noisy[[25, 80]] += 3 * clean.std() * rng.standard_normal((2, 256))
noisy[[10, 50, 100], 110:140] += 6 * clean.std() * rng.standard_normal((3, 30))

denoiser = PatchDenoiser(random_state=0)
result = denoiser.fit_transform(noisy)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
print("Bad channels:", denoiser.noise_.bad_channels)
plot.compare(noisy, result, dt=0.004).savefig("erratic-noise.png")
