"""A corpus of recordings as the utterances that learning samples: features, cut at pauses."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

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


def cut_speech(
    corpus: SpeechCorpus,
    options: FeatureOptions,
    map: Map = map,
    transform: FeatureTransform | None = None,
) -> GaussianSpeech:
    features = extract_features(corpus, options, map, transform, cepstra=_CEPSTRA)
    frame_rate = features.transform.frame_rate
    all_levels, statics = features.levels, features.transform.projection.shape[1]
    if all_levels is None and features.transform.normalised:
        all_levels = levels_from_edges([each[:, :statics] for each in features.frames], frame_rate)
    ids, pieces, frames = [], [], []
    for index, (name, matrix) in enumerate(zip(corpus.ids, features.frames, strict=True)):
        levels = None if all_levels is None else all_levels[index]
        for piece in cut_recording(matrix, levels, frame_rate) or [Extent(0, 0)]:
            ids.append(name)
            pieces.append(piece)
            frames.append(np.array(matrix[piece.begin : piece.end]))
    if features.transform.normalised:
        spoken = [
            matrix[piece.lead : len(matrix) - piece.trail, :statics]
            for matrix, piece in zip(frames, pieces, strict=True)
        ]
        for matrix, offset in zip(frames, channel_offsets(spoken), strict=True):
            matrix[:, :statics] -= offset
    return GaussianSpeech(tuple(ids), tuple(map(Piece, pieces, frames)), features.transform)
