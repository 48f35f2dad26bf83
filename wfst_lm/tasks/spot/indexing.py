"""Making a corpus's index, and keeping it on disk for the next search."""

import hashlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from wfst_lm.acoustic.frontends.encoded import word_frames
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.features import extract_features
from wfst_lm.formats.files.arrays import json_array, json_value
from wfst_lm.formats.files.atomic import open_atomically
from wfst_lm.formats.files.cache import cache_folder
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.notes import collecting_notes, note
from wfst_lm.options.features import FeatureOptions
from wfst_lm.tasks.spot.index import Index
from wfst_lm.tasks.spot.tuning import TUNING
from wfst_lm.version import __version__
from wfst_lm.workers import Hardware

_INDEXES_KEPT = 8
"""Each added recording makes a new index, so the old ones must not pile up."""


def index_of(corpus: SpeechCorpus, encoder_name: str | None, hardware: Hardware) -> Index:
    encoder = Encoder(encoder_name, hardware=hardware) if encoder_name else None
    if corpus.kind != "audio" or not corpus.checksums:
        return _build(corpus, encoder)
    with suppress(Exception):  # zipfile and NumPy raise a dozen kinds on a damaged file.
        return _load(_path(corpus, encoder))
    with collecting_notes() as notes:
        index = _build(corpus, encoder)
    note(*notes)
    with suppress(OSError):  # Without a cache, the next search is only slower.
        _keep(_path(corpus, encoder), index, notes)
    return index


def _build(corpus: SpeechCorpus, encoder: Encoder | None) -> Index:
    if encoder:
        return Index.of(*word_frames(corpus, encoder), encoder.frame_rate)
    features = extract_features(corpus, FeatureOptions())
    return Index.of(features.frames, features.levels, features.transform.frame_rate)


def _path(corpus: SpeechCorpus, encoder: Encoder | None) -> Path:
    method = __version__, TUNING, encoder and (encoder.card.key, encoder.layers)
    content = corpus.recordings, corpus.speakers, sorted(corpus.checksums.items())
    digest = hashlib.sha256(repr((method, content)).encode()).hexdigest()
    return cache_folder() / "indexes" / f"{digest[:32]}.npz"


def _load(path: Path) -> Index:
    with path.open("rb") as stream, np.load(stream) as kept:
        index = Index(kept["vectors"], kept["levels"], kept["starts"], float(kept["rate"]))
        note(*json_value(kept["notes"]))
        return index


def _keep(path: Path, index: Index, notes: list[str]) -> None:
    with open_atomically(path) as stream:
        np.savez(stream, notes=json_array(notes), **vars(index))
    by_age = sorted(path.parent.glob("*.npz"), key=lambda kept: kept.stat().st_mtime)
    for outdated in by_age[:-_INDEXES_KEPT]:
        outdated.unlink()
