import pytest

from wfst_lm.formats.text.orthography import JOINERS, Orthography
from wfst_lm.formats.text.transcripts import read_wordings


def spelled(lines, silent=""):
    orthography = Orthography.of(lines, silent)
    return [" ".join("".join(word) for _, word in orthography.words(x)) for x in lines]


@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        (
            ["Ari, ari.", "¿Kayman,shamuy? Ari, mana, ari, kay!"],
            ["ari ari", "kayman shamuy ari mana ari kay"],
        ),
        (["ká:la no:mi su7.ta.", "su7.ta ka:"], ["ká:la no:mi su7.ta", "su7.ta ka:"]),
        (["کا\u200cلا نو\u200cمی"], ["کا\u200cلا نو\u200cمی"]),
        (["ʈʂʰɯ˧-dʑo˩ | mɤ˧˥ …"], ["ʈʂʰɯ˧-dʑo˩ mɤ˧˥"]),
        (["taTa nomi Tata", "Nomi taTa"], ["taTa nomi Tata", "nomi taTa"]),
        (["nomi (laughs) {cough} [noise] xxx peku"], ["nomi peku"]),
    ],
)
def test_the_text_shows_which_marks_and_capitals_are_letters(lines, wanted):
    assert spelled(lines) == wanted


def test_a_tone_or_a_length_mark_belongs_to_its_letter():
    assert Orthography().letters("kʰaː˧˥lá") == ("kʰ", "aː˧˥", "l", "á")


def test_a_silent_mark_stays_in_the_word_but_is_no_letter():
    assert Orthography(silent=JOINERS).words("Ka-la") == [("Ka-la", tuple("kala"))]


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        ("u1\tKala nomi.\tthe dog\nu2\tsuta\truns\n", {"u1": "Kala nomi.", "u2": "suta"}),
        ("u1\tk a | n o\nu2\tSH\n", {"u1": [("k", "a"), ("n", "o")], "u2": [("SH",)]}),
        ("u1\tk a ng\nu2\tn o\n", {"u1": [("k", "a", "ng")], "u2": [("n", "o")]}),
    ],
)
def test_transcripts_of_speech_are_ordinary_text_or_symbols(tmp_path, content, wanted):
    (tmp_path / "given.tsv").write_text(content)
    assert read_wordings(tmp_path / "given.tsv") == wanted
