"""Continuous records, and the files that they are cut into."""

import dascore
import numpy as np
import obspy
from scipy import signal

from skseis import io

DT = 0.004
START = np.datetime64("2024-01-01T23:59:50", "ns")


def earthquake(shape, onset, decay, seed=0):
    """Two waves that cross a line of channels, with a peak rms of about 20."""
    n_channels, n_samples = shape
    since = np.arange(n_samples + n_channels) - onset
    noise = np.random.default_rng(seed).standard_normal((2, len(since)))
    waves = signal.sosfilt(signal.butter(3, (0.03, 0.15), "band", output="sos"), noise)
    waves *= 40 * (since > 0) * np.exp(-since.clip(0) / decay)
    channels, times = np.arange(n_channels)[:, None], np.arange(n_samples)
    return (waves[0, times + channels] + waves[1, times + n_channels - channels]).astype("f4")


def write_das(path, data, first, dt=DT, distance=0.0, **attrs):
    times = START + np.rint(1e9 * dt * (first + np.arange(data.shape[1]))).astype("m8[ns]")
    coords = {"distance": distance + np.arange(len(data)), "time": times}
    dascore.Patch(data, coords, ("distance", "time"), attrs).io.write(path, "dasdae")
    return path


def trace_of(data, first, station="A", channel="HHZ", dt=DT):
    start = obspy.UTCDateTime(str(START)) + first * dt
    return obspy.Trace(
        data, {"station": station, "channel": channel, "delta": dt, "starttime": start}
    )


def write_traces(path, *traces):
    obspy.Stream(list(traces)).write(str(path), path.suffix[1:].upper())
    return path


def write_stations(path, data, first):
    return write_traces(path, *(trace_of(row, first, f"S{i}") for i, row in enumerate(data)))


def write_segy(path, data, first, **headers):
    clock = (START + np.timedelta64(round(first * DT), "s")).astype("M8[s]").item().timetuple()
    date = dict(
        zip(
            ("year", "hour", "minute", "sec", "day"), (clock[0], *clock[3:6], clock[7]), strict=True
        )
    )
    io.write(path, data, dt=DT, headers=date | headers)
    return path


WRITERS = {".h5": write_das, ".mseed": write_stations, ".sac": write_stations, ".sgy": write_segy}


def cut(folder, data, length, suffix=".h5"):
    """Write `data` in files of `length` samples, and return their paths."""
    return [
        WRITERS[suffix](folder / f"{first:06}{suffix}", data[:, first : first + length], first)
        for first in range(0, data.shape[1], length)
    ]
