"""What the user already knows: words, transcripts, an earlier run, a development set."""

import dataclasses
import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath, checksum
from wfst_lm.formats.lattices.openfst_binary import Transducer, serialize_fst
from wfst_lm.formats.text.transcripts import read_transcripts
from wfst_lm.formats.text.word_list import read_word_list, split_word
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.relabel import relabel
from wfst_lm.lattice.search import best_path, symbols_of
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.models.user_transducer import given_transducer, through_transducer
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.spelling import numbering


@dataclass
class Knowledge:
    words: dict[Spelling, int] = field(default_factory=dict)
    utterances: list[list[Spelling]] = field(default_factory=list)
    """Segmented utterances that are not part of the corpus. They are counted and never change."""
    held: Transcripts = field(default_factory=dict)
    """Utterances of the corpus whose words are given."""
    starts: Transcripts = field(default_factory=dict)
    """Utterances of the corpus whose words an earlier run found."""
    references: Transcripts = field(default_factory=dict)
    transducer: Transducer | None = None
    """C in X ∘ C ∘ L ∘ GH."""
    checksums: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def spellings(self) -> Iterable[Spelling]:
        """Every word that the model will have to count."""
        yield from self.words
        for words in (*self.utterances, *self.held.values(), *self.starts.values()):
            yield from words


def gather_knowledge(
    corpus: Corpus, settings: Settings, encoding: str | None
) -> tuple[Corpus, Knowledge]:
    """Read the files that `settings` names. The corpus returned has their symbols too."""
    knowledge = Knowledge()

    def transcripts(name: str, file_name: str = "") -> tuple[Transcripts, StrPath]:
        """A setting's transcripts, from its file or as given, and what to call them in messages."""
        if not isinstance(origin := getattr(settings, name), Path):
            knowledge.checksums[name] = _digest(origin)
            return origin, name
        content = read_transcripts(path := origin / file_name, encoding)
        knowledge.checksums[str(path)] = checksum(path)
        return content, origin

    if settings.transducer is not None:
        knowledge.transducer = given_transducer(own := settings.transducer, corpus)
        knowledge.checksums |= (
            {str(own): checksum(own)}
            if isinstance(own, Path)
            else {"transducer": hashlib.sha256(serialize_fst(knowledge.transducer)).hexdigest()}
        )
        if isinstance(corpus, LatticeCorpus):
            corpus = through_transducer(corpus, knowledge.transducer, settings.acoustic_scale)
    if settings.dev_ref:
        knowledge.references, origin = transcripts("dev_ref")
        require_ids(knowledge.references, corpus, origin)
    if settings.phone_model:
        knowledge.checksums[str(settings.phone_model)] = checksum(settings.phone_model)
    given = settings.known_words, settings.segmented, settings.transcribed, settings.continue_from
    if not any(given):
        return corpus, knowledge
    if not isinstance(corpus, LatticeCorpus):
        raise InputError(
            "units found in speech have no names, so known words and earlier runs cannot be "
            "matched to them; make lattices with `phones recognize` and learn from those"
        )
    if settings.transcribed:
        known, origin = transcripts("transcribed")
        require_ids(known, corpus, origin)
        corpus = _with_transcriptions(corpus, known)
    if settings.continue_from:
        earlier, origin = transcripts("continue_from", "segmentation.txt")
        knowledge.starts = _divide(earlier, corpus, knowledge, origin)
    if settings.segmented:
        segmented, origin = transcripts("segmented")
        knowledge.held = _divide(segmented, corpus, knowledge, origin)
        corpus = _with_transcriptions(corpus, knowledge.held)
    if settings.known_words:
        knowledge.words, checksums = known_words(settings.known_words, corpus.symbols, encoding)
        knowledge.checksums |= checksums
    longest = max(knowledge.spellings(), key=len, default=())
    if (limit := settings.max_word_length) and limit < len(longest):
        word = " ".join(longest)
        raise InputError(f"the given word '{word}' is longer than --max-word-length {limit}")
    symbols = _extended(corpus.symbols, knowledge.spellings())
    if added := symbols[len(corpus.symbols) :]:
        knowledge.notes.append(
            f"the given words have symbols that the input lacks: {listed(added)}"
        )
    return relabel(corpus, symbols), knowledge


def known_words(
    origin: Path | Iterable[str | Sequence[str]], symbols: Iterable[str], encoding: str | None
) -> tuple[dict[Spelling, int], dict[str, str]]:
    """Each word's count, from a word list, some words or a mapping of counts; and a checksum."""
    alphabet = frozenset(symbols)
    if isinstance(origin, Path):
        return read_word_list(origin, alphabet, encoding), {str(origin): checksum(origin)}
    counts = Counter[Spelling]()
    for word in origin:
        count = origin[word] if isinstance(origin, Mapping) else 1
        spelling = split_word(word, alphabet) if isinstance(word, str) else tuple(word)
        if not spelling or not isinstance(count, Integral) or count < 1:
            raise InputError(f"a known word needs symbols and a whole count, unlike {word!r}")
        counts[spelling] += int(count)
    return dict(counts), {"known_words": _digest(counts)}


def _digest(content: Mapping[Any, Any]) -> str:
    return hashlib.sha256(repr(list(content.items())).encode()).hexdigest()


def _extended(symbols: tuple[str, ...], spellings: Iterable[Spelling]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*symbols, *unsegmented(spellings)]))


def require_ids(transcripts: Transcripts, corpus: Corpus, path: StrPath) -> None:
    if absent := absent_ids(transcripts, corpus.ids):
        raise InputError(f"the input lacks {absent}", path)


def _divide(
    transcripts: Transcripts, corpus: LatticeCorpus, knowledge: Knowledge, path: StrPath
) -> Transcripts:
    """Return the utterances that are in the corpus, and count the others as extra data."""
    places, inside = numbering(corpus.ids), {}
    for name, words in transcripts.items():
        # Line numbers recur from one text to the next, so there the symbols must match too.
        if name in places and (
            corpus.kind != "text" or _line(corpus[places[name]]) == unsegmented(words)
        ):
            inside[name] = words
        else:
            knowledge.utterances.append(words)
    others = len(transcripts) - len(inside)
    knowledge.notes.append(f"{path}: {len(inside)} utterances are in the input, {others} are extra")
    return inside


def _line(lattice: Lattice) -> Spelling:
    return symbols_of(lattice, best_path(lattice))


def _with_transcriptions(corpus: LatticeCorpus, known: Transcripts) -> LatticeCorpus:
    """Give each transcribed utterance a lattice with that one path."""
    symbols = _extended(corpus.symbols, (unsegmented(words) for words in known.values()))
    numbers, writer = numbering(symbols), PackWriter()
    for index, name in enumerate(corpus.ids):
        if name in known:
            labels = [numbers[symbol] for symbol in unsegmented(known[name])]
            writer.append(linear_lattice(labels, symbols))
        else:
            writer.append(corpus[index])
    return dataclasses.replace(corpus, symbols=symbols, pack=writer.finish())
