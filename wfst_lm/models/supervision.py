"""All that the user gives beside the input, read and checksummed once for every model."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.reading import read_annotations
from wfst_lm.formats.annotations.record import Annotations
from wfst_lm.formats.annotations.rounds.identity import for_corpus
from wfst_lm.formats.annotations.rounds.transcripts import with_transcripts
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath, checksum
from wfst_lm.formats.lattices.openfst_binary import Transducer, serialize_fst
from wfst_lm.formats.text.orthography import JOINERS, Orthography
from wfst_lm.formats.text.transcripts import (
    Wording,
    read_transcripts,
    read_wordings,
    symbols_in,
    text_of,
)
from wfst_lm.formats.text.word_list import read_word_list, split_word
from wfst_lm.lattice.corpus import SPEECH_KINDS, Corpus, SpeechCorpus
from wfst_lm.lattice.search import best_path, symbols_of
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.models.user_transducer import given_transducer
from wfst_lm.notes import note
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.records import Snapshot

WordList = Path | Iterable[str | Sequence[str]]
"""A file, some words, or a mapping from words to their counts."""


class Earlier(NamedTuple):
    """The run on speech that this one continues from."""

    source: str
    settings: Settings
    defaulted: tuple[str, ...]
    ids: tuple[str, ...]
    """What its recordings are called now. One that is absent or has changed has no present id."""
    symbols: tuple[str, ...]
    sample: Snapshot
    annotations: Annotations


class Sentences(NamedTuple):
    """Utterances whose words are known."""

    inside: Transcripts
    """Those of the corpus."""
    extra: list[list[Spelling]]


@dataclass(frozen=True)
class Supervision:
    annotations: Annotations
    """For speech: the earlier run's record, brought up to date with all that is given now."""
    segmented: Sentences
    transcribed: Transcripts
    """Their symbols are known, but not their words."""
    unsegmented: Mapping[str, Wording]
    """For speech: the same, as they were written."""
    unspoken: Mapping[str, Wording]
    """For speech: the extra segmented utterances, as they were written."""
    found: Sentences
    """The earlier run's words."""
    earlier: Earlier | None
    references: Transcripts
    transducer: Transducer | None
    """C in X ∘ C ∘ L ∘ GH."""
    phones: PhoneHmms | None
    checksums: Mapping[str, str]
    """By a file's path, or by the option's name for what was given in memory."""
    word_list: WordList = ()
    encoding: str | None = None

    def known_words(self, symbols: Collection[str]) -> dict[Spelling, int]:
        """Each listed word's count. Only a model's alphabet can say how they are spelled."""
        origin, alphabet = self.word_list, frozenset(symbols)
        if isinstance(origin, Path):
            return read_word_list(origin, alphabet, self.encoding)
        counts = Counter[Spelling]()
        for word in origin:
            count = origin[word] if isinstance(origin, Mapping) else 1
            spelling = split_word(word, alphabet) if isinstance(word, str) else tuple(word)
            if not spelling or not isinstance(count, Integral) or count < 1:
                raise InputError(f"a known word needs symbols and a whole count, unlike {word!r}")
            counts[spelling] += int(count)
        return dict(counts)


def read_supervision(
    corpus: Corpus, settings: Settings, earlier: Earlier | None, encoding: str | None
) -> Supervision:
    """Each option may name a file or, from Python, hold what the file would."""
    reader = _Reader(corpus, settings, encoding)
    if settings.recognizer and (path := Path(settings.recognizer)).is_file():
        reader.checksums[str(path)] = checksum(path)
    if earlier:
        reader.checksums["earlier run"] = _digest(
            earlier.ids,
            [held.kinds for held in earlier.annotations.everything.values()],
            *(each.tobytes() for _, each in sorted(earlier.sample.source.items())),
            earlier.sample.paths.compact().steps.tobytes(),
        )
    segmented = reader.sentences("segmented")
    written = reader.wordings.get("segmented", {})
    spoken = {name: each for name, each in written.items() if name in segmented.inside}
    return Supervision(
        annotations=reader.annotations(earlier.annotations if earlier else Annotations(), spoken),
        segmented=segmented,
        transcribed=reader.of_corpus("transcribed"),
        unsegmented=reader.wordings.get("transcribed", {}),
        unspoken={name: each for name, each in written.items() if name not in spoken},
        found=reader.sentences("continue_from", "segmentation.txt"),
        earlier=earlier,
        references=reader.of_corpus("dev_ref"),
        transducer=reader.transducer(),
        phones=PhoneHmms.load(path) if (path := reader.summed("phone_model")) else None,
        word_list=reader.summed("known_words") or (),
        checksums=reader.checksums,
        encoding=encoding,
    )


