"""
Noise outside the signal's band
===============================

A band-pass filter, within a gate that leaves the earliest times as they are.
On a file: ``--method bandpass --set high=60 --gate 0.2``.
"""

from skseis import BandPassFilter, GatedFilter, datasets, metrics, plot

dt = 0.004
clean = datasets.make_gather((64, 400), random_state=0)
noisy = datasets.add_noise(clean, -3, band=(80, 120), dt=dt, random_state=0)

result = GatedFilter(BandPassFilter(dt, high=60), dt, start=0.2).fit_transform(noisy)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.compare(noisy, result, dt=dt).savefig("out-of-band.png")
