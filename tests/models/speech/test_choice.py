"""Which acoustic model a run gets."""

import pytest

import wfst_lm
from tests.small_speech import record
from wfst_lm.errors import InputError
from wfst_lm.models.registry import choose_family
from wfst_lm.models.speech import registry
from wfst_lm.models.speech.gaussian.repetition import shows_repetition
from wfst_lm.notes import collecting_notes
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.workers import open_workers


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    record(folder := tmp_path_factory.mktemp("audio"), 20, seed=0)
    return wfst_lm.read(folder)


def chosen(corpus, **settings):
    with collecting_notes() as notes, open_workers(Execution(jobs=1)) as workers:
        family, _ = choose_family(corpus, Settings(**settings), None, workers)
    return family.source_type.name, family.settings.spelled_like, " ".join(notes)


def test_careful_speech_keeps_the_gaussian_model_and_the_run_says_why(corpus):
    name, _, note = chosen(corpus)
    assert name == "spellings" and "the Gaussian model, since the speech is careful" in note


@pytest.mark.parametrize(
    ("has_pytorch", "settings", "wanted"),
    [
        (True, {}, ("letters", "auto")),
        (True, {"segmented": {"s00": "aiu ue"}}, ("letters", None)),
        (False, {"segmented": {"s00": "aiu ue"}}, ("templates", None)),
        (False, {"speech_model": "gaussian"}, ("spellings", None)),
        (True, {"speech_model": "letters"}, ("letters", "auto")),
        (True, {"max_units": 20}, ("spellings", None)),
    ],
)
def test_fluent_speech_goes_to_letters(corpus, monkeypatch, has_pytorch, settings, wanted):
    monkeypatch.setattr(registry, "repeats", lambda *_: False)
    monkeypatch.setattr(registry, "has_pytorch", lambda: has_pytorch)
    assert chosen(corpus, **settings)[:2] == wanted


def test_fluent_speech_without_pytorch_stops_with_the_line_that_installs_it(corpus, monkeypatch):
    monkeypatch.setattr(registry, "repeats", lambda *_: False)
    monkeypatch.setattr(registry, "has_pytorch", lambda: False)
    with pytest.raises(InputError, match=r"fluent.*install.*\[encoder\]"):
        chosen(corpus)


@pytest.mark.parametrize(
    ("counts", "is_careful"),
    [
        ({"abc": 10, "cde": 10, "ab": 21, "de": 7}, True),
        ({"abcd": 6, "cdef": 3, **{f"ab{x}{x}": 1 for x in "ghijklmnopqrstuvw"}}, True),
        ({"abc": 40, "cde": 30, "ab": 60, "a": 110, "abcd": 5}, False),
        ({}, False),
    ],
    ids=["short words", "a long tail", "a fluent speaker's syllables", "nothing"],
)
def test_words_that_repeat_are_told_from_syllables_that_do(counts, is_careful):
    assert shows_repetition({tuple(word): n for word, n in counts.items()}) == is_careful
