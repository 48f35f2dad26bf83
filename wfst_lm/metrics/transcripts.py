"""Symbol errors, and the accuracy of word tokens, boundaries and the lexicon."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from itertools import accumulate, chain, pairwise

from rapidfuzz.distance import Editops, Levenshtein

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
    require_utterances(hypothesis, reference)
    edits = {name: _edits(hypothesis[name], words) for name, words in reference.items()}
    kinds = Counter(edit.tag for own in edits.values() for edit in own)
    errors = kinds.total()
    length = sum(len(word) for words in reference.values() for word in words)
    if length == 0:
        raise InputError("the reference holds no symbols")
    hypothesis = {name: hypothesis[name] for name in reference}
    figures = {"per": errors / length}
    if errors == 0:
        found, wanted = _tokens(hypothesis), _tokens(reference)
        figures |= set_overlap("token", found, wanted)
        figures |= set_overlap("boundary", _boundaries(found), _boundaries(wanted))
    hits = sum(_aligned_hits(hypothesis[name], reference[name], edits[name]) for name in reference)
    sizes = (sum(map(len, side.values())) for side in (hypothesis, reference))
    figures |= precision_recall_f("aligned_token", hits, *sizes)
    figures |= set_overlap("lexicon", _lexicon(hypothesis), _lexicon(reference))
    # The edits turn the hypothesis into the reference, so they undo its errors.
    counts = {"substitutions": "replace", "insertions": "delete", "deletions": "insert"}
    return figures | {name: kinds[tag] for name, tag in counts.items()} | {"symbols": length}


def confusions(hypothesis: Transcripts, reference: Transcripts) -> Counter[tuple[str, str]]:
    """How often each symbol of the reference was taken for each other one."""
    pairs = Counter[tuple[str, str]]()
    for name, words in reference.items():
        found, wanted = unsegmented(hypothesis[name]), unsegmented(words)
        swaps = (edit for edit in Levenshtein.editops(found, wanted) if edit.tag == "replace")
        pairs.update((wanted[edit.dest_pos], found[edit.src_pos]) for edit in swaps)
    return pairs


def token_counts(hypothesis: Transcripts, reference: Transcripts) -> list[tuple[int, int, int]]:
    """For each utterance, the words that are right, found and wanted."""
    pairs = ((hypothesis[name], words) for name, words in reference.items())
    return [(_aligned_hits(*pair, _edits(*pair)), len(pair[0]), len(pair[1])) for pair in pairs]


def require_utterances(hypothesis: Transcripts, reference: Transcripts) -> None:
    if missing := absent_ids(reference, hypothesis):
        raise InputError(f"the hypothesis lacks utterances of the reference: {missing}")


def symbol_errors(hypothesis: Transcripts, reference: Transcripts) -> list[int]:
    """The edit distance of each of the reference's utterances, word boundaries aside."""
    require_utterances(hypothesis, reference)
    return [
        Levenshtein.distance(unsegmented(hypothesis[name]), unsegmented(words))
        for name, words in reference.items()
    ]


def unsegmented(words: Iterable[Spelling]) -> Spelling:
    return tuple(chain.from_iterable(words))


def _edits(found: list[Spelling], wanted: list[Spelling]) -> Editops:
    return Levenshtein.editops(unsegmented(found), unsegmented(wanted))


def _aligned_hits(found: list[Spelling], wanted: list[Spelling], edits: Editops) -> int:
    """How many words cover the same pairs of aligned symbols on both sides."""
    unpaired = (
        [edit.src_pos for edit in edits if edit.tag == "delete"],
        [edit.dest_pos for edit in edits if edit.tag == "insert"],
    )
    spans = []
    for words, skipped in zip((found, wanted), unpaired, strict=True):
        edges = (x - bisect_left(skipped, x) for x in accumulate(map(len, words), initial=0))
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
