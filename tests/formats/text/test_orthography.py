import pytest

from wfst_lm.acoustic.scripts import usual_forms, whole_scripts, without_joiners
from wfst_lm.annotations.record import Annotations
from wfst_lm.errors import InputError
from wfst_lm.formats.text.orthography import JOINERS, Orthography, read_graphemes
from wfst_lm.formats.text.transcripts import read_transcript_file
from wfst_lm.options.reading import TextOptions
from wfst_lm.runs.results import are_letters

PLAIN = TextOptions()


def spelled(lines):
    orthography = Orthography.of(lines, {})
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
        (["%ignore%", "nomi *laughs* &=coughs ++breath++ peku"], ["", "nomi peku"]),
    ],
)
def test_the_text_shows_which_marks_and_capitals_are_letters(lines, wanted):
    assert spelled(lines) == wanted


def test_a_tone_or_a_length_mark_belongs_to_its_letter():
    assert Orthography().letters("kʰaː˧˥lá") == ("kʰ", "aː˧˥", "l", "á")


def test_a_silent_mark_stays_in_the_word_but_is_no_letter():
    assert Orthography(silent=tuple(JOINERS)).words("Ka-la") == [("Ka-la", tuple("kala"))]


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
    assert read_transcript_file(tmp_path / "given.tsv", PLAIN).wordings() == wanted


@pytest.mark.parametrize(
    "table",
    [
        "ng\naa\nT\n' silent\n◌́\tsilent\n",
        "letter,sound\nNg,ng\naa,aː\nT,ʈ\n',Silent\n◌́,silent\n",
    ],
)
def test_a_table_says_what_is_one_sound_and_what_is_silent(save, table):
    orthography = Orthography.of([], read_graphemes(save("letters.csv", table), PLAIN))
    assert orthography.words("Ngáa, an'ga Ta.") == [
        ("Ngáa", ("ng", "aa")),
        ("an'ga", ("a", "n", "g", "a")),
        ("Ta", ("T", "a")),
    ]


@pytest.mark.parametrize(
    ("table", "cause"),
    [("ng\nng silent\n", "line 2: ng is both"), ("a\nalphabet\n", "line 2: a row must")],
)
def test_a_bad_table_names_its_line(save, table, cause):
    with pytest.raises(InputError, match=cause):
        read_graphemes(save("letters.txt", table), PLAIN)


def test_it_says_what_it_inferred_but_not_what_it_was_told():
    lines = ["Ka:la no:mi, su7ta! ka*la"]
    said = Orthography.of(lines, {"*": False}).describe(lines)
    assert said == (
        "these are letters, since they are used inside words: [:]; these are punctuation: [! ,]; "
        "capitals are read as small letters"
    )
    assert Orthography.of(["kala"], {}).describe(["kala"]) == ""


@pytest.mark.parametrize(
    ("content", "texts"),
    [
        ("u1\tKala nomi.\tthe dog\nu2\tsuta\truns\n", ["Kala nomi.", "suta"]),
        ("id\ttranslation\ttext\nu1\tthe dog\tKala nomi.\nu2\truns\t\n", ["Kala nomi.", ""]),
        ("id,text,translation\nu1,,the dog\nu2,,runs\n", ["", ""]),
        ("id\ttranslation\nu1\tthe dog\nu2\truns\n", ["", ""]),
    ],
)
def test_a_column_of_translations_is_kept_apart(save, content, texts):
    file = read_transcript_file(save("given.tsv", content), PLAIN)
    assert list(file.wordings().values()) == texts
    assert file.translations == {"u1": "the dog", "u2": "runs"}


def test_a_runs_own_drafts_are_not_taken_for_transcripts(save):
    content = "id\tstart\tend\tspeaker\ttext\tconfidence\tgiven\nu1\t0\t1\t\tka la\t0.5\tno\n"
    with pytest.raises(InputError, match="whose drafts are no transcripts"):
        read_transcript_file(save("transcript.tsv", content), PLAIN)


