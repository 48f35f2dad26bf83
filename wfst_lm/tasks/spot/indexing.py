"""Making a corpus's index, and keeping it on disk for the next search."""

import hashlib

from wfst_lm.acoustic.frontends.encoded import word_frames
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.features import extract_features
from wfst_lm.formats.files.arrays import json_array, json_value
from wfst_lm.formats.files.cache import keep_arrays, kept_arrays
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.notes import collecting_notes, note
from wfst_lm.options.features import FeatureOptions
from wfst_lm.tasks.spot.index import Index
from wfst_lm.tasks.spot.tuning import TUNING
from wfst_lm.version import __version__

_SHELF = "indexes"


def index_of(corpus: SpeechCorpus, encoder: Encoder | None) -> Index:
    """The index of the encoder's frames, or else of MFCCs or the given matrices."""
    if corpus.kind != "audio" or not corpus.checksums:
        return _build(corpus, encoder)
    if kept := kept_arrays(_SHELF, _key(corpus, encoder)):
        note(*json_value(kept["notes"]))
        return Index(kept["vectors"], kept["levels"], kept["starts"], float(kept["rate"]))
    with collecting_notes() as notes:
        index = _build(corpus, encoder)
    note(*notes)
    keep_arrays(_SHELF, _key(corpus, encoder), {"notes": json_array(notes), **vars(index)})
    return index


def _build(corpus: SpeechCorpus, encoder: Encoder | None) -> Index:
    if encoder:
        return Index.of(*word_frames(corpus, encoder), encoder.frame_rate)
    features = extract_features(corpus, FeatureOptions())
    return Index.of(features.frames, features.levels, features.transform.frame_rate)


def _key(corpus: SpeechCorpus, encoder: Encoder | None) -> str:
    method = __version__, TUNING, encoder and encoder.key_of(corpus)
    content = corpus.recordings, corpus.speakers, sorted(corpus.checksums.items())
    return hashlib.sha256(repr((method, content)).encode()).hexdigest()
