"""``skseis deconvolve``."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from skseis import io
from skseis._cli.job import open_input, run_chain, timed_table
from skseis._cli.messages import printable
from skseis._cli.methods import DECONVOLUTIONS, DEFAULT_DECONVOLUTION
from skseis._cli.outputs import check_outputs, picture_format, save_picture
from skseis._typing import Array
from skseis.io._atomic import replacing
from skseis.io._formats.traces import TraceFile
from skseis.io._writing.output import SUFFIXES


def run(options: Namespace) -> None:
    """Check all that is quick to check, then deconvolve."""
    picture_format(options.qc)
    with open_input(options.input, options) as source:
        paths = [options.output, options.wavelet, options.qc]
        check_outputs(paths, [options.input], options.overwrite)
        if _trace_format(options.wavelet) in ("SEG-Y", "SU") and source.layout.dt is None:
            raise ValueError(
                f"Cannot write {options.wavelet} without a sample interval: give dt, or write .npy."
            )
        _deconvolve(source, options)


def _deconvolve(source: TraceFile, options: Namespace) -> None:
    # Imported late, so that a wrong path is refused without waiting for scikit-learn and numba.
    from skseis._cli.chain import choose_methods

    dt = source.layout.dt
    # The default method goes by the command's name, as in --set deconvolve.refine=false.
    is_default = options.method == DEFAULT_DECONVOLUTION
    name = "deconvolve" if is_default else options.method
    steps = choose_methods([(name, DECONVOLUTIONS[options.method])], options.settings, dt)
    with timed_table() as rows:
        summary = run_chain(steps, source, options.output, options, line=True)
        wavelet = summary.estimator[0].wavelet_
        zero = int(np.abs(wavelet).argmax()) if is_default else 0  # a minimum-phase one is causal
        about = f"{len(wavelet)} samples, with time zero at sample {zero + 1}"
        if options.wavelet:
            _save_wavelet(options.wavelet, wavelet, zero, dt)
            about = f"{options.wavelet}: {about}"
        rows |= {"Input": summary.input, "Wavelet": about}
        rows |= _effect(summary.excerpt.before, summary.excerpt.after, dt)
        rows["Output"] = summary.output
        if options.qc:
            from skseis import plot

            title, excerpt = printable(Path(source.name).name), summary.excerpt
            figure = plot.wavelet(wavelet, excerpt.before, excerpt.after, dt=dt, title=title)
            save_picture(figure, options.qc)
            rows["Picture"] = options.qc


def _effect(before: Array, after: Array, dt: float | None) -> dict[str, str]:
    """Return the rows that say how the band and the phase changed."""
    from skseis._restore.deconvolution.effect import bandwidth, phase_rotation

    if not (before.any() and after.any()):
        return {}
    old, new = (
        " to ".join(_rounded(edge / (dt or 1)) for edge in bandwidth(traces))
        for traces in (before, after)
    )
    degrees, delay = phase_rotation(before, after)
    shift = f"{_rounded(round(delay, 1) * (1000 * dt if dt else 1))} {'ms' if dt else 'samples'}"
    return {
        "Bandwidth": f"{new} {'Hz' if dt else 'cycles a sample'} at -6 dB, from {old}",
        "Phase": f"rotated by {degrees:+z.0f} degrees, with a time shift of {shift}",
    }


def _rounded(value: float) -> str:
    return f"{float(f'{value:z.3g}'):,g}"


def _trace_format(path: str | None) -> str | None:
    return SUFFIXES.get(Path(path or "").suffix.lower())


def _save_wavelet(path: str, wavelet: Array, zero: int, dt: float | None) -> None:
    if _trace_format(path):
        io.write(path, wavelet, dt=dt)
        return
    times = (np.arange(len(wavelet)) - zero) * (dt or 1)
    delimiter = "," if Path(path).suffix.lower() == ".csv" else " "
    header = delimiter.join(["seconds" if dt else "samples", "amplitude"])
    with replacing(path) as file:
        np.savetxt(file, np.column_stack([times, wavelet]), "%.9g", delimiter, header=header)
