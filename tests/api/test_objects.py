"""What one function returns, the others accept."""

import numpy as np
import pytest

import wfst_lm

SENTENCES = ["the dog ran", "the cat sat", "a dog sat", "a cat ran"]
LINES = [sentence.replace(" ", "") for sentence in SENTENCES]
QUICK = {"sweeps": 2, "chains": 1}


@pytest.fixture(scope="module")
def model():
    return wfst_lm.learn(LINES, **QUICK)


def test_every_form_of_text_gives_one_model(model, tmp_path):
    (path := tmp_path / "lines.txt").write_text("\n".join(LINES))
    tuples = {name: [x.symbols for x in words] for name, words in model.segmentation.items()}
    forms = [path, str(path), [path], [str(path)], map(list, LINES), dict(enumerate(LINES, 1))]
    for form in (*forms, model.segmentation, tuples, wfst_lm.read(LINES)):
        assert wfst_lm.learn(form, **QUICK).segmentation == model.segmentation


def test_lattices_and_fsts_are_decoded(model):
    pytest.importorskip("pywrapfst")
    lattice = wfst_lm.read(LINES)["2"]
    for form in (lattice, [lattice], {1: wfst_lm.lattice_to_fst(lattice)}):
        assert wfst_lm.score_transcripts(model.decode(form), SENTENCES[1:2])["per"] == 0


def test_arrays_of_posteriors_are_named_by_a_list():
    names = ["<blank>", *sorted(set("".join(LINES)))]
    rows = [[names.index(x) for letter in line for x in (letter, "<blank>")] for line in LINES]
    arrays = {f"u{at}": np.log(np.eye(len(names))[row] + 1e-7) for at, row in enumerate(rows)}
    found = wfst_lm.learn(arrays, symbols=names, **QUICK).segmentation
    assert wfst_lm.score_transcripts(found.values(), SENTENCES)["per"] == 0


def test_every_form_of_a_transcript_scores_alike(model):
    words = [sentence.split() for sentence in SENTENCES]
    tuples = {str(at): list(map(tuple, line)) for at, line in enumerate(words, 1)}
    barred = [" | ".join(map(" ".join, line)) for line in words]
    expected = wfst_lm.score_transcripts(model.segmentation, tuples)
    for form in (SENTENCES, words, barred):
        assert wfst_lm.score_transcripts(model.segmentation, form) == expected
    assert model.entropy(model.segmentation) == model.entropy(LINES) == model.entropy(tuples)
    assert wfst_lm.score_transcripts(words, tuples, against=barred)["p_value"] == 1


def test_knowledge_may_be_objects(model):
    held = wfst_lm.learn(LINES, segmented=SENTENCES, known_words=model.lexicon, **QUICK)
    assert wfst_lm.score_transcripts(held.segmentation, SENTENCES)["token_f"] == 1
    known = [("a",), "dog", *held.segmentation["2"]]
    continued = wfst_lm.learn(LINES, continue_from=held, known_words=known, **QUICK)
    assert any("4 utterances are in the input" in note for note in continued.notes)


def test_a_segmentation_is_scored_by_its_words_or_its_units():
    times = (((0.0, 0.1), (0.1, 0.2)), ((0.2, 0.3),))
    found = {"u": [wfst_lm.Word(("a", "b")[: len(each)], times=each) for each in times]}
    units = {"u": [(0, 0.1, "x"), (0.1, 0.2, "y"), (0.2, 0.3, "x"), (0.3, 0.5, "SIL")]}
    assert wfst_lm.score_alignments(found, units, level="units")["token_f"] == 1
    assert wfst_lm.score_alignments(found, units)["token_f"] == 2 / 5


def test_an_option_that_does_nothing_gets_a_warning(model):
    with pytest.warns(UserWarning, match="acoustic-scale does nothing on text"):
        model.decode(LINES, acoustic_scale=0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.entropy({}), "no symbols"),
        (lambda model: model.entropy({"u": 3}), "the utterance 'u' must be"),
        (lambda model: model.decode([]), "no input"),
        (lambda model: model.decode(7), "not int"),
        (lambda model: model.nbest(LINES, 0), "at least 1"),
        (lambda model: model.decode(wfst_lm.read(LINES), split="spaces"), "give split to `read`"),
        (lambda model: wfst_lm.score_alignments(model.segmentation, {}), "have no times"),
    ],
)
def test_a_wrong_object_is_explained(model, call, message):
    with pytest.raises(wfst_lm.InputError, match=message):
        call(model)
