"""
A continuous record
===================

Four miniSEED files follow one another, and an event runs across the last three. Given together,
they are filtered as one record. On the command line: ``skseis denoise *.mseed out/``.
This script needs the extra ``obspy``.
"""

import tempfile
from pathlib import Path

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from skseis import PatchDenoiser, datasets, io, metrics, plot, transform_file

dt, length = 0.004, 1250
event = datasets.make_section((32, 2000), n_events=60, random_state=0)
clean = np.pad(event * np.exp(-np.arange(2000) / 800), [(0, 0), (2200, 800)])
noisy = datasets.add_noise(clean, 0, random_state=0).astype(np.float32)

with tempfile.TemporaryDirectory() as folder:
    sources = [Path(folder, f"{number}.mseed") for number in range(4)]
    targets = [path.with_stem(f"clean-{path.stem}") for path in sources]
    for number, part in enumerate(np.split(noisy, 4, axis=1)):
        header = {"delta": dt, "starttime": UTCDateTime(2024, 1, 1) + number * length * dt}
        traces = [Trace(row, header | {"station": f"S{i:02}"}) for i, row in enumerate(part)]
        Stream(traces).write(sources[number], "MSEED")

    transform_file(PatchDenoiser(random_state=0), sources, targets)
    result = np.hstack([io.read(path).data for path in targets])

print(f"From {metrics.snr(clean, noisy):.1f} dB to {metrics.snr(clean, result):.1f} dB")
plot.compare(noisy, result, dt=dt, gain="none").savefig("continuous-record.png")
