"""
Random noise
============

The noise on this faulted section is band-limited and grows with time. ``PatchDenoiser`` measures
it, and the second picture shows what it found. On a file: ``skseis denoise line.sgy clean.sgy``.
"""

from skseis import PatchDenoiser, datasets, metrics, plot

dt = 0.004
clean = datasets.make_section((160, 256), random_state=0)
noisy = datasets.add_noise(clean, 3, band=(8, 55), dt=dt, growth=3, random_state=0)

denoiser = PatchDenoiser(random_state=0)
result = denoiser.fit_transform(noisy)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
print("The noise was measured", denoiser.noise_.evidence)
plot.compare(noisy, result, dt=dt).savefig("random-noise.png")
plot.noise_model(denoiser.noise_, dt=dt).savefig("noise-model.png")
