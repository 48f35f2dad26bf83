import pytest

from wfst_lm.annotations.labels import read_alignments
from wfst_lm.annotations.record import Annotations
from wfst_lm.formats.files.table import read_table
from wfst_lm.lattice.words import Word
from wfst_lm.runs.known import KnownWords, certainty, write_lexicon
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.results import write_annotations, write_segmentation

NO_SOUND = Sound({}, {}, {})


def spoken(*words):
    tokens = [
        Word(tuple(text.split()), times=((n, n + 1),) * len(text.split()), name=name)
        for n, (text, name) in enumerate(words)
    ]
    return {"story": tokens}


def labels(path, tier=None):
    return [row.label for row in read_alignments(path, tier=tier)["story"]]


def test_a_named_word_carries_its_name_in_every_file(tmp_path):
    found = spoken(("u1", "ka la"), ("u2 u3", "ka la"), ("u2 u3", "ka la"), ("u1 u4", None))
    write_segmentation(tmp_path, found)
    write_lexicon(tmp_path, found, KnownWords(), Annotations(), certainty)
    write_annotations(tmp_path, found, NO_SOUND, tmp_path, Annotations())
    assert labels(tmp_path / "words.ctm") == ["ka\\u0020la"] * 3 + ["u1_u4"]
    for folder in ("elan", "textgrids"):
        assert labels(tmp_path / folder, "words") == ["ka la"] * 3 + ["u1_u4"]
    assert [row["name"] for row in read_table(tmp_path / "words.tsv")] == ["ka la"] * 3 + [""]
    entries = [(x["word"], x["count"], x["name"]) for x in read_table(tmp_path / "lexicon.tsv")]
    assert entries == [("u2 u3", "3", "ka la"), ("u1 u4", "1", "")]


@pytest.mark.parametrize(("word", "shown"), [("t͡ʃ aː ŋ̊", "t͡ʃaːŋ̊"), ("DH AH", "DH_AH")])
def test_tiers_run_letters_together_but_not_names_of_phones(tmp_path, word, shown):
    write_annotations(tmp_path, spoken((word, None)), NO_SOUND, tmp_path, Annotations())
    assert labels(tmp_path / "elan", "words") == [shown]


def test_the_users_own_digraphs_run_together_too(tmp_path):
    held = Annotations(graphemes={"ll": True})
    write_annotations(tmp_path, spoken(("a ll i", None)), NO_SOUND, tmp_path, held)
    assert read_table(tmp_path / "transcript.tsv")[0]["text"] == "alli"
    assert labels(tmp_path / "elan", "wfst-lm sentences") == ["alli"]
