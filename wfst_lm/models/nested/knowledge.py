"""The user's word lists and transcripts, matched to a corpus of text or lattices."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from rapidfuzz.distance import Levenshtein

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.record import EPSILON, Lattice
from wfst_lm.lattice.relabel import relabel
from wfst_lm.lattice.search import best_path
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.models.nested.prior import prior_ngrams
from wfst_lm.models.supervision import Supervision
from wfst_lm.notes import note
from wfst_lm.sampling.spelling import numbering


@dataclass(frozen=True)
class Knowledge:
    words: dict[Spelling, int] = field(default_factory=dict)
    utterances: list[list[Spelling]] = field(default_factory=list)
    """Segmented utterances that are not part of the corpus. They are counted and never change."""
    held: Transcripts = field(default_factory=dict)
    """Utterances of the corpus whose words are given."""
    starts: Transcripts = field(default_factory=dict)
    """Utterances of the corpus whose words an earlier run found."""
    ngrams: list[tuple[Spelling, ...]] = field(default_factory=list)
    """Pseudo-observations from the user's language model. An empty word is an utterance's edge."""

    def spellings(self) -> Iterable[Spelling]:
        """Every word that the model will have to count."""
        yield from self.words
        yield from (ngram[-1] for ngram in self.ngrams if ngram[-1])
        for words in (*self.utterances, *self.held.values(), *self.starts.values()):
            yield from words


def with_knowledge(
    corpus: LatticeCorpus, supervision: Supervision, limit: int | None
) -> tuple[LatticeCorpus, Knowledge]:
    """The corpus returned has the given symbols too, and one path for a transcribed utterance."""
    segmented, found = supervision.segmented, supervision.found
    for known in filter(None, (supervision.transcribed, segmented.inside)):
        corpus = _with_transcriptions(corpus, known)
    words = supervision.known_words(corpus.symbols)
    ngrams = prior_ngrams(supervision.vocabulary) if supervision.vocabulary else []
    extra = found.extra + segmented.extra
    knowledge = Knowledge(words, extra, segmented.inside, found.inside, ngrams)
    longest = max(knowledge.spellings(), key=len, default=())
    if limit and limit < len(longest):
        word = " ".join(longest)
        raise InputError(f"the given word '{word}' is longer than --max-word-length {limit}")
    symbols = _extended(corpus.symbols, knowledge.spellings())
    if added := symbols[len(corpus.symbols) :]:
        given = unsegmented([*words, *(x for own in segmented.extra for x in own)])
        if 2 * sum(symbol not in corpus.symbols for symbol in given) > len(given):
            raise InputError(
                f"the given words are written in {listed(added)}, which the input lacks; it has "
                f"{listed(corpus.symbols)}. Write them in those, or as a pronunciation dictionary"
            )
        note(f"the given words have symbols that the input lacks: {listed(added)}")
        corpus = relabel(corpus, symbols)
    return corpus, knowledge


def _extended(symbols: tuple[str, ...], spellings: Iterable[Spelling]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*symbols, *unsegmented(spellings)]))


def _with_transcriptions(corpus: LatticeCorpus, known: Transcripts) -> LatticeCorpus:
    symbols = _extended(corpus.symbols, (unsegmented(words) for words in known.values()))
    numbers, writer = numbering(symbols), PackWriter()
    for name, lattice in zip(corpus.ids, corpus, strict=True):
        if name in known:
            lattice = _only_path([numbers[x] for x in unsegmented(known[name])], symbols, lattice)
        writer.append(lattice)
    return dataclasses.replace(corpus, symbols=symbols, pack=writer.finish())


def _only_path(labels: list[int], symbols: tuple[str, ...], lattice: Lattice) -> Lattice:
    """Symbols that the lattice's best path has too take its times. The rest share what is left."""
    if lattice.times is None or not labels:
        return linear_lattice(labels, symbols)
    best = lattice.arcs.select(best_path(lattice))
    best = best.select(best.label >= 0)
    spans = np.column_stack([lattice.times[best.source], lattice.times[best.target]])
    edges = np.full((len(labels), 2), np.nan)
    for block in Levenshtein.opcodes(labels, best.label.tolist()):
        if block.tag in ("equal", "replace"):
            edges[block.src_start : block.src_end] = spans[block.dest_start : block.dest_end]
    times = np.r_[lattice.times[0], edges.ravel(), lattice.times.max()]
    for row in np.flatnonzero(np.isnan(edges[:, 0])):
        # A symbol that was not recognised takes half of the one before it, which has an ε after.
        times[2 * row : 2 * row + 2] = np.nan if row else times[0]
    known = np.flatnonzero(~np.isnan(times))
    times = np.interp(np.arange(len(times)), known, times[known])
    padded = [label for symbol in labels for label in (EPSILON, symbol)]
    return dataclasses.replace(linear_lattice(padded, symbols), times=times[:-1])
