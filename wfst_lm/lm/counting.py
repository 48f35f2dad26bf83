"""Adding and removing utterances.

Both return the log probability of the words given all the others, as an importance weight for the
seating that was drawn or undone. Removal retraces addition backwards, so the two can stand in a
Metropolis-Hastings ratio.
"""

import math

from wfst_lm.compiled import inlined, lean_kernel
from wfst_lm.lattice.paths import NO_PATH, Paths, Steps
from wfst_lm.lattice.record import Indices, Labels
from wfst_lm.lm.dice import Dice
from wfst_lm.lm.forest import NONE, Forest, ensure_child, ensure_ngram, has_room, release
from wfst_lm.lm.predictive import (
    base_share,
    first_class,
    length_root,
    spelling_probability,
    symbol_base,
    word_end,
)
from wfst_lm.lm.restaurants import context_after, dish_probability, seat, unseat
from wfst_lm.lm.structure import (
    BOUNDARY,
    CLASSES,
    END_SHARE,
    INITIALS,
    LEXICON,
    WORDS,
    Grammar,
)


@lean_kernel
def _ngram(forest: Forest, context: int, symbol: int) -> int:
    return ensure_ngram(forest, context, symbol)


@lean_kernel
def _recount(forest: Forest, dish: int, base: float, change: int, dice: Dice) -> tuple[float, bool]:
    """Seat or unseat a customer: its probability given the others, and if it reached the base."""
    if change > 0:
        return dish_probability(forest, dish, base), seat(forest, dish, base, dice)
    reached_base = unseat(forest, dish, dice)
    return dish_probability(forest, dish, base), reached_base


@lean_kernel
def _release(forest: Forest, node: int) -> None:
    release(forest, node)


@inlined
def _recount_and_release(forest: Forest, dish: int, base: float, change: int, dice: Dice) -> float:
    probability = _recount(forest, dish, base, change, dice)[0]
    if change < 0:
        _release(forest, dish)
    return math.log(probability)


@lean_kernel
def _recount_spelling(
    grammar: Grammar, spelling: Steps, change: int, dice: Dice, dishes: Labels
) -> float:
    forest, context, size = grammar.forest, INITIALS, len(spelling) + 1
    for index in range(size):
        symbol = spelling[index].symbol if index < len(spelling) else BOUNDARY
        dishes[index] = _ngram(forest, context, symbol)
        context = context_after(forest, dishes[index])
    total = 0.0
    for turn in range(size):
        dish = dishes[turn if change > 0 else size - 1 - turn]
        base = symbol_base(grammar, forest.nodes[dish].parent)
        total += _recount_and_release(forest, dish, base, change, dice)
    return total


@inlined
def _ensure_word(forest: Forest, spelling: Steps) -> int:
    word = LEXICON
    for index in range(len(spelling)):
        word = ensure_child(forest, word, spelling[index].symbol)
    return word


@inlined
def _count_token(forest: Forest, word: int, change: int) -> None:
    forest.nodes[word].customers += change
    prefix = word
    while prefix != NONE:
        forest.nodes[prefix].total_customers += change
        prefix = forest.nodes[prefix].parent


@lean_kernel
def _recount_word(
    grammar: Grammar, dish: int, spelling: Steps, change: int, dice: Dice, dishes: Labels
) -> float:
    """Seat or unseat one word token, and its spelling too if its table is new or now empty."""
    forest, share = grammar.forest, base_share(grammar, len(spelling))
    word = forest.nodes[dish].symbol
    _count_token(forest, word, change)
    spelled, total = 0.0, 0.0
    if change > 0:
        spelled = spelling_probability(grammar, spelling)[0]
    probability, reached_base = _recount(forest, dish, spelled * share, change, dice)
    if reached_base:
        total = _recount_spelling(grammar, spelling, change, dice, dishes)
    if change < 0:
        spelled = spelling_probability(grammar, spelling)[0]
        probability = dish_probability(forest, dish, spelled * share)
        _release(forest, dish)
        _release(forest, word)
    # The table was chosen with the spelling's counts held fixed; `total` let them change.
    return total + math.log(probability / spelled if reached_base else probability)


