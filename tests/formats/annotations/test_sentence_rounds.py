"""Sentences that are corrected in ELAN or Praat, round after round."""

import pytest

from tests.small_annotations import elan, save_elan, silent_corpus
from tests.small_project import put, rows_of
from wfst_lm.annotations.documents import document_path
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.formats.files.table import read_table
from wfst_lm.lattice.words import Word
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.results import write_annotations

TIER, ANAS = "wfst-lm sentences", "wfst-lm sentences@Ana"
FIRST, SECOND, THIRD = (1.0, 2.0), (3.0, 4.0), (5.0, 6.0)
DRAFT = [
    Word(tuple(text), 0.5, times=((time, time + 0.4),) * len(text))
    for time, text in ((1.1, "ka"), (1.5, "la"), (3.1, "no"), (3.5, "mi"), (5.1, "su"))
]


class Rounds:
    def __init__(self, folder, for_elan):
        self.folder, self.for_elan, self.count = folder, for_elan, 0
        self.corpus = silent_corpus(folder, "story", seconds=7)
        translations = [(1000, 2000, "A dog."), (3000, 4000, "It runs."), (5000, 6000, "Yes.")]
        document = elan({"tx@Ana": [(1000, 2000, "Ka la.")], "ft@Ana": translations})
        self.record = read_annotations(save_elan(document, folder / "story.eaf"), self.corpus)
        self.write()

    def write(self):
        self.count += 1
        out = self.folder / f"r{self.count}"
        write_annotations(out, {"story": DRAFT}, Sound.of(self.corpus), out, self.record)
        self.path = document_path(out, "story", for_elan=self.for_elan)
        self.table = read_table(out / "transcript.tsv")

    def type(self, *edits, tier=TIER):
        """Return what stands once the file is passed back."""
        for span, label in edits:
            put(self.path, tier, span, label)
        self.record = read_annotations(self.path, self.corpus, self.record)
        return {x[:2]: x.text for x in self.record.recordings["story"].utterances}


@pytest.fixture(params=[True, False], ids=["ELAN", "Praat"])
def rounds(request, tmp_path):
    return Rounds(tmp_path, request.param)


def test_translations_give_the_edges_and_an_untouched_draft_says_nothing(rounds):
    assert rows_of(rounds.path, TIER) == {SECOND: "no mi", THIRD: "su"}
    assert rows_of(rounds.path, ANAS) == {FIRST: "Ka la."}
    assert [list(row.values()) for row in rounds.table[:2]] == [
        ["story", "1.0", "2.0", "Ana", "Ka la.", "0.5", "yes", "A dog."],
        ["story", "3.0", "4.0", "", "no mi", "0.5", "no", "It runs."],
    ]
    assert rounds.type() == {FIRST: "Ka la."}


def test_what_is_retyped_or_confirmed_is_a_transcript_until_it_is_taken_back(rounds):
    held = rounds.type((SECOND, "Nomi!"), (THIRD, "su +"))
    assert held == {FIRST: "Ka la.", SECOND: "Nomi!", THIRD: "su"}
    old = rounds.path
    rounds.write()
    assert rows_of(rounds.path, TIER) == {SECOND: "Nomi! +", THIRD: "su +"}
    assert rounds.type((SECOND, "Nami! +"), (THIRD, "su")) == {FIRST: "Ka la.", SECOND: "Nami!"}
    rounds.path = old
    assert rounds.type() == {FIRST: "Ka la.", SECOND: "Nami!"}


def test_a_correction_of_ones_own_sentence_keeps_its_speaker_and_can_be_undone(rounds):
    assert rounds.type((FIRST, "Kala."), tier=ANAS) == {FIRST: "Kala."}
    assert rounds.record.recordings["story"].utterances[0].speaker == "Ana"
    assert rounds.type((FIRST, "Ka la."), tier=ANAS) == {FIRST: "Ka la."}


def test_joining_or_deleting_drafts_transcribes_nothing(rounds):
    assert rounds.type(((3.0, 6.0), "no mi su")) == {FIRST: "Ka la."}
    assert any("only moved, cut or joined" in note for note in rounds.record.notes)
    assert rounds.type(((3.0, 6.0), None)) == {FIRST: "Ka la."}
    assert rounds.type(((3.0, 6.0), "no mi su +"))[3.0, 6.0] == "no mi su"


def test_a_retyped_sentence_outdates_the_words_that_it_no_longer_has(rounds):
    rounds.type(((3.1, 3.5), "no +"), ((3.5, 3.9), "mi +"), tier="wfst-lm words")
    rounds.write()
    rounds.type((SECOND, "No me."))
    assert [word.name for word in rounds.record.recordings["story"].words] == ["no"]


def test_a_translation_can_be_changed_or_deleted(rounds):
    rounds.type((SECOND, "She runs."), (THIRD, None), tier="ft@Ana")
    rounds.write()
    assert [row["translation"] for row in rounds.table] == ["A dog.", "She runs.", ""]


def test_a_tier_that_is_named_for_its_language_can_be_the_translation(tmp_path):
    document = elan({"Kichwa": [(1000, 3000, "ka la")], "Spanish": [(1000, 3000, "un perro")]})
    path, corpus = save_elan(document, tmp_path / "story.eaf"), silent_corpus(tmp_path, "story")
    held = read_annotations(path, corpus, translation_tier="Spanish").recordings["story"]
    assert (held.utterances[0].text, held.translations[0].label) == ("ka la", "un perro")
