"""Updating the nested model's sufficient statistics: seating and unseating utterances.

These are the two updates of the Gibbs sampler in Neubig et al. (2012), figure 3. Each can also
return the log probability of the words given all the others, which is an importance weight for the
seating. Unseating retraces seating backwards, so the two can stand in a Metropolis-Hastings ratio.
"""

import math
from typing import NamedTuple

import numpy as np

from wfst_lm.compiled import inlined, lean_kernel, wide
from wfst_lm.lattice.paths import NO_PATH, Paths, Steps
from wfst_lm.lattice.record import Indices, Labels
from wfst_lm.lm.dice import Dice
from wfst_lm.lm.forest import (
    NONE,
    Forest,
    Records,
    ensure_child,
    ensure_ngram,
    find_child,
    has_room,
    release,
)
from wfst_lm.lm.predictive import (
    base_share,
    first_class,
    length_root,
    spelling_probability,
    symbol_base,
    word_end,
)
from wfst_lm.lm.restaurants import context_after, dish_probability, seat, unseat
from wfst_lm.lm.structure import BOUNDARY, CLASSES, END_SHARE, INITIALS, LEXICON, WORDS, Grammar

# The columns of `Recount.events`, which has a row for each word and one for the end.
_START, _WORD_DISH, _CLASS_DISH, _LENGTH_DISH, _MEMO = range(5)
_WORD_MEMO = np.dtype([("spelling", np.int64), ("word", np.int64), ("spelled", np.float64)])
"""A word that this job has met already. Its spelling is packed into one number."""


class Recount(NamedTuple):
    """The direction and the scratch space of one update. The arrays outsize any utterance."""

    change: int
    """1 to add and −1 to remove."""
    weighs: bool
    dice: Dice
    events: Labels
    dishes: Labels
    memos: Records


def new_recount(change: int, weighs: bool, dice: Dice, longest: int, utterances: int) -> Recount:
    events, dishes = np.empty((longest + 1, 5), np.int32), np.empty(longest + 1, np.int32)
    memos = np.zeros(min(4 << utterances.bit_length(), 4096), _WORD_MEMO)
    return Recount(change, weighs, dice, events, dishes, memos)


@inlined
def _ngram(forest: Forest, context: int, symbol: int) -> int:
    ngram = find_child(forest, context, symbol)
    return ngram if ngram != NONE else ensure_ngram(forest, wide(context), wide(symbol))


@inlined
def _release(forest: Forest, node: int) -> None:
    if forest.nodes[np.uint32(node)].customers == 0:
        release(forest, wide(node))


@lean_kernel
def _recount(forest: Forest, dish: int, base: float, job: Recount) -> tuple[float, bool]:
    """Seat or unseat a customer: its probability given the others, and if it reached the base."""
    reached_base = job.change < 0 and unseat(forest, dish, job.dice)
    probability = dish_probability(forest, dish, base) if job.weighs else 1.0
    return probability, seat(forest, dish, base, job.dice) if job.change > 0 else reached_base


@inlined
def _recount_and_release(forest: Forest, dish: int, base: float, job: Recount) -> float:
    probability = _recount(forest, dish, base, job)[0]
    _release(forest, dish)
    return math.log(probability) if job.weighs else 0.0


@lean_kernel
def _recount_spelling(grammar: Grammar, spelling: Steps, job: Recount) -> float:
    """Seat or unseat a word's symbols in the spelling model. Return their log probability."""
    forest, context, size = grammar.forest, INITIALS, len(spelling) + 1
    for index in range(size):
        symbol = spelling[index].symbol if index < len(spelling) else BOUNDARY
        job.dishes[index] = _ngram(forest, context, symbol)
        context = context_after(forest, job.dishes[index])
    total = 0.0
    for turn in range(size):
        dish = job.dishes[turn if job.change > 0 else size - 1 - turn]
        base = symbol_base(grammar, forest.nodes[dish].parent)
        total += _recount_and_release(forest, dish, base, job)
    return total


