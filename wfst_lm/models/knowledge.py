"""What the user already knows: words, transcripts, an earlier run, a development set."""

import dataclasses
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import checksum
from wfst_lm.formats.lattices.openfst_binary import Transducer, serialize_fst
from wfst_lm.formats.text.transcripts import read_transcripts
from wfst_lm.formats.text.word_list import read_word_list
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

    def transcripts(path: Path) -> Transcripts:
        content = read_transcripts(path, encoding)
        knowledge.checksums[str(path)] = checksum(path)
        return content

    if settings.transducer is not None:
        knowledge.transducer = given_transducer(origin := settings.transducer, corpus)
        knowledge.checksums |= (
            {str(origin): checksum(origin)}
            if isinstance(origin, str | Path)
            else {"transducer": hashlib.sha256(serialize_fst(knowledge.transducer)).hexdigest()}
        )
        if isinstance(corpus, LatticeCorpus):
            corpus = through_transducer(corpus, knowledge.transducer, settings.acoustic_scale)
    if settings.dev_ref:
        knowledge.references = transcripts(settings.dev_ref)
        require_ids(knowledge.references, corpus, settings.dev_ref)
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
        known = transcripts(settings.transcribed)
        require_ids(known, corpus, settings.transcribed)
        corpus = _with_transcriptions(corpus, known)
    if settings.continue_from:
        earlier = transcripts(Path(settings.continue_from, "segmentation.txt"))
        knowledge.starts = _divide(earlier, corpus, knowledge, settings.continue_from)
    if settings.segmented:
        segmented = transcripts(settings.segmented)
        knowledge.held = _divide(segmented, corpus, knowledge, settings.segmented)
        corpus = _with_transcriptions(corpus, knowledge.held)
    if settings.known_words:
        knowledge.words = read_word_list(settings.known_words, corpus.symbols, encoding)
        knowledge.checksums[str(settings.known_words)] = checksum(settings.known_words)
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


def _extended(symbols: tuple[str, ...], spellings: Iterable[Spelling]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*symbols, *unsegmented(spellings)]))


def require_ids(transcripts: Transcripts, corpus: Corpus, path: Path) -> None:
    if absent := absent_ids(transcripts, corpus.ids):
        raise InputError(f"the input lacks {absent}", path)


def _divide(
    transcripts: Transcripts, corpus: LatticeCorpus, knowledge: Knowledge, path: Path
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
