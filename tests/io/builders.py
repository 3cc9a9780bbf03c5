"""Files built byte by byte, with none of the code that is under test."""

import math
import struct

import numpy as np

DTYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 16: "u1"}
CODES = [1, 7, 15, *DTYPES]
MARKS = {"big": ">", "little": "<"}


def ibm_word(value):
    if value == 0:
        return 0
    power = math.floor(math.log2(abs(value)) / 4) + 1
    return (value < 0) << 31 | (power + 64) << 24 | round(abs(value) / 16.0**power * 2**24)


def sample_bytes(trace, code, endian):
    if code == 1:
        return b"".join(ibm_word(float(value)).to_bytes(4, endian) for value in trace)
    if code in (7, 15):
        return b"".join(int(value).to_bytes(3, endian, signed=code == 7) for value in trace)
    return np.asarray(trace).astype(MARKS[endian] + DTYPES[code]).tobytes()


def patched(raw, byte, layout, value):
    """`raw` with `value` at a `byte` counted from 1."""
    raw = bytearray(raw)
    struct.pack_into(layout, raw, byte - 1, value)
    return bytes(raw)


def su_bytes(data, endian="big", interval=4000, code=5, count=None):
    mark, records = MARKS[endian], []
    for number, trace in enumerate(data, 1):
        header = patched(bytes(240), 1, mark + "i", number)
        header = patched(header, 115, mark + "H", len(trace) if count is None else count)
        header = patched(header, 117, mark + "H", interval)
        header = patched(header, 233, "8s", np.random.default_rng(number).bytes(8))
        records.append(header + sample_bytes(trace, code, endian))
    return b"".join(records)


def segy_bytes(data, code=5, endian="big", *, encoding="cp037", extended=(), **trace_options):
    mark = MARKS[endian]
    header = "C 1 A TEST LINE".ljust(3200).encode(encoding) + bytes(400)
    for byte, value in [(3217, 4000), (3221, len(data[0])), (3225, code), (3505, len(extended))]:
        header = patched(header, byte, mark + "H", value)
    texts = b"".join(text.ljust(3200).encode(encoding) for text in extended)
    return header + texts + su_bytes(data, endian, code=code, **trace_options)


def whole_numbers(shape, seed=0):
    """Values that every sample format holds exactly."""
    return np.random.default_rng(seed).integers(0, 128, shape)


def seg2_bytes(traces, strings, top=""):
    """`strings(i)` gives the keywords of trace i, and `top` the file's, parted by semicolons."""

    def block(text):
        words = (word.encode() + b"\0" for word in text.split(";") if word)
        return b"".join(struct.pack("<H", len(word) + 2) + word for word in words).ljust(256, b"\0")

    records = [
        struct.pack("<HHIIB19x", 0x4422, 288, 4 * len(trace), len(trace), 4)
        + block(strings(index))
        + np.asarray(trace, "<f4").tobytes()
        for index, trace in enumerate(traces)
    ]
    count = len(records)
    pointers = 288 + 4 * count + np.cumsum([0, *map(len, records[:-1])])
    head = struct.pack("<HHHH6B18x", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    return head + pointers.astype("<u4").tobytes() + block(top) + b"".join(records)