def require_ids(transcripts: Transcripts, corpus: Corpus, path: StrPath) -> None:
    if absent := absent_ids(transcripts, corpus.ids):
        raise InputError(f"the input lacks {absent}", path)


@dataclass
class _Reader:
    corpus: Corpus
    settings: Settings
    encoding: str | None
    checksums: dict[str, str] = field(default_factory=dict)
    wordings: dict[str, Mapping[str, Wording]] = field(default_factory=dict)

    def summed(self, name: str, file_name: str = "") -> Any:
        """An option's value, once its checksum has been taken."""
        if isinstance(origin := getattr(self.settings, name), Path):
            self.checksums[str(origin / file_name)] = checksum(origin / file_name)
            return origin / file_name
        if origin is not None:
            self.checksums[name] = _digest(name, origin)
        return origin

    def of_corpus(self, name: str) -> Transcripts:
        transcripts, label = self._transcripts(name)
        require_ids(transcripts, self.corpus, label)
        return transcripts

    def sentences(self, name: str, file_name: str = "") -> Sentences:
        transcripts, label = self._transcripts(name, file_name)
        ids = set(self.corpus.ids)
        inside = {at: x for at, x in transcripts.items() if at in ids and self._may_say(at, x)}
        extra = {at: words for at, words in transcripts.items() if at not in inside}
        if transcripts:
            counts = f"{len(inside)} utterances are in the input, {len(extra)} are extra"
            # An id that is not the input's may have been mistyped.
            note(f"{label}: {counts}" + (f": {listed(extra)}" if extra and not file_name else ""))
        return Sentences(inside, list(extra.values()))

    def annotations(self, earlier: Annotations, spoken: Mapping[str, Wording]) -> Annotations:
        corpus, settings = self.corpus, self.settings
        if not isinstance(corpus, SpeechCorpus):
            return Annotations()
        symbols = {symbol for each in spoken.values() for symbol in symbols_in(each)}
        kept = replace(earlier, symbols=tuple(sorted({*earlier.symbols, *symbols})))
        texts = {name: text_of(each) for name, each in spoken.items() if each}
        path = str(settings.segmented.resolve()) if isinstance(settings.segmented, Path) else ""
        kept = with_transcripts(for_corpus(kept, corpus), texts, corpus, path)
        if settings.annotations is None:
            return kept
        tiers = {"word_tier": settings.word_tier, "utterance_tier": settings.utterance_tier}
        read = read_annotations(settings.annotations, corpus, kept, encoding=self.encoding, **tiers)
        self.checksums |= read.checksums
        note(*read.notes)
        return read

    def transducer(self) -> Transducer | None:
        if (origin := self.settings.transducer) is None:
            return None
        transducer = given_transducer(origin, self.corpus)
        if isinstance(origin, Path):
            self.summed("transducer")
        else:
            self.checksums["transducer"] = _digest(serialize_fst(transducer))
        return transducer

    def _transcripts(self, name: str, file_name: str = "") -> tuple[Transcripts, StrPath]:
        """With what to call them in messages."""
        origin = self.summed(name, file_name)
        label = getattr(self.settings, name) if isinstance(origin, Path) else name
        if file_name or self.corpus.kind not in SPEECH_KINDS:
            given = read_transcripts(origin, self.encoding) if isinstance(origin, Path) else origin
            return dict(given or {}), label
        written = read_wordings(origin, self.encoding) if isinstance(origin, Path) else origin or {}
        self.wordings[name] = written
        orthography = Orthography.of((x for x in written.values() if isinstance(x, str)), JOINERS)
        return {
            at: [word for _, word in orthography.words(each)] if isinstance(each, str) else each
            for at, each in written.items()
        }, label

    def _may_say(self, name: str, words: list[Spelling]) -> bool:
        """Line numbers recur from one text to the next, so there the symbols must match too."""
        if self.corpus.kind != "text":
            return True
        line = self.corpus[name]
        return symbols_of(line, best_path(line)) == unsegmented(words)


def _digest(*contents: object) -> str:
    digest = hashlib.sha256()
    for each in contents:
        digest.update(each if isinstance(each, bytes) else repr(each).encode())
    return digest.hexdigest()
