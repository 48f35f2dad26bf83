"""Lattice generation for a piece, through a loop of the current units."""

from typing import Any

import numpy as np

from wfst_lm.acoustic.frontends.pauses import SHORTEST_PAUSE, Extent
from wfst_lm.acoustic.lattices import Spans, segment_lattice
from wfst_lm.acoustic.units import SILENT_UNIT, Densities, Segments
from wfst_lm.lattice.record import Indices, Lattice
from wfst_lm.models.speech.gaussian.acoustics import Acoustics
from wfst_lm.models.speech.material import silent_lattice

BRIEF_PAUSE_COST = 100.0
"""It rules such pauses out wherever there is any other path."""
_SPACING = 0.06
"""Seconds between candidate boundaries where the unit model suggests none."""
_LONGEST = 0.4
"""Seconds that a unit may last, unless the unit model or the current path has it longer."""
BEAM = 5.0
"""Nats below the best path, after the acoustic scale."""


def regenerate(
    acoustics: Acoustics[Any],
    densities: Densities,
    piece: Extent,
    current: Segments | None,
    beam: float,
) -> Lattice:
    """The arcs near the best path through a loop of units, and those of the `current` path."""
    model, frame_rate = acoustics.model, acoustics.transform.frame_rate
    best = model.recognize(densities, acoustics.log_entry) if len(densities) else None
    if best is None:
        return silent_lattice(piece.begin / frame_rate, piece.end / frame_rate, acoustics.symbols)
    known = [best] if current is None else [best, current]
    boundaries = _boundaries(known, max(round(_SPACING * frame_rate), 1))
    spans = Spans.between(boundaries, round(_LONGEST * frame_rate), known)
    scores = model.segment_scores(densities, *spans)
    scores[is_brief_gap(*spans, len(densities), frame_rate), SILENT_UNIT] -= BRIEF_PAUSE_COST
    return segment_lattice(
        spans,
        scores,
        acoustics.symbols,
        frame_rate=frame_rate,
        first_frame=piece.begin,
        log_entry=acoustics.log_entry,
        beam=beam,
        keep=current,
    )


def is_brief_gap(begins: Indices, ends: Indices, length: int, frame_rate: float) -> np.ndarray:
    """Which spans lie inside a piece and are too short to be a pause."""
    return (begins > 0) & (ends < length) & (ends - begins < SHORTEST_PAUSE * frame_rate)


def _boundaries(known: list[Segments], spacing: int) -> Indices:
    """The boundaries of these labellings, and evenly spaced ones in the longer gaps between."""
    ends = np.unique(np.concatenate([segments.ends for segments in known]))
    gaps = np.diff(ends, prepend=0)
    parts = np.maximum(gaps // spacing, 1)
    remaining = np.repeat(np.cumsum(parts), parts) - np.arange(1, parts.sum() + 1)
    return np.append(0, ends.repeat(parts) - remaining * gaps.repeat(parts) // parts.repeat(parts))
