from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from wfst_lm.annotations.record import Annotation, Annotations, Gloss, HeldWord
from wfst_lm.errors import InputError
from wfst_lm.formats.files.table import read_table
from wfst_lm.lattice.words import Word
from wfst_lm.options.dictionary import DictionaryOptions
from wfst_lm.runs.known import KnownWords
from wfst_lm.tasks.dictionary.entries import entries_of
from wfst_lm.tasks.dictionary.writing import write_dictionary

NAME = "../<ka&la>"
HELD = Annotations(
    {"story": Annotation((), (HeldWord(1, 1.5, NAME),), (), (Gloss(1, 1.5, NAME, "=fish"),))}
)
WORDS = [Word(("u1",), times=((n, n + 0.5),), name=NAME) for n in (0, 1)]
WORDS += [Word(("u2",), sure, times=((n, n + 0.25),)) for n, sure in ((2, 0.2), (3, 0.9), (4, 0))]


@pytest.fixture
def export(tmp_path):
    """The recording's pitch rises by 500 Hz each second."""
    time = np.arange(5 * 8000) / 8000
    soundfile.write(tmp_path / "story.wav", np.sin(1000 * np.pi * (time // 1 + 1) * time) / 2, 8000)

    def write(words=WORDS, **options):
        folder, recordings = tmp_path / "out", {"story": str(tmp_path / "story.wav")}
        entries = entries_of({"story": words}, HELD, KnownWords(), {})
        write_dictionary(folder, entries, recordings, DictionaryOptions(**options))
        return read_table(folder / "dictionary.tsv"), ElementTree.parse(folder / "dictionary.lift")

    return write


def test_a_words_clip_is_the_users_own_token_or_else_the_surest(export, tmp_path):
    rows, _ = export()
    assert [list(row.values())[:4] for row in rows] == [
        [NAME, "=fish", "yes", "2"],
        ["u2", "", "no", "3"],
    ]
    for row, hertz, seconds in zip(rows, (1000, 2000), (0.56, 0.31), strict=True):
        samples, rate = soundfile.read(tmp_path / "out" / row["clip"])
        assert len(samples) / rate == pytest.approx(seconds, abs=0.001)
        assert np.abs(np.fft.rfft(samples)).argmax() / seconds == pytest.approx(hertz, abs=10)


def test_lift_has_the_word_its_gloss_and_its_sound(export, tmp_path):
    _, lift = export(named_only=True, language="mdw", gloss_language="fr")
    (entry,) = lift.getroot()
    assert entry.findtext("lexical-unit/form[@lang='mdw']/text") == NAME
    assert entry.findtext("sense/gloss[@lang='fr']/text") == "=fish"
    assert (tmp_path / "out/audio" / entry.find("pronunciation/media").get("href")).is_file()
    assert export(WORDS[1:], language="mdw")[1].find("entry").get("guid") == entry.get("guid")
    with pytest.raises(InputError, match="no word of this run has been named"):
        export(WORDS[2:], named_only=True)


def test_without_its_recording_a_word_has_no_clip(export, tmp_path, capsys):
    (tmp_path / "story.wav").unlink()
    rows, lift = export()
    assert [row["clip"] for row in rows] == ["", ""] and lift.find(".//media") is None
    assert "story.wav" in capsys.readouterr().err
