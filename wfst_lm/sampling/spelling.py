"""Converting between paths, whose symbols are numbers, and words, whose symbols are strings."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import TypeVar

import numpy as np

from wfst_lm.lattice.paths import STEP, Paths, Steps
from wfst_lm.lattice.words import Segmentation, Spelling, Transcripts, Word
from wfst_lm.search.combine import Consensus

Symbol = TypeVar("Symbol")


def numbering(symbols: Iterable[str]) -> dict[str, int]:
    """The symbol table: each symbol's number."""
    return {symbol: number for number, symbol in enumerate(symbols)}


def steps_of(words: Sequence[Sequence[Symbol]], numbers: Mapping[Symbol, int]) -> Steps:
    """The path that spells these words, with no times and every word in the first class."""
    steps = np.zeros(sum(map(len, words)), STEP)
    steps["symbol"] = [numbers[symbol] for word in words for symbol in word]
    steps["closes"][np.cumsum([len(word) for word in words], dtype=int) - 1] = 1
    steps["begin"] = steps["end"] = np.nan
    return steps


def spellings_of(steps: Steps, symbols: Sequence[str]) -> list[Spelling]:
    """The words of a path."""
    names = [symbols[number] for number in steps["symbol"].tolist()]
    ends = [end for end, closes in enumerate(steps["closes"].tolist(), 1) if closes]
    return [tuple(names[start:end]) for start, end in zip([0, *ends], ends, strict=False)]


def words_of(
    consensus: Consensus, symbols: Sequence[str], names: Mapping[Spelling, str]
) -> list[Word]:
    """The words of a consensus, with their confidences, times and names."""
    steps, ends = consensus.steps, np.flatnonzero(consensus.steps["closes"])
    spellings, is_timed = spellings_of(steps, symbols), ~np.isnan(steps["begin"][ends])
    times = steps[["begin", "end"]].tolist() if is_timed.any() else []
    spans = (
        tuple(times[stop - len(word) : stop]) if timed else None
        for word, stop, timed in zip(spellings, (ends + 1).tolist(), is_timed.tolist(), strict=True)
    )
    columns = consensus.word_confidence, consensus.boundary_confidence, steps["closes"] - 1
    sure, sure_end, classes = (column[ends].tolist() for column in columns)
    return list(map(Word, spellings, sure, sure_end, classes, spans, map(names.get, spellings)))


def segmentation_of(
    ids: Sequence[str],
    answers: Iterable[Consensus],
    symbols: Sequence[str],
    names: Mapping[Spelling, str] | None = None,
) -> Segmentation:
    """The words of each utterance, by id. The pieces of a long recording are joined."""
    answers, segmentation = list(answers), Segmentation()
    # All at once, since NumPy's calls on one short utterance take longer than its words do.
    steps = Paths.from_steps([each.steps for each in answers]).steps
    confidences = (np.concatenate([[], *(each[at] for each in answers)]) for at in (1, 2))
    words = iter(words_of(Consensus(steps, *confidences), symbols, names or {}))
    for name, answer in zip(ids, answers, strict=True):
        count = int(np.count_nonzero(answer.steps["closes"]))
        segmentation.setdefault(name, []).extend(islice(words, count))
    return segmentation


def transcripts_of(segmentation: Segmentation) -> Transcripts:
    """A segmentation's spellings alone."""
    return {name: [word.symbols for word in words] for name, words in segmentation.items()}
