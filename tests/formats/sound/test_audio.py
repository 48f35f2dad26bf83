import io
import struct
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile

from wfst_lm import read
from wfst_lm.errors import InputError
from wfst_lm.formats.sound import audio, checked
from wfst_lm.formats.sound.audio import audio_duration, read_audio

RATE = 16000
TONE = (0.5 * np.sin(2 * np.pi * 440 * np.arange(RATE) / RATE)).astype(np.float32)


def encoded(container, codec, rate=RATE, video=False, samples=TONE, start=0, **options):
    buffer = io.BytesIO()
    with av.open(buffer, "w", format=container, options=options) as file:
        pictures = video and file.add_stream("mpeg4", rate=1, width=16, height=16)
        track = file.add_stream(codec, rate=rate, layout="mono")
        if pictures:
            file.mux([*pictures.encode(av.VideoFrame(16, 16, "yuv420p")), *pictures.encode(None)])
        frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
        frame.sample_rate, frame.time_base, frame.pts = RATE, Fraction(1, RATE), round(start * RATE)
        file.mux([*track.encode(frame), *track.encode(None)])
    return buffer.getvalue()


def plain(samples=TONE, kind="WAV"):
    soundfile.write(buffer := io.BytesIO(), samples, RATE, format=kind)
    return buffer.getvalue()


def with_data_size(size):
    return plain()[:40] + struct.pack("<I", size) + plain()[44:]


def without_length(flac):
    """As an encoder leaves it that writes to a pipe."""
    return flac[:22] + bytes(4) + flac[26:]


def mp3(rate=RATE, **options):
    return encoded("mp3", "libmp3lame", rate, **options)


SOUNDS = {
    "m4a": (lambda: encoded("ipod", "aac"), 1),
    "aac": (lambda: encoded("adts", "aac"), 1),
    "webm": (lambda: encoded("webm", "libopus", 48000), 1),
    "video": (lambda: encoded("mp4", "aac", video=True), 1),
    "caf": (lambda: encoded("caf", "pcm_s16le"), 1),
    "w64": (lambda: plain(kind="W64"), 1),
    "mp3 in wav": (lambda: encoded("wav", "libmp3lame"), 1),
    "piped flac": (lambda: without_length(plain(kind="FLAC")), 1),
    "untagged mp3": (lambda: mp3(write_xing="0"), 1),
    "joined mp3": (lambda: mp3() + mp3() + mp3(), 3),
    "joined mp3 of two rates": (lambda: mp3() + mp3(22050), 2),
    "joined ogg": (lambda: plain(kind="OGG") + plain(kind="OGG"), 2),
    "unfinished wav": (lambda: with_data_size(0), 1),
    "wav that runs on": (lambda: with_data_size(RATE), 1),
    "tagged wav": (lambda: plain() + b"LIST" + struct.pack("<I", 9000) + bytes(9000), 1),
}


@pytest.mark.parametrize("name", SOUNDS)
def test_sound_is_read_to_its_real_end(save, name):
    make, seconds = SOUNDS[name]
    corpus = read(save("recording", make()))
    samples = read_audio(corpus[0], RATE)
    assert len(samples) / RATE == pytest.approx(seconds, rel=0.15)  # Codecs pad.
    assert audio_duration(corpus[0]) == pytest.approx(len(samples) / RATE, abs=0.001)
    assert np.abs(np.fft.rfft(samples, RATE)).argmax() == 440
    assert np.abs(samples).max() == pytest.approx(0.5, abs=0.2)


def test_a_little_missing_is_a_note_and_much_is_an_error(save):
    assert "25 ms before" in read(save("a.wav", with_data_size(2 * RATE + 800))).notes[0]
    with pytest.raises(InputError, match=r"truncated: it holds 1.00 of 2.00 seconds"):
        read(save("a.wav", with_data_size(4 * RATE)))
    with pytest.raises(InputError, match="truncated"):
        read(save("a.webm", encoded("webm", "libopus", 48000)[:4000]))


