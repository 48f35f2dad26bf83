"""Searching for typed words with a run's letters."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from unicodedata import normalize

import numpy as np

from wfst_lm.acoustic.ctc.alignment import best_tokens, blind_to_boundaries
from wfst_lm.acoustic.ctc.edges import EdgeEvidence, letter_spans
from wfst_lm.acoustic.ctc.examples import tokens_of
from wfst_lm.acoustic.ctc.network import WORD_BOUNDARY
from wfst_lm.acoustic.ctc.spotting import Match, PosteriorIndex
from wfst_lm.acoustic.scripts import orthography_of
from wfst_lm.annotations.record import Annotations
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.tiers import coincide
from wfst_lm.formats.context import listed
from wfst_lm.formats.text.orthography import Orthography
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Indices
from wfst_lm.lattice.words import Interval, Spelling
from wfst_lm.models.speech.letters.evidence import compact, expanded, keep_evidence, kept_evidence
from wfst_lm.models.speech.letters.fitting import Fit
from wfst_lm.models.speech.letters.model import Letters
from wfst_lm.models.speech.letters.preparing import encode, encoder_of
from wfst_lm.notes import collecting_notes, note
from wfst_lm.progress import tracked
from wfst_lm.runs.run import Run
from wfst_lm.sampling.spelling import numbering
from wfst_lm.tasks.spot.hits import Hit
from wfst_lm.tasks.spot.tuning import TUNING
from wfst_lm.workers import Hardware


def find_typed(
    corpus: SpeechCorpus,
    run: Run,
    words: Sequence[str],
    held: Annotations,
    top: int,
    hardware: Hardware,
) -> list[Hit]:
    """Whole words, wherever they are said, but for the places that the user has rejected."""
    if run.source_type is not Letters:
        raise InputError(
            "--run must have learned letters, from transcripts or --spelled-like; "
            "search with --examples instead"
        )
    queries, state = _queries(words, run), run.learned.state
    encoder, transform = encoder_of(state, hardware)
    fit, is_delimited = Fit.restore(state), bool(state["delimited"]) and not run.description.caveat
    if (matrices := kept_evidence(encoder.key_of(corpus), fit)) is None:
        recordings = tracked("reading letters", encode(corpus, encoder, transform)[0], len(corpus))
        matrices = [compact(fit.evidence(recording.whole)) for recording in recordings]
        keep_evidence(encoder.key_of(corpus), fit, matrices)
    evidence = [expanded(matrix, fit) for matrix in matrices]
    posteriors = [each.posteriors.astype(np.float32) for each in evidence]
    # By ear, the network's word boundaries are too poor to rely on.
    index = PosteriorIndex(posteriors if is_delimited else [*map(blind_to_boundaries, posteriors)])

    def hits(word: str, tokens: Indices) -> Iterator[Hit]:
        letters = tokens[tokens != WORD_BOUNDARY]
        for match in index.search(np.append(WORD_BOUNDARY, tokens) if is_delimited else letters):
            name, whole = corpus.ids[match.recording], evidence[match.recording]
            begin, end = (round(x / transform.frame_rate, 3) for x in _span(whole, match, tokens))
            rejected = held.recordings[name].rejected if name in held.recordings else ()
            if not any(x.label == word and coincide(x, Interval(begin, end, "")) for x in rejected):
                yield Hit(word, name, begin, end, round(math.exp(-match.loss / len(letters)), 4))

    searches = tracked("searching", queries.items(), len(queries))
    return [hit for word, tokens in searches for hit in islice(hits(word, tokens), top)]


def _queries(words: Sequence[str], run: Run) -> dict[str, Indices]:
    with collecting_notes():  # The run has said what it inferred.
        orthography = orthography_of(run.annotations)
    orthography = replace(orthography, symbols=tuple({*orthography.symbols, *run.symbols}))
    numbers, queries, changed, unknown = numbering(run.symbols), {}, [], []
    for word in words:
        spellings = _spellings(word, orthography, run.symbols)
        if spellings and all(letter in numbers for each in spellings for letter in each):
            queries[word] = tokens_of(spellings, numbers)
        elif spellings and any(near := [_nearest(each, numbers) for each in spellings]):
            queries[word] = tokens_of(list(filter(None, near)), numbers)
            changed.append(f"{word} as {' '.join(map(''.join, near))}")
        else:
            unknown.append(word)
    if not queries:
        raise InputError(f"the run knows none of the letters of {listed(unknown)}")
    findings = {
        "the run lacks some letters, so it searches for": changed,
        "left out, since the run knows none of their letters": unknown,
    }
    note(*(f"{what}: {listed(names)}" for what, names in findings.items() if names))
    return queries


def _spellings(text: str, orthography: Orthography, letters: Sequence[str]) -> list[Spelling]:
    """Spaces separate the words of a phrase, unless they separate letters."""
    fields = tuple(text.split())
    if len(fields) > 1 and set(fields) <= set(letters):
        return [fields]
    return [spelling for _, spelling in orthography.words(text)]


def _nearest(word: Spelling, letters: dict[str, int]) -> Spelling:
    """A letter that was never heard loses its marks, or else is left out."""
    plain = (each if each in letters else normalize("NFD", each)[0] for each in word)
    return tuple(each for each in plain if each in letters)


def _span(whole: EdgeEvidence, match: Match, tokens: Indices) -> tuple[float, float]:
    """In frames. The word is aligned between whatever the network reads around it."""
    start, stop = max(match.first - TUNING.context_frames, 0), match.last + TUNING.context_frames
    before = best_tokens(whole.posteriors[start : max(match.first - 1, 0)])
    after = best_tokens(whole.posteriors[match.last + 3 : stop])
    everything = np.concatenate([before, [WORD_BOUNDARY], tokens, after])
    around = EdgeEvidence(*(each.astype(np.float32) for each in whole.cut(start, stop)))
    if (spans := letter_spans(around, everything)) is None:
        return match.first, match.last + 1
    first, count = (int((each != WORD_BOUNDARY).sum()) for each in (before, tokens))
    return start + float(spans[first, 0]), start + float(spans[first + count - 1, 1])
