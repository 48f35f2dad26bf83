"""Applying a phone model: labelling given segments, and finding phones and their lattices."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.lattices import Spans, segment_lattice
from wfst_lm.acoustic.phones.labels import LabelledRecording
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.acoustic.units import Densities, Segments
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import Arcs, Floats, Indices, Lattice
from wfst_lm.lattice.words import Interval
from wfst_lm.options.phones import ACOUSTIC_SCALE, RecognitionOptions

_SHORTEST_ALTERNATIVE, _LONGEST_ALTERNATIVE = 0.03, 0.3
"""Seconds. The best path's own phones may be of any length."""
_PIECE = 200
"""Phones of the best path in each piece of a lattice, which bounds the memory of making it."""
_EAGER_BONUS = 2.0
"""A second pass, with this many nats more for each phone, proposes further boundaries.

A node at every frame would be worse. Acoustic scores alone like to split a phone in two, and a
model that sums over paths counts each place of the split.
"""


class Recognition(NamedTuple):
    phones: list[Interval]
    lattice: Lattice
    """Its costs are unscaled acoustic nats: the bigram chose its arcs, but is not in them."""


def classify(model: PhoneHmms, recording: LabelledRecording) -> list[Interval]:
    """Each interval with its most probable phone, judged by its own frames alone."""
    densities = model.inventory.log_densities(recording.frames)
    scores = model.inventory.segment_scores(densities, *recording.spans)
    slots = np.argmax(ACOUSTIC_SCALE * scores + model.log_unigram, axis=1)
    return [
        interval._replace(label=model.names[slot])
        for interval, slot in zip(recording.intervals, slots, strict=True)
    ]


def recognize(model: PhoneHmms, frames: Floats, options: RecognitionOptions) -> Recognition | None:
    """The best phones under the bigram, and a lattice. None if no phone is short enough to fit."""
    densities = model.inventory.log_densities(frames)
    best, eager = (
        model.inventory.recognize(densities, (model.log_bigram + bonus) / options.acoustic_scale)
        for bonus in (options.insertion_bonus, options.insertion_bonus + _EAGER_BONUS)
    )
    if best is None or eager is None:
        return None
    rate = model.transform.frame_rate
    phones = [
        Interval(begin / rate, end / rate, model.names[slot])
        for begin, end, slot in np.column_stack([best.begins, *best]).tolist()
    ]
    boundaries = _boundaries(best.ends, eager.ends, max(round(_SHORTEST_ALTERNATIVE * rate), 1))
    return Recognition(phones, _joined(list(_pieces(model, densities, best, boundaries, options))))


def _boundaries(ends: Indices, others: Indices, shortest: int) -> Indices:
    """Times for a lattice's nodes: `ends`, and those `others` that leave room for a phone."""
    fixed = np.append(0, ends)
    following = np.searchsorted(fixed, others)
    room = np.minimum(fixed[following] - others, others - fixed[following - 1])
    room = np.minimum(room, np.diff(others, prepend=0))
    return np.union1d(fixed, others[room >= shortest])


def _pieces(
    model: PhoneHmms,
    densities: Densities,
    best: Segments,
    boundaries: Indices,
    options: RecognitionOptions,
) -> Iterator[Lattice]:
    rate = model.transform.frame_rate
    for first, last in pairwise([*range(0, len(best.ends), _PIECE), len(best.ends)]):
        begin, end = int(best.begins[first]), int(best.ends[last - 1])
        path = Segments(best.ends[first:last] - begin, best.units[first:last])
        inside = boundaries[(begin <= boundaries) & (boundaries <= end)] - begin
        spans = Spans.between(inside, round(_LONGEST_ALTERNATIVE * rate), [path])
        yield segment_lattice(
            spans,
            model.inventory.segment_scores(densities[begin:end], *spans),
            model.names[1:],
            frame_rate=rate,
            first_frame=begin,
            log_entry=(model.log_unigram + options.insertion_bonus) / options.acoustic_scale,
            beam=options.beam / options.acoustic_scale,
            keep=path,
        )


def _joined(pieces: Sequence[Lattice]) -> Lattice:
    """Lattices that each end at their last node, one after another."""
    starts = offsets_of([len(piece.final_cost) - 1 for piece in pieces]).tolist()
    shifted = [
        piece.arcs._replace(source=piece.arcs.source + start, target=piece.arcs.target + start)
        for piece, start in zip(pieces, starts[:-1], strict=True)
    ]
    times, final_cost = np.empty(starts[-1] + 1), np.full(starts[-1] + 1, np.inf)
    for piece, (first, last) in zip(pieces, pairwise(starts), strict=True):
        times[first : last + 1] = piece.times
    final_cost[-1] = 0
    arcs = Arcs(*map(np.concatenate, zip(*shifted, strict=True)))
    return Lattice(arcs, final_cost, pieces[0].symbols, times)
