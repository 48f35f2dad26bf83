import pytest

from tests.small_dictionary import LIFT
from wfst_lm.errors import InputError
from wfst_lm.formats.text.word_list import read_word_list
from wfst_lm.options.reading import TextOptions

COUNTS = [("kalama", 20, ()), ("tiburo", 3, ()), ("senoki", 1200, ())]
GLOSSES = [("kalama", 1, ("dog",)), ("tiburo", 1, ("to run, fast",))]


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        ("kalama\tdog\ntiburo\tto run, fast\n", GLOSSES),
        ('Headword,Gloss\nkalama,dog\ntiburo,"to run, fast"\n', GLOSSES),
        ("No.;meaning;POS;word\n1;dog;n;kalama\n2;to run, fast;v;tiburo\n3;;;\n", GLOSSES),
        ("kalama\t2\tdog\n", [("kalama", 2, ("dog",))]),
        ("     20 kalama\n      3 tiburo\n   1200 senoki\n", COUNTS),
        ("20\tkalama\n3\ttiburo\n1,200\tsenoki\n", COUNTS),
        ("word\tcount\tRemarks\nkalama\t20\tok\ntiburo\t3\tok\nsenoki\t1200\tok\n", COUNTS),
        ("```csv\nword,count\nkalama,20\ntiburo,3\nsenoki,1200\n```\n", COUNTS),
        (
            "| word | count |\n|---|---|\n| kalama | 20 |\n| tiburo | 3 |\n| senoki | 1200 |\n",
            COUNTS,
        ),
        ("kalama\ntotal\n", [("kalama", 1, ()), ("total", 1, ())]),
    ],
)
def test_tables_of_words(save, content, wanted):
    assert [word[:3] for word in read_word_list(save("words", content), TextOptions())] == wanted


@pytest.mark.parametrize(
    ("before", "after", "lines"),
    [
        ("word\tcount\n", "Total\t1223\n", "5"),
        ("word\tcount\n\t-\n", "", "2"),
        ("Field report\t\n\nword\tcount\n(text)\t(tokens)\n", "", "1, 4"),
    ],
)
def test_titles_units_and_totals_are_skipped_with_a_note(save, capsys, before, after, lines):
    path = save("words", f"{before}kalama\t20\ntiburo\t3\nsenoki\t1200\n{after}")
    assert [word[:3] for word in read_word_list(path, TextOptions())] == COUNTS
    assert capsys.readouterr().err.endswith(f"titles or totals: {lines}\n")


def test_lift_gives_the_forms_that_can_stand_alone(save, capsys):
    words = read_word_list(save("mine.lift", LIFT), TextOptions())
    assert [(x.written, x.glosses) for x in words] == [
        ("aiu", ("poisson", "<nager>")),
        ("aiiu", ("poisson", "<nager>")),
        ("ue", ("chien",)),
        ("ue", ("eau",)),
        ("Eia", ("nom",)),
    ]
    assert capsys.readouterr().err.endswith("no spelling: ia, aiu ue\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("\\lx kala\n\\ge dog\n", "Toolbox"),
        ("\\_sh v3.0 400 MDF\n\\lx kala\n", "Toolbox"),
        ('<?xml version="1.0"?>\n<words/>\n', "XML"),
        ('{"kala": "dog"}', "JSON"),
        (LIFT[:-40], "cut short"),
    ],
)
def test_other_files_are_refused_by_name(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_word_list(save("words", content), TextOptions())
