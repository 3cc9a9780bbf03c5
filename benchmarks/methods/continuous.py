"""The default command on a fibre that is recorded in files of one minute."""

import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar

import numpy as np
from scipy import signal

from benchmarks.methods.streaming import cost_of_command

_N_CHANNELS, _RATE = 500, 250  # Hz
_MINUTE = 60 * _RATE


def write_minutes(folder: Path, n_minutes: int, n_channels: int = _N_CHANNELS) -> list[str]:
    """Write white noise, with an earthquake 45 s into every third minute whose coda runs on."""
    import dascore

    rng, paths = np.random.default_rng(0), []
    since = (np.arange(n_minutes * _MINUTE + n_channels) / _RATE - 45) % 180
    band = signal.butter(3, (3, 25), "band", fs=_RATE, output="sos")
    waves = 30 * signal.sosfilt(band, rng.standard_normal((2, len(since)))) * np.exp(-since / 10)
    channels = np.arange(n_channels)[:, None]
    for minute in range(n_minutes):
        times = minute * _MINUTE + np.arange(_MINUTE)
        data = waves[0, times + channels // 2] + waves[1, times + (n_channels - channels) // 3]
        data += rng.standard_normal(data.shape)
        clock = np.datetime64("2024-01-01", "ns") + times * np.timedelta64(10**9 // _RATE, "ns")
        coords = {"distance": 2.0 * channels[:, 0], "time": clock}
        paths.append(str(folder / f"{minute:03}.h5"))
        patch = dascore.Patch(data.astype(np.float32), coords, ("distance", "time"))
        patch.io.write(paths[-1], "dasdae")
    return paths


def cost_of_minutes(n_minutes: int, n_channels: int = _N_CHANNELS) -> tuple[float, int, float]:
    with tempfile.TemporaryDirectory() as inputs, tempfile.TemporaryDirectory() as outputs:
        paths = write_minutes(Path(inputs), n_minutes, n_channels)
        return cost_of_command(["denoise", *paths, outputs])


@dataclass(frozen=True)
class Fibre:
    """The whole command, start-up included."""

    table: ClassVar = "continuous"
    columns: ClassVar = ("Minutes", "Time", "Times real time", "CPU time", "Peak memory")

    n_minutes: int

    def measure(self) -> tuple[str, ...]:
        if not find_spec("dascore"):
            return str(self.n_minutes), "DASCore is not installed", "", "", "skipped"
        cost_of_minutes(2, 32)  # compiles
        seconds, n_bytes, cpu = cost_of_minutes(self.n_minutes)
        return (
            str(self.n_minutes),
            f"{seconds:.3g} s",
            f"{60 * self.n_minutes / seconds:.1f}",
            f"{cpu:.3g} s",
            f"{n_bytes / 1e6:.0f} MB",
        )


CASES = [Fibre(1), Fibre(10)]
