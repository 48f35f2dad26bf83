"""The dictionary's files: a table, LIFT, and a clip of each word."""

import hashlib
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.atomic import safe_file_name, write_atomically
from wfst_lm.formats.files.table import write_table
from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.formats.text.lift import AUDIO_FOLDER, LiftEntry, LiftSense, systems_of, write_lift
from wfst_lm.fst.kaldi_lang import WordTable
from wfst_lm.lattice.words import Spelling
from wfst_lm.notes import note
from wfst_lm.options.dictionary import DictionaryOptions
from wfst_lm.runs.known import STATUS
from wfst_lm.runs.results import rounded
from wfst_lm.tasks.dictionary.entries import Entry, Sense
from wfst_lm.tasks.dictionary.sentences import Example

_COLUMNS = "word gloss named count confidence symbols clip id start end status"
_BY_EAR = "a guess by ear"
_RATE = 22_050
_MARGIN_SECONDS = 0.03
"""Kept on each side of a word, and faded, so that a clip neither clicks nor loses a consonant."""

Clips = Mapping[tuple[str, str], str]
"""File names, by an entry's identity and a sense's gloss."""


def write_dictionary(
    folder: Path,
    entries: Sequence[Entry],
    recordings: Mapping[str, str],
    options: DictionaryOptions,
    caveat: str = "",
    table: WordTable | None = None,
) -> dict[str, str]:
    """Write the files, and return what each one is, by its name."""
    if options.named_only and not (entries := [entry for entry in entries if entry.is_known]):
        raise InputError("--named-only leaves nothing, since no word of this run has been named")
    clips = _write_clips(folder / AUDIO_FOLDER, entries, recordings)
    tokens = table.names() if table else {}
    header = _COLUMNS.split() + ["note"] * bool(caveat) + ["token"] * bool(table)
    rows = (
        (
            *row,
            *["" if entry.is_known else _BY_EAR] * bool(caveat),
            *[_tokens(entry, tokens)] * bool(table),
        )
        for entry in entries
        for row in _rows(entry, clips)
    )
    write_table(folder / "dictionary.tsv", header, rows)
    lift = [_lift_entry(entry, clips, bool(caveat)) for entry in entries]
    theirs = [entry.original for entry in entries if entry.original]
    headwords = (entry.headword for entry in entries if entry.original)
    write_lift(folder / "dictionary.lift", lift, *writing_systems(theirs, headwords, options))
    kept = f", of which {len(set(theirs)):,} are entries of yours" if theirs else ""
    files = {
        "dictionary.tsv": f"{len(lift):,} words, for a spreadsheet",
        "dictionary.lift": f"the same words, for FieldWorks{kept}",
    }
    count = sum(any(sense.sound for sense in entry.senses) for entry in lift)
    return files | ({AUDIO_FOLDER: f"a clip of each of {count:,} words"} if count else {})


def writing_systems(
    originals: Sequence[str], headwords: Iterable[str], options: DictionaryOptions
) -> tuple[str, str]:
    """The codes of the language and of the glosses: as given, or else as in the user's LIFT."""
    systems = zip(("language", "gloss_language"), systems_of(originals, headwords), strict=True)
    language, analysis = (
        getattr(options, x) if x in options.changed() or not y else y for x, y in systems
    )
    return language, analysis


def _write_clips(folder: Path, entries: Sequence[Entry], recordings: Mapping[str, str]) -> Clips:
    wanted, taken = defaultdict(list), set[str]()
    for entry in entries:
        for gloss, example, _ in entry.senses:
            if example and example.id in recordings:
                # Only further senses have their gloss in the name, since glosses get reworded.
                name = _clip_name(entry, gloss if entry.identity in taken else "")
                wanted[recordings[example.id]].append(((entry.identity, gloss), name, example))
                taken.add(entry.identity)
    names, unreadable = {}, []
    for recording, examples in wanted.items():
        try:
            samples = read_audio(Path(recording), _RATE)
        except InputError:
            unreadable.append(recording)
            continue
        for key, name, example in examples:
            write_atomically(folder / name, _clip(samples, example))
            names[key] = name
    if unreadable:
        note(f"some words have no clip, since these cannot be read: {listed(unreadable)}")
    return names


def _clip_name(entry: Entry, gloss: str) -> str:
    """FieldWorks knows a clip by its name. The digest keeps `Ka` and `ka` apart on every disk."""
    digest = hashlib.sha256(ascii((entry.identity, gloss)).encode()).hexdigest()[:8]
    return f"{safe_file_name(entry.headword[:40])}-{digest}.wav"


def _clip(samples: NDArray[np.float32], example: Example) -> bytes:
    margin = round(_MARGIN_SECONDS * _RATE)
    first = max(round(example.begin * _RATE) - margin, 0)
    piece = samples[first : round(example.end * _RATE) + margin]
    from_edge = np.minimum(np.arange(len(piece)), np.arange(len(piece))[::-1])
    faded = piece.clip(-1, 1) * np.minimum(2 * from_edge / margin, 1)
    soundfile.write(wave := io.BytesIO(), faded, _RATE, "PCM_16", format="WAV")
    return wave.getvalue()


def _rows(entry: Entry, clips: Clips) -> Iterator[tuple[object, ...]]:
    lexeme = entry.lexeme
    for gloss, example, _ in entry.senses:
        clip = clips.get((entry.identity, gloss), "") if example else ""
        yield (
            entry.headword,
            gloss,
            "yes" if entry.is_known else "no",
            len(lexeme.tokens),
            rounded(lexeme.confidence),
            " ".join(lexeme.symbols),
            clip and f"{AUDIO_FOLDER}/{clip}",
            *((example.id, *(round(time, 3) for time in example[1:])) if example else [None] * 3),
            STATUS[entry.is_known],
        )


def _tokens(entry: Entry, tokens: Mapping[Spelling, Sequence[str]]) -> str:
    """What the model's files call it. A word that the user has named may have several spellings."""
    spellings = entry.lexeme.symbols, *(word.symbols for _, word in entry.lexeme.tokens)
    return " ".join(name for each in dict.fromkeys(spellings) for name in tokens.get(each, ()))


def _lift_entry(entry: Entry, clips: Clips, by_ear: bool) -> LiftEntry:
    def clip_of(sense: Sense) -> str:
        return clips.get((entry.identity, sense.gloss), "") if sense.example else ""

    note = f"Found {len(entry.lexeme.tokens):,} time(s) by wfst-lm."
    heard = (sense.example for sense in entry.senses if clip_of(sense))
    if sources := [f"{each.id} at {each.begin:.2f} s" for each in heard if each]:
        note += f" The {'clips are' if sources[1:] else 'clip is'} from {', '.join(sources)}."
    senses = [LiftSense(sense.gloss, clip_of(sense), sense.sentence) for sense in entry.senses]
    is_guess = by_ear and not entry.is_known
    note += f" Its spelling is {_BY_EAR}." * is_guess
    return LiftEntry(entry.identity, entry.headword, senses, note, is_guess, entry.original)
