import numpy as np
import pytest

from wfst_lm.acoustic.frontends.pauses import Extent
from wfst_lm.acoustic.hsmm.model import HsmmScorer
from wfst_lm.lattice.paths import Paths
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.models.speech.gaussian.tokens import Token, steps_of, tokens_of
from wfst_lm.models.speech.gaussian.type_moves import TypeMoves
from wfst_lm.sampling.protocols import Sweep
from wfst_lm.search.weights import Weights

SIZE, FRAMES = 7, 5
# Units 5 and 6 sound almost alike.
MEANS = np.vstack([4 * np.eye(6), 4 * np.eye(6)[5] + 0.1])


def tokens(*words):
    found, begin = [], 0
    for word in words:
        ends = tuple(begin + FRAMES * place for place in range(1, len(word) + 1))
        found.append(Token(word, begin, ends))
        begin = ends[-1]
    return found


def after_moves(spoken, written, apply):
    """The words of each utterance once `apply` has run, when `written` were its first words."""
    model, generator = HsmmScorer(SIZE), np.random.default_rng(0)
    durations = np.tile(-0.5 * np.abs(np.arange(1, 13) - FRAMES), (SIZE, 1))
    precisions = np.tile(np.eye(6), (SIZE, 1, 1))
    model.restore(
        {
            "used": np.arange(SIZE),
            "log_durations": durations,
            "means": MEANS,
            "precisions": precisions,
        }
    )
    densities = [model.log_densities(MEANS[np.repeat(units, FRAMES)]) for units in spoken]
    utterances = [tokens(*words) for words in written]
    paths, words = Paths.empty(np.full(len(spoken), 40)), NestedModel(Structure(SIZE - 1, 1, 1))

    def recount(changed):
        chosen = np.array(list(changed))
        before = words.remove(paths, chosen, generator)
        for utterance, new in changed.items():
            paths.put(utterance, steps_of(new, Extent(0, 0), 100), 0)
        return words.add(paths, chosen, generator) - before

    recount(dict(enumerate(utterances)))
    apply(TypeMoves(utterances, densities, model, recount, Sweep(1, 1, Weights(0.5), generator)))
    found = [[token.units for token in utterance] for utterance in utterances]
    counted = {tuple(symbol + 1 for symbol in word) for word in words.lexicon().values()}
    assert counted == {word for utterance in found for word in utterance}
    return found


def repeatedly(move, word):
    def apply(moves):
        for _ in range(8):
            moves.propose(getattr(moves, move), word)

    return apply


def test_respell_mends_every_token():
    found = after_moves([(1, 2, 3)] * 9, [[(1, 4, 3)]] * 9, repeatedly("respell", (1, 4, 3)))
    assert found == [[(1, 2, 3)]] * 9


@pytest.mark.parametrize(("last", "merges"), [(6, True), (3, False)])
def test_merge_takes_only_words_that_sound_alike(last, merges):
    spoken = [(1, 2, 5)] * 6 + [(1, 2, last)] * 4
    found = after_moves(spoken, [[word] for word in spoken], repeatedly("merge", (1, 2, last)))
    assert found == [[(1, 2, 5) if merges else word] for word in spoken]


def test_split_parts_two_words_with_one_spelling():
    spoken = [(1, 2, 3)] * 5 + [(1, 4, 3)] * 5
    found = after_moves(spoken, [[(1, 2, 3)]] * 10, repeatedly("split", (1, 2, 3)))
    assert found == [[word] for word in spoken]


def test_cut_frees_known_words():
    written = [[(1, 2, 3)], [(4, 5, 1)]] * 8 + [[(1, 2, 3, 4, 5, 1)]]
    found = after_moves([each[0] for each in written], written, repeatedly("cut", written[-1][0]))
    assert found[-1] == [(1, 2, 3), (4, 5, 1)]


@pytest.mark.parametrize(("longest", "wanted"), [(0, [(1, 2, 3, 4)]), (3, [(1, 2), (3, 4)])])
def test_join_respects_the_longest_word(longest, wanted):
    def apply(moves):
        moves.longest = longest
        repeatedly("join", (1, 2))(moves)

    assert after_moves([(1, 2, 3, 4)] * 12, [[(1, 2), (3, 4)]] * 12, apply) == [wanted] * 12


def test_tokens_and_pauses_survive_the_trip_through_steps():
    piece, original = Extent(1234, 1274), tokens((0,), (1, 2), (3,), (0,), (4, 1), (0,))
    steps = steps_of(original, piece, 50)
    assert steps["begin"][0] == (1234 + FRAMES) / 50
    assert tokens_of(steps, piece, 50) == original
