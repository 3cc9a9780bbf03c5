"""``skseis info``."""

from argparse import Namespace

import numpy as np

from skseis._cli.messages import say, say_table
from skseis.io._headers import TEXT_SIZE, find_field, text_lines
from skseis.io._layout import probed_traces
from skseis.io._survey import first_headers, guess_geometry, start_time
from skseis.io._traces import TraceFile, first_bad_trace, open_traces


def run(options: Namespace) -> None:
    """Describe a file from a bounded part of it, so that any size takes a moment."""
    with open_traces(options.input, options.endian, options.dt) as source:
        layout, fields = source.layout, first_headers(source)
        shape = "" if layout.header_size else f", in an array of shape {layout.shape}"
        rows = [
            ("File", source.name),
            ("Format", str(layout)),
            ("Traces", f"{layout.n_traces:,} of {layout.n_samples:,} samples{shape}"),
            ("Time", _times(source)),
            ("Amplitudes", _amplitudes(source)),
        ]
        if guess := guess_geometry(fields):
            rows.append(("Geometry", f"looks like {guess.looks}: denoise with {guess.flags}"))
        elif layout.header_size:
            rows.append(("Geometry", "looks like one line: denoise needs no flag"))
        say_table(rows)

        if used := {key: values for key, values in fields.items() if values.any()}:
            seen = len(fields["cdp"])
            say()
            say(
                "Trace headers"
                + (f" of the first {seen:,} traces" if seen < layout.n_traces else "")
            )
            say_table([(f"  {key:7} {find_field(key)}", _spread(used[key])) for key in used])
        if layout.format == "SEG-Y":
            say()
            say("Text header")
            for line in text_lines(source.file_header[:TEXT_SIZE]):
                if line.lstrip("C 0123456789"):
                    say(f"  {line}")


def _times(source: TraceFile) -> str:
    dt, start = source.layout.dt, start_time(source)
    if dt is None:
        return "no sample interval: give --dt for a method that needs one"
    return f"{start:g} to {start + dt * (source.layout.n_samples - 1):g} s, every {1e3 * dt:g} ms"


def _amplitudes(source: TraceFile) -> str:
    traces = np.array(probed_traces(source.layout))
    values = source.read(traces)
    if fault := first_bad_trace(values, traces):
        return fault
    n_dead = np.count_nonzero(~values.any(axis=1))
    return (
        f"{values.min():.4g} to {values.max():.4g}"
        + (
            f" in {len(traces)} traces from across the file"
            * (len(traces) < source.layout.n_traces)
        )
        + (f"; {n_dead} dead" if n_dead else "")
    )


def _spread(values: np.ndarray) -> str:
    n_values = len(np.unique(values))
    return (
        f"{values.min()} to {values.max()}, {n_values:,} values" if n_values > 1 else f"{values[0]}"
    )
