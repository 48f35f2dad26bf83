import math
from pathlib import Path

import numpy as np
import pytest

import wfst_lm
from tests.small_lattices import corpus_of
from wfst_lm.lattice.build import build_lattice
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.chain import Chain
from wfst_lm.search.fused import filled_chart
from wfst_lm.tasks.learn import prepare_job
from wfst_lm.workers import open_workers


@pytest.fixture(scope="module")
def corpus():
    return wfst_lm.read(Path(__file__).parents[3] / "lattices/train")


def job_of(corpus, jobs=1, **settings):
    with open_workers(Execution(jobs=jobs)) as workers:
        return prepare_job(corpus, Settings(**settings), workers)


def arcs_left(corpus, **settings):
    return len(job_of(corpus, **settings).material.pack.arcs.cost)


def test_a_wider_beam_keeps_more_and_an_exact_search_keeps_all(corpus):
    narrow, wide, exact = (arcs_left(corpus, beam=beam) for beam in (6, 10, math.inf))
    assert narrow < wide < exact and narrow < 0.7 * exact
    assert arcs_left(corpus, metropolis=True) == exact


@pytest.mark.parametrize(("beam", "most"), [(9, 0.02), (None, 0.06)])
def test_a_learned_model_misses_little(corpus, beam, most):
    whole = job_of(corpus, beam=math.inf, order=1, sweeps=3)
    chain = Chain(whole.plan, whole.material, 0)
    chain.sweep()
    packs = whole.material.pack, job_of(corpus, beam=beam).material.pack
    model, weights, chosen = chain.words.model, whole.plan.weights(1), np.arange(0, len(corpus), 5)
    model.remove(chain.paths, chosen, np.random.default_rng(0))
    before, after = (
        sum(filled_chart(model, pack.lattice(index, ()), weights)[1] for index in chosen)
        for pack in packs
    )
    nats_a_symbol = (before - after) / chain.paths.lengths[chosen].sum()
    assert 0 < nats_a_symbol < most


def test_the_number_of_threads_changes_nothing(corpus):
    one, two = (job_of(corpus, jobs).material.pack for jobs in (1, 2))
    assert all(map(np.array_equal, one.arcs, two.arcs))


def test_the_users_words_keep_their_arcs():
    symbols = tuple("abcdefghijklmnop")

    def lattice(heard, other):
        """Two paths that share no node but their ends. The second costs three nats more."""
        paths = [0, 1, 2, 3, 4, 9], [0, 5, 6, 7, 8, 9]
        source, target = ([x for path in paths for x in path[at]] for at in np.s_[:-1, 1:])
        labels, cost = [symbols.index(x) for x in heard + other], [0] * 9 + [3]
        final_cost = [*[np.inf] * 9, 0]
        return build_lattice(source, target, labels, cost, final_cost, start=0, symbols=symbols)

    corpus = corpus_of([lattice("abcde", "ponml")] + [lattice("edcba", "fghij")] * 5)
    weights = {"acoustic_scale": 1.0, "insertion_bonus": 0.0}
    plain, told = (
        job_of(corpus, **weights, **known).material.pack.lattice(0, symbols)
        for known in ({}, {"known_words": {tuple("ponml"): 5}})
    )
    assert symbols.index("p") not in plain.arcs.label
    assert symbols.index("p") in told.arcs.label
