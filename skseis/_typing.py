"""Type aliases."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]
PerAxis: TypeAlias = int | Sequence[int]
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
