"""An acoustic model that is never refitted: a CTC model, or a model of `phones train`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np

from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.features import extract_features
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.acoustic.phones.recognition import recognize
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import blame, checksum
from wfst_lm.formats.objects import corpus_from_objects
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import EPSILON, PAUSE
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.models.nested.initialisation import FixedMaterial
from wfst_lm.models.nested.source import FixedSource, LatticeSource
from wfst_lm.models.nested.weighing import saved_weights
from wfst_lm.models.source import Learned, Prepared
from wfst_lm.models.speech.material import silent_lattice
from wfst_lm.models.supervision import Supervision
from wfst_lm.notes import note
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.learning import Settings
from wfst_lm.options.phones import RecognitionOptions
from wfst_lm.options.reading import InputOptions
from wfst_lm.options.search import Engine
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Hardware, Workers

_PAUSE = 0.12
"""Seconds."""
_BLANK = "<ctc_blank>"
_DIGEST = "recognizer_digest"


class Recognizer(FixedSource[SpeechCorpus]):
    name = "recognizer"
    takes = FixedSource.takes | {"recognizer"}
    refuses: ClassVar = {
        "annotations": "--annotations teaches our own acoustic model, so it does not go with "
        "--recognizer; use --encoder instead, or give --known-words"
    }

    @classmethod
    def prepare(
        cls, corpus: SpeechCorpus, settings: Settings, supervision: Supervision, workers: Workers
    ) -> Prepared[FixedMaterial]:
        if settings.recognizer is None:
            raise InputError("--speech-model recognizer needs --recognizer to name one")
        name = str(settings.recognizer)
        if Path(name).exists():
            settings = replace(settings, recognizer=str(Path(name).resolve()))
        if corpus.kind == "audio" and not (Path(name).is_file() or corpus.choices.get("language")):
            _require_one_language(_encoder(corpus, name, workers.hardware))
        lattices = _recognized(corpus, name, workers)
        prepared = LatticeSource.prepare(lattices, settings, supervision, workers)
        digest = _digest(corpus, name, workers.hardware)
        return replace(prepared, estimates={**prepared.estimates, _DIGEST: digest})

    @classmethod
    def decoding_weights(cls, learned: Learned, corpus: Corpus) -> Weights:
        if isinstance(corpus, LatticeCorpus):
            return super().decoding_weights(learned, corpus)
        name = str(learned.settings.recognizer)
        if Path(name).is_absolute() and not Path(name).exists():
            raise InputError("the run's recogniser is no longer here", Path(name))
        # The same recogniser gives costs like those that the run was weighed for.
        return saved_weights(learned.estimates, "lattices" if Path(name).is_file() else "ctc")

    @classmethod
    def recognize(
        cls,
        learned: Learned,
        corpus: SpeechCorpus,
        engine: Engine,
        weights: Weights,
        workers: Workers,
    ) -> LatticeCorpus:
        name = str(learned.settings.recognizer)
        if _digest(corpus, name, workers.hardware) != learned.estimates[_DIGEST]:
            raise InputError(f"{name} has changed since the run was learned, or --language has")
        return _recognized(corpus, name, workers)


def _recognized(corpus: SpeechCorpus, name: str, workers: Workers) -> LatticeCorpus:
    """A lattice for each recording."""
    if Path(name).is_file():
        if corpus.choices.get("keep_delimiter"):
            note("--keep-delimiter does nothing with a phone model, which has none")
        return _through_phones(corpus, Path(name), workers)
    if corpus.kind != "audio":
        raise InputError(f"a CTC model takes audio, not {corpus.kind}")
    encoder = _encoder(corpus, name, workers.hardware)
    analyses, card = encoder.analyse(corpus), encoder.card
    if encoder.wanted.language and not card.language:
        note(f"--language does nothing with {name}, which has only one")
    blank = np.where(np.arange(len(card.tokens)) == card.blank, 0.0, -100.0)[None]
    logits = {
        name: np.array(each.layers[0]) if len(each.layers[0]) else blank
        for name, each in zip(corpus.ids, analyses, strict=True)
    }
    options = InputOptions(
        format="ctc",
        blank=_BLANK,
        frame_rate=encoder.frame_rate,
        keep_delimiter=corpus.choices.get("keep_delimiter"),
    )
    table = dict(enumerate(card.tokens)) | {card.blank: _BLANK}
    lattices = corpus_from_objects(logits, options, table=table)
    assert isinstance(lattices, LatticeCorpus)
    return replace(lattices, pack=_with_pauses(lattices.pack), notes=(), choices={})


def _encoder(corpus: Corpus, name: str, hardware: Hardware) -> Encoder:
    language = corpus.choices.get("language")
    return Encoder(name, recognizes=True, language=language, hardware=hardware)


def _require_one_language(encoder: Encoder) -> None:
    if usual := encoder.card.language:
        raise InputError(
            f"--recognizer {encoder.name} knows several languages: give --language with the code "
            f"of yours or of a related one, or --language {usual} for the model's own default"
        )


def _digest(corpus: Corpus, name: str, hardware: Hardware) -> float:
    """A number, as a run's estimates are."""
    is_file = Path(name).is_file()
    digest = checksum(Path(name)) if is_file else _encoder(corpus, name, hardware).card.fingerprint
    return float(int(digest[:12], 16))


def _through_phones(corpus: SpeechCorpus, path: Path, workers: Workers) -> LatticeCorpus:
    model = PhoneHmms.load(path)
    with blame(path):
        features = extract_features(corpus, FeatureOptions(), workers.map, model.transform)
    symbols, writer = model.names[1:], PackWriter()
    for found in workers.map(
        partial(recognize, model, options=RecognitionOptions()), features.frames
    ):
        writer.append(found.lattice if found else silent_lattice(0, 0, symbols))
    return LatticeCorpus(ids=corpus.ids, kind="lattices", symbols=symbols, pack=writer.finish())


def _with_pauses(pack: LatticePack) -> LatticePack:
    """A long arc without a symbol is a pause, which no word may span."""
    source, target, label, _ = pack.arcs
    first = np.repeat(pack.node_offsets[:-1], np.diff(pack.arc_offsets))
    is_pause = (label == EPSILON) & (
        pack.times[first + target] - pack.times[first + source] > _PAUSE
    )
    return pack._replace(arcs=pack.arcs._replace(label=np.where(is_pause, PAUSE, label)))
