"""The search of a library for the shortest description."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from skseis._accel.threads import progress, thread_imap
from skseis._random.best_basis.criterion import Bounds, Criterion, batches_of
from skseis._random.best_basis.library import make_basis
from skseis._typing import Array

_TIE = 1e-9  # in bits for each sample: more than rounding, and less than any real difference


@dataclass(frozen=True)
class Choice:
    """What a search found for the items of a stack."""

    lengths: Array  # the shortest in each basis, of shape (n_bases, n_items)
    winners: Array  # each item's position in the library
    counts: Array  # each item's number of terms
    curve: Array  # the winners' lengths with 0, 1, 2, ... terms, summed over the items


def search(
    stack: Array, library: Mapping[str, float], bounds: Bounds, n_threads: int | None, verbose: bool
) -> Choice:
    """Find the basis and the number of terms that describe each item in fewest bits."""
    parts = batches_of(len(stack), stack.shape[1:], n_threads)
    if len(parts) == 1:
        return _search_batch(Criterion(stack, bounds), library, n_threads, verbose)

    def search_part(part: slice) -> Choice:
        return _search_batch(Criterion(stack[part], bounds), library, 1, False)

    choices = list(
        progress(thread_imap(search_part, parts, n_threads), "Traces", verbose, len(parts))
    )
    n_points = min(len(choice.curve) for choice in choices)
    return Choice(
        np.hstack([choice.lengths for choice in choices]),
        np.hstack([choice.winners for choice in choices]),
        np.hstack([choice.counts for choice in choices]),
        np.sum([choice.curve[:n_points] for choice in choices], axis=0),
    )


def _search_batch(
    criterion: Criterion, library: Mapping[str, float], n_threads: int | None, verbose: bool
) -> Choice:
    def describe(name: str) -> tuple[Array, Array]:
        coefs, _ = make_basis(name).analyse(criterion.items)
        curves = criterion.curves(coefs)
        curves += library[name]
        return curves, criterion.best_counts(curves)

    n_items = len(criterion.items)
    lengths, shortest = np.empty((len(library), n_items)), np.full(n_items, np.inf)
    winners, best_counts = np.zeros((2, n_items), int)
    best_curves = np.empty((n_items, criterion.n_points))
    results = progress(thread_imap(describe, library, n_threads), "Bases", verbose, len(library))
    for position, (curves, counts) in enumerate(results):
        lengths[position] = curves[np.arange(n_items), counts]
        wins = lengths[position] < shortest - _TIE * criterion.n_live
        shortest[wins], winners[wins] = lengths[position, wins], position
        best_counts[wins], best_curves[wins] = counts[wins], curves[wins]
    return Choice(lengths, winners, best_counts, best_curves.sum(axis=0))
