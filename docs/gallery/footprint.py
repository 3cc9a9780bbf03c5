"""
Footprint on a cube
===================

Stripes on the time slices are peaks in the kx-ky plane. On a file: ``--kind stack``.
"""

from skseis import FootprintFilter, datasets, metrics, plot

clean = datasets.add_noise(datasets.make_cube((64, 64, 96), random_state=0), 20, random_state=0)
noisy = datasets.add_footprint(clean, 8, period=4.5, azimuth=25, random_state=0)

result = FootprintFilter().fit_transform(noisy)
print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.footprint(noisy, result).savefig("footprint.png")
