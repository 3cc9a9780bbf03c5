"""Where the primaries end and the multiples begin, in a Radon panel. Moveouts are in periods."""

import numpy as np
from scipy import ndimage

from skseis._signal.grid import interpolate, piece_centres, piece_means
from skseis._signal.robust import divide
from skseis._typing import Array

WORST_CORRECTION = 2.7  # no primary is looked for further from flat
RESOLUTION = 0.5  # events whose moveouts differ by less cannot be told apart
_WIDEST_MARGIN = 1.4  # beyond the primaries, if their energy keeps falling so far
_FALL = 0.3  # from one curve to the next, on the flank of the primaries
_SCATTER = 0.05  # of the primaries' peak, down to which their fast flank is mirrored
_STEADY = 0.1  # the rms by which the track strays from flat, even if the primaries do not
_WANDER = 2.0  # the margin grows by this much of any greater rms
_PRESENT = 0.05  # of the mean energy: a weaker event is half as good a sign of the primaries
# Costs of the track, in units of an event's reward, for each period of: moveout toward the
# multiples; moveout either way; and change in moveout.
_LATE_COST, _STRAY_COST, _TURN_COST = 0.15, 0.02, 1.0
_HELD = 5  # periods in time, over which the cut keeps clear of the slowest primary


def automatic_cut(energies: Array, moveouts: Array, period: float) -> Array:
    """Return the cut at each time of a panel, whose `period` is in its own samples.

    The primaries are a track that goes on through the record, on the fast side of all else. The cut
    follows it at a margin, which is the wider the more they scatter.
    """
    length, step = max(round(period), 1), moveouts[1] - moveouts[0]
    pieces, is_near = piece_means(energies, length), np.abs(moveouts) <= WORST_CORRECTION
    track = _track_primaries(pieces[is_near], moveouts[is_near])
    present = np.sqrt(pieces[is_near].sum(axis=0))
    wander = np.sqrt(divide(present @ track**2, present.sum()))

    reach = round(_WIDEST_MARGIN / step)
    steps = np.rint((moveouts[:, None] - track) / step).astype(int).clip(-reach - 1, reach + 1)
    profile = np.bincount(steps.ravel() + reach + 1, pieces.ravel(), 2 * reach + 3)
    slower, faster = profile[reach + 1 :], profile[reach + 1 :: -1]
    valley = int(np.ceil(RESOLUTION / step))
    # No multiple is faster than the primaries, so that side shows how far they scatter.
    while valley < reach and (
        slower[valley + 1] < _FALL * slower[valley] or faster[valley] > _SCATTER * faster[0]
    ):
        valley += 1
    margin = max(step * (valley - 0.5), RESOLUTION + _WANDER * (wander - _STEADY))
    cut = margin + ndimage.maximum_filter1d(np.where(track < RESOLUTION, 0, track), _HELD)
    return interpolate(cut, piece_centres(energies.shape[1], length), energies.shape[1], 0)


def _track_primaries(energies: Array, moveouts: Array) -> Array:
    """Return the moveout at each time along the path that earns most, by Viterbi's method."""
    presence = divide(energies, energies + _PRESENT * energies.sum(axis=0).mean())
    rewards = presence.T - _LATE_COST * moveouts.clip(0) - _STRAY_COST * np.abs(moveouts)
    costs = _TURN_COST * np.abs(moveouts[:, None] - moveouts)
    totals, origins = np.zeros(len(moveouts)), []
    for reward in rewards:
        options = totals - costs
        origins.append(options.argmax(axis=1))
        totals = options.max(axis=1) + reward
    path = [totals.argmax()]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return moveouts[path[::-1]]
