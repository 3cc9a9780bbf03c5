"""
Mains hum
=========

``HumFilter`` fits and subtracts drifting sinusoids, so the spectrum of the output has no notch.
The default removes hum unasked.
"""

from skseis import HumFilter, datasets, metrics, plot

dt = 0.004
clean = datasets.make_gather((96, 500), random_state=0)
noisy = datasets.add_hum(clean, -5, dt=dt, frequency=49.8, drift=0.2, random_state=0)

hum = HumFilter(dt)
result = hum.fit_transform(noisy)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
print(f"The supply is at {hum.frequencies_[0]:.1f} Hz")
plot.compare(noisy, result, dt=dt).savefig("hum.png")
