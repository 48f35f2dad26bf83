import dataclasses
from pathlib import Path

import pytest

import wfst_lm
from tests.small_lattices import corpus_of
from wfst_lm.lattice.prune import prune
from wfst_lm.lattice.summary import best_transcripts
from wfst_lm.models.nested.weighing import choose_weights, decoding_weights
from wfst_lm.options.learning import Settings

LATTICES = Path(__file__).parents[3] / "lattices"


@pytest.fixture(scope="module")
def corpus():
    return wfst_lm.read(LATTICES / "train")


def times(corpus, factor):
    arcs = corpus.pack.arcs._replace(cost=corpus.pack.arcs.cost * factor)
    pack = corpus.pack._replace(arcs=arcs, final_cost=corpus.pack.final_cost * factor)
    return dataclasses.replace(corpus, pack=pack)


@pytest.mark.parametrize("factor", [0.05, 20])
def test_the_units_of_the_costs_do_not_matter(corpus, factor):
    plain, estimates = choose_weights(Settings(), corpus)
    scaled, _ = choose_weights(Settings(), times(corpus, factor))
    assert scaled.acoustic_scale * factor == pytest.approx(plain.acoustic_scale, rel=0.03)
    assert scaled.insertion_bonus == pytest.approx(plain.insertion_bonus, abs=0.03)
    for new in (corpus, corpus[:2]):
        usual = decoding_weights(estimates, new).acoustic_scale
        adapted = decoding_weights(estimates, times(new, factor)).acoustic_scale
        assert adapted * factor == pytest.approx(usual, rel=0.25)


def test_new_lattices_on_the_runs_scale_keep_its_weights(corpus):
    estimates = choose_weights(Settings(), corpus)[1]
    weights = decoding_weights(estimates, wfst_lm.read(LATTICES / "test"))
    assert weights.acoustic_scale == estimates["lattices.scale"]


def test_a_given_scale_holds_in_learning_and_in_decoding(corpus):
    settings, estimates = choose_weights(Settings(acoustic_scale=0.5), corpus)
    assert settings.acoustic_scale == 0.5
    assert decoding_weights(estimates, times(corpus, 20)) == decoding_weights(estimates, corpus)


def test_the_choice_is_told(corpus):
    notes = wfst_lm.learn(corpus[:20], sweeps=1, chains=1, insertion_bonus=1).notes
    (told,) = [note for note in notes if note.startswith("Chosen from the input")]
    assert "acoustic scale" in told
    assert "bonus" not in told


def test_tight_pruning_does_not_flatten_the_scale(corpus):
    """What pruning leaves is all plausible, so that the language model agrees with any scale."""
    tight = corpus_of([prune(lattice, beam=4.0) for lattice in corpus])
    loose, pruned = (choose_weights(Settings(), x)[0].acoustic_scale for x in (corpus, tight))
    assert pruned >= loose


def test_a_few_lattices_end_no_worse_than_their_best_paths(corpus):
    references, found = wfst_lm.read_transcripts(LATTICES / "train.ref"), {}
    for first in range(0, 36, 3):
        found |= wfst_lm.learn(corpus[first : first + 3], chains=1).segmentation
    wanted = {name: references[name] for name in found}
    before, after = (
        wfst_lm.score_transcripts(each, wanted)["per"]
        for each in (best_transcripts(corpus[:36]), found)
    )
    assert after <= before