@inlined
def _ensure_word(forest: Forest, spelling: Steps) -> int:
    word = LEXICON
    for index in range(len(spelling)):
        word = ensure_child(forest, word, spelling[index].symbol)
    return word


@inlined
def _recall_word(grammar: Grammar, spelling: Steps, job: Recount) -> int:
    """Look a word up in the lexicon through a cache, and return its slot in that cache."""
    packed, radix = 0, grammar.alphabet_size + 1
    for index in range(len(spelling)):
        fits = 0 <= packed < 1 << 40 and spelling[index].symbol < grammar.alphabet_size
        packed = packed * radix + spelling[index].symbol + 1 if fits else NONE
    slot = ((packed * 0x2545F4914F6CDD1D) >> 40) & (len(job.memos) - 1)
    memo = job.memos[np.uint32(slot)]
    if packed == NONE or memo.spelling != packed:
        memo.spelling, memo.word, memo.spelled = packed, _ensure_word(grammar.forest, spelling), 0.0
    return slot


@inlined
def _recount_word(grammar: Grammar, dish: int, slot: int, spelling: Steps, job: Recount) -> float:
    """Seat or unseat one word token, and its spelling too if its table is new or now empty."""
    forest, share = grammar.forest, base_share(grammar, len(spelling))
    word = prefix = forest.nodes[dish].symbol
    forest.nodes[word].customers += job.change
    while prefix != NONE:
        forest.nodes[np.uint32(prefix)].total_customers += job.change
        prefix = forest.nodes[np.uint32(prefix)].parent
    memo = job.memos[np.uint32(slot)]
    if job.change > 0 and (job.weighs or memo.word != word or memo.spelled == 0):
        memo.spelled = spelling_probability(grammar, spelling)[0]
        if memo.word != word:
            memo.spelling, memo.word = NONE, word
    spelled = memo.spelled
    probability, reached_base = _recount(forest, dish, spelled * share, job)
    total = _recount_spelling(grammar, spelling, job) if reached_base else 0.0
    if job.change < 0:
        if job.weighs:
            spelled = spelling_probability(grammar, spelling)[0]
            probability = dish_probability(forest, dish, spelled * share)
        _release(forest, dish)
        _release(forest, word)
    if not job.weighs:
        return 0.0
    # The table was chosen with the spelling's counts held fixed; `total` let them change.
    return total + math.log(probability / spelled if reached_base else probability)


@lean_kernel
def _class_and_length_dishes(
    grammar: Grammar, previous_class: int, word_class: int, previous_length: int, length: int
) -> tuple[int, int]:
    forest, class_dish, length_dish = grammar.forest, NONE, NONE
    if grammar.classes > 1:
        class_dish = ensure_ngram(forest, ensure_ngram(forest, CLASSES, previous_class), word_class)
    if grammar.has_length_bigram and length:
        lengths = ensure_ngram(forest, length_root(grammar, word_class), previous_length)
        length_dish = ensure_ngram(forest, lengths, length)
    return class_dish, length_dish


@inlined
def _list_events(grammar: Grammar, steps: Steps, job: Recount) -> int:
    """List the n-grams of an utterance's words and of its end. Return their number."""
    forest, events, context = grammar.forest, job.events, WORDS
    previous_word, previous_class, previous_length = BOUNDARY, first_class(grammar), 0
    start = count = 0
    while True:
        ended = start == len(steps)
        stop = start if ended else word_end(steps, start)
        events[count, _MEMO] = 0 if ended else _recall_word(grammar, steps[start:stop], job)
        word = BOUNDARY if ended else job.memos[events[count, _MEMO]].word
        word_class = first_class(grammar) if ended else steps[stop - 1].closes - 1
        word_dish = class_dish = length_dish = NONE
        if grammar.classes == 1 or not ended:
            if grammar.classes > 1 or start == 0:
                context = WORDS + word_class
                context = _ngram(forest, context, previous_word) if grammar.order > 1 else context
            word_dish = _ngram(forest, context, word)
            context = context_after(forest, word_dish)
        if len(grammar.length_factors):
            class_dish, length_dish = _class_and_length_dishes(
                grammar, previous_class, word_class, previous_length, stop - start
            )
        events[count, _START], events[count, _WORD_DISH] = start, word_dish
        events[count, _CLASS_DISH], events[count, _LENGTH_DISH] = class_dish, length_dish
        count += 1
        if ended:
            return count
        previous_word, previous_class, previous_length, start = word, word_class, stop - start, stop


