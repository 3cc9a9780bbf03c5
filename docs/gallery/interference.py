"""
Seismic interference
====================

The canceller finds the dip of another vessel's shots, and subtracts them.
On a file: ``--kind marine``.
"""

from skseis import AdaptiveNoiseCanceller, datasets, metrics, plot

dt = 0.004
clean = datasets.make_marine_shot((96, 700), random_state=0)
noisy = datasets.add_interference(clean, 0, dt=dt, dip=-0.002, random_state=0)

result = AdaptiveNoiseCanceller(dt, dip="auto").fit_transform(noisy)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.compare(noisy, result, dt=dt).savefig("interference.png")
