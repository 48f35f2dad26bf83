"""From the network's posteriors to a piece's lattice, and from paths to its tokens."""

import dataclasses

import numpy as np

from wfst_lm.acoustic.ctc.alignment import align_tokens, blind_to_boundaries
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
from wfst_lm.formats.symbols import EPSILON_NAME, WORD_END_NAME
from wfst_lm.lattice.build import translate_labels
from wfst_lm.lattice.paths import Steps
from wfst_lm.lattice.record import EPSILON, WORD_END, Indices, Lattice
from wfst_lm.models.speech.letters.tuning import TUNING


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
    cost = -(posteriors if delimited else blind_to_boundaries(posteriors)).astype(np.float64)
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
    if (alignment := align_tokens(blind_to_boundaries(posteriors), example.tokens)) is None:
        return example
    places = np.setdiff1d(np.append(alignment.starts.searchsorted(read), len(example.tokens)), 0)
    return example._replace(tokens=np.insert(example.tokens, places, WORD_BOUNDARY))