@pytest.mark.parametrize("codec", ["pcm_u8", "pcm_s24le", "pcm_s64le", "pcm_f64le"])
def test_samples_of_any_width_have_the_same_scale(save, codec):
    assert read_audio(save("a.wav", encoded("wav", codec)), RATE) == pytest.approx(TONE, abs=0.01)


def test_a_tag_need_not_be_unicode(save):
    tagged = plain()[:36] + b"LIST\x12\0\0\0INFOINAM\x06\0\0\0caf\xe9\0\0" + plain()[36:]
    assert len(read_audio(save("a.wav", tagged), RATE)) == RATE


def test_channels_that_cancel_give_one_channel(save):
    path = save("a.wav", plain(np.column_stack([TONE, -TONE])))
    assert "cancel" in read(path).notes[0]
    assert read_audio(path, RATE) == pytest.approx(TONE, abs=1e-3)
    assert not read(save("b.wav", plain(np.column_stack([TONE, 0 * TONE])))).notes


def test_a_playlist_cannot_open_another_file(save):
    save("other.wav", plain())
    with pytest.raises(InputError, match="unreadable"):
        read(save("list.wav", "ffconcat version 1.0\nfile other.wav\n"))


def test_folders_tell_namesakes_apart_and_are_speakers(save, tmp_path):
    save("anna/01.wav", plain())
    save("ben/02.wav", plain())
    assert (read(tmp_path).ids, read(tmp_path).speakers) == (("01", "02"), ("", ""))
    save("ben/01.wav", plain())
    save("ben/01.phn", "0 3050 h#\n3050 4559 sh\n")
    corpus = read(tmp_path)
    assert corpus.ids == ("anna/01", "ben/01", "ben/02")
    assert corpus.speakers == ("anna", "ben", "ben")


def test_a_sound_recording_is_decoded_once_and_a_flawed_one_every_time(tmp_path, monkeypatch):
    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path / "cache"))
    tone, decoded, decode = np.sin(np.arange(12_345) / 3) / 2, [], audio.decode
    monkeypatch.setattr(audio, "decode", lambda x, y: decoded.append(x.stem) or decode(x, y))
    soundfile.write(tmp_path / "good.wav", tone, 8000)
    soundfile.write(tmp_path / "odd.wav", np.column_stack([tone, -tone]), 8000)
    notes = []
    for name in ("good", "odd") * 2:
        checked._lengths.cache_clear()
        assert audio.check_audio(tmp_path / f"{name}.wav", notes.append) == 12_345 / 8000
    assert (decoded, len(notes)) == (["good", "odd", "odd"], 2)
    soundfile.write(tmp_path / "good.wav", tone[:8000], 8000)
    assert audio.check_audio(tmp_path / "good.wav") == 1


def onset(path):
    """When the last loud stretch begins."""
    loud = np.flatnonzero(np.abs(read_audio(path, RATE)) > 0.3)
    return loud[np.flatnonzero(np.diff(loud, prepend=-RATE) > RATE / 10)[-1]] / RATE


@pytest.mark.parametrize("container", ["mp4", "matroska", "mpegts"])
def test_sound_that_starts_after_the_picture_keeps_the_videos_clock(save, container):
    path = save("late", encoded(container, "aac", video=True, start=1.5))
    assert onset(path) == pytest.approx(1.5, abs=0.07) and not read(path).notes


@pytest.mark.parametrize(
    ("container", "codec"), [("ipod", "aac"), ("mp3", "libmp3lame"), ("flac", "flac")]
)
def test_sound_after_damaged_packets_keeps_its_time(save, container, codec):
    hiss = np.random.default_rng(0).normal(0, 0.02, 6 * RATE).astype(np.float32)
    data = bytearray(encoded(container, codec, samples=np.concatenate([hiss, TONE])))
    data[len(data) // 3 : len(data) // 3 + 1500] = bytes(1500)
    path = save("damaged", bytes(data))
    assert onset(path) == pytest.approx(6, abs=0.03)
    assert "damaged or missing" in read(path).notes[0]
