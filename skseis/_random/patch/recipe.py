"""The tuned numbers of the refinement."""

from dataclasses import dataclass
from typing import NamedTuple


class PassSizes(NamedTuple):
    """One Wiener filter's patches, and how many of their coefficients it filters jointly.

    The covers are the number of patches that hold a sample, along a lateral axis and along time.
    """

    n_traces: int
    n_periods: float
    lateral_cover: float
    time_cover: float
    n_joint: int


@dataclass(frozen=True)
class Recipe:
    """The defaults come from a search over field and synthetic records, at -3 to 12 dB.

    Attributes
    ----------
    line_passes, cube_passes : tuple of PassSizes
        Short patches, which follow crossing events, then long ones, which find faint ones.
    n_features, levelling, n_rounds
        Patches are clustered by the roots of `n_features` coefficients, so that weak ones count
        too, divided by their energy to the power `levelling`. K-means runs for `n_rounds`.
    n_rotated, faintest_rotated
        The most coefficients in a cluster's principal basis, and the least variance of one, in
        units of the noise. More would fit the pilot's own noise, and the cost is cubic.
    power_shares : tuple of float
        A coefficient's signal power is a sum of two estimates: the pilot's in this patch, and what
        the data has over its cluster beyond the noise. Only the latter has the weak parts that the
        pilot lost.
    lean : float
        A pass has the weight ``patch_size ** lean / noise_passed``. Above 1, long patches gain.
    """

    line_passes: tuple[PassSizes, ...] = (
        PassSizes(12, 1.5, 5.5, 2, 64),
        PassSizes(44, 1.8, 5, 4, 80),
    )
    cube_passes: tuple[PassSizes, ...] = (
        PassSizes(49, 1.1, 2.2, 2.2, 64),
        PassSizes(121, 1.3, 3.6, 2, 96),
    )
    n_features: int = 48
    levelling: float = 0.2
    n_rounds: int = 4
    n_rotated: int = 48
    faintest_rotated: float = 0.25
    power_shares: tuple[float, float] = (0.1, 0.7)
    lean: float = 1.75
