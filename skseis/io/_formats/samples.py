"""The ways that a file stores one sample."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from skseis._migrations import Versioned
from skseis._typing import Array

Endian: TypeAlias = Literal["big", "little"]
ENDIANS: tuple[Endian, Endian] = ("big", "little")

_KIND_NAMES = {"ibm": "IBM float", "f": "IEEE float", "i": "integer", "u": "unsigned integer"}

_CACHED_SAMPLES = 2**15  # converted at a time, so that intermediate arrays stay in cache


@dataclass(frozen=True)
class SampleFormat(Versioned):
    """A `kind` of number, which is "ibm" or one of numpy's letters, and its `width` in bytes.

    If `is_swapped`, samples have the other byte order than the headers.
    """

    kind: str
    width: int
    is_swapped: bool = False

    def __str__(self) -> str:
        return f"{self.width}-byte {_KIND_NAMES[self.kind]}"

    @property
    def is_integer(self) -> bool:
        return self.kind in ("i", "u")

    @property
    def dtype(self) -> np.dtype:
        """The narrowest float that holds the values."""
        return np.dtype("f4" if self.width <= (3 if self.is_integer else 4) else "f8")

    @property
    def for_output(self) -> "SampleFormat":
        """The format that results are written in, which must not clip or truncate them."""
        return IBM if self.kind == "ibm" else SampleFormat("f", 8 if self.width > 4 else 4)

    def decode(self, raw: Array, endian: Endian) -> Array:
        """Turn rows of bytes into rows of floats. IBM floats beyond float32 become infinite."""
        if self.is_swapped:
            endian = "little" if endian == "big" else "big"
        if self.width == 3:
            triples = raw.reshape(len(raw), -1, 3)[..., :: 1 if endian == "big" else -1]
            high = triples[..., 0].view(f"{self.kind}1").astype(self.dtype)
            return (high * 256 + triples[..., 1]) * 256 + triples[..., 2]
        stored = raw.view(self._stored_dtype(endian))
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            if self.kind == "ibm":
                return _by_rows(_from_ibm, stored, self.dtype)
            return stored.astype(self.dtype)

    def encode(self, values: Array, endian: Endian) -> Array:
        """Turn rows of finite floats into rows of bytes, in a format that is fit for output."""
        if self.kind == "ibm":
            values = _by_rows(_to_ibm, values, self._stored_dtype(endian))
        return np.ascontiguousarray(values, self._stored_dtype(endian)).view(np.uint8)

    def _stored_dtype(self, endian: Endian) -> np.dtype:
        letter = "u" if self.kind == "ibm" else self.kind
        return np.dtype(f"{letter}{self.width}").newbyteorder(endian)


IBM = SampleFormat("ibm", 4)
IEEE = SampleFormat("f", 4)

SEGY_FORMATS = {
    1: IBM,
    2: SampleFormat("i", 4),
    3: SampleFormat("i", 2),
    5: IEEE,
    6: SampleFormat("f", 8),
    7: SampleFormat("i", 3),
    8: SampleFormat("i", 1),
    9: SampleFormat("i", 8),
    10: SampleFormat("u", 4),
    11: SampleFormat("u", 2),
    12: SampleFormat("u", 8),
    15: SampleFormat("u", 3),
    16: SampleFormat("u", 1),
}
SEGY_CODES = {samples: code for code, samples in SEGY_FORMATS.items()}
_NAMED = {"ibm": IBM, "ieee": IEEE, "float32": IEEE, "float64": SampleFormat("f", 8)} | {
    f"{'u' * (samples.kind == 'u')}int{8 * samples.width}": samples
    for samples in SEGY_FORMATS.values()
    if samples.is_integer
}


def find_sample_format(name: str | int) -> SampleFormat:
    """Look up a format by its name or its SEG-Y code, with "-swapped" for the other byte order."""
    word, swapped, rest = str(name).lower().partition("-swapped")
    samples = SEGY_FORMATS.get(int(word)) if word.isdecimal() else _NAMED.get(word)
    if samples is None or rest:
        raise ValueError(
            f"{name!r} is not a sample format: pass ibm, ieee, int32, int16, int8 or float64, or a "
            "SEG-Y format code."
        )
    return SampleFormat(samples.kind, samples.width, bool(swapped))


# The first byte of an IBM float holds a sign and a power of 16, which scale a 24-bit fraction.
_IBM_SCALES = np.outer([1, -1], 16.0 ** np.arange(-64, 64) / 2**24).ravel()
# That byte, for each sign and exponent in the first 12 bits of a float64. Zero gives zero.
_IBM_POWERS = np.clip((np.arange(2048) - 1019) // 4 + 64, 0, 127)
_IBM_FIRST_BYTES = np.append(_IBM_POWERS, np.where(_IBM_POWERS, _IBM_POWERS + 128, 0))


def _from_ibm(words: Array) -> Array:
    words = words.astype(np.int64)
    return (words & 0xFFFFFF) * _IBM_SCALES[words >> 24]


def _to_ibm(values: Array) -> Array:
    """Round to the nearest. Only a fraction with leading zeros is rounded, so none can carry."""
    exact = values.astype(np.float32, copy=False).astype(np.float64)
    first_bytes = _IBM_FIRST_BYTES[(exact.view(np.int64) >> 52) & 0xFFF]
    return np.rint(exact / _IBM_SCALES[first_bytes]).astype(np.int64) | (first_bytes << 24)


def _by_rows(convert: Callable[[Array], Array], rows: Array, dtype: np.dtype) -> Array:
    result = np.empty(rows.shape, dtype)
    step = max(_CACHED_SAMPLES // rows.shape[1], 1)
    for first in range(0, len(rows), step):
        result[first : first + step] = convert(rows[first : first + step])
    return result
