"""The lexicon transducer L, from symbols to word tokens: Neubig et al. (2012), section 4.1."""

import itertools

import numpy as np

from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.numbering import label_arcs
from wfst_lm.fst.tokens import CLOSE_UNKNOWN, FIRST_SYMBOL, OPEN_UNKNOWN, Tokens
from wfst_lm.lattice.corpus import Numbering
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import EPSILON, PAUSE, WORD_END, Indices

_HOME, _PAUSING, _OPENED = range(3)


def lexicon_transducer(
    tokens: Tokens, numbering: Numbering, arc_type: str, *, delimited: bool = False
) -> Transducer:
    """L, unweighted, sorted by input and without symbol tables.

    It reads any string as a known word or spells it out; G takes only one of the two. Each word's
    token comes on its first arc, so composing with G does not copy the word for every history.
    If it is `delimited`, a pause or a word end must come between two words.
    """
    unknown = _unknown_word_arcs(tokens)
    known = word_chains(tokens.spellings, tokens.first_word, first_state=unknown[:2].max() + 1)
    # With a state of its own for pauses, L is usually sorted by output too, which speeds L ∘ G.
    marks = [(_PAUSING, _HOME, PAUSE, 0), (_PAUSING, _HOME, WORD_END, 0)]
    words, finals = np.concatenate([unknown, known], axis=1), [_HOME]
    if delimited:
        finals.append(words[:2].max() + 1)
        words[1, words[1] == _HOME] = finals[-1]
    between = np.array([*((state, _PAUSING, EPSILON, 0) for state in finals), *marks]).T
    source, target, symbol, output = np.concatenate([between, words], axis=1)
    arcs, label = label_arcs(symbol, tokens.symbols, numbering)
    order = np.lexsort((label, source[arcs]))
    arcs, label = arcs[order], label[order]
    final_cost = np.full(max(source.max(), target.max()) + 1, np.inf)
    final_cost[finals] = 0.0
    columns = source[arcs], target[arcs], label, output[arcs], np.zeros(len(arcs))
    return Transducer.of(columns, final_cost=final_cost, arc_type=arc_type)


def _unknown_word_arcs(tokens: Tokens) -> Indices:
    """The arcs that spell out an unknown word, as rows of sources, targets, symbols and tokens.

    State `_OPENED + k` has read k symbols.
    """
    limit = tokens.structure.max_word_length
    marks = [(_HOME, _OPENED, EPSILON, OPEN_UNKNOWN)]
    if limit:
        steps = [(_OPENED + read, _OPENED + read + 1) for read in range(limit)]
        for index, (_, state) in enumerate(steps):
            marks.append((state, state + limit, EPSILON, CLOSE_UNKNOWN))
            marks.append((state + limit, _HOME, EPSILON, tokens.first_length + index))
    else:
        steps = [(_OPENED, _OPENED + 1), (_OPENED + 1, _OPENED + 1)]
        marks.append((_OPENED + 1, _HOME, EPSILON, CLOSE_UNKNOWN))
    source, target = np.repeat(np.array(steps).T, len(tokens.spelled), axis=1)
    symbol = np.tile(tokens.spelled, len(steps))
    spelling = np.stack([source, target, symbol, FIRST_SYMBOL + symbol])
    return np.concatenate([np.array(marks).T, spelling], axis=1)


def word_chains(spellings: list[tuple[int, ...]], first_token: int, first_state: int) -> Indices:
    """A chain of arcs from state 0 and back for each word, in the rows of `_unknown_word_arcs`."""
    offsets = offsets_of([len(spelling) for spelling in spellings])
    symbol = np.fromiter(itertools.chain.from_iterable(spellings), np.int64)
    output = np.zeros(len(symbol), np.int64)
    output[offsets[:-1]] = first_token + np.arange(len(spellings))
    source = np.where(output > 0, _HOME, first_state + np.cumsum(output == 0) - 1)
    return np.stack([source, np.roll(source, -1), symbol, output])
