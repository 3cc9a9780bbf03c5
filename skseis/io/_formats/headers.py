"""Fields of trace headers, and text headers."""

import difflib
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from numbers import Integral

import numpy as np
import segyio
from numpy.typing import ArrayLike

from skseis._typing import Array
from skseis.io._formats.samples import Endian

TRACE_HEADER_SIZE = 240
TEXT_SIZE = 3200
_LINE_LENGTH = 80
_LAST_FREE_CARD = 38  # the last two name the revision and end the header
_BLANK_CARD = r"(C ?\d{0,2})?[\s\0]*"
_ENCODINGS = ("cp037", "latin-1")  # EBCDIC and ASCII
_ALIASES = {"inline": 189, "crossline": 193, "shot": 9, "ffid": 9, "channel": 13, "cmp": 21}


@dataclass(frozen=True)
class Field:
    """An integer in a trace header, at a `byte` counted from 1 as the standard does."""

    byte: int
    width: int
    signed: bool = True

    def __str__(self) -> str:
        return f"bytes {self.byte}-{self.byte + self.width - 1}"

    def get(self, headers: Array, endian: Endian) -> Array:
        """Return the field's value in each row of header bytes."""
        stored = np.ascontiguousarray(headers[:, self._columns]).view(self._dtype(endian))
        return stored[:, 0].astype(np.int64)

    def put(self, headers: Array, endian: Endian, values: ArrayLike) -> None:
        """Store one value, or one for each row of header bytes."""
        wanted = np.ravel(values)
        if wanted.dtype.kind in "iuf" and len(wanted) in (1, len(headers)):
            with np.errstate(invalid="ignore"):
                stored = wanted.astype(self._dtype(endian))
            if np.array_equal(stored, wanted):
                headers[:, self._columns] = stored[:, None].view(np.uint8)
                return
        raise ValueError(
            f"The values for {self} of the trace headers are not valid: pass one whole number "
            f"that fits in {self.width} bytes, or one for each of the {len(headers):,} traces."
        )

    @property
    def _columns(self) -> slice:
        return slice(self.byte - 1, self.byte - 1 + self.width)

    def _dtype(self, endian: Endian) -> np.dtype:
        return np.dtype(
            f"{'>' if endian == 'big' else '<'}{'i' if self.signed else 'u'}{self.width}"
        )


TRACE_CODE = Field(29, 2)
SAMPLE_COUNT = Field(115, 2, signed=False)
SAMPLE_INTERVAL = Field(117, 2, signed=False)
DELAY, TIME_SCALAR = Field(109, 2), Field(215, 2)
WEIGHT = Field(169, 2)  # N, where one unit of a sample stands for 2**-N volts
LARGEST_SHORT = 2**16 - 1


def short_field(value: float) -> int:
    """Round a count or an interval for a field of two bytes, which is blank if it cannot fit."""
    return round(value) if value <= LARGEST_SHORT else 0


def factors_of(scalars: Array) -> Array:
    """Return what the scalars of SEG-Y multiply by: a negative one divides, and 0 means 1."""
    return np.maximum(np.abs(scalars), 1.0) ** np.sign(scalars)


def find_field(key: str | int) -> Field:
    """Look up a name of SU or segyio, a byte position, or a position and width such as "233:2"."""
    standard = _standard_fields()
    if isinstance(key, str) and key in standard:  # the usual case, met for every gather
        return standard[key]
    if isinstance(key, str | Integral):
        word = _simplify(str(key))
        if word in standard:
            return standard[word]
        if place := re.fullmatch(r"([0-9]{1,3})(?::([124]))?", word):
            field = Field(int(place[1]), int(place[2] or 4))
            if 1 <= field.byte <= TRACE_HEADER_SIZE + 1 - field.width:
                return field
    close = difflib.get_close_matches(_simplify(str(key)), filter(str.isalpha, standard), n=1)
    raise ValueError(
        f"{key!r} is not a trace header field: pass a name such as "
        f"{close[0] if close else 'fldr, cdp or offset'}, or a byte position from 1 to 237."
    )


