import tracemalloc

import numpy as np
import pytest

import wfst_lm
from wfst_lm.lattice.paths import STEP, Paths
from wfst_lm.sampling.text_vote import vote_on_text, word_ends
from wfst_lm.sampling.voting import vote
from wfst_lm.tasks.decode import search

WORDS = ["the", "dog", "cat", "sat", "ran", "a", "on", "at", "then", "aon", "sata", "n"]


def ballot(lines, generator):
    paths = []
    for line in lines:
        steps = np.zeros(len(line), STEP)
        steps["symbol"], steps["begin"], steps["end"] = line, np.nan, np.nan
        steps["closes"] = generator.integers(1, 3, len(line)) * (generator.random(len(line)) < 0.5)
        steps["closes"][-1:] = 1
        paths.append(steps)
    return Paths.from_steps(paths)


@pytest.mark.parametrize(
    "rule", [{"keep_first": True}, {"keep_first": False}, {"keep_first": False, "longest": 2}]
)
@pytest.mark.parametrize("voters", [1, 4, 7])
def test_the_vote_is_that_of_aligning_the_paths(rule, voters):
    generator = np.random.default_rng(voters)
    lines = [generator.integers(3, size=length) for length in (9, 0, 1, 20)]
    ballots = [ballot(lines, generator) for _ in range(voters)]
    others = [word_ends(each, len(lines)) for each in ballots[1:]]
    found = vote_on_text(ballots[0], others, **rule)
    for ours, theirs in zip(found, vote(ballots, len(lines), **rule), strict=True):
        assert (
            ours.steps[["symbol", "closes"]].tolist() == theirs.steps[["symbol", "closes"]].tolist()
        )
        assert np.array_equal(ours[1:], theirs[1:])


@pytest.fixture(scope="module")
def lines():
    generator = np.random.default_rng(0)
    return ["".join(generator.choice(WORDS, 5)) for _ in range(300)]


@pytest.fixture(scope="module")
def model(lines):
    return wfst_lm.learn(lines[:30], sweeps=2, chains=1, samples=1)


def test_batches_of_draws_change_no_word_or_confidence(model, lines, monkeypatch):
    batched = model.decode(lines[:40])
    monkeypatch.setattr(search, "is_text", lambda pack: False)
    assert model.decode(lines[:40]) == batched
    assert any(0 < word.confidence < 1 for words in batched.values() for word in words)


def test_a_long_line_takes_little_memory(model, lines):
    line = "".join(lines)
    model.decode(lines[:2], jobs=1)
    tracemalloc.start()
    model.decode([line], jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / len(line) < 3000
