"""Tables with what spreadsheets, chats and people put around them."""

import pytest

import wfst_lm
from tests.small_annotations import silent_corpus
from wfst_lm.errors import InputError

ROWS = "u1\tk a | t a\nu2\tm a | k a\nu3\tt a\n"
RIGHT = {"u1": [("k", "a"), ("t", "a")], "u2": [("m", "a"), ("k", "a")], "u3": [("t", "a")]}


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        (f"```tsv\n{ROWS}```\n", ""),
        (f"Field report\t\n\t\n{ROWS}", "1"),
        (f"Field report 2024\n\nid\ttext\n{ROWS}", "1"),
        (f"Values\t\n{ROWS}Total\t3\n", "1, 5"),
        (f"Report,\n,\n{ROWS}".replace("\t", ","), "1"),
        ("| id | text |\n|---|:--|\n| u1 | k a \\| t a |\n| u2 | m a | k a |\n| u3 | t a |\n", ""),
    ],
)
def test_titles_totals_and_fences_are_no_utterances(save, capsys, text, skipped):
    assert wfst_lm.read_transcripts(path := save("t.tsv", text)) == RIGHT
    assert (f"titles or totals: {skipped}\n" in capsys.readouterr().err) == bool(skipped)
    assert wfst_lm.read(path).ids == tuple(RIGHT)


def test_an_utterance_with_no_text_is_no_title(save):
    found = wfst_lm.read_transcripts(save("t.tsv", f"u0\t\n{ROWS}u4\t\n"))
    assert found == {"u0": [], **RIGHT, "u4": []}
    ours, theirs = (save(x, f"quiet\t{y}\n{ROWS}silent\t{y}\n") for x, y in (("a", ""), ("b", "t")))
    assert wfst_lm.score_transcripts(ours, theirs)["deletions"] == 2


def test_swapped_columns_need_a_header_or_the_flag(save):
    for read in (wfst_lm.read_transcripts, wfst_lm.read):
        with pytest.raises(InputError, match=r"t\.tsv, line 1: .*\[k a \| u1\].*--columns"):
            read(save("t.tsv", "k a\tu1\nm a\tu2\n"))
    assert wfst_lm.read(save("t.tsv", "k a\tu1\nm a\tu2\n"), columns="text,id").ids == ("u1", "u2")
    assert wfst_lm.read(save("t.tsv", "text\tid\nkama\tstory\ntama\tsong\n")).ids == (
        "story",
        "song",
    )


def test_a_table_with_times_is_text_once_its_columns_are_named(save):
    path = save("t.tsv", "u1\tAna\t0.3\t1.2\tk a t a\nu2\tAna\t1.5\t2.2\tm a k a\n")
    with pytest.raises(InputError, match="--columns"):
        wfst_lm.read(path)
    assert wfst_lm.read(path, columns="id,speaker,start,end,text").symbols == ("a", "k", "m", "t")


def test_another_kind_of_file_is_no_transcript(save):
    with pytest.raises(InputError, match=r"subtitles, and not a transcript file"):
        wfst_lm.read_transcripts(save("t.txt", "1\n00:00:00,300 --> 00:00:01,276\nkala\n"))


@pytest.mark.parametrize(
    "text",
    [
        "my story Ana\nsong Ben\n",
        "my story,Ana\nsong,Ben\n",
        '"my story"\t"Ana"\n"song"\t"Ben"\n',
        "File;Speaker\nmy story;Ana\nsong;Ben\n;\n",
        "Who speaks\t\nid\tplace\tspeaker\nmy story\thome\tAna\nsong\t\tBen\n",
    ],
)
def test_speakers_are_read_as_spreadsheets_save_them(save, tmp_path, text):
    silent_corpus(tmp_path / "audio", "my story", "song", seconds=1)
    assert wfst_lm.read(tmp_path / "audio", utt2spk=save("s.csv", text)).speakers == ("Ana", "Ben")
