"""Telling from the bits of 4-byte samples whether they are what a header says.

IBM floats, IEEE floats and integers all take four bytes, so a wrong format code leaves a file's
size right and only its amplitudes wrong.
"""

from dataclasses import replace
from typing import BinaryIO

import numpy as np

from skseis._typing import Array
from skseis.io._formats.layout import Layout, probed_traces, read_at
from skseis.io._formats.samples import IBM, IEEE, SEGY_CODES, SampleFormat

_INTEGER = SampleFormat("i", 4)
_STRETCH = 256  # samples taken from each probed trace
_FEWEST_VALUES = 200  # that tell one format from another beyond doubt
_FEWEST_DIGITS = 1000  # that give the share of a digit to within 1.6%


def check_sample_format(file: BinaryIO, layout: Layout) -> Layout:
    """Correct or refuse SEG-Y whose samples are surely mislabelled; note a doubt if they may be."""
    if layout.samples not in (IBM, IEEE, _INTEGER):
        return layout
    probed = _probe_traces(file, layout)
    words = _distinct(probed)
    if len(words) >= _FEWEST_VALUES:
        actual = _evident_format(words, layout.samples)
        # Traces with a DC bias each crowd into a narrow range, which may pass for IBM by chance.
        crossing = _distinct(probed[np.ptp(probed >> 31, axis=1) > 0])
        is_unproved = len(crossing) < _FEWEST_VALUES or not _are_like_ibm(crossing)
        if (layout.samples, actual) == (IEEE, IBM) and is_unproved:
            actual = IEEE
        if actual != layout.samples:
            raise ValueError(
                f"its header says {layout.samples}s, but its samples are {actual}s. Set the format "
                f"code at bytes 3225-3226 to {SEGY_CODES[actual]}, or give --format "
                f"{SEGY_CODES[actual]}"
            )
    if not layout.samples.is_integer:
        check_byte_order(file, layout)
    # Some recorders do write unnormalised IBM floats, so this much is no proof.
    if layout.samples != IBM or _count_unnormalised(words) <= 4 + len(words) / 50:
        return layout
    if _have_digits_of_ieee(words):
        return replace(layout, samples=IEEE).doubting(
            "its header says IBM floats, but their bits are those of IEEE floats, so it is read "
            "as IEEE. --format ibm reads it as labelled"
        )
    return layout.doubting(
        "it is read as IBM floats, as its header says, but many are not normalised. If they are "
        "really IEEE floats the amplitudes are wrong: then give --format ieee"
    )


def check_byte_order(file: BinaryIO, layout: Layout) -> None:
    """Refuse floats that make sense only in the other byte order than their headers."""
    words = _probe_words(file, layout)
    is_enough = len(words) >= _FEWEST_VALUES
    if is_enough and _are_floats(words.byteswap()) and not _are_floats(words):
        raise ValueError(
            f"its headers are {layout.endian}-endian, but its samples are not. Give --format "
            f"{'ibm' if layout.samples == IBM else 'ieee'}-swapped"
        )


def holds_floats(file: BinaryIO, layout: Layout) -> bool:
    """Tell whether the samples make sense as floats in the byte order of `layout`."""
    return _are_floats(_probe_words(file, layout))


def _probe_words(file: BinaryIO, layout: Layout) -> Array:
    return _distinct(_probe_traces(file, layout))


def _probe_traces(file: BinaryIO, layout: Layout) -> Array:
    """Return the bits in the middle of each probed trace."""
    count = min(layout.n_samples, _STRETCH)
    first = layout.start + layout.header_size + 4 * ((layout.n_samples - count) // 2)
    starts = (first + trace * layout.record_size for trace in probed_traces(layout))
    raw = b"".join(read_at(file, start, 4 * count) for start in starts)
    words = np.frombuffer(raw, np.dtype("u4").newbyteorder(layout.endian)).astype(np.uint32)
    return words.reshape(-1, count)


def _distinct(words: Array) -> Array:
    """Count each value once, so that a null does not rule."""
    return np.unique(words[words > 0])


def _evident_format(words: Array, stated: SampleFormat) -> SampleFormat:
    """Return the format that distinct `words` are sure to have, or else the `stated` one."""
    # Values of one sign, such as velocities, can crowd into any range and so prove nothing.
    if not 0.2 < np.mean(words >> 31) < 0.8:
        return stated
    magnitudes = np.abs(words.view(np.int32).astype(np.int64))
    if np.mean(magnitudes < 2**23) > 0.9:  # as floats, all would be NaN or next to zero
        return _INTEGER
    is_ibm = _are_like_ibm(words)
    if stated == _INTEGER:
        # As integers, floats never come near zero when they change sign.
        return stated if magnitudes.min() < 2**29 else IBM if is_ibm else IEEE
    return IBM if is_ibm else stated


def _are_like_ibm(words: Array) -> bool:
    """Across a whole power of four, a twelfth of IEEE floats seem to be unnormalised IBM floats."""
    return not _count_unnormalised(words) and len(np.unique((words >> 24) & 0x7F)) > 2


def _count_unnormalised(words: Array) -> int:
    """Count the words that, as IBM floats, have a fraction with a leading zero digit."""
    fractions = words & 0xFFFFFF
    return int(np.count_nonzero((fractions > 0) & (fractions < 2**20)))


def _have_digits_of_ieee(words: Array) -> bool:
    """Judge by the leading hexadecimal digit of what would be an IBM fraction.

    By Benford's law a quarter of IBM floats start with 8 or more, and fewer if unnormalised. In an
    IEEE float that digit starts with the exponent's last bit, so half do, and a twelfth with 0.
    """
    digits = (words >> 20) & 0xF
    is_even = 0.4 < np.mean(digits >= 8) < 0.6 and 0.03 < np.mean(digits == 0) < 0.2
    return bool(len(words) >= _FEWEST_DIGITS and is_even and _are_floats(words))


def _are_floats(words: Array) -> bool:
    """Tell real floats from swapped ones, whose exponents are random or all at the bottom."""
    if not len(words):
        return False
    lower, upper = np.percentile((words >> 23) & 0xFF, [25, 75])
    return bool(lower > 1 and upper - lower < 40)
