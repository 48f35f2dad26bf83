"""From recordings to lattices, by a CTC model or by a model of `phones train`."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.features import extract_features
from wfst_lm.acoustic.phones.model import PhoneModel
from wfst_lm.acoustic.phones.recognition import recognize
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import blame, checksum
from wfst_lm.formats.objects import corpus_from_objects
from wfst_lm.lattice.corpus import LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.record import EPSILON, PAUSE, Arcs, Lattice
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.phones import RecognitionOptions
from wfst_lm.options.reading import InputOptions
from wfst_lm.workers import Workers

_PAUSE = 0.12
"""Seconds."""
_LEAST_NODES = 400
"""A recording is cut at a pause once its piece has this many nodes."""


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
    return replace(lattices, notes=(), choices={})


def recognizer_digest(name: str) -> str:
    if Path(name).is_file():
        return checksum(Path(name))
    return Encoder(name, recognizes=True).card.fingerprint


def cut_at_pauses(corpus: LatticeCorpus) -> LatticeCorpus:
    """Long lattices as several that share an id, so that each is resampled by itself."""
    ids, writer = [], PackWriter()
    for name, lattice in zip(corpus.ids, corpus, strict=True):
        lattice = _with_pauses(lattice)
        cuts = _cuts(lattice)
        for first, last in pairwise(cuts):
            ids.append(name)
            writer.append(_between(lattice, first, last))
    return replace(corpus, ids=tuple(ids), pack=writer.finish())


def _through_phones(corpus: SpeechCorpus, path: Path, workers: Workers) -> LatticeCorpus:
    model = PhoneModel.load(path)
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


def _with_pauses(lattice: Lattice) -> Lattice:
    """A long arc without a symbol is a pause, which no word may span."""
    assert lattice.times is not None
    source, target, label, _ = lattice.arcs
    is_pause = (label == EPSILON) & (lattice.times[target] - lattice.times[source] > _PAUSE)
    label = np.where(is_pause, PAUSE, label).astype(np.int32)
    return replace(lattice, arcs=lattice.arcs._replace(label=label))


def _cuts(lattice: Lattice) -> list[int]:
    """The first node, the last, and some that every path reaches by a pause."""
    source, target, label, _ = lattice.arcs
    count = len(lattice.final_cost)
    jumps = np.cumsum(
        np.bincount(source + 1, minlength=count) - np.bincount(target, minlength=count)
    )
    in_words = np.bincount(target[label != PAUSE], minlength=count)
    last = min(count - _LEAST_NODES, int(np.isfinite(lattice.final_cost).argmax()))
    cuts = [0]
    for node in np.flatnonzero((jumps == 0) & (in_words == 0)).tolist():
        if cuts[-1] + _LEAST_NODES <= node < last:
            cuts.append(node)
    return [*cuts, count - 1]


def _between(lattice: Lattice, first: int, last: int) -> Lattice:
    assert lattice.times is not None
    arcs = lattice.arcs.select(np.arange(*lattice.arcs.target.searchsorted([first, last], "right")))
    arcs = arcs._replace(source=arcs.source - first, target=arcs.target - first)
    final_cost = lattice.final_cost[first : last + 1].copy()
    if last < len(lattice.final_cost) - 1:
        final_cost[-1] = 0.0
    return Lattice(arcs, final_cost, lattice.symbols, lattice.times[first : last + 1])
