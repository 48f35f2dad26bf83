"""The nested model on the lattices that a recogniser makes of recordings."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, SpeechCorpus
from wfst_lm.models.family import Prepared, Search
from wfst_lm.models.nested.family import NestedFamily
from wfst_lm.models.recognizer.lattices import recognized, recognizer_digest
from wfst_lm.options.declaration import Medium
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.records import Snapshot
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Workers

_DIGEST = "recognizer_digest"


class RecognizerFamily(NestedFamily):
    name = "recognizer"

    @classmethod
    def serves(cls, settings: Settings, kind: str) -> bool:
        is_speech = kind in ("audio", "features")
        return settings.word_model == "nested" and is_speech and settings.recognizer is not None

    def media(self, kind: str) -> set[Medium]:
        return {"speech", "lattices"}

    def prepare(self, corpus: Corpus, encoding: str | None, workers: Workers) -> Prepared:
        assert isinstance(corpus, SpeechCorpus)
        settings, name = self.settings, Path(str(self.settings.recognizer))
        if settings.annotations is not None:
            raise InputError(
                "--annotations teaches our own acoustic model, so it does not go with "
                "--recognizer; use --encoder instead, or give --known-words"
            )
        lattices = recognized(corpus, str(settings.recognizer), workers)
        digest = recognizer_digest(str(settings.recognizer))
        if name.exists():
            settings = replace(settings, recognizer=str(name.resolve()))
        prepared = NestedFamily(settings).prepare(lattices, encoding, workers)
        if name.is_file():
            prepared.knowledge.checksums[str(name)] = digest
        estimates = {**prepared.estimates, _DIGEST: _as_number(digest)}
        notes = (*lattices.notes, *prepared.notes)
        return replace(prepared, corpus=corpus, notes=notes, estimates=estimates)

    def decoding_weights(self, estimates: Mapping[str, float], corpus: Corpus) -> Weights:
        name = str(self.settings.recognizer)
        if isinstance(corpus, SpeechCorpus):
            if Path(name).is_absolute() and not Path(name).exists():
                raise InputError("the run's recogniser is no longer here", Path(name))
            if _as_number(recognizer_digest(name)) != estimates[_DIGEST]:
                raise InputError(f"{name} has changed since the run was learned with it")
            # The same recogniser gives costs like those that the run was weighed for.
            kind = "lattices" if Path(name).is_file() else "ctc"
            scale, bonus, beam = (
                estimates[f"{kind}.{each}"] for each in ("scale", "bonus", "beam")
            )
            return Weights(scale, bonus, beam=beam)
        return super().decoding_weights(estimates, corpus)

    def lattices(
        self, sample: Snapshot, corpus: Corpus, search: Search, workers: Workers
    ) -> LatticeCorpus:
        if isinstance(corpus, LatticeCorpus):
            return corpus
        name = str(self.settings.recognizer)
        return recognized(corpus, name, workers)


def _as_number(digest: str) -> float:
    return float(int(digest[:12], 16))
