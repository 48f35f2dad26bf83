"""Back-off as failure (φ) arcs, as ε arcs, or expanded exactly into ordinary arcs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfst_lm.fst.tokens import PHI
from wfst_lm.lattice.pack import gather_ranges, offsets_of
from wfst_lm.lattice.record import Floats, Indices

END = -1
"""The label of an arc that stands for its source's final weight."""
_BLOCK = 8
"""Larger blocks make an exact acceptor larger, and composition with it quicker."""


class WeightedArcs(NamedTuple):
    source: Indices
    label: Indices
    probability: Floats
    target: Indices

    @classmethod
    def broadcast(
        cls, source: ArrayLike, label: ArrayLike, probability: ArrayLike, target: ArrayLike
    ) -> "WeightedArcs":
        return cls(*map(np.ravel, np.broadcast_arrays(source, label, probability, target)))

    @classmethod
    def join(cls, parts: list["WeightedArcs"]) -> "WeightedArcs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, chosen: np.ndarray) -> "WeightedArcs":
        return WeightedArcs(*(column[chosen] for column in self))


class BackoffAcceptor(NamedTuple):
    """A deterministic acceptor with failure arcs, which are labelled `PHI`."""

    arcs: WeightedArcs
    """Sorted by source, then label. An arc of probability 0 only keeps `PHI` from being taken."""
    states: int
    start: int


def with_phi_arcs(acceptor: BackoffAcceptor) -> WeightedArcs:
    """The φ form: the arcs as they are, with every state's final weight worked out."""
    arcs = acceptor.arcs
    ends, backoffs = arcs.take(arcs.label == END), arcs.take(arcs.label == PHI)
    final = np.zeros(acceptor.states)
    final[ends.source] = ends.probability
    while len((ready := backoffs.take(final[backoffs.target] > 0)).source):
        own = final[ready.source]
        backoffs = backoffs.take(final[backoffs.target] == 0)
        final[ready.source] = np.where(own > 0, own, ready.probability * final[ready.target])
    states = np.flatnonzero(final)
    finals = WeightedArcs.broadcast(states, END, final[states], states)
    return WeightedArcs.join([arcs.take(arcs.label != END), finals])


def with_epsilon_arcs(acceptor: BackoffAcceptor) -> WeightedArcs:
    """The ε approximation, in which a path may back off when it need not."""
    arcs = acceptor.arcs.take(acceptor.arcs.probability > 0)
    return arcs._replace(label=np.where(arcs.label == PHI, 0, arcs.label))


def with_exact_arcs(acceptor: BackoffAcceptor, most_arcs: float) -> WeightedArcs | None:
    """The exact form, with one path for each string, or None if it exceeds `most_arcs`."""
    is_backoff = acceptor.arcs.label == PHI
    backoffs, arcs = acceptor.arcs.take(is_backoff), acceptor.arcs.take(~is_backoff)
    lower, twin = np.full(acceptor.states, -1), np.full(acceptor.states, -1)
    weight = np.zeros(acceptor.states)
    backing = backoffs.source
    lower[backing], weight[backing] = backoffs.target, backoffs.probability
    twin[backing] = acceptor.states + np.arange(len(backing))
    chained = backing[twin[lower[backing]] >= 0]
    parts = [
        arcs,
        WeightedArcs.broadcast(backing, 0, weight[backing], twin[backing]),
        WeightedArcs.broadcast(twin[chained], 0, weight[lower[chained]], twin[lower[chained]]),
    ]

    span = arcs.label.max() - END + 1
    overriding = arcs.take(lower[arcs.source] >= 0)
    overridden = np.searchsorted(
        arcs.source * span + arcs.label, lower[overriding.source] * span + overriding.label
    )
    level = _Level(arcs, backing, overriding.source, overridden, acceptor.states + len(backing))
    while len(level.askers) and sum(len(part.source) for part in parts) <= most_arcs:
        allowed, blocks, level = _climb(level, lower)
        parts += [allowed._replace(source=twin[allowed.source]), blocks]
    if sum(len(part.source) for part in parts) > most_arcs:
        return None
    exact = WeightedArcs.join(parts)
    return exact.take(exact.probability > 0)


class _Level(NamedTuple):
    """One level of every state's tree."""

    items: WeightedArcs
    """The states' own arcs at the bottom; higher up, ε arcs to blocks. Sorted by source."""
    askers: Indices
    """The states whose twins are unfinished."""
    barred_for: Indices
    barred: Indices
    """Pairs of an asker and an item of its lower state that holds one of the asker's labels."""
    next_state: int


def _climb(level: _Level, lower: Indices) -> tuple[WeightedArcs, WeightedArcs, _Level]:
    """The items that share a block with a barred one, the blocks' own arcs, and the next level."""
    items, askers, barred_for, barred, next_state = level
    size = len(items.source)
    counts = np.bincount(items.source, minlength=len(lower))
    first = offsets_of(counts)
    opens = (np.arange(size) - first[items.source]) % _BLOCK == 0
    block, starts = np.cumsum(opens) - 1, np.flatnonzero(opens)

    # A tree's top block is never entered, so it is opened whether or not it holds a barred item.
    held = counts[lower[askers]]
    topmost, askers = askers[(held > 0) & (held <= _BLOCK)], askers[held > _BLOCK]
    pairs = [barred_for * size + block[barred], topmost * size + block[first[lower[topmost]]]]
    opened_for, opened = np.divmod(np.unique(np.concatenate(pairs)), max(size, 1))
    offsets, members = gather_ranges(np.append(starts, size), opened)
    asker = np.repeat(opened_for, np.diff(offsets))
    free = ~np.isin(asker * size + members, barred_for * size + barred)
    allowed = items.take(members[free])._replace(source=asker[free])

    goes_on = np.isin(items.source[starts], lower[askers])
    number = np.cumsum(goes_on) - 1
    blocks = items._replace(source=next_state + number[block]).take(goes_on[block])
    owners = items.source[starts[goes_on]]
    higher = WeightedArcs.broadcast(owners, 0, 1.0, next_state + np.arange(len(owners)))
    still = goes_on[opened]
    above = _Level(
        higher, askers, opened_for[still], number[opened[still]], next_state + len(owners)
    )
    return allowed, blocks, above
