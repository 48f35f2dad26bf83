"""The nested model on speech, learned together with the units."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from wfst_lm.acoustic.frontends.features import extract_features
from wfst_lm.acoustic.hsmm.clustering import VARIED_SECONDS
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.acoustic import acoustic_transducer, observation_acceptor
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.models.family import Family, Prepared, Search, with_defaults
from wfst_lm.models.knowledge import Knowledge, gather_knowledge, known_words
from wfst_lm.models.nested.base import PitmanYorFamily
from wfst_lm.models.speech.gaussian.acoustics import restore_acoustics
from wfst_lm.models.speech.gaussian.pieces import Speech, cut_speech, prepare_speech
from wfst_lm.models.speech.gaussian.source import FrozenSpeechSource, restore_speech, start_speech
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.protocols import Sweep
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.source import Source
from wfst_lm.sampling.spelling import numbering, spellings_of, steps_of
from wfst_lm.workers import Workers

_UNITS = {"max_units": 64}
_VARIED = {"max_units": 128, "acoustic_scale": 0.3, "sweeps": 8, "burn_in": 5}
"""For more than a few minutes of speech. Exact spellings hardly repeat there, so a language model
with more say, or more sweeps, would only blur the units."""
_CONTINUED = {"sweeps": 4, "burn_in": 1, "chains": 1}
_UNIT_OPTIONS = ("unit_model", "phone_model", "max_units")
_SECONDS_FOR_ADVICE = 10
_ADVICE = (
    "on fluent speech, MFCCs give mostly syllables; a pretrained encoder finds far more words: "
    "add --encoder openai/whisper-small"
)


class AcousticFamily(Family):
    """What the families share that learn from frames."""

    chains_can_vote = False
    has_acoustic_model = True
    word_model_name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]

    @classmethod
    def serves(cls, settings: Settings, kind: str) -> bool:
        return settings.word_model == cls.word_model_name and kind in ("audio", "features")

    def prepare(self, corpus: Corpus, encoding: str | None, workers: Workers) -> Prepared:
        assert isinstance(corpus, SpeechCorpus)
        settings = with_defaults(self.settings, {**_UNITS, **self.defaults}, len(corpus))
        _, knowledge = gather_knowledge(corpus, settings, encoding)
        speech = prepare_speech(corpus, settings, workers.map)
        speech = replace(speech, engine=settings.engine, transducer=knowledge.transducer)
        return Prepared(settings, speech, corpus, knowledge, speech.notes)

    def decoding_source(self, speech: Speech, state: Arrays) -> Source:
        return self.source(speech, state, np.random.default_rng(self.settings.seed))

    def lattices(
        self, sample: Snapshot, corpus: Corpus, search: Search, workers: Workers
    ) -> LatticeCorpus:
        if isinstance(corpus, LatticeCorpus):
            return corpus
        settings, transform = self.settings, restore_acoustics(sample.source).transform
        speech = replace(cut_speech(corpus, settings, workers.map, transform), engine=search.engine)
        source, writer = self.decoding_source(speech, sample.source), PackWriter()
        generator = np.random.default_rng(settings.seed)
        sweep = Sweep(settings.sweeps, settings.burn_in, search.weights, generator)
        paths = Paths.empty(np.zeros(len(source.ids), np.int64))
        for utterance in np.arange(paths.size).reshape(-1, 1):
            writer.append(source.lattices(utterance, paths, sweep).lattice(0, source.symbols))
        pack = writer.finish()
        return LatticeCorpus(
            ids=source.ids, kind="lattices", symbols=source.symbols, pack=pack, notes=speech.notes
        )

    def acoustic_transducer(self, sample: Snapshot, arc_type: str) -> Transducer:
        acoustics = restore_acoustics(sample.source)
        return acoustic_transducer(acoustics.model, acoustics.symbols, arc_type)

    def observations(self, sample: Snapshot, corpus: Corpus, arc_type: str) -> Iterator[Transducer]:
        if not isinstance(corpus, SpeechCorpus):
            raise InputError(f"observations come from audio or features, not {corpus.kind}")
        acoustics = restore_acoustics(sample.source)
        frames = extract_features(corpus, self.settings, map, acoustics.transform).frames
        return (observation_acceptor(acoustics.densities(each), arc_type) for each in frames)


class SpeechFamily(AcousticFamily, PitmanYorFamily):
    name, word_model_name = "speech", "nested"
    defaults: ClassVar[Mapping[str, Any]] = {
        "sweeps": 16,
        "burn_in": 13,
        "samples": 3,
        "chains": 2,
        "order": 1,
        "spelling_order": 1,
        "acoustic_scale": 0.14,
        "insertion_bonus": 0.3,
        "beam": 10.0,
    }

    def prepare(self, corpus: Corpus, encoding: str | None, workers: Workers) -> Prepared:
        assert isinstance(corpus, SpeechCorpus)
        settings, earlier = self.settings, self.earlier
        if earlier and earlier.family != self.name:
            raise InputError(f"--continue-from needs a run of this model, not of {earlier.family}")
        if earlier:
            kept = {name: getattr(earlier.settings, name) for name in _UNIT_OPTIONS}
            settings = replace(settings, **kept)
        _, knowledge = gather_knowledge(
            corpus, replace(settings, known_words=None, continue_from=None), encoding
        )
        state = earlier.sample.source if earlier else None
        speech = prepare_speech(
            corpus, settings, workers.map, restore_acoustics(state).transform if state else None
        )
        if earlier:
            steps = earlier.sample.paths.compact().steps
            knowledge.words = dict.fromkeys(spellings_of(steps, earlier.symbols), 1)
        if settings.known_words:
            _add_known_words(knowledge, settings.known_words, speech, encoding)
        speech = replace(
            speech,
            engine=settings.engine,
            transducer=knowledge.transducer,
            known_words=knowledge.words,
            inherited=state,
        )
        seconds = sum(map(len, speech.frames)) / speech.frame_rate
        is_varied = seconds > VARIED_SECONDS and not speech.phones
        defaults = {**self.defaults, **(_VARIED if is_varied else _UNITS)}
        settings = with_defaults(settings, defaults | (_CONTINUED if earlier else {}), len(corpus))
        is_long = seconds > _SECONDS_FOR_ADVICE
        advice = [_ADVICE] if corpus.kind == "audio" and is_long and not speech.phones else []
        advice += [
            "--flat-language-model does nothing without templates"
        ] * settings.flat_language_model
        return Prepared(settings, speech, corpus, knowledge, (*speech.notes, *advice))

    def source(self, material: Any, state: Arrays | None, generator: np.random.Generator) -> Source:
        if state is None and material.inherited is None:
            return start_speech(material, self.settings, generator)
        return restore_speech(material, self.settings, state or material.inherited)

    def start(
        self, material: Any, source: Any, words: Any, chain: int, generator: np.random.Generator
    ) -> Paths:
        numbers = numbering(source.symbols)
        for spelling, count in material.known_words.items():
            words.model.add_word(steps_of([spelling], numbers)["symbol"], count, generator)
        return Paths.empty(source.capacities())

    def decoding_source(self, speech: Speech, state: Arrays) -> Source:
        return FrozenSpeechSource(speech, restore_acoustics(state))


def _add_known_words(
    knowledge: Knowledge, origin: Path, speech: Speech, encoding: str | None
) -> None:
    if speech.phones is None:
        raise InputError(
            "units found in speech have no names, so known words cannot be matched to them; give "
            "transcribed utterances with --annotations, or use --phone-model or --recognizer"
        )
    words, checksums = known_words(origin, speech.phones.names[1:], encoding)
    if foreign := sorted(
        {symbol for word in words for symbol in word} - set(speech.phones.names[1:])
    ):
        raise InputError(
            f"the phone model lacks these symbols of the known words: {listed(foreign)}"
        )
    knowledge.words |= words
    knowledge.checksums |= checksums
