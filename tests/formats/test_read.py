import gzip
import io

import numpy as np
import pytest
import soundfile

from tests.small_lattices import language
from wfst_lm import read
from wfst_lm.errors import InputError
from wfst_lm.formats.files import limits
from wfst_lm.formats.sound.audio import audio_duration, read_audio

GOOD = "0 1 a a 1\n1\n"


def lines_of(corpus):
    return {name: language(corpus[index])[0][0] for index, name in enumerate(corpus.ids)}


def tone(kind="WAV", rate=8000, channels=1):
    samples = 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate) / rate)
    buffer = io.BytesIO()
    soundfile.write(buffer, np.tile(samples[:, None], channels), rate, format=kind)
    return buffer.getvalue()


def test_text_keeps_line_numbers_and_takes_every_symbol_as_it_is(save):
    corpus = read(save("t.txt", "a\tb  sil \n\n<eps> | <s>\n"))
    assert corpus.kind == "text" and lines_of(corpus) == {"1": "a b sil", "3": "<eps> | <s>"}


def test_text_without_spaces_is_split_into_grapheme_clusters(save):
    corpus = read(save("t.txt", "ɔ̃ba\n日本👩‍🌾\nab cd\n"))
    assert lines_of(corpus) == {"1": "ɔ̃ b a", "2": "日 本 👩‍🌾", "3": "a b / c d"}


@pytest.mark.parametrize("text", ["a b # c d\n", "ab#cd\n", "ab # cd\n"])
def test_boundary_marks_become_pauses(save, text):
    assert lines_of(read(save("t.txt", text), boundary_mark="#")) == {"1": "a b / c d"}


def test_text_that_is_split_into_words_is_refused_until_its_symbols_are_named(save):
    with pytest.raises(InputError, match=r"t\.txt: .*words already.*--split"):
        read(path := save("t.txt", "the dog saw the cat\n"))
    assert read(path, split="spaces").symbols == ("cat", "dog", "saw", "the")
    assert lines_of(read(path, split="characters"))["1"].startswith("t h e / d o g")
    assert read(save("t.txt", "DH AH0 D AO1 G\n")).symbols == ("AH0", "AO1", "D", "DH", "G")


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("3 17 5 9 4 4 1\n8 2 6\n9 9 1\n", "text"),
        ("AH\nB AH\n", "text"),
        ("a 1\nb 2\n", "text"),
        ("x=1 y=2\n", "text"),
        ("0.5 1.5\n-1e3 2\n", "features"),
        ("0,5;1,5\n2,5;3\n", "features"),
        ("0.5,1.5\n2.5,3\n", "features"),
        ("0 1 2 0.5\n1\n", "lattices"),
    ],
)
def test_the_kind_is_told_from_the_content(save, content, kind):
    assert read(save("input", content)).kind == kind


def test_the_format_can_be_forced(save):
    assert lines_of(read(save("t", "0 1 2\n1\n"), format="text")) == {"1": "0 1 2", "2": "1"}


def test_folders_are_read_past_stray_files(save, tmp_path):
    for name in ("my data/B.TXT", "my data/deep/a.fst.txt"):
        save(name, GOOD)
    save("my data/c.txt.GZ", gzip.compress(GOOD.encode()))
    for name in (
        ".DS_Store",
        "._B.TXT",
        "Thumbs.db",
        "README.txt",
        "a.ref",
        "x.png",
        "run/run.json",
    ):
        save(f"my data/{name}", b"\0\1 stray")
    corpus = read(tmp_path / "my data")
    assert corpus.ids == ("B", "c", "a") and len(corpus.checksums) == 3
    assert "README.txt, a.ref, x.png" in corpus.notes[0]


def test_bad_lattices_are_reported_together_or_skipped_by_name(save, tmp_path):
    bad = {
        "cyclic.txt": "0 0 a\n0\n",
        "empty.txt": "",
        "prose.txt": "no lattice",
        "zip.txt": b"\x1f\x8b",
    }
    for name, content in {"good.txt": GOOD, **bad}.items():
        save(name, content)
    with pytest.raises(InputError, match=r"4 inputs .*--skip-bad") as caught:
        read(tmp_path)
    corpus = read(tmp_path, skip_bad=True)
    assert corpus.ids == ("good",)
    assert all(name in str(caught.value) and name in str(corpus.notes) for name in bad)


def test_duplicate_ids_and_mixed_kinds_are_named(save):
    first = save("a/u.txt", GOOD)
    with pytest.raises(InputError, match=r"duplicate ids: u \(in .*a.u.txt and .*b.u.txt"):
        read(first, save("b/u.txt", GOOD))
    with pytest.raises(InputError, match="mixes"):
        read(first, save("v.wav", tone()))


def test_limits(save, monkeypatch):
    with pytest.raises(InputError, match=r"line 2: .* limit of 100,000 symbols"):
        read(save("long.txt", "a b\n" + "a " * 100_001))
    with pytest.raises(InputError, match="decompresses to over"):
        read(save("bomb.gz", gzip.compress(b"a b\n" * (1 << 18)) * 40))
    monkeypatch.setattr(limits, "MAX_ARCS", 1)
    with pytest.raises(InputError, match="2 arcs in a lattice is over the limit"):
        read(save("u.txt", "0 1 a\n0 1 b\n1\n"))


def test_matrices_are_checked(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(np.arange(6, dtype=">f4").reshape(3, 2)))
    corpus = read(tmp_path, frame_rate=50)
    assert corpus.recordings[0].tolist() == [[0, 1], [2, 3], [4, 5]] and corpus.frame_rate == 50
    causes = {
        "NaN": [[1, np.nan]],
        "shape": [1.0],
        "columns": [[5.0] * 3],
        "real numbers": [[None]],
    }
    for cause, matrix in causes.items():
        np.save(tmp_path / "b.npy", np.array(matrix))
        with pytest.raises(InputError, match=cause):
            read(tmp_path)
    whole = (tmp_path / "a.npy").read_bytes()
    (tmp_path / "b.npy").write_bytes(whole.replace(b"(3, 2), }       ", b"(30000000, 2), }"))
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path)


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "OGG", "MP3"])
def test_audio_of_any_kind_becomes_mono_at_the_rate_asked(save, kind):
    path = save("a b.SOUND", tone(kind, 22050, 2))
    assert read(path).ids == ("a b",) and audio_duration(path) == pytest.approx(1, abs=0.1)
    samples = read_audio(path, 16000)
    assert np.abs(np.fft.rfft(samples, 16000)).argmax() == 440


def test_audio_may_be_gzipped(save):
    assert len(read_audio(save("a.wav.gz", gzip.compress(tone())), 8000)) == 8000


@pytest.mark.parametrize(
    "content", [b"", b"not audio", tone()[:5000], tone("FLAC")[:1500]], ids=len
)
def test_bad_audio_is_named(save, content):
    save("good.wav", tone())
    with pytest.raises(InputError, match=r"bad.wav: the audio is"):
        read(save("bad.wav", content).parent)


def test_speakers(save):
    folder = save("audio/a b.wav", tone()).parent
    save("audio/c.wav", tone())
    save("audio/c.txt", "a transcript")
    assert read(folder, utt2spk=save("s", "c\tx \n\na b y\nd z\n")).speakers == ("y", "x")
    with pytest.raises(InputError, match="no speaker is given for a b"):
        read(folder, utt2spk=save("s", "c x\n"))
