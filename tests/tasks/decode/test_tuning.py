import math

import pytest

from wfst_lm.search.weights import Weights
from wfst_lm.tasks.decode.tuning import best_attempt, tune_weights

LENGTH = 400


def tuned(error, start):
    def find_words(weights):
        wrong = round(LENGTH * error(math.log10(weights.acoustic_scale), weights.insertion_bonus))
        return {"u": [("b",) * wrong + ("a",) * (LENGTH - wrong)]}

    return tune_weights(find_words, {"u": [("a",) * LENGTH]}, start)


@pytest.mark.parametrize("best", [-3, -1.25, 1.5, 2.5])
def test_the_best_weights_are_found_past_a_local_optimum(best):
    def error(decades, bonus):
        near = 0.3 + abs(decades) + abs(bonus)
        return min(near, 0.1 + 0.22 * abs(decades - best) + 0.03 * abs(bonus - 1.5), 1)

    attempts = tuned(error, Weights(beam=7))
    scale, bonus, _, beam = best_attempt(attempts).weights[:4]
    assert (math.log10(scale), bonus, beam) == pytest.approx((best, 1.5, 7), abs=0.01)
    assert len(attempts) < 45


def test_a_tie_keeps_the_start_and_the_search_ends():
    start = Weights(0.1234, 0.777)
    assert best_attempt(tuned(lambda *_: 0.5, start)).weights == start
