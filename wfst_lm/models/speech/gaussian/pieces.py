"""A corpus of recordings as the utterances that learning samples: features, cut at pauses."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.features import FeatureTransform, extract_features
from wfst_lm.acoustic.frontends.offsets import channel_offsets
from wfst_lm.acoustic.frontends.pauses import Extent, cut_recording, levels_from_edges
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import Spelling
from wfst_lm.models.speech.material import Piece, Speech
from wfst_lm.options.features import FeatureOptions
from wfst_lm.workers import Map

_CEPSTRA = 11
"""The higher ones tell more of the voice than of the phone, and units would follow them."""


@dataclass(frozen=True, eq=False)
class GaussianSpeech(Speech[Piece[Floats], FeatureTransform]):
    phones: PhoneHmms | None = None
    """The model to start from, if there is one."""
    engine: str = "fused"
    transducer: Transducer | None = None
    """The user's own, which each regenerated lattice goes through."""
    known_words: Mapping[Spelling, int] = dataclasses.field(default_factory=dict)
    inherited: Arrays | None = None
    """The acoustic model of the run that this one continues."""
    has_fine_units: bool = False
    """Whether it gets many units at once, and keeps them. In a few minutes of fluent speech, the
    evidence would merge them into a handful, and the language model would then delete those."""

    @cached_property
    def frames(self) -> tuple[Floats, ...]:
        return tuple(piece.frames for piece in self.pieces)

    @property
    def statics(self) -> int:
        """How many of the leading dimensions are not deltas."""
        return int(self.transform.projection.shape[1])

    @property
    def spoken(self) -> list[int]:
        """The pieces that have frames."""
        return np.flatnonzero(self.lengths).tolist()


class Recordings(NamedTuple):
    frames: list[Floats]
    extents: list[list[Extent]]
    """Where each recording's pieces lie."""
    transform: FeatureTransform


def whole_recordings(
    corpus: SpeechCorpus, options: FeatureOptions, map: Map, transform: FeatureTransform | None
) -> Recordings:
    """Each recording's features, with the channel's offset taken from each of its pieces."""
    features = extract_features(corpus, options, map, transform, cepstra=_CEPSTRA)
    transform, frames = features.transform, [np.array(each) for each in features.frames]
    levels, statics = features.levels, transform.projection.shape[1]
    if levels is None and transform.normalised:
        levels = levels_from_edges([each[:, :statics] for each in frames], transform.frame_rate)
    extents = [
        cut_recording(matrix, None if levels is None else levels[index], transform.frame_rate)
        or [Extent(0, 0)]
        for index, matrix in enumerate(frames)
    ]
    if transform.normalised:
        pieces = [(x, piece) for x, own in zip(frames, extents, strict=True) for piece in own]
        spoken = [x[y.begin + y.lead : y.end - y.trail, :statics] for x, y in pieces]
        for (matrix, piece), offset in zip(pieces, channel_offsets(spoken), strict=True):
            matrix[piece.begin : piece.end, :statics] -= offset
    return Recordings(frames, extents, transform)


def cut_speech(
    corpus: SpeechCorpus,
    options: FeatureOptions,
    map: Map = map,
    transform: FeatureTransform | None = None,
) -> GaussianSpeech:
    frames, extents, transform = whole_recordings(corpus, options, map, transform)
    ids, pieces = [], []
    for name, matrix, own in zip(corpus.ids, frames, extents, strict=True):
        ids += [name] * len(own)
        pieces += [Piece(each, matrix[each.begin : each.end]) for each in own]
    return GaussianSpeech(tuple(ids), tuple(pieces), transform)
