"""Arrays larger than memory, in overlapping blocks of whole traces."""

from skseis._blocks.transform import transform_blocks

__all__ = ["transform_blocks"]
