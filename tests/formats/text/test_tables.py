"""Tables as people type and save them, with what each must give."""

import csv
import io
import random

import pytest

from wfst_lm.errors import InputError
from wfst_lm.formats.text.orthography import read_graphemes
from wfst_lm.formats.text.transcripts import read_transcript_file
from wfst_lm.formats.text.word_list import read_word_list
from wfst_lm.options.reading import TextOptions

SAID = {"s1": "Ari, mana.", "s2": "Kala nomi suta.", "s3": "Peku!"}
PHONES = ("DH", "AH", "K", "AE", "T", "B", "IY")


def rows(pattern, said=SAID):
    return "".join(pattern.format(id=name, text=text) + "\n" for name, text in said.items())


@pytest.fixture
def said(save):
    def read(content, name="t.tsv", columns=None, ids=tuple(SAID)):
        return read_transcript_file(
            save(name, content), TextOptions(columns=columns), ids
        ).wordings()

    return read


@pytest.fixture
def words(save):
    def read(content, columns=None, **more):
        found = read_word_list(save("w.txt", content), TextOptions(columns=columns), **more)
        return [word[:3] for word in found]

    return read


@pytest.mark.parametrize(
    "content",
    [
        rows("{id}\t{text}"),
        rows("{id} {text}"),
        rows("{id};{text}"),
        rows("{id}|{text}|{text}"),
        rows("\t{id}\t\t{text}\t"),
        rows("{id}\t{text}").replace("s2\t", "s2 "),
        rows("{id}.WAV\t{text}"),
        rows("C:\\Field work\\{id}.flac\t{text}"),
        "id\tspeaker\ttext\n" + rows("{id}\tRosa Maria\t{text}"),
        "text\tid\ttranslation\n" + rows("{text}\t{id}\tsome words"),
        "archivo\ttexto\ttraducción\n" + rows("{id}\t{text}\tunas palabras"),
        "recording,transcription\n" + rows('{id},"{text}"'),
        "file_name,transcription\n" + rows('clips/{id}.flac,"{text}"'),
        "ID,Path,Sentence\n" + rows('7,{id}.mp3,"{text}"'),
        "client_id\tpath\tsentence_id\tsentence\tup_votes\n" + rows("9f\t{id}.mp3\te6\t{text}\t2"),
        "Tales,,\nSaved:,2024,\n,,\nID,Text,Notes\n" + rows('{id},"{text}",\n,,'),
        "id\ttext\n" + rows("{id}\t{text}").replace("s3", "id\ttext\ns3"),
        "id,text\n" + rows('{id},"{text}"').replace("nomi ", "nomi\n"),
    ],
)
def test_every_plain_or_headed_table_gives_the_sentences(said, content):
    assert said(content) == SAID


@pytest.mark.parametrize(
    ("content", "columns", "first"),
    [
        (rows("{id}\tRosa Maria\t{text}"), "id,speaker,text", r"s1 \| Rosa Maria"),
        (rows("{id}\t0.5\t1.5\t{text}"), "id,start,end,text", r"s1 \| 0.5"),
        (rows("{text}\t{id}"), "text,id", r"Ari, mana. \| s1"),
        ("id\tKichwa\ttranslation\n" + rows("{id}\t{text}\tx"), "id,text,translation", "Kichwa"),
        ("tiedosto\tlause\n" + rows("{id}\t{text}"), "id,text", "tiedosto"),
        ("id\ttext\ttranscription\n" + rows("{id}\tx\t{text}"), "id,-,text", "transcription"),
    ],
)
def test_an_ambiguous_table_is_refused_until_its_columns_are_named(said, content, columns, first):
    with pytest.raises(InputError, match=rf"t\.tsv, line 1: .*{first}.*--columns"):
        said(content)
    assert said(content, columns=columns) == SAID


@pytest.mark.parametrize("header", ["", "id,text\n", "id,text,translation\n"])
def test_commas_without_quotes_are_refused(said, header):
    with pytest.raises(InputError, match=r"t\.csv, line \d: .*put quotes.*--columns"):
        said(header + rows("{id},{text}"), "t.csv")


def test_a_line_that_was_wrapped_is_refused(said):
    with pytest.raises(InputError, match="line 3: the line has no id"):
        said(rows("{id}\t{text}").replace("Kala ", "Kala\n"))


@pytest.mark.parametrize(
    "odd", ["Ari | yachanimi.", "k a | t", '"Ari, nirka', 'mana"', '"Ari," nirka.', "a i", "7"]
)
def test_no_row_changes_how_another_is_read(said, odd):
    for name in SAID:
        assert said(rows("{id}\t{text}", SAID | {name: odd})) == SAID | {name: odd}


def test_a_quotation_may_run_over_several_rows(said):
    speech = {"s1": '"Ari', "s2": "kala nomi", "s3": 'mana"'}
    assert said(rows("{id}\t{text}", speech)) == speech
    assert said(rows("{id},{text}", speech), "t.csv") == speech


