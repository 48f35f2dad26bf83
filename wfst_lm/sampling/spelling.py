"""Between paths, whose symbols are numbers, and words, whose symbols are text."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from wfst_lm.lattice.paths import STEP, Steps
from wfst_lm.lattice.words import Segmentation, Spelling, Transcripts, Word
from wfst_lm.search.combine import Consensus


def numbering(symbols: Iterable[str]) -> dict[str, int]:
    return {symbol: number for number, symbol in enumerate(symbols)}


def steps_of(words: Sequence[Spelling], numbers: Mapping[str, int]) -> Steps:
    """A path without times. Every word is in the first class."""
    steps = np.zeros(sum(map(len, words)), STEP)
    steps["symbol"] = [numbers[symbol] for word in words for symbol in word]
    steps["closes"][np.cumsum([len(word) for word in words], dtype=int) - 1] = 1
    steps["begin"] = steps["end"] = np.nan
    return steps


def spellings_of(steps: Steps, symbols: Sequence[str]) -> list[Spelling]:
    names = [symbols[number] for number in steps["symbol"].tolist()]
    ends = [end for end, closes in enumerate(steps["closes"].tolist(), 1) if closes]
    return [tuple(names[start:end]) for start, end in zip([0, *ends], ends, strict=False)]


def words_of(
    consensus: Consensus, symbols: Sequence[str], names: Mapping[Spelling, str]
) -> list[Word]:
    steps, words, end = consensus.steps, [], 0
    timed = len(steps) > 0 and not np.isnan(steps["begin"][0])
    times = steps[["begin", "end"]].tolist() if timed else None
    columns = consensus.word_confidence, consensus.boundary_confidence, steps["closes"]
    sure, sure_end, closes = (column.tolist() for column in columns)
    for spelling in spellings_of(steps, symbols):
        start, end = end, end + len(spelling)
        judged = sure[end - 1], sure_end[end - 1], closes[end - 1] - 1
        spans = tuple(times[start:end]) if times else None
        words.append(Word(spelling, *judged, spans, names.get(spelling)))
    return words


def segmentation_of(
    ids: Sequence[str],
    answers: Iterable[Consensus],
    symbols: Sequence[str],
    names: Mapping[Spelling, str] | None = None,
) -> Segmentation:
    """The pieces of a long recording share an id, and are joined here."""
    segmentation: Segmentation = {}
    for name, answer in zip(ids, answers, strict=True):
        segmentation.setdefault(name, []).extend(words_of(answer, symbols, names or {}))
    return segmentation


def transcripts_of(segmentation: Segmentation) -> Transcripts:
    return {name: [word.symbols for word in words] for name, words in segmentation.items()}
