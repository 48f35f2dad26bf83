"""From recordings to lattices, by a CTC model or by a model of `phones train`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.features import extract_features
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.acoustic.phones.recognition import recognize
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import blame, checksum
from wfst_lm.formats.objects import corpus_from_objects
from wfst_lm.lattice.corpus import LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import EPSILON, PAUSE, Arcs, Lattice
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.phones import RecognitionOptions
from wfst_lm.options.reading import InputOptions
from wfst_lm.workers import Workers

_PAUSE = 0.12
"""Seconds."""


def recognized(corpus: SpeechCorpus, name: str, workers: Workers) -> LatticeCorpus:
    """A lattice for each recording."""
    if Path(name).is_file():
        return _through_phones(corpus, Path(name), workers)
    if corpus.kind != "audio":
        raise InputError(f"a CTC model takes audio, not {corpus.kind}")
    encoder = Encoder(name, recognizes=True, threads=workers.slots)
    analyses, card = encoder.analyse(corpus), encoder.card
    blank = np.where(np.arange(len(card.tokens)) == card.blank, 0.0, -100.0)[None]
    logits = {
        name: np.array(each.layers[0]) if len(each.layers[0]) else blank
        for name, each in zip(corpus.ids, analyses, strict=True)
    }
    options = InputOptions(format="ctc", blank=str(card.blank), frame_rate=encoder.frame_rate)
    lattices = corpus_from_objects(logits, options, table=dict(enumerate(card.tokens)))
    assert isinstance(lattices, LatticeCorpus)
    return replace(lattices, pack=_with_pauses(lattices.pack), notes=(), choices={})


def recognizer_digest(name: str) -> str:
    if Path(name).is_file():
        return checksum(Path(name))
    return Encoder(name, recognizes=True).card.fingerprint


def _through_phones(corpus: SpeechCorpus, path: Path, workers: Workers) -> LatticeCorpus:
    model = PhoneHmms.load(path)
    with blame(path):
        features = extract_features(corpus, FeatureOptions(), workers.map, model.transform)
    symbols, writer = model.names[1:], PackWriter()
    source, target, label = np.array([[0], [1], [PAUSE]], np.int32)
    silence = Lattice(
        Arcs(source, target, label, np.zeros(1)), np.r_[np.inf, 0], symbols, np.zeros(2)
    )
    for found in workers.map(
        partial(recognize, model, options=RecognitionOptions()), features.frames
    ):
        writer.append(found.lattice if found else silence)
    return LatticeCorpus(
        ids=corpus.ids, kind="lattices", symbols=symbols, pack=writer.finish(), notes=features.notes
    )


def _with_pauses(pack: LatticePack) -> LatticePack:
    """A long arc without a symbol is a pause, which no word may span."""
    source, target, label, _ = pack.arcs
    first = np.repeat(pack.node_offsets[:-1], np.diff(pack.arc_offsets))
    is_pause = (label == EPSILON) & (
        pack.times[first + target] - pack.times[first + source] > _PAUSE
    )
    return pack._replace(arcs=pack.arcs._replace(label=np.where(is_pause, PAUSE, label)))
