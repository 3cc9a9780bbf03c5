"""
A data loader
=============

This loader learns once, and then yields noisy crops with their denoised targets, in the shape
``(N, 1, traces, samples)``. PyTorch's ``DataLoader`` takes it, with ``batch_size=None``.
"""

import numpy as np
from matplotlib.figure import Figure

from skseis import PatchDenoiser, PerGather, datasets

CROP, BATCH_SIZE = (32, 96), 6


class Crops:
    def __init__(self, gathers, n_batches=100):
        self.gathers, self.n_batches = gathers, n_batches
        # One thread, since a DataLoader has workers of its own.
        self.denoiser = PerGather(PatchDenoiser(random_state=0), n_threads=1).fit(self.crops(0))

    def crops(self, seed):
        rng, batch = np.random.default_rng(seed), []
        for number in rng.integers(len(self.gathers), size=BATCH_SIZE):
            windows = np.lib.stride_tricks.sliding_window_view(self.gathers[number], CROP)
            batch.append(windows[tuple(rng.integers(windows.shape[:2]))])
        return np.array(batch)[:, None]

    def __len__(self):
        return self.n_batches

    def __getitem__(self, index):
        inputs = self.crops(range(self.n_batches)[index])
        return inputs, self.denoiser.transform(inputs)


gathers = [datasets.make_gather((n, 200), random_state=n) for n in (48, 60, 72)]
inputs, targets = Crops([datasets.add_noise(each, 3, random_state=0) for each in gathers])[3]

figure, limit = Figure((9, 4.5), layout="constrained"), abs(targets).max()
rows = figure.subplots(2, BATCH_SIZE, subplot_kw={"xticks": [], "yticks": []})
for row, batch, name in zip(rows, (inputs, targets), ("Input", "Target"), strict=True):
    row[0].set_ylabel(name)
    for axes, crop in zip(row, batch, strict=True):
        axes.imshow(crop[0].T, "gray", aspect="auto", vmin=-limit, vmax=limit)
figure.savefig("data-loader.png")