@inlined
def _recount_path(grammar: Grammar, steps: Steps, job: Recount) -> float:
    forest, events, total = grammar.forest, job.events, 0.0
    count = _list_events(grammar, steps, job)
    for turn in range(count):
        row = turn if job.change > 0 else count - 1 - turn
        if row < count - 1:
            spelling = steps[events[row, _START] : events[row + 1, _START]]
            total += _recount_word(
                grammar, events[row, _WORD_DISH], events[row, _MEMO], spelling, job
            )
        elif events[row, _WORD_DISH] != NONE:
            total += _recount_and_release(forest, events[row, _WORD_DISH], END_SHARE, job)
        for column, choices in (
            (_CLASS_DISH, grammar.classes + 1),
            (_LENGTH_DISH, len(grammar.length_factors) - 1),
        ):
            if events[row, column] != NONE:
                total += _recount_and_release(forest, events[row, column], 1.0 / choices, job)
    return total


@lean_kernel
def recount_paths(
    grammar: Grammar, paths: Paths, utterances: Indices, job: Recount, room: int, total: float
) -> tuple[int, float]:
    """Update the counts until the forest lacks `room`. Return the number done, and the total."""
    for done, utterance in enumerate(utterances):
        if not has_room(grammar.forest, room):
            return done, total
        if paths.lengths[utterance] != NO_PATH:
            start = paths.offsets[utterance]
            steps = paths.steps[start : start + paths.lengths[utterance]]
            total += _recount_path(grammar, steps, job)
    return len(utterances), total


@lean_kernel
def add_uncounted_word(grammar: Grammar, spelling: Steps) -> int:
    """Give a word a node in the lexicon, which changes no probability."""
    return _ensure_word(grammar.forest, spelling)


@lean_kernel
def add_known_word(grammar: Grammar, spelling: Steps, word_class: int, job: Recount) -> None:
    """Seat one token of a word in the unigram restaurant."""
    slot = _recall_word(grammar, spelling, job)
    dish = _ngram(grammar.forest, WORDS + word_class, job.memos[slot].word)
    _recount_word(grammar, dish, slot, spelling, job)


@lean_kernel
def add_ngrams(
    grammar: Grammar, words: Paths, offsets: Indices, first: int, job: Recount, room: int
) -> int:
    """Seat each n-gram's last word after its others, from `first` on. Return where room ran out.

    Each path is one word, or if empty an utterance's edge. The n-grams lie between `offsets`.
    """
    forest = grammar.forest
    for ngram in range(first, len(offsets) - 1):
        if not has_room(forest, room):
            return ngram
        dish, slot, spelling = WORDS, 0, words.steps[:0]
        for at in range(
            max(offsets[ngram], offsets[ngram + 1] - grammar.order), offsets[ngram + 1]
        ):
            spelling = words.steps[words.offsets[at] : words.offsets[at + 1]]
            slot = _recall_word(grammar, spelling, job) if len(spelling) else 0
            dish = _ngram(forest, dish, job.memos[slot].word if len(spelling) else BOUNDARY)
        if len(spelling):
            _recount_word(grammar, dish, slot, spelling, job)
        else:
            _recount(forest, dish, END_SHARE, job)
    return len(offsets) - 1
