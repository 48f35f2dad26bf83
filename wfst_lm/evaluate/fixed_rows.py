"""Rows that need no Gibbs sampling: the two bounds, and given models. Each is a worker's task."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from wfst_lm.evaluate.rows import HeldOut, Row, System
from wfst_lm.lattice.oracle import oracle_path
from wfst_lm.lattice.search import backward_costs, symbols_of
from wfst_lm.lattice.summary import best_transcripts
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.sampling.spelling import spellings_of
from wfst_lm.search.given.composition import Composition, GivenModel
from wfst_lm.search.given.ngram_model import (
    NgramModel,
    compile_ngrams,
    symbol_model,
    word_model,
)
from wfst_lm.tasks.decode.given import compose_weighted, consensus_of

NO_LM = System("no-lm", "bound", "each lattice's best path, with no language model")
ORACLE = System("lattice-oracle", "bound", "each lattice's path with the fewest errors")
ONE_BEST_PHONES = System(
    "one-best-phone-trigram", "unsupervised", "Kneser-Ney phone trigram of the best paths"
)
TRUE_PHONES = System(
    "transcript-phone-trigram", "supervised", "Kneser-Ney phone trigram of the transcripts"
)
TRUE_WORDS = System(
    "transcript-word-trigram",
    "supervised",
    "Kneser-Ney word and spelling trigrams of the transcripts",
)


def no_lm_row(test: HeldOut) -> Row:
    return Row(NO_LM, [best_transcripts(test.corpus)])


def oracle_row(test: HeldOut) -> Row:
    found: Transcripts = {}
    for index, (name, words) in enumerate(test.references.items()):
        lattice = test.corpus[index]
        found[name] = [symbols_of(lattice, oracle_path(lattice, unsegmented(words)))]
    return Row(ORACLE, [found])


def symbol_trigram_row(test: HeldOut, system: System, lines: Sequence[Spelling]) -> Row:
    return ngram_row(test, system, [symbol_model(lines, test.corpus.symbols)])


def word_trigram_row(test: HeldOut, sentences: Sequence[Sequence[Spelling]]) -> Row:
    return ngram_row(test, TRUE_WORDS, [word_model(sentences, test.corpus.symbols)])


def ngram_row(test: HeldOut, system: System, models: Sequence[NgramModel]) -> Row:
    """Several models are samples of one. The sizes are the last one's."""
    row = composed_row(test, system, [compile_ngrams(x, test.corpus.symbols) for x in models])
    words, spellings, spelling = models[-1].words, models[-1].spellings, models[-1].spelling
    if all(len(each) == 1 for variants in spellings.values() for each in variants):
        return dataclasses.replace(row, symbol_ngrams=len(words.ngrams), has_words=False)
    return dataclasses.replace(
        row,
        vocabulary=len(spellings),
        word_ngrams=len(words.ngrams),
        symbol_ngrams=len(spelling.ngrams) if spelling else None,
    )


def composed_row(test: HeldOut, system: System, samples: Sequence[GivenModel]) -> Row:
    """Decode as for a learned model, so that rows differ in their models and in nothing else."""
    test = test.tuned(lambda development: _decode(development, samples)[0])
    found, best, pathless = _decode(test, samples)
    notes = []
    if pathless:
        notes.append(f"{system.name} allows no path in {pathless} lattices, which keep their best")
    bits: Sequence[float | None] = _entropy(test, samples)
    if bits[0] == math.inf:
        notes.append(f"{system.name} has no entropy, since it cannot spell some references")
        bits = None, None
    has_words = any(len(word) > 1 for words in found.values() for word in words)
    weights = test.weights.acoustic_scale, test.weights.insertion_bonus
    return Row(
        system, [found], best, bits[0], bits[1], notes=notes, weights=weights, has_words=has_words
    )


def _decode(
    test: HeldOut, samples: Sequence[GivenModel]
) -> tuple[Transcripts, list[Transcripts], int]:
    """The samples' consensus, each one's best paths, and how many lattices none has a path in."""
    generator, alphabet, pathless = np.random.default_rng(test.seed), test.corpus.symbols, 0
    found = best_transcripts(test.corpus)
    best = [found.copy() for _ in samples]
    for name, lattice in zip(test.references, test.corpus, strict=True):
        composed = [compose_weighted(model, lattice, test.weights) for model in samples]
        for own, each in zip(best, composed, strict=True):
            if each:
                own[name] = spellings_of(each.best().steps, alphabet)
        if possible := list(filter(None, composed)):
            found[name] = spellings_of(consensus_of(possible, "mbr", generator).steps, alphabet)
        pathless += not possible
    return found, best, pathless


def _entropy(test: HeldOut, samples: Sequence[GivenModel]) -> tuple[float, float]:
    """Bits a symbol under the samples' mean: by the best segmentation, and summed over all."""

    def costs(composed: Composition | None) -> list[float]:
        if not composed:
            return [math.inf, math.inf]
        return [backward_costs(composed.graph, summed=summed)[0] for summed in (False, True)]

    references = test.reference_lattices()
    table = np.array([[costs(model.compose(each)) for each in references] for model in samples])
    nats = (math.log(len(samples)) - logsumexp(-table, axis=0)).sum(axis=0)
    best, summed = nats / math.log(2) / sum(test.lengths())
    return float(best), float(summed)
