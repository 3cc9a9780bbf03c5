"""Records that other libraries read, copied to a temporary file of SEG-Y traces."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np

from skseis._typing import Array
from skseis.io._formats.headers import SAMPLE_COUNT, SAMPLE_INTERVAL, TRACE_HEADER_SIZE, find_field
from skseis.io._formats.layout import Layout
from skseis.io._formats.samples import SampleFormat


@dataclass(frozen=True)
class Record:
    """Traces of shape (n_traces, n_samples), and header fields with a value for all or for each."""

    values: Array
    dt: float
    fields: Mapping[str, Any]


def import_extra(module: str, extra: str, form: str) -> Any:
    """Import the library for a format, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(
            f"it is {form}, which needs {module}: pip install 'skseis[{extra}]'"
        ) from None


@contextmanager
def blaming(library: str, form: str) -> Iterator[None]:
    """Report as a bad file whatever another library's parser raises."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        reason = str(error).rstrip(".") or type(error).__name__
        raise ValueError(f"it looks like {form}, but {library} cannot read it: {reason}") from error


def store_records(file: BinaryIO, form: str, records: Iterable[Record]) -> Layout:
    """Write the records one after another, numbered as shots and channels."""
    layout, count = None, 0
    for number, record in enumerate(records, 1):
        samples = SampleFormat("f", 8 if record.values.dtype == np.float64 else 4)
        layout = layout or Layout(form, "big", samples, record.values.shape, dt=record.dt)
        if (record.values.shape[1], record.dt) != (layout.n_samples, layout.dt):
            raise ValueError("its records differ in length or sample interval. Save each alone")
        headers = _headers(record, number, count)
        for rows in replace(layout, shape=record.values.shape).batches():
            encoded = layout.samples.encode(record.values[rows], "big")
            file.write(np.hstack([headers[rows], encoded]).data)
        count += len(headers)
    if layout is None or not count * layout.n_samples:
        raise ValueError("it holds no traces")
    file.flush()
    return replace(layout, shape=(count, layout.n_samples))


def _headers(record: Record, number: int, n_before: int) -> Array:
    n_traces, n_samples = record.values.shape
    channels = np.arange(1, n_traces + 1)
    headers = np.zeros((n_traces, TRACE_HEADER_SIZE), np.uint8)
    fields: dict[str, Any] = {"tracl": n_before + channels, "tracr": n_before + channels}
    fields |= {"fldr": number, "tracf": channels, "trid": 1, **record.fields}
    for key, values in fields.items():
        field, whole = find_field(key), np.rint(values)
        if np.all(np.abs(whole) < 2 ** (8 * field.width - 1)):  # else the field is left blank
            field.put(headers, "big", whole)
    for field, value in [(SAMPLE_COUNT, n_samples), (SAMPLE_INTERVAL, round(1e6 * record.dt))]:
        field.put(headers, "big", value if value < 2**16 else 0)
    return headers