def width_hint(fields: Iterable[Field]) -> str:
    """Return a sentence for a key that may be half of what the user meant."""
    for field in fields:
        if field.width == 2:
            return f" Byte {field.byte} starts a 2-byte field; for 4 bytes write {field.byte}:4."
    return ""


def _simplify(name: str) -> str:
    return name.strip().lower().replace("_", "")


@cache
def _standard_fields() -> dict[str, Field]:
    """Map each name and position that segyio knows to its field, which ends at the next."""
    starts = sorted(set(segyio.tracefield.keys.values()))
    ends = [*starts[1:], TRACE_HEADER_SIZE + 1]
    fields = {start: Field(start, end - start) for start, end in zip(starts, ends, strict=True)}
    fields |= {field.byte: field for field in (SAMPLE_COUNT, SAMPLE_INTERVAL)}
    su_names = {name: byte for name, byte in vars(segyio.su).items() if isinstance(byte, int)}
    names = su_names | segyio.tracefield.keys | _ALIASES | {str(byte): byte for byte in fields}
    return {_simplify(name): fields[byte] for name, byte in names.items() if byte in fields}


def decode_text(raw: bytes) -> str:
    """Decode as EBCDIC or ASCII, whichever gives more letters, digits and spaces."""
    readings = [raw.decode(encoding) for encoding in _ENCODINGS]
    return max(readings, key=lambda text: len(re.findall("[A-Za-z0-9 ]", text)))


def is_text(raw: bytes) -> bool:
    """Tell whether the bytes are plain text throughout, which no real trace header is."""
    return re.fullmatch(r"[ -~\r\n\t]+", decode_text(raw)) is not None


def text_lines(raw: bytes) -> list[str]:
    """Return the lines of a text header, with a space for each control character."""
    text = decode_text(raw)
    lines = re.findall(f"([^\n]{{1,{_LINE_LENGTH}}})\r?\n?", text)
    return ["".join(c if c.isprintable() else " " for c in line).rstrip() for line in lines]


def encode_text(lines: list[str], revision: int) -> bytes:
    """Make the 40 numbered EBCDIC lines of a text header."""
    label = "SEG Y REV1" if revision == 1 else "SEG-Y_REV2.0"
    lines = [*lines, *[""] * (_LAST_FREE_CARD - len(lines)), label, "END TEXTUAL HEADER"]
    cards = [f"C{number:2} {line}".ljust(_LINE_LENGTH) for number, line in enumerate(lines, 1)]
    return "".join(cards).encode(_ENCODINGS[0], "replace")


def with_history(file_header: bytes, line: str) -> bytes | None:
    """Put `line` in the blank cards of a text header, after its text; None if none is blank."""
    raw = file_header[:TEXT_SIZE]
    text = decode_text(raw)
    encoding = "cp037" if not raw.strip(b"\0") or text == raw.decode("cp037") else "latin-1"
    starts = range(0, TEXT_SIZE, _LINE_LENGTH)
    is_blank = [bool(re.fullmatch(_BLANK_CARD, text[at : at + _LINE_LENGTH])) for at in starts]
    last_used = max((n for n in range(_LAST_FREE_CARD) if not is_blank[n]), default=-1)
    blank = [n for n in range(len(starts)) if is_blank[n]]
    cards = [n for n in blank if n > last_used] or blank[-1:]
    header, width = bytearray(file_header), _LINE_LENGTH - 6  # a card's label, and a line's end
    for card, words in zip(
        cards, textwrap.wrap(line, width, max_lines=len(cards) or 1), strict=False
    ):
        new = f"C{card + 1:2} {words:{width}}".encode(encoding, "replace")
        header[starts[card] : starts[card] + len(new)] = new
    return bytes(header) if cards else None
