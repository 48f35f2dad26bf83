"""A result's words as a dictionary: a table, LIFT, and a clip of each word."""

import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.record import Annotations
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.atomic import safe_file_name, write_atomically
from wfst_lm.formats.files.table import write_table
from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.formats.text.lift import AUDIO_FOLDER, LiftEntry, LiftSense, write_lift
from wfst_lm.lattice.words import Segmentation, Word
from wfst_lm.notes import note
from wfst_lm.options.dictionary import DictionaryOptions
from wfst_lm.runs.results import Lexeme, are_letters, headword, lexemes_of

_COLUMNS = "word gloss named count confidence symbols clip id start end"
_BY_EAR = "a guess by ear"
_RATE = 22_050
_MARGIN_SECONDS = 0.03
"""Kept on each side of a word, and faded, so that a clip neither clicks nor loses a consonant."""


class _Example(NamedTuple):
    id: str
    begin: float
    end: float


class _Entry(NamedTuple):
    """One sense of a word."""

    headword: str
    gloss: str
    named: bool
    lexeme: Lexeme
    example: _Example | None


def write_dictionary(
    folder: Path,
    segmentation: Segmentation,
    recordings: Mapping[str, str],
    held: Annotations,
    options: DictionaryOptions,
    caveat: str = "",
) -> dict[str, str]:
    """Write the files, and return what each one is, by its name."""
    entries = _entries(segmentation, held)
    if options.named_only and not (entries := [entry for entry in entries if entry.named]):
        raise InputError("--named-only leaves nothing, since no word of this run has been named")
    clips = _write_clips(folder / AUDIO_FOLDER, entries, recordings)
    header = _COLUMNS.split() + ["note"] * bool(caveat)
    rows = (row[: len(header)] for row in map(_row, entries, clips))
    write_table(folder / "dictionary.tsv", header, rows)
    by_word = groupby(zip(entries, clips, strict=True), lambda pair: id(pair[0].lexeme))
    lift = [_lift_entry(list(senses), bool(caveat)) for _, senses in by_word]
    write_lift(folder / "dictionary.lift", lift, options.language, options.gloss_language)
    files = {
        "dictionary.tsv": f"{len(lift):,} words, for a spreadsheet",
        "dictionary.lift": "the same words, for FieldWorks",
    }
    count = sum(any(sense.sound for sense in entry.senses) for entry in lift)
    return files | ({AUDIO_FOLDER: f"a clip of each of {count:,} words"} if count else {})


def _entries(segmentation: Segmentation, held: Annotations) -> list[_Entry]:
    """The user's words come first, and then the most frequent."""
    confirmed = defaultdict(list)
    senses: dict[str, dict[str, list[_Example]]] = defaultdict(lambda: defaultdict(list))
    for name, annotation in held.recordings.items():
        for word in annotation.words:
            confirmed[word.name].append(_Example(name, word.begin, word.end))
        for gloss in annotation.glosses:
            senses[gloss.name][gloss.text].append(_Example(name, gloss.begin, gloss.end))
    for gloss in (gloss for annotation in held.absent.values() for gloss in annotation.glosses):
        senses[gloss.name].setdefault(gloss.text, [])
    lettered = are_letters(word.symbols for words in segmentation.values() for word in words)
    entries, spelled = [], held.spelled
    lexemes = lexemes_of(_without_rejected(segmentation, held, lettered))
    # A label of an earlier run may have no letters in this one, but it keeps its gloss.
    for name in sorted(confirmed.keys() - {lexeme.name for lexeme in lexemes}):
        tokens = [(x.id, Word((), times=(x[1:],), name=name)) for x in confirmed[name]]
        lexemes += [] if spelled[name] else [Lexeme(name, (), tokens)]
    for lexeme in lexemes:
        text = lexeme.name or headword(lexeme.symbols, lettered)
        named = bool(lexeme.name) and spelled.get(text, True)
        marked, own = confirmed[text], senses[text] if lexeme.name else {}
        for meaning, places in (own or {"": []}).items():
            examples = (
                _tokens_at(places, marked, lexeme) if len(own) > 1 else marked or _surest(lexeme)
            )
            entries.append(_Entry(text, meaning, named, lexeme, _typical(examples)))
    return sorted(entries, key=lambda entry: not entry.named)


def _without_rejected(found: Segmentation, held: Annotations, lettered: bool) -> Segmentation:
    def is_rejected(word: Word, name: str) -> bool:
        rows = refused[name].coinciding(_example(name, word)) if word.times else []
        return any(row.label == (word.name or headword(word.symbols, lettered)) for row in rows)

    refused = {name: Timeline(own.rejected) for name, own in held.recordings.items()}
    return found | {
        name: [word for word in found[name] if not is_rejected(word, name)]
        for name in refused.keys() & found.keys()
    }


def _example(name: str, word: Word) -> _Example:
    assert word.times
    return _Example(name, word.times[0][0], word.times[-1][1])


def _tokens_at(places: list[_Example], marked: list[_Example], lexeme: Lexeme) -> list[_Example]:
    """The times of a gloss in a transcript are guesses, so its token is the one that it touches."""
    found = [_example(name, word) for name, word in lexeme.tokens if word.times]
    return sorted(set(places) & set(marked)) or [
        token
        for token in found
        if any(x.id == token.id and x.begin < token.end and token.begin < x.end for x in places)
    ]


def _surest(lexeme: Lexeme) -> list[_Example]:
    highest = max(word.confidence for _, word in lexeme.tokens)
    return [_example(name, x) for name, x in lexeme.tokens if x.times and x.confidence == highest]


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


def _row(entry: _Entry, clip: str) -> tuple[object, ...]:
    lexeme, example = entry.lexeme, entry.example
    return (
        entry.headword,
        entry.gloss,
        "yes" if entry.named else "no",
        len(lexeme.tokens),
        round(lexeme.confidence, 3),
        " ".join(lexeme.symbols),
        clip and f"{AUDIO_FOLDER}/{clip}",
        *((example.id, round(example.begin, 3), round(example.end, 3)) if example else [None] * 3),
        "" if entry.named else _BY_EAR,
    )


def _lift_entry(senses: Sequence[tuple[_Entry, str]], by_ear: bool) -> LiftEntry:
    entry = senses[0][0]
    note = f"Found {len(entry.lexeme.tokens):,} time(s) by wfst-lm."
    if sources := [f"{x.id} at {x.begin:.2f} s" for y, clip in senses if clip and (x := y.example)]:
        note += f" The {'clips are' if sources[1:] else 'clip is'} from {', '.join(sources)}."
    # A name means the same word in every run, and a label of ours does not.
    identity = entry.headword if entry.named else repr((entry.lexeme.symbols, entry.example))
    glossed = [LiftSense(sense.gloss, clip) for sense, clip in senses]
    is_guess = by_ear and not entry.named
    note += f" Its spelling is {_BY_EAR}." * is_guess
    return LiftEntry(identity, entry.headword, glossed, note, is_guess)
