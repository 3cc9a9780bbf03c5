"""The small pictures of "Choosing a method": one gather under each kind of noise."""

import numpy as np
from matplotlib.figure import Figure

from skseis import BandPassFilter, GatedFilter, datasets

_DT = 0.004


def noisy_gathers() -> dict[str, np.ndarray]:
    clean = datasets.make_gather((64, 200), n_events=5, random_state=0)
    rng, level, seeded = np.random.default_rng(0), clean.std(), {"dt": _DT, "random_state": 0}
    erratic = clean.copy()
    erratic[[12, 40]] += 3 * level * rng.standard_normal((2, 200))
    erratic[[25, 53], 110:140] += 6 * level * rng.standard_normal((2, 30))
    offsets, cube = 40 * np.arange(64), datasets.make_cube((48, 48, 64), random_state=0)
    flat = datasets.make_corrected_gather(offsets, 200, random_state=0)
    hiss = datasets.add_noise(clean, -6, band=(60, 120), **seeded)
    gate = GatedFilter(BandPassFilter(_DT, high=45), _DT, start=0.15, velocity=5000)
    return {
        "random": datasets.add_noise(clean, 0, band=(6, 60), **seeded),
        "erratic": erratic,
        "hum": datasets.add_hum(clean, 0, **seeded),
        "swell": datasets.add_swell(clean, -6, **seeded),
        "ground-roll": datasets.add_ground_roll(clean, -4, offsets=4 * np.arange(64), **seeded),
        "interference": datasets.add_interference(clean, 0, dip=-0.004, **seeded),
        "linear": datasets.add_air_blast(clean, 0, offsets=offsets / 12, **seeded),
        "multiples": datasets.add_multiples(flat, -2, offsets=offsets, **seeded),
        "reverberation": datasets.add_reverberation(clean, dt=_DT, period=0.05, coefficient=0.8),
        "footprint": datasets.add_footprint(cube, 0, period=4, random_state=0)[..., 16],
        "out-of-band": hiss,
        "gated": gate.fit_transform(hiss, offsets=offsets),
        "common-mode": clean + np.outer(rng.uniform(0.7, 1.3, 64), level * rng.normal(size=200)),
        "gaps": clean * (rng.random((64, 1)) > 0.25),
    }


def draw_gallery() -> None:
    """Write noise-NAME.png for each kind."""
    for name, gather in noisy_gathers().items():
        figure, limit = Figure((1.5, 1.1)), np.percentile(np.abs(gather), 98)
        axes = figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[])
        axes.imshow(gather.T, "gray", aspect="auto", vmin=-limit, vmax=limit)
        figure.savefig(f"noise-{name}.png", dpi=100)