@pytest.mark.parametrize("text", ["ka la ma", "वह घर जा रहा है", "mo ti ń lọ sí ilé"])
def test_short_words_are_no_symbols(said, text):
    assert said(f"s1\t{text}\n") == {"s1": text}


def test_whatever_a_spreadsheet_saves_is_what_it_showed(said):
    generator, pieces = random.Random(0), ["kala", "nomi", '"', ",", ";", "|", " ", "\n", "'"]
    for _ in range(200):
        texts = {x: "kalama" + "".join(generator.choices(pieces, k=4)) + "tiburo" for x in SAID}
        columns = generator.sample(["id", "text", "notes"], 3)
        writer = csv.DictWriter(
            buffer := io.StringIO(), columns, delimiter=generator.choice(",;\t")
        )
        writer.writeheader()
        writer.writerows({"id": x, "text": y, "notes": y[::-1]} for x, y in texts.items())
        assert said(buffer.getvalue()) == {x: " ".join(y.split()) for x, y in texts.items()}


def test_a_path_names_the_recording_in_its_own_folder(said):
    content = "x/ana/01.wav\tkala\nben/01\tnomi\nben/02.wav\tsuta\n03\tpeku\n"
    found = said(content, ids=("ana/01", "ben/01", "ana/02", "ben/03"))
    assert list(found) == ["ana/01", "ben/01", "ben/02.wav", "ben/03"]


def test_a_folder_has_a_file_for_each_recording(save, tmp_path, capsys):
    for name, text in {"ana/s1.lab": "Ari,\nmana.\n", "s2.TXT": "Kala", "README.txt": "x"}.items():
        save(name, text)
    found = read_transcript_file(tmp_path, TextOptions(), SAID).wordings()
    assert found == {"s1": "Ari, mana.", "s2": "Kala"} and "README" in capsys.readouterr().err
    save("s2.lab", "Nomi")
    with pytest.raises(InputError, match="another transcript of s2"):
        read_transcript_file(tmp_path, TextOptions(), SAID)


GLOSSED = [("chusku", 1, ("four",)), ("mana", 1, ("not",))]


@pytest.mark.parametrize(
    "content",
    [
        "palabra,glosa\nchusku,four\nmana,not\n",
        "Entry\tHeadword\tGloss\n1\tchusku\tfour\n2\tmana\tnot\n",
        "Gloss (English);Word\nfour;chusku\nnot;mana\n",
    ],
)
def test_a_header_names_the_words(words, content):
    assert words(content) == GLOSSED


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("Kichwa\tType\tMeaning\nchusku\tnoun\tfour\nmana\tadverb\tnot\n", "word,pos,gloss"),
        ("chusku\tnoun\tfour\nmana\tadverb\tnot\n", "word,pos,gloss"),
        ("Kichwa,Suomi\nchusku,four\nmana,not\n", "word,gloss"),
        ("english,kichwa\nfour,chusku\nnot,mana\n", "gloss,word"),
    ],
)
def test_an_ambiguous_word_list_is_refused_until_its_columns_are_named(words, content, columns):
    with pytest.raises(InputError, match=r"w\.txt, line 1: .*--columns word"):
        words(content)
    assert words(content, columns) == GLOSSED


@pytest.mark.parametrize("count", ["1200", "1,200", "1.200", "1 200", "1200.0", "1.200E+03"])
def test_a_count_may_be_written_as_any_spreadsheet_does(words, count):
    assert words(f"word\tcount\nmana\t{count}\n") == [("mana", 1200, ())]


def test_a_word_needs_no_count(words):
    found = words("word,gloss,count\nchusku,four,\nmana,not,\nruna,person,3\n")
    assert found == [*GLOSSED, ("runa", 3, ("person",))]


@pytest.mark.parametrize("gap", [" ", "\t", "  ", " 0.5 "])
def test_a_pronunciation_dictionary_gives_its_phones_or_its_headwords(words, gap):
    content = f"the{gap}DH AH0\nthe(2){gap}DH IY\ncat{gap}K AE T\nB{gap}B IY\n"
    found = [word for word, *_ in words(content, symbols=PHONES, by_sound=True)]
    assert found == [("DH", "AH"), ("DH", "IY"), ("K", "AE", "T"), ("B", "IY")]
    assert [word for word, *_ in words(content)] == ["the", "cat", "B"]


@pytest.mark.parametrize("content", ["a ch i k ll m\n", "a, ch, i\n", "a b ch d e f g\nh i j k\n"])
def test_an_alphabet_on_one_line_is_refused(save, content):
    with pytest.raises(InputError, match=r"line 1: .*a line of its own"):
        read_graphemes(save("letters.txt", content), TextOptions())
