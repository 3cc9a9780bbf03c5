"""
Ambient noise on a raw shot
===========================

The noise is measured before the first arrivals. All that comes with the source stays, statics and
uneven coupling included. On a file: ``skseis denoise shots.sgy clean.sgy``.
"""

from skseis import PatchDenoiser, datasets, metrics, plot

clean, offsets = datasets.make_raw_record("shot", random_state=1)
noisy = datasets.add_mixed_noise(clean, 3, random_state=1)

denoiser = PatchDenoiser(random_state=0)
result = denoiser.fit_transform(noisy)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
print("The noise was measured", denoiser.noise_.evidence)
plot.compare(noisy, result, dt=0.004).savefig("raw-shot.png")
