import numpy as np
import pytest

from tests.small_models import STRUCTURES, derivations, random_lattice, random_model
from wfst_lm.lattice.paths import STEP
from wfst_lm.sampling.spelling import numbering, spellings_of, steps_of
from wfst_lm.search.combine import combine
from wfst_lm.search.derivations import ChartDerivations
from wfst_lm.search.nbest import best_segmentations
from wfst_lm.search.weights import Weights

LETTERS = "abcdefghijklmnopqrstuvwxyz"


def combined(*sentences, **options):
    paths = [steps_of(sentence.split(), numbering(LETTERS)) for sentence in sentences]
    result = combine(np.concatenate(paths), np.array([len(path) for path in paths]), **options)
    ends = result.steps["closes"] > 0
    words = " ".join("".join(word) for word in spellings_of(result.steps, LETTERS))
    return words, result.boundary_confidence[ends], result.word_confidence[ends]


def test_boundaries_are_voted_one_by_one():
    words, boundaries, confidences = combined(
        "the dog ran", "thedog ran", "the dogran", "the dog ran"
    )
    assert words == "the dog ran"
    assert boundaries == pytest.approx([0.75, 0.75, 1])
    assert confidences == pytest.approx([0.75, 0.5, 0.75])


def test_the_vote_can_be_right_where_every_voter_is_wrong():
    assert combined("thx dog ran", "the dg ran", "the dog rann")[0] == "the dog ran"


def test_the_first_path_can_be_kept():
    words, _, confidences = combined("thx dog", "the dog", "the dog", keep_first=True)
    assert words == "thx dog"
    assert confidences == pytest.approx([1 / 3, 1])


@pytest.mark.parametrize(
    ("sentences", "answer"), [(("", ""), ""), (("", "", "a"), ""), (("", "a b", "a b"), "a b")]
)
def test_empty_paths_vote_too(sentences, answer):
    assert combined(*sentences)[0] == answer


def test_long_noisy_paths_give_back_the_truth():
    generator = np.random.default_rng(0)
    truth = generator.choice(list(LETTERS), 3000)
    noisy = ["".join(truth[generator.random(3000) > 0.02]) for _ in range(9)]
    assert combined(*noisy)[0] == "".join(truth)


def test_times_are_averaged_and_pauses_kept():
    one = [(0, 0, 0.0, 0.1), (1, 1, 0.1, 0.2), (2, 1, 0.5, 0.6)]
    other = [(0, 0, 0.0, 0.2), (1, 1, 0.2, 0.3), (2, 1, 0.5, 0.6)]
    steps = combine(np.array(one + other, STEP), np.array([3, 3])).steps
    assert steps["begin"] == pytest.approx([0, 0.15, 0.5])
    assert steps["end"] == pytest.approx([0.15, 0.25, 0.6])


@pytest.mark.parametrize("name", ["bigram", "trigram", "classes"])
def test_nbest_lists_match_enumeration(name):
    model, lattice = random_model(STRUCTURES[name], 2), random_lattice(2, nodes=6)
    expected = {}
    for _, key, weight in sorted(derivations(model, lattice, Weights()), key=lambda row: -row[2]):
        steps = np.array([(*step, 0, 0) for step in key], STEP)
        expected.setdefault(tuple(spellings_of(steps, lattice.symbols)), np.log(weight))
    best = best_segmentations(ChartDerivations(model, lattice, Weights()), lattice, 8)
    found = {words: scores.log_weight for words, scores in best.items()}
    assert list(found.values()) == pytest.approx(list(expected.values())[:8])
    assert found == pytest.approx({words: expected[words] for words in found})


def test_voters_that_cut_in_different_places_still_give_no_word_over_the_limit():
    steps = np.zeros((3, 6), STEP)
    steps["begin"] = steps["end"] = np.nan
    for voter, cut in enumerate((1, 2, 3)):
        steps["closes"][voter, [cut, 5]] = 1
    ends = np.flatnonzero(combine(steps.ravel(), np.full(3, 6), longest=4).steps["closes"]) + 1
    assert ends[-1] == 6
    assert np.diff(ends, prepend=0).max() <= 4
