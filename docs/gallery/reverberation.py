"""
Reverberation
=============

Every event rings with a period of 0.2 s. The gap spares the wavelet, and the operator reaches just
past the period. On a file: ``skseis deconvolve --method predictive``.
"""

from skseis import PredictiveDeconvolver, datasets, metrics, plot

dt = 0.004
clean = datasets.make_gather((48, 600), n_events=5, random_state=0)
noisy = datasets.add_reverberation(clean, dt=dt, period=0.2)

result = PredictiveDeconvolver(dt, gap=0.15, length=0.1).fit_transform(noisy)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.compare(noisy, result, dt=dt).savefig("reverberation.png")
