"""Rows that need no sampling: the two bounds, and n-gram models. Each is a worker's task."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from wfst_lm.evaluate.ngram_model import (
    NgramModel,
    compile_network,
    rescore,
    symbol_model,
    word_model,
)
from wfst_lm.evaluate.rows import HeldOut, Row, System
from wfst_lm.lattice.oracle import oracle_path
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.search import best_path, symbols_of
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.learning.spelling import numbering, spellings_of, steps_of
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.search.combine import combine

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
    """Several models are samples: ROVER combines their paths, and their probabilities average."""
    alphabet, references = test.corpus.symbols, test.reference_lattices()
    ballots, costs = [], []
    for model in models:
        network = compile_network(model, alphabet)
        ballots.append(
            [rescore(test.weighted(index), network) for index in range(len(test.corpus))]
        )
        costs.append([rescore(lattice, network)[1:] for lattice in references])
    found = [
        _vote([each.words for each in results], alphabet)
        if results[0].best_cost < math.inf
        else None
        for results in zip(*ballots, strict=True)
    ]
    last = models[-1]
    of_words = any(len(each) > 1 for spellings in last.spellings.values() for each in spellings)
    return rescored_row(
        test,
        system,
        found,
        math.log(len(models)) - logsumexp(-np.array(costs), axis=0),
        vocabulary=len(last.spellings) if of_words else None,
        word_ngrams=len(last.words.ngrams) if of_words else None,
        symbol_ngrams=last.spelling and len(last.spelling.ngrams)
        if of_words
        else len(last.words.ngrams),
    )


def _vote(paths: list[list[Spelling]], alphabet: Sequence[str]) -> list[Spelling]:
    if len(paths) == 1:
        return paths[0]
    steps = [steps_of(words, numbering(alphabet)) for words in paths]
    lengths = np.array([len(each) for each in steps], np.int64)
    return spellings_of(combine(np.concatenate(steps), lengths).steps, alphabet)


def rescored_row(
    test: HeldOut,
    system: System,
    found: Sequence[list[Spelling] | None],
    reference_costs: ArrayLike,
    **sizes: int | None,
) -> Row:
    """Takes each lattice's words, None where the model allows none, and for each reference the
    best and the total cost."""
    notes = []
    if pathless := found.count(None):
        notes.append(
            f"{system.name} allows no path in {pathless} lattices; they keep their best path"
        )
    hypotheses = {
        name: [best_symbols(test.corpus[index])] if words is None else words
        for index, (name, words) in enumerate(zip(test.references, found, strict=True))
    }
    best, summed = (np.sum(reference_costs, axis=0) / math.log(2) / sum(test.lengths())).tolist()
    if best == math.inf:
        notes.append(f"{system.name} has no entropy, since it cannot spell some references")
        best = summed = None
    return Row(system, [hypotheses], best, summed, notes=tuple(notes), **sizes)
