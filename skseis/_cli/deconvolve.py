"""``skseis deconvolve``."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from skseis import io
from skseis._cli.messages import printable
from skseis._cli.methods import DECONVOLUTION
from skseis._cli.outputs import check_outputs, picture_format, save_picture
from skseis._core.typing import Array
from skseis.io._atomic import replacing
from skseis.io._output import SUFFIXES, plan_output
from skseis.io._traces import TraceFile, open_traces


def run(options: Namespace) -> None:
    """Check all that is quick to check, then deconvolve."""
    picture_format(options.qc)
    with open_traces(options.input, options.endian, options.dt) as source:
        paths = [options.output, options.wavelet, options.qc]
        check_outputs(paths, options.input, options.overwrite)
        if _is_trace_file(options.wavelet):
            bare_trace = replace(source.layout, shape=(1, 1), header_size=0)
            plan_output(options.wavelet, bare_trace)  # SEG-Y needs a sample interval
        _deconvolve(source, options)


def _deconvolve(source: TraceFile, options: Namespace) -> None:
    # Imported late, so that a wrong path is refused without waiting for scikit-learn and numba.
    from skseis._cli.job import describe_input, run_job, summary
    from skseis._cli.steps import make_steps

    (step,) = make_steps([("deconvolve", DECONVOLUTION)], options.settings, source)
    with summary() as rows:
        outcome = run_job(source, [step], options)
        wavelet, dt = step.estimator.wavelet_, source.layout.dt
        about = f"{len(wavelet)} samples, with time zero at sample {np.abs(wavelet).argmax() + 1}"
        if options.wavelet:
            _save_wavelet(options.wavelet, wavelet, dt)
            about = f"{options.wavelet}: {about}"
        rows += [
            ("Input", describe_input(source, outcome)),
            ("Wavelet", about),
            ("Output", f"{options.output}: {outcome.layout}"),
        ]
        if options.qc:
            from skseis import plot

            title = printable(Path(source.name).name)
            figure = plot.wavelet(wavelet, outcome.before, outcome.after, dt=dt, title=title)
            save_picture(figure, options.qc)
            rows.append(("Picture", options.qc))


def _is_trace_file(path: str | None) -> bool:
    return Path(path or "").suffix.lower() in SUFFIXES


def _save_wavelet(path: str, wavelet: Array, dt: float | None) -> None:
    if _is_trace_file(path):
        io.write(path, wavelet, dt=dt)
        return
    times = (np.arange(len(wavelet)) - np.abs(wavelet).argmax()) * (dt or 1)
    delimiter = "," if Path(path).suffix.lower() == ".csv" else " "
    header = delimiter.join(["seconds" if dt else "samples", "amplitude"])
    with replacing(path) as file:
        np.savetxt(file, np.column_stack([times, wavelet]), "%.9g", delimiter, header=header)
