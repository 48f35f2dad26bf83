"""Symbol errors, and the accuracy of word tokens, boundaries and the lexicon."""

from collections.abc import Iterable
from itertools import accumulate, chain, pairwise

import numpy as np
from rapidfuzz.distance import Levenshtein

from wfst_lm.errors import InputError
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.metrics.overlap import precision_recall_f, set_overlap


def score_transcripts(hypothesis: Transcripts, reference: Transcripts) -> dict[str, float]:
    """Phone error rate (`per`) and lexicon accuracy, over the reference's utterances.

    Tokens and boundaries are places in a string, so they are scored only when every symbol
    is right. The edges of an utterance do not count as boundaries. `aligned_token_f` needs no
    such agreement: it leaves inserted and deleted symbols out, and forgives substitutions.
    """
    errors = sum(symbol_errors(hypothesis, reference))
    length = sum(len(word) for words in reference.values() for word in words)
    if length == 0:
        raise InputError("the reference holds no symbols")
    hypothesis = {name: hypothesis[name] for name in reference}
    figures = {"per": errors / length}
    if errors == 0:
        found, wanted = _tokens(hypothesis), _tokens(reference)
        figures |= set_overlap("token", found, wanted)
        figures |= set_overlap("boundary", _boundaries(found), _boundaries(wanted))
    hits = sum(_aligned_hits(hypothesis[name], words) for name, words in reference.items())
    sizes = (sum(map(len, side.values())) for side in (hypothesis, reference))
    figures |= precision_recall_f("aligned_token", hits, *sizes)
    return figures | set_overlap("lexicon", _lexicon(hypothesis), _lexicon(reference))


def symbol_errors(hypothesis: Transcripts, reference: Transcripts) -> list[int]:
    """The edit distance of each of the reference's utterances, word boundaries aside."""
    if missing := absent_ids(reference, hypothesis):
        raise InputError(f"the hypothesis lacks utterances of the reference: {missing}")
    return [
        Levenshtein.distance(unsegmented(hypothesis[name]), unsegmented(words))
        for name, words in reference.items()
    ]


def unsegmented(words: Iterable[Spelling]) -> Spelling:
    return tuple(chain.from_iterable(words))


def _aligned_hits(found: list[Spelling], wanted: list[Spelling]) -> int:
    """How many words cover the same pairs of aligned symbols on both sides."""
    symbols = unsegmented(found), unsegmented(wanted)
    paired = [np.ones(len(side), np.int64) for side in symbols]
    for edit in Levenshtein.editops(*symbols):
        if edit.tag == "delete":
            paired[0][edit.src_pos] = 0
        elif edit.tag == "insert":
            paired[1][edit.dest_pos] = 0
    spans = []
    for words, kept in zip((found, wanted), paired, strict=True):
        pairs_before = np.append(0, np.cumsum(kept))
        edges = pairs_before[list(accumulate(map(len, words), initial=0))].tolist()
        spans.append({(begin, end) for begin, end in pairwise(edges) if begin < end})
    return len(spans[0] & spans[1])


def _tokens(transcripts: Transcripts) -> set[tuple[str, int, int]]:
    return {
        (name, begin, end)
        for name, words in transcripts.items()
        for begin, end in pairwise(accumulate(map(len, words), initial=0))
    }


def _boundaries(tokens: set[tuple[str, int, int]]) -> set[tuple[str, int]]:
    return {(name, begin) for name, begin, _ in tokens if begin > 0}


def _lexicon(transcripts: Transcripts) -> set[Spelling]:
    return set(chain.from_iterable(transcripts.values()))
