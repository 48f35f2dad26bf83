"""All that the user gives beside the input, read and checksummed once for every model."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.acoustic.scripts import orthography_of, texts_of, without_joiners
from wfst_lm.annotations.documents import with_readable_sources
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.annotations.record import Annotations
from wfst_lm.annotations.rounds.identity import for_corpus
from wfst_lm.annotations.rounds.transcripts import with_transcripts
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath, checksum
from wfst_lm.formats.lattices.openfst_binary import Transducer, serialize_fst
from wfst_lm.formats.text.orthography import Orthography, read_graphemes
from wfst_lm.formats.text.transcripts import (
    Wording,
    read_transcript_file,
    symbols_in,
    text_of,
    transcript_files,
)
from wfst_lm.formats.text.word_list import listed_words, read_word_list, split_word
from wfst_lm.fst.numbering import read_labels
from wfst_lm.lattice.corpus import SPEECH_KINDS, Corpus, LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.search import best_path, symbols_of
from wfst_lm.lattice.words import ListedWord, Spelling, Transcripts
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.models.user_transducer import alignments, given_transducer, through_transducer
from wfst_lm.notes import collecting_notes, note
from wfst_lm.options.learning import Settings
from wfst_lm.options.reading import TextOptions
from wfst_lm.sampling.records import Snapshot
from wfst_lm.search.given.spellings import Speller
from wfst_lm.search.given.vocabulary import Vocabulary

_MAY_BE_FOLDERS = ("segmented", "transcribed")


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
    listed: tuple[ListedWord, ...]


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
    vocabulary: Vocabulary | None
    """The language model that learning starts from."""
    phones: PhoneHmms | None
    checksums: Mapping[str, str]
    """By a file's path, or by the option's name for what was given in memory."""
    listed: tuple[ListedWord, ...]
    """The user's word list, with that of the earlier run."""
    orthography: Orthography
    """Of the user's transcripts of speech."""

    def spelling(self, word: ListedWord, symbols: frozenset[str]) -> Spelling:
        """Only a model's alphabet can say it. It may hold other symbols, if none fit."""
        exact = split_word(word.written, symbols)
        is_written = self.annotations.everything or self.unsegmented
        if not is_written or symbols.issuperset(exact):
            return exact
        usual = self.orthography.letters("".join(exact))
        return usual if usual and symbols.issuperset(usual) else exact

    def known_words(self, symbols: Collection[str]) -> dict[Spelling, int]:
        """Each listed word's count."""
        counts, alphabet = Counter[Spelling](), frozenset(symbols)
        for word in self.listed:
            counts[self.spelling(word, alphabet)] += word.uses
        return dict(counts)


def read_supervision(corpus: Corpus, settings: Settings, earlier: Earlier | None) -> Supervision:
    """Each option may name a file or, from Python, hold what the file would."""
    reader = _Reader(corpus, settings, TextOptions.among(corpus.choices))
    if settings.recognizer and (path := Path(settings.recognizer)).is_file():
        reader.checksums[str(path)] = checksum(path)
    if earlier:
        reader.checksums["earlier run"] = _digest(
            earlier.ids,
            [held.kinds for held in earlier.annotations.everything.values()],
            *(each.tobytes() for _, each in sorted(earlier.sample.source.items())),
            earlier.sample.paths.compact().steps.tobytes(),
            earlier.listed,
        )
    transducer = reader.transducer()
    segmented = reader.sentences("segmented", transducer)
    written = reader.wordings.get("segmented", {})
    spoken = {name: each for name, each in written.items() if name in segmented.inside}
    annotations = reader.annotations(earlier.annotations if earlier else Annotations(), spoken)
    annotations = with_readable_sources(annotations, reader.text.encoding)
    transcribed, unspaced = reader.of_corpus("transcribed"), reader.wordings.get("transcribed", {})
    unspoken = {name: each for name, each in written.items() if each and name not in spoken}
    phones = PhoneHmms.load(path) if (path := reader.summed("phone_model")) else None
    symbols = {*getattr(corpus, "symbols", ()), *(phones.names if phones else ())}
    symbols |= set((transducer.output_symbols or {}).values() if transducer else ())
    texts = *map(text_of, (*unspaced.values(), *unspoken.values())), *texts_of(annotations)
    if written and not spoken:
        # Sentences with no recording are of use only beside something that names the sounds.
        is_heard = (
            unspaced or any(texts_of(annotations)) or (earlier and earlier.settings.spelled_like)
        )
        if not (is_heard or symbols or settings.recognizer or settings.spelled_like):
            raise InputError(
                f"no id here is that of a recording: the first is “{next(iter(written))}”, and the "
                f"recordings have names such as “{corpus.ids[0]}”. Give each sentence its "
                "recording's name, and name the column that has it with --columns",
                settings.segmented if isinstance(settings.segmented, Path) else None,
            )
    return Supervision(
        annotations=annotations,
        segmented=segmented,
        transcribed=transcribed,
        unsegmented=unspaced,
        unspoken=unspoken,
        found=reader.sentences("continue_from", transducer, "segmentation.txt"),
        earlier=earlier,
        references=reader.of_corpus("dev_ref"),
        transducer=transducer,
        vocabulary=reader.vocabulary(transducer),
        phones=phones,
        checksums=reader.checksums,
        listed=reader.word_list(symbols, earlier.listed if earlier else (), texts),
        orthography=orthography_of(annotations, (*unspaced.values(), *unspoken.values())),
    )


