"""A result's words as a dictionary: a table, LIFT, and a clip of each word."""

import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.corrections import held_word
from wfst_lm.formats.annotations.record import Annotations
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.atomic import safe_file_name, write_atomically
from wfst_lm.formats.files.table import write_table
from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.formats.text.lift import AUDIO_FOLDER, LiftEntry, write_lift
from wfst_lm.lattice.words import Segmentation
from wfst_lm.notes import note
from wfst_lm.options.dictionary import DictionaryOptions
from wfst_lm.runs.results import Lexeme, are_letters, headword, lexemes_of

_COLUMNS = "word gloss named count confidence symbols clip id start end"
_RATE = 22_050
_MARGIN_SECONDS = 0.03
"""Kept on each side of a word, and faded, so that a clip neither clicks nor loses a consonant."""


class _Example(NamedTuple):
    id: str
    begin: float
    end: float


class _Entry(NamedTuple):
    headword: str
    named: bool
    lexeme: Lexeme
    example: _Example | None


def write_dictionary(
    folder: Path,
    segmentation: Segmentation,
    recordings: Mapping[str, str],
    held: Annotations,
    options: DictionaryOptions,
) -> dict[str, str]:
    """Write the files, and return what each one is, by its name."""
    entries = _entries(segmentation, held)
    if options.named_only and not (entries := [entry for entry in entries if entry.named]):
        raise InputError("--named-only leaves nothing, since no word of this run has been named")
    clips = _write_clips(folder / AUDIO_FOLDER, entries, recordings)
    glosses = [held.glosses.get(entry.headword, "") for entry in entries]
    write_table(folder / "dictionary.tsv", _COLUMNS.split(), map(_row, entries, glosses, clips))
    lift = map(_lift_entry, entries, glosses, clips)
    write_lift(folder / "dictionary.lift", lift, options.language, options.gloss_language)
    files = {
        "dictionary.tsv": f"{len(entries):,} words, for a spreadsheet",
        "dictionary.lift": "the same words, for FieldWorks",
    }
    count = sum(map(bool, clips))
    return files | ({AUDIO_FOLDER: f"a clip of each of {count:,} words"} if count else {})


def _entries(segmentation: Segmentation, held: Annotations) -> list[_Entry]:
    """The user's words come first, and then the most frequent."""
    confirmed = defaultdict(list)
    for name, annotation in held.recordings.items():
        for word in annotation.words:
            confirmed[word.name].append(_Example(name, word.begin, word.end))
    lexemes = lexemes_of(segmentation)
    lettered = are_letters(word.symbols for words in segmentation.values() for word in words)
    entries = []
    for lexeme in lexemes:
        text = lexeme.name or headword(lexeme.symbols, lettered)
        named = bool(lexeme.name) and held_word(0, 0, text).spelled
        entries.append(_Entry(text, named, lexeme, _typical(confirmed[text] or _surest(lexeme))))
    return sorted(entries, key=lambda entry: not entry.named)


def _surest(lexeme: Lexeme) -> list[_Example]:
    highest = max(word.confidence for _, word in lexeme.tokens)
    return [
        _Example(name, word.times[0][0], word.times[-1][1])
        for name, word in lexeme.tokens
        if word.times and word.confidence == highest
    ]


def _typical(examples: Sequence[_Example]) -> _Example | None:
    """The one of middling length, which is the least likely to be cut short or run on."""
    if not examples:
        return None
    usual = median(example.end - example.begin for example in examples)
    return min(examples, key=lambda example: abs(example.end - example.begin - usual))


def _write_clips(
    folder: Path, entries: Sequence[_Entry], recordings: Mapping[str, str]
) -> list[str]:
    """Each entry's file name, or nothing. Numbers keep `Ka` and `ka` apart on every disk."""
    wanted = defaultdict(list)
    for number, entry in enumerate(entries):
        if entry.example and entry.example.id in recordings:
            wanted[recordings[entry.example.id]].append((number, entry.example))
    names, unreadable = [""] * len(entries), []
    for recording, examples in wanted.items():
        try:
            samples = read_audio(Path(recording), _RATE)
        except InputError:
            unreadable.append(recording)
            continue
        for number, example in examples:
            names[number] = f"{safe_file_name(entries[number].headword[:40])}-{number + 1}.wav"
            write_atomically(folder / names[number], _clip(samples, example))
    if unreadable:
        note(f"some words have no clip, since these cannot be read: {listed(unreadable)}")
    return names


def _clip(samples: NDArray[np.float32], example: _Example) -> bytes:
    margin = round(_MARGIN_SECONDS * _RATE)
    first = max(round(example.begin * _RATE) - margin, 0)
    piece = samples[first : round(example.end * _RATE) + margin]
    from_edge = np.minimum(np.arange(len(piece)), np.arange(len(piece))[::-1])
    faded = piece.clip(-1, 1) * np.minimum(2 * from_edge / margin, 1)
    soundfile.write(wave := io.BytesIO(), faded, _RATE, "PCM_16", format="WAV")
    return wave.getvalue()


def _row(entry: _Entry, gloss: str, clip: str) -> tuple[object, ...]:
    lexeme, example = entry.lexeme, entry.example
    return (
        entry.headword,
        gloss,
        "yes" if entry.named else "no",
        len(lexeme.tokens),
        round(lexeme.confidence, 3),
        " ".join(lexeme.symbols),
        clip and f"{AUDIO_FOLDER}/{clip}",
        *((example.id, round(example.begin, 3), round(example.end, 3)) if example else [None] * 3),
    )


def _lift_entry(entry: _Entry, gloss: str, clip: str) -> LiftEntry:
    note = f"Found {len(entry.lexeme.tokens):,} time(s) by wfst-lm."
    if clip and entry.example:
        note += f" The clip is from {entry.example.id} at {entry.example.begin:.2f} s."
    # A name means the same word in every run, and a label of ours does not.
    identity = entry.headword if entry.named else repr((entry.lexeme.symbols, entry.example))
    return LiftEntry(identity, entry.headword, gloss, clip, note)
