"""What the templates offer the language model, on the toy language with nothing given."""

from dataclasses import replace

import numpy as np
import pytest

import wfst_lm
from tests.small_speech import record
from wfst_lm.lattice.record import WORD_END
from wfst_lm.lattice.search import best_path, path_cost
from wfst_lm.models.speech.templates.lexicon import Lexicon
from wfst_lm.models.speech.templates.metric import PLAIN_METRIC
from wfst_lm.models.speech.templates.tokens import WordSpans
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.chain import Chain
from wfst_lm.tasks.learn import prepare_job
from wfst_lm.workers import open_workers

NO_WORDS = WordSpans(np.zeros(0), np.zeros(0))


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    record(folder := tmp_path_factory.mktemp("audio"), 10, seed=0)
    return wfst_lm.read(folder)


@pytest.fixture
def chain(corpus):
    with open_workers(Execution(jobs=1)) as workers:
        job = prepare_job(corpus, Settings(speech_model="templates", max_units=8), workers)
    return Chain(job.plan, job.material, 0)


def with_lexicon(chain, spellings, sums):
    lexicon = Lexicon(spellings, np.ones(len(spellings), np.int64), sums, {}, PLAIN_METRIC)
    chain.source.proposer = replace(chain.source.proposer, lexicon=lexicon)
    return chain.source.proposer


def words_on(lattice, arcs):
    labels = lattice.arcs.label[arcs]
    parts = np.split(labels, np.flatnonzero(labels == WORD_END) + 1)[:-1]
    return [tuple(part[:-1] + 1) for part in parts]


def test_a_piece_is_not_compared_with_its_own_tokens(chain):
    """If its tokens are the only ones, the templates have nothing to add to its lattice."""
    model, current = chain.source, chain.paths.of(0)
    piece = model.material.pieces[0]
    tokens = WordSpans.of(current, piece, model.material.frame_rate)
    assert len(set(tokens.spellings)) == len(tokens.spellings)
    embeddings = tokens.embeddings(piece.frames)
    with_lexicon(chain, tokens.spellings, 0 * embeddings)
    without_templates = model.lattice(0, current, None).arcs.cost
    with_lexicon(chain, tokens.spellings, embeddings)
    assert model.lattice(0, current, None).arcs.cost == pytest.approx(without_templates)
    assert model.lattice(0, None, None).arcs.cost.tolist() != without_templates.tolist()


def test_a_new_word_is_paid_back_what_its_spelling_will_cost(chain):
    piece, size = chain.source.material.pieces[0], chain.source.proposer.units.size
    nothing, totals, costs, arcs = np.zeros((0, 2 * piece.frames.shape[1])), [], [], None
    for known in ([(1,) * 30], [(unit,) * 30 for unit in range(2, size)]):
        proposer = with_lexicon(chain, known, nothing)
        lattice = proposer.lattice(piece, NO_WORDS)
        arcs = best_path(lattice) if arcs is None else arcs
        spelling = sum(proposer.lexicon.log_spelling(x, size) for x in words_on(lattice, arcs))
        costs.append(path_cost(lattice, arcs))
        totals.append(costs[-1] - spelling)
    assert abs(costs[0] - costs[1]) > 1
    assert totals[0] == pytest.approx(totals[1])


@pytest.mark.parametrize("bonus", [-7.0, 7.0])
def test_the_word_bonus_is_corrected_towards_words_of_the_usual_length(chain, bonus):
    chain.source.proposer = replace(chain.source.proposer, word_bonus=bonus)
    chain.sweep()
    assert abs(chain.source.proposer.word_bonus) < abs(bonus)


def test_a_limit_on_lengths_leaves_every_piece_a_path(corpus):
    model = wfst_lm.learn(corpus, speech_model="templates", classes=2, sweeps=2, jobs=1)
    assert all(model.segmentation.values())