def require_ids(transcripts: Transcripts, corpus: Corpus, path: StrPath) -> None:
    if absent := absent_ids(transcripts, corpus.ids):
        raise InputError(f"the input lacks {absent}", path)


@dataclass
class _Reader:
    corpus: Corpus
    settings: Settings
    text: TextOptions
    checksums: dict[str, str] = field(default_factory=dict)
    wordings: dict[str, Mapping[str, Wording]] = field(default_factory=dict)
    translations: dict[str, str] = field(default_factory=dict)

    def summed(self, name: str, file_name: str = "") -> Any:
        """An option's value, once its checksum has been taken."""
        if isinstance(origin := getattr(self.settings, name), Path):
            path = origin / file_name
            is_folder = name in _MAY_BE_FOLDERS and path.is_dir()
            for file in transcript_files(path) if is_folder else [path]:
                self.checksums[str(file)] = checksum(file)
            return path
        if origin is not None:
            self.checksums[name] = _digest(name, origin)
        return origin

    def of_corpus(self, name: str) -> Transcripts:
        transcripts, label = self._transcripts(name)
        require_ids(transcripts, self.corpus, label)
        return transcripts

    def sentences(self, name: str, transducer: Transducer | None, file_name: str = "") -> Sentences:
        transcripts, label = self._transcripts(name, file_name)
        ids = self._ids_that_may_say(transcripts, transducer)
        inside = {at: words for at, words in transcripts.items() if at in ids}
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
        translations = {name: text for name, text in self.translations.items() if name in spoken}
        kept = with_transcripts(for_corpus(kept, corpus), texts, translations, corpus, path)
        if table := self.summed("orthography"):
            kept = replace(kept, graphemes=read_graphemes(table, self.text))
        if settings.annotations is None:
            return kept
        roles = "word", "utterance", "translation", "interviewer"
        tiers = {f"{role}_tier": getattr(settings, f"{role}_tier") for role in roles}
        encoding = self.text.encoding
        read = read_annotations(settings.annotations, corpus, kept, encoding=encoding, **tiers)
        self.checksums |= read.checksums
        note(*read.notes)
        return read

    def word_list(
        self, symbols: Collection[str], earlier: Sequence[ListedWord], texts: Iterable[str]
    ) -> tuple[ListedWord, ...]:
        """A dictionary in LIFT is whole, so it replaces an earlier one. Other lists add up."""
        origin = self.summed("known_words") or ()
        if isinstance(origin, Path):
            by_sound = bool(symbols or self.settings.recognizer)
            new = read_word_list(origin, self.text, symbols, by_sound=by_sound, texts=texts)
        else:
            new = listed_words(origin)
        written, is_whole = {word.written for word in new}, any(word.entry for word in new)
        kept = (x for x in earlier if (not is_whole if x.entry else x.written not in written))
        return (*kept, *new)

    def vocabulary(self, transducer: Transducer | None) -> Vocabulary | None:
        if not (arpa := self.summed("arpa")):
            return None
        if not isinstance(self.corpus, LatticeCorpus):
            advice = "make lattices of the recordings first"
            raise InputError(f"--arpa takes text or lattices, not {self.corpus.kind}; {advice}")
        alphabet = self.corpus.symbols
        if transducer:
            alphabet = read_labels(transducer.output, transducer.output_symbols, alphabet)[1]
        speller = Speller.of(alphabet, self.summed("pronunciations"), self.text.encoding)
        vocabulary = Vocabulary.read(arpa, speller, self.text.encoding)
        if all(len(each) == 1 for own in vocabulary.modelled.values() for each in own):
            raise InputError("this is a model of symbols, and learning needs one of words", arpa)
        return vocabulary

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
        is_file = isinstance(origin, Path)
        file = read_transcript_file(origin, self.text, self.corpus.ids) if is_file else None
        if file_name or self.corpus.kind not in SPEECH_KINDS:
            # A run's own words are symbols, even where this input has others.
            symbols = () if file_name else getattr(self.corpus, "symbols", ())
            return file.transcripts(symbols) if file else dict(origin or {}), label
        self.wordings[name] = written = file.wordings() if file else origin or {}
        if file and not (any(written.values()) or file.translations):
            raise InputError("no row has any text after its id (see --columns)", origin)
        if file and name == "segmented":
            self.translations |= file.translations
        orthography = without_joiners(
            Orthography.of((x for x in written.values() if isinstance(x, str)), {})
        )
        return {
            at: [word for _, word in orthography.words(each)] if isinstance(each, str) else each
            for at, each in written.items()
        }, label

    def _ids_that_may_say(self, said: Transcripts, transducer: Transducer | None) -> set[str]:
        """Line numbers recur from one text to the next, so there the symbols must match too."""
        text, ids = self.corpus, said.keys() & self.corpus.ids
        if not (ids and isinstance(text, LatticeCorpus) and text.kind == "text"):
            return ids
        same = {x for x in ids if symbols_of(text[x], best_path(text[x])) == unsegmented(said[x])}
        if not transducer:
            return same
        with collecting_notes():  # Learning composes them again, and says the same.
            return same.union(alignments(through_transducer(text, transducer, 1.0), said, 1.0))


def _digest(*contents: object) -> str:
    digest = hashlib.sha256()
    for each in contents:
        digest.update(each if isinstance(each, bytes) else repr(each).encode())
    return digest.hexdigest()
