"""From the network's posteriors to a piece's lattice, and to the times of words that are given."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from wfst_lm.acoustic.ctc.alignment import align_tokens
from wfst_lm.acoustic.ctc.examples import Example
from wfst_lm.acoustic.ctc.network import (
    BLANK,
    FIRST_LETTER,
    WORD_BOUNDARY,
    LogPosteriors,
    Parameters,
    log_posteriors,
)
from wfst_lm.formats.lattices.ctc import ctc_lattice
from wfst_lm.formats.lattices.ctc_columns import Columns
from wfst_lm.formats.lattices.spikes import spike_times
from wfst_lm.formats.symbols import EPSILON_NAME, WORD_END_NAME
from wfst_lm.lattice.build import translate_labels
from wfst_lm.lattice.paths import STEP, Steps
from wfst_lm.lattice.record import EPSILON, WORD_END, Indices, Lattice
from wfst_lm.models.speech.held import overlaid
from wfst_lm.models.speech.letters.material import LetterPiece
from wfst_lm.models.speech.letters.tuning import TUNING
from wfst_lm.models.speech.material import Held


def letter_lattice(
    posteriors: LogPosteriors,
    letters: tuple[str, ...],
    start: float,
    rate: float,
    *,
    choices: int,
    delimited: bool,
) -> Lattice:
    """Its times count from `start`."""
    cost = -(posteriors if delimited else _blind_to_boundaries(posteriors)).astype(np.float64)
    names = (EPSILON_NAME, WORD_END_NAME if delimited else EPSILON_NAME, *("",) * len(letters))
    lattice = ctc_lattice(cost, Columns(names, BLANK), rate, TUNING.frame_beam, choices)
    label = lattice.arcs.label
    translate_labels(label, [EPSILON, WORD_END, *range(len(letters))], out=label)
    assert lattice.times is not None
    return dataclasses.replace(lattice, symbols=letters, times=start + lattice.times)


def tokens_on(steps: Steps) -> Indices:
    """A path as what the network should read."""
    ends = np.flatnonzero(steps["closes"]) + 1
    return np.insert(steps["symbol"].astype(np.int64) + FIRST_LETTER, ends, WORD_BOUNDARY)


def without_boundaries(example: Example) -> Example:
    return example._replace(tokens=example.tokens[example.tokens != WORD_BOUNDARY])


def with_boundaries(example: Example, network: Parameters) -> Example:
    """Letters, with a word boundary wherever the network reads one between them."""
    posteriors = log_posteriors(network, example.excerpt)
    read = np.flatnonzero(posteriors.argmax(axis=1) == WORD_BOUNDARY)
    if (alignment := align_tokens(_blind_to_boundaries(posteriors), example.tokens)) is None:
        return example
    places = np.setdiff1d(np.append(alignment.starts.searchsorted(read), len(example.tokens)), 0)
    return example._replace(tokens=np.insert(example.tokens, places, WORD_BOUNDARY))


def _blind_to_boundaries(posteriors: LogPosteriors) -> LogPosteriors:
    merged = posteriors.copy()
    merged[:, BLANK] = np.logaddexp(posteriors[:, BLANK], posteriors[:, WORD_BOUNDARY])
    merged[:, WORD_BOUNDARY] = -np.inf
    return merged


def held_steps(piece: LetterPiece, posteriors: LogPosteriors, rate: float) -> Steps:
    """The user's words, with the times that they gave or else with those of an alignment."""
    start, end = piece.extent.begin / rate, piece.extent.end / rate
    tokens = piece.sentence.example.tokens if piece.sentence else np.zeros(0, np.int64)
    aligned = _aligned(tokens, posteriors, start, end, rate)
    if not piece.held:
        return aligned
    words = np.split(aligned, np.flatnonzero(aligned["closes"]) + 1)[:-1]
    others = [
        Held(x["begin"][0], x["end"][-1], "", tuple((x["symbol"] + 1).tolist())) for x in words
    ]
    is_all_timed = [word.units for word in others] == [word.units for word in piece.held]
    held = piece.held if is_all_timed else overlaid(piece.held, others)
    return _timed(held, posteriors, start, rate)


def _timed(words: Sequence[Held], posteriors: LogPosteriors, start: float, rate: float) -> Steps:
    parts = []
    for begin, end, _, units in words:
        rows = slice(*(max(round((time - start) * rate), 0) for time in (begin, end)))
        tokens = np.append(np.array(units) - 1 + FIRST_LETTER, WORD_BOUNDARY)
        parts.append(steps := _aligned(tokens, posteriors[rows], begin, end, rate))
        edges = np.r_[begin, steps["begin"][1:].clip(begin, end), end]
        steps["begin"], steps["end"] = edges[:-1], edges[1:]
    return np.concatenate(parts)


def _aligned(
    tokens: Indices, posteriors: LogPosteriors, begin: float, end: float, rate: float
) -> Steps:
    """Letters that cannot fit their frames share the time evenly."""
    is_letter = tokens != WORD_BOUNDARY
    steps = np.zeros(is_letter.sum(), STEP)
    steps["symbol"] = tokens[is_letter] - FIRST_LETTER
    steps["closes"] = ~np.roll(is_letter, -1)[is_letter]
    if not len(steps) or (alignment := align_tokens(posteriors, tokens)) is None:
        edges = np.linspace(begin, end, len(steps) + 1)
        steps["begin"], steps["end"] = edges[:-1], edges[1:]
        return steps
    frames = alignment.starts[is_letter]
    times, is_pause = spike_times(np.isin(np.arange(len(posteriors)), frames), rate)
    steps["begin"], steps["end"] = begin + times[frames], begin + times[frames + 1]
    touches = (np.diff(np.cumsum(is_pause)[frames]) == 0) | (steps["closes"][:-1] == 0)
    steps["end"][:-1][touches] = steps["begin"][1:][touches]
    return steps