@inlined
def _context(forest: Forest, root: int, previous: int, order: int) -> int:
    return _ngram(forest, root, previous) if order > 1 else root


@inlined
def _list_events(grammar: Grammar, steps: Steps, events: Labels) -> int:
    """Write a row for each word and for the end: its start, and its word, class and length dish."""
    forest = grammar.forest
    context = _context(forest, WORDS, BOUNDARY, grammar.order) if grammar.classes == 1 else NONE
    previous_word, previous_class, previous_length = BOUNDARY, first_class(grammar), 0
    start = count = 0
    while True:
        ended = start == len(steps)
        stop = start if ended else word_end(steps, start)
        word = BOUNDARY if ended else _ensure_word(forest, steps[start:stop])
        word_class = first_class(grammar) if ended else steps[stop - 1].closes - 1
        word_dish = class_dish = length_dish = NONE
        if grammar.classes > 1:
            class_dish = _ngram(forest, _ngram(forest, CLASSES, previous_class), word_class)
            if not ended:
                context = _context(forest, WORDS + word_class, previous_word, grammar.order)
        if grammar.classes == 1 or not ended:
            word_dish = _ngram(forest, context, word)
            context = context_after(forest, word_dish)
        if grammar.has_length_bigram and not ended:
            lengths = _ngram(forest, length_root(grammar, word_class), previous_length)
            length_dish = _ngram(forest, lengths, stop - start)
        events[count, 0], events[count, 1] = start, word_dish
        events[count, 2], events[count, 3] = class_dish, length_dish
        count += 1
        if ended:
            return count
        previous_word, previous_class, previous_length, start = word, word_class, stop - start, stop


@lean_kernel
def recount_path(
    grammar: Grammar, steps: Steps, change: int, dice: Dice, events: Labels, dishes: Labels
) -> float:
    """Add (`change` 1) or remove (−1) an utterance. The scratch arrays must outsize its steps."""
    forest, total = grammar.forest, 0.0
    count = _list_events(grammar, steps, events)
    for turn in range(count):
        index = turn if change > 0 else count - 1 - turn
        word_dish, class_dish, length_dish = events[index, 1], events[index, 2], events[index, 3]
        if index < count - 1:
            spelling = steps[events[index, 0] : events[index + 1, 0]]
            total += _recount_word(grammar, word_dish, spelling, change, dice, dishes)
        elif word_dish != NONE:
            total += _recount_and_release(forest, word_dish, END_SHARE, change, dice)
        if class_dish != NONE:
            base = 1.0 / (grammar.classes + 1)
            total += _recount_and_release(forest, class_dish, base, change, dice)
        if length_dish != NONE:
            base = 1.0 / (len(grammar.length_factors) - 1)
            total += _recount_and_release(forest, length_dish, base, change, dice)
    return total


@lean_kernel
def recount_paths(
    grammar: Grammar,
    paths: Paths,
    utterances: Indices,
    change: int,
    room: int,
    total: float,
    dice: Dice,
    events: Labels,
    dishes: Labels,
) -> tuple[int, float]:
    """Recount utterances for as long as there is `room`: how many, and the running total."""
    for done, utterance in enumerate(utterances):
        if not has_room(grammar.forest, room):
            return done, total
        if paths.lengths[utterance] != NO_PATH:
            start = paths.offsets[utterance]
            steps = paths.steps[start : start + paths.lengths[utterance]]
            total += recount_path(grammar, steps, change, dice, events, dishes)
    return len(utterances), total


@lean_kernel
def add_known_word(
    grammar: Grammar, spelling: Steps, word_class: int, dice: Dice, dishes: Labels
) -> None:
    """Seat one token of a word with no context."""
    dish = _ngram(grammar.forest, WORDS + word_class, _ensure_word(grammar.forest, spelling))
    _recount_word(grammar, dish, spelling, 1, dice, dishes)
