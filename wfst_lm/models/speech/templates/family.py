"""The nested model over words that have acoustic templates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wfst_lm.acoustic.hsmm.directions import DirectionalUnits
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.record import Annotations
from wfst_lm.formats.files.arrays import Arrays, arrays_under
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.acoustic import acoustic_transducer, observation_acceptor
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.lattice.words import Spelling
from wfst_lm.models.family import Prepared, Search, with_defaults
from wfst_lm.models.nested.base import PitmanYorFamily
from wfst_lm.models.speech.templates.confidence import with_confidence
from wfst_lm.models.speech.templates.given import read_given
from wfst_lm.models.speech.templates.lexicon import Lexicon
from wfst_lm.models.speech.templates.material import Alphabet
from wfst_lm.models.speech.templates.preparing import encode_again, hear_again, hear_corpus
from wfst_lm.models.speech.templates.source import TemplateSource, restore_proposer
from wfst_lm.models.speech.templates.starts import first_proposer, start_paths
from wfst_lm.models.speech.templates.tokens import WordSpans
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.source import Source
from wfst_lm.search.combine import Consensus
from wfst_lm.workers import Workers

_DEFAULTS = {"sweeps": 6, "burn_in": 3, "samples": 3, "chains": 1, "order": 1, "spelling_order": 1}
_SEARCH = {"acoustic_scale": 1.0, "insertion_bonus": 0.0, "beam": 12.0}
_UNITS = {"max_units": 96}
_CONTINUED = {"sweeps": 2, "burn_in": 0}


class TemplateFamily(PitmanYorFamily):
    name = "templates"
    chains_can_vote = False
    has_acoustic_model = True
    keeps_whole_words = True

    @classmethod
    def serves(cls, settings: Settings, kind: str) -> bool:
        taught = settings.annotations, settings.segmented, settings.transcribed
        is_wanted = any((*taught, settings.encoder, settings.speech_model == cls.name))
        return settings.word_model == "nested" and kind in ("audio", "features") and is_wanted

    def prepare(self, corpus: Corpus, encoding: str | None, workers: Workers) -> Prepared:
        assert isinstance(corpus, SpeechCorpus)
        earlier = self.earlier if self.earlier and self.earlier.family == self.name else None
        annotations = self.earlier.annotations if self.earlier else Annotations()
        given = read_given(corpus, self.settings, annotations, encoding)
        if self.earlier and not earlier:
            given.knowledge.notes.append(
                "the earlier run has no templates, so words are learned afresh"
            )
        settings = replace(self.settings.filled(_UNITS), speech_model="templates")
        heard = hear_corpus(corpus, settings, given, earlier, workers.slots)
        defaults = _DEFAULTS | _SEARCH | (_CONTINUED if heard.inheritance else {})
        settings = with_defaults(settings, defaults, len(heard.ids))
        return Prepared(settings, heard, corpus, given.knowledge, annotations=given.annotations)

    def source(self, material: Any, state: Arrays | None, generator: np.random.Generator) -> Source:
        ignores_counts = self.settings.flat_language_model
        if state is None:
            proposer = first_proposer(material, ignores_counts, generator)
        else:
            proposer = restore_proposer(material, state, ignores_counts=ignores_counts)
        return TemplateSource(proposer, frozen=self.settings.freeze_units)

    def start(
        self, material: Any, source: Any, words: Any, chain: int, generator: np.random.Generator
    ) -> Paths:
        return start_paths(source, words.model, generator)

    def answers(self, material: Any, samples: Sequence[Snapshot]) -> list[Consensus]:
        lexicon = _lexicon(samples[0])
        pairs = zip(super().answers(material, samples), material.pieces, strict=True)
        return [with_confidence(answer, piece, material, lexicon) for answer, piece in pairs]

    def word_names(self, sample: Snapshot, symbols: tuple[str, ...]) -> Mapping[Spelling, str]:
        names = _lexicon(sample).names
        return {tuple(symbols[unit - 1] for unit in units): name for units, name in names.items()}

    def lattices(
        self, sample: Snapshot, corpus: Corpus, search: Search, workers: Workers
    ) -> LatticeCorpus:
        if isinstance(corpus, LatticeCorpus):
            return corpus
        heard, notes = hear_again(corpus, sample.source, workers.slots)
        ignores_counts, writer = self.settings.flat_language_model, PackWriter()
        proposer = restore_proposer(heard, sample.source, ignores_counts=ignores_counts)
        for piece in heard.pieces:
            writer.append(proposer.lattice(piece, WordSpans(np.zeros(0), np.zeros(0))))
        return LatticeCorpus(
            ids=heard.ids, kind="lattices", symbols=heard.symbols, pack=writer.finish(), notes=notes
        )

    def acoustic_transducer(self, sample: Snapshot, arc_type: str) -> Transducer:
        return acoustic_transducer(
            _units(sample), Alphabet.restored(sample.source).symbols, arc_type
        )

    def observations(self, sample: Snapshot, corpus: Corpus, arc_type: str) -> Iterator[Transducer]:
        if not isinstance(corpus, SpeechCorpus):
            raise InputError(f"observations come from audio or features, not {corpus.kind}")
        encoded, units = encode_again(corpus, sample.source, 1), _units(sample)
        densities = (units.log_densities(np.hstack(each.layers)) for each in encoded.recordings)
        return (observation_acceptor(each, arc_type) for each in densities)


def _lexicon(sample: Snapshot) -> Lexicon:
    return Lexicon.restored(arrays_under(sample.source, "lexicon."))


def _units(sample: Snapshot) -> DirectionalUnits:
    return DirectionalUnits.restored(arrays_under(sample.source, "units."))