def test_numbers_are_tones_where_most_words_end_in_one():
    tonal = Orthography.of(["ka55la21 ma35", "man55 ma21"], {})
    assert tonal.letters("ka55lan21") == ("k", "a55", "l", "a", "n21")
    assert are_letters([tonal.letters("ma35")], Annotations())
    assert not are_letters([("u1", "u35")], Annotations())
    assert Orthography.of(["su7ta ka7 nomi"], {}).letters("ka7") == ("k", "a", "7")
    assert Orthography.of(["ka7 ma3"], {"7": True}).letters("ka7") == ("k", "a", "7")


@pytest.mark.parametrize(
    ("lines", "table", "wanted"),
    [
        (["ሰላም፡ቤት፡ውሃ።", "ውሃ፡ቤት፡፡"], {}, "ሰላም ቤት ውሃ"),
        (["ሰላም፡ቤት፡ውሃ።", "ውሃ፡ቤት፡፡"], {"፡": False}, "ሰላም ቤት ውሃ"),
        (["ሰላም:ቤት:ውሃ::"], {}, "ሰላም ቤት ውሃ"),
        (["ka,la,ka—la，ka、la\u200bka،la…ka", "la,ka—la，ka、la\u200bka،la…ka"], {}, "ka la"),
        (["İki ılık su.", "Ilık iki."], {}, "iki ılık su"),
        (["Iki su.", "Su iki."], {}, "iki su"),
        (["k'ala t'umi", "t’umi kʼala", "‘k'ala t'umi’"], {}, "k'ala t'umi"),
        (["k'ala k’ala k’ala"], {"k'": True}, "k'ala"),
        (["k'ala k’ala"], {"'": True, "’": True}, "k'ala k’ala"),
        (["-le pa le", "=le -le"], {"-": True, "=": True}, "-le pa le =le"),
        (["{ka} <ka> [xx]"], {"{": True, "}": True}, "{ka}"),
        (["taTa taTa Ta"], {"t": True}, "tata ta"),
        (["ᎣᏏᏲ ᎠᎹ", "ᎠᎹ ᏩᏙ okay then"], {}, "ᎣᏏᏲ ᎠᎹ ᏩᏙ okay then"),
        (["KALA NOMI SUTA", "SUTA KALA"], {}, "KALA NOMI SUTA"),
        (["ΟΔΟΣ και οδος"], {}, "οδος και"),
        (["ཁང་པ་ ཆུ་ ཡོད།", "ཡོད་ ཆུ།"], {}, "ཁང་པ ཆུ ཡོད"),
        (["ཁང་པ་ ཆུ་ ཡོད།", "ཡོད་ ཆུ།"], {"་": False}, "ཁངཔ ཆུ ཡོད"),
        (["घर स्\u200dथान।", "स्थान घर।"], {}, "घर स्थान"),
        (["ka\xadla\u200e kala col·la ka\u2011la ka-la"], {}, "kala col·la ka-la"),
    ],
)
def test_the_table_and_then_unicode_say_what_the_words_are(lines, table, wanted):
    orthography = Orthography.of(lines, table)
    found = dict.fromkeys(word for line in lines for _, word in orthography.words(line))
    assert " ".join(map("".join, found)) == wanted


def test_a_hyphen_that_the_table_lists_is_a_letter_for_every_model():
    assert without_joiners(Orthography.of([], {"-": True})).letters("-le=pa") == tuple("-lepa")


def test_a_capital_that_opens_a_sentence_is_no_part_of_the_word():
    lines = {"1": "İki ılık Rosa", "2": "Rosa su", "3": "Rosa Ilık ılık", "4": "Ka-la su"}
    orthography = without_joiners(Orthography.of(lines.values(), {}))
    forms = usual_forms(whole_scripts(lines, orthography), orthography)
    assert list(forms.values()) == ["iki", "ılık", "Rosa", "su", "ka-la"]
