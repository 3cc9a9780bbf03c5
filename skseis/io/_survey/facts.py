"""A file in words, from a bounded part of it, so that any size takes a moment."""

from collections import Counter

import numpy as np

from skseis._typing import Array
from skseis.io._formats.codes import TraceKinds, code_name
from skseis.io._formats.description import Description
from skseis.io._formats.headers import TEXT_SIZE, find_field, text_lines
from skseis.io._formats.layout import probed_traces
from skseis.io._formats.traces import TraceFile, first_bad_trace
from skseis.io._survey.census import delays
from skseis.io._survey.guess import SPARE_KEYS, first_headers, guess_of, start_time
from skseis.io._survey.nulls import with_nulls
from skseis.io._survey.parts import find_interleaving
from skseis.io._survey.positions import coordinates_of

_MOST_NAMED = 12
_COORDINATES = {"sources": ("sx", "sy"), "receivers": ("gx", "gy"), "midpoints": ("cdpx", "cdpy")}


def sample_facts(source: TraceFile) -> dict[str, str]:
    """Describe the format, the samples and the geometry."""
    layout = source.layout
    shape = "" if layout.header_size else f", in an array of shape {layout.shape}"
    facts = {
        "File": source.name,
        "Format": str(layout),
        "Traces": f"{layout.n_traces:,} of {layout.n_samples:,} samples{shape}",
        "Time": _times(source),
        "Amplitudes": _amplitudes(source),
    }
    if not layout.header_size:
        return facts
    if source.description:
        facts |= _record_facts(source.description)
    fields = first_headers(source, every_trace=True)
    codes = sorted(Counter(fields["trid"].tolist()).items())
    facts["Trace codes"] = ", ".join(
        f"{count:,} of {code_name(code)}" for code, count in codes[:12]
    )
    starts = 1e3 * delays(source.headers(np.arange(len(fields["trid"]))), source)
    facts["Delays"] = f"{_range(starts)} ms" if starts.any() else "none"
    facts["Coordinates"] = _coordinates(source, source.headers(np.arange(len(fields["trid"]))))
    if interleaving := find_interleaving(source):
        facts["Geometry"] = f"looks like {interleaving}: denoise filters them apart"
        return facts
    guess = guess_of(source)
    facts["Geometry"] = (
        f"looks like {guess.looks}: denoise takes it as {guess.how.flags}"
        if guess
        else "looks like one line: denoise needs no flag"
    )
    return facts


def header_facts(source: TraceFile) -> tuple[int, dict[str, str], list[str]]:
    """Return the number of trace headers seen, the range of each field used, and the text."""
    fields = first_headers(source, every_trace=True)
    used = {
        f"{key:7} {find_field(key)}": _range(values) + f", {n:,} values" * (n > 1)
        for key, values in fields.items()
        if (n := len(np.unique(values))) > 1 or (values.any() and key not in SPARE_KEYS)
    }
    text = text_lines(source.file_header[:TEXT_SIZE]) if source.layout.format == "SEG-Y" else []
    return len(fields.get("cdp", ())), used, [line for line in text if line.lstrip("C 0123456789")]


def _record_facts(description: Description) -> dict[str, str]:
    records, names = description.records, list(dict.fromkeys(description.stations))
    lengths, intervals = np.array([(record.shape[1], record.dt) for record in records]).T
    starts = [record.start for record in records if record.start is not None]
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    facts = {
        "Records": f"{len(records):,}, of {_range(lengths)} samples, {_range(1e3 * intervals)} ms "
        "apart" * (len(records) > 1),
        "Start": f"{min(starts)}".rstrip("0").rstrip(".") if starts else "",
        "Stations": ", ".join(names[:_MOST_NAMED]) + more,
        "Scale": f"{records[0].scale:.6g} V to a unit" if records[0].scale else "",
    }
    return {label: text for label, text in facts.items() if text}


def _coordinates(source: TraceFile, headers: Array) -> str:
    values, unit = coordinates_of(source, headers)
    parts = [
        f"{name} at x {_range(values[x])}, y {_range(values[y])}"
        for name, (x, y) in _COORDINATES.items()
        if values[x].any() or values[y].any()
    ]
    return f"{'; '.join(parts)}, in {unit}" if parts else "none"


def _range(values: Array) -> str:
    return " to ".join(f"{end:.12g}" for end in dict.fromkeys([values.min(), values.max()]))


def _times(source: TraceFile) -> str:
    dt, start = source.layout.dt, start_time(source)
    if dt is None:
        return "no sample interval: give --dt for a method that needs one"
    return f"{start:g} to {start + dt * (source.layout.n_samples - 1):g} s, every {1e3 * dt:g} ms"


def _amplitudes(source: TraceFile) -> str:
    traces = np.array(probed_traces(source.layout))
    source = with_nulls(source, TraceKinds(), is_quick=True)
    values = source.read(traces)
    values[source.is_null(values)] = 0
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
        + (f"; {source.found_nulls} taken as null" if source.found_nulls else "")
    )
