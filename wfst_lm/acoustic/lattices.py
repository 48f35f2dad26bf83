"""Lattice generation from segment scores, with beam pruning."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.units import SILENT_UNIT, Segments
from wfst_lm.compiled import kernel
from wfst_lm.lattice.record import PAUSE, Arcs, Floats, Indices, Lattice


class Spans(NamedTuple):
    """Stretches of frames that a unit may cover, sorted by begin, then end."""

    begins: Indices
    ends: Indices

    @classmethod
    def between(cls, boundaries: Indices, longest: int, also: Sequence[Segments] = ()) -> "Spans":
        """Spans of up to `longest` frames between sorted boundaries, and those of `also`."""
        reach = np.searchsorted(boundaries, boundaries + longest, side="right")
        counts = reach - np.arange(1, len(boundaries) + 1)
        first = np.repeat(np.arange(len(boundaries)), counts)
        last = np.repeat(reach - np.cumsum(counts), counts) + np.arange(len(first))
        base = boundaries[-1] + 1
        keys = [boundaries[first] * base + boundaries[last]]
        keys += [segments.begins * base + segments.ends for segments in also]
        return cls(*np.divmod(np.unique(np.concatenate(keys)), base))

    def find(self, segments: Segments) -> Indices:
        """The position of each segment, all of which must be among the spans."""
        base = self.ends.max() + 1
        return np.searchsorted(
            self.begins * base + self.ends, segments.begins * base + segments.ends
        )


def segment_lattice(
    spans: Spans,
    scores: Floats,
    symbols: tuple[str, ...],
    *,
    frame_rate: float,
    first_frame: int = 0,
    log_entry: Floats | None = None,
    beam: float = np.inf,
    keep: Segments | None = None,
) -> Lattice:
    """The lattice with an arc of cost −`scores[i, k]` for unit k over span i.

    An arc stays if the best path through it has a log posterior within `beam` of the best path's,
    where entering unit k adds `log_entry[k]`, or if it is one of `keep`. The spans must hold a
    path from frame 0 to their last end.
    """
    length = int(spans.ends.max())
    entry = np.zeros(scores.shape[1]) if log_entry is None else log_entry
    kept = _within_beam(spans.begins, spans.ends, scores, entry, length, beam)
    if keep is not None:
        kept[spans.find(keep), keep.units] = True
    span, unit = _connected_arcs(spans.begins, spans.ends, scores, kept, length)
    if len(span) == 0:
        raise ValueError("no sequence of units covers these frames")
    order = np.argsort(spans.ends[span], kind="stable")
    span, unit = span[order], unit[order]
    is_node = np.zeros(length + 1, bool)
    is_node[0] = is_node[spans.ends[span]] = True
    node = np.cumsum(is_node, dtype=np.int32) - np.int32(1)
    label = np.where(unit == SILENT_UNIT, PAUSE, unit - 1).astype(np.int32)
    arcs = Arcs(node[spans.begins[span]], node[spans.ends[span]], label, -scores[span, unit])
    final_cost = np.full(node[-1] + 1, np.inf)
    final_cost[-1] = 0
    return Lattice(arcs, final_cost, symbols, (first_frame + np.flatnonzero(is_node)) / frame_rate)


@kernel
def _within_beam(
    begins: Indices, ends: Indices, scores: Floats, log_entry: Floats, length: int, beam: float
) -> np.ndarray:
    # forward[begin] + score + entry + backward[end] ≥ forward[length] − beam, by best paths
    best = np.full(len(begins), -np.inf)
    forward, backward = np.full(length + 1, -np.inf), np.full(length + 1, -np.inf)
    forward[0] = backward[length] = 0.0
    for span in range(len(begins)):
        for unit in range(len(log_entry)):
            best[span] = max(best[span], scores[span, unit] + log_entry[unit])
        forward[ends[span]] = max(forward[ends[span]], forward[begins[span]] + best[span])
    for span in range(len(begins) - 1, -1, -1):
        backward[begins[span]] = max(backward[begins[span]], best[span] + backward[ends[span]])
    kept = np.zeros(scores.shape, np.bool_)
    for span in range(len(begins)):
        needed = forward[length] - beam - 1e-6 - forward[begins[span]] - backward[ends[span]]
        if best[span] >= needed:
            for unit in range(len(log_entry)):
                kept[span, unit] = scores[span, unit] + log_entry[unit] >= needed
    return kept


@kernel
def _connected_arcs(
    begins: Indices, ends: Indices, scores: Floats, kept: np.ndarray, length: int
) -> tuple[Indices, Indices]:
    """The spans and units of the kept, possible arcs that lie on a complete path."""
    counts = np.zeros(len(begins), np.int64)
    reached, finishing = np.zeros(length + 1, np.bool_), np.zeros(length + 1, np.bool_)
    reached[0] = finishing[length] = True
    for span in range(len(begins)):
        if reached[begins[span]]:
            for unit in range(scores.shape[1]):
                counts[span] += kept[span, unit] and scores[span, unit] > -np.inf
            reached[ends[span]] |= counts[span] > 0
    total = 0
    for span in range(len(begins) - 1, -1, -1):
        counts[span] *= finishing[ends[span]]
        finishing[begins[span]] |= counts[span] > 0
        total += counts[span]
    spans, units = np.empty(total, np.int64), np.empty(total, np.int64)
    arc = 0
    for span in range(len(begins)):
        for unit in range(scores.shape[1] if counts[span] else 0):
            if kept[span, unit] and scores[span, unit] > -np.inf:
                spans[arc], units[arc] = span, unit
                arc += 1
    return spans, units
