"""Rows that need no Gibbs sampling: the two bounds, and given models. Each is a worker's task."""

import dataclasses
import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import logsumexp

from wfst_lm.evaluate.composed import Composer, best_words, consensus_words
from wfst_lm.evaluate.ngrams.model import (
    NgramModel,
    compile_network,
    compose_network,
    symbol_model,
    word_model,
)
from wfst_lm.evaluate.rows import HeldOut, Row, System
from wfst_lm.lattice.oracle import oracle_path
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.search import backward_costs, best_path, symbols_of
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.metrics.transcripts import unsegmented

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


def best_symbols(lattice: Lattice) -> Spelling:
    return symbols_of(lattice, best_path(lattice))


def no_lm_row(test: HeldOut) -> Row:
    found = {name: [best_symbols(test.corpus[index])] for index, name in enumerate(test.references)}
    return Row(NO_LM, [found])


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
    networks = [compile_network(model, test.corpus.symbols) for model in models]
    row = composed_row(test, system, [partial(compose_network, network=x) for x in networks])
    words, spellings, spelling = models[-1].words, models[-1].spellings, models[-1].spelling
    if all(len(each) == 1 for variants in spellings.values() for each in variants):
        return dataclasses.replace(row, symbol_ngrams=len(words.ngrams))
    return dataclasses.replace(
        row,
        vocabulary=len(spellings),
        word_ngrams=len(words.ngrams),
        symbol_ngrams=len(spelling.ngrams) if spelling else None,
    )


def composed_row(test: HeldOut, system: System, samples: Sequence[Composer]) -> Row:
    """Decode as for a learned model, so that rows differ in their models and in nothing else."""
    generator, notes, pathless = np.random.default_rng(test.seed), [], 0
    found: Transcripts = {}
    best: list[Transcripts] = [{} for _ in samples]
    for index, name in enumerate(test.references):
        composed = [compose(test.weighted(index)) for compose in samples]
        unchanged = [best_symbols(test.corpus[index])]
        for own, marked in zip(best, composed, strict=True):
            own[name] = best_words(marked) if marked else unchanged
        possible = list(filter(None, composed))
        found[name] = consensus_words(possible, generator) if possible else unchanged
        pathless += not possible
    if pathless:
        notes.append(f"{system.name} allows no path in {pathless} lattices, which keep their best")
    bits = _entropy(test, samples)
    if bits[0] == math.inf:
        notes.append(f"{system.name} has no entropy, since it cannot spell some references")
        return Row(system, [found], best, notes=tuple(notes))
    return Row(system, [found], best, *bits, notes=tuple(notes))


def _entropy(test: HeldOut, samples: Sequence[Composer]) -> tuple[float, float]:
    """Bits a symbol under the samples' mean: by the best segmentation, and summed over all."""

    def costs(marked: Lattice | None) -> list[float]:
        return [backward_costs(marked, summed=x)[0] if marked else math.inf for x in (False, True)]

    references = test.reference_lattices()
    table = np.array([[costs(compose(each)) for each in references] for compose in samples])
    nats = (math.log(len(samples)) - logsumexp(-table, axis=0)).sum(axis=0)
    best, summed = nats / math.log(2) / sum(test.lengths())
    return float(best), float(summed)
