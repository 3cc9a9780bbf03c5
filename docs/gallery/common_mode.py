"""
Common mode on a fibre
======================

One small earthquake, under noise that all channels share and channels of uneven noise. For a file
in a DAS format the command chooses this kind itself: ``skseis denoise record.h5 clean.h5``.
"""

import numpy as np

import skseis
from skseis import metrics, plot

rng, dt = np.random.default_rng(0), 0.001
arrivals = np.hypot(0.2, 0.002 * (np.arange(128) - 40))[:, None]  # seconds
lags = np.arange(600) * dt - arrivals
clean = np.sin(2 * np.pi * 60 * lags) * np.exp(-((lags / 0.015) ** 2))
noisy = clean + np.outer(rng.uniform(0.2, 0.4, 128), rng.normal(size=600))
noisy += rng.lognormal(-2, 0.5, (128, 1)) * rng.normal(size=clean.shape)

result = skseis.denoise(noisy, dt=dt, kind="das")
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.compare(noisy, result, dt=dt).savefig("common-mode.png")
