"""Neighbouring traces that are filtered together."""

from dataclasses import dataclass

from skseis._typing import Array


@dataclass(frozen=True)
class Piece:
    """A box of neighbouring traces: their indices in a file or batch, their samples, and a name.

    `offsets` are in metres, if the headers give any that differ.
    """

    traces: Array
    values: Array
    place: str
    offsets: Array | None = None

    @property
    def live_share(self) -> float:
        return float(self.values.any(axis=-1).mean())
