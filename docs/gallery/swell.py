"""
Swell on a marine shot
======================

A chain made by hand: swell first, then random noise. The default finds the same chain by itself.
On a file: ``--method median --method patch``.
"""

from sklearn.pipeline import make_pipeline

from skseis import PatchDenoiser, TimeFrequencyMedianFilter, datasets, metrics, plot

dt = 0.004
clean = datasets.make_marine_shot((64, 600), random_state=0)
noisy = datasets.add_noise(clean, 3, random_state=0)
noisy = datasets.add_swell(noisy, -10, dt=dt, random_state=0)

chain = make_pipeline(TimeFrequencyMedianFilter(dt), PatchDenoiser(random_state=0))
result = chain.fit_transform(noisy)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.compare(noisy, result, dt=dt).savefig("swell.png")
