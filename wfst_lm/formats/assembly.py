"""From the utterances that readers give to a corpus."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Entry, Reading, listed
from wfst_lm.formats.lattices.alphabet import interpret_names, interpret_table
from wfst_lm.formats.matrices import interpret_matrices
from wfst_lm.formats.registry import Kind
from wfst_lm.formats.text.speakers import read_speakers
from wfst_lm.formats.text.unsegmented import interpret_lines, remember_splitting
from wfst_lm.formats.writing import are_listed_as_posteriors
from wfst_lm.lattice.build import translate_labels
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.spool import PackWriter

_MAX_REPORTED = 100


def assemble(
    entries: Iterable[Entry], kind: Kind, reading: Reading, *, has_matrices: bool = False
) -> Corpus:
    """Make the guesses that need the whole corpus, check every utterance, and join them."""
    # Damaged numbers overflow; the checks that follow name them better than a warning would.
    with np.errstate(all="ignore"):
        if kind == "text":
            entries = interpret_lines(entries, reading)
        elif kind == "matrices" or has_matrices:
            entries = interpret_matrices(entries, reading)
        good = _good_entries(entries, reading)
        if (first := next(good, None)) is None:
            raise InputError("the input holds no utterances", listed(reading.files) or None)
        if kind == "lattices" or isinstance(first.content, Lattice):
            return _lattice_corpus(chain([first], good), kind, reading)
        return _speech_corpus([first, *good], kind, reading)


def _good_entries(entries: Iterable[Entry], reading: Reading) -> Iterator[Entry]:
    """Every readable utterance. Those that are not, and duplicate ids, are reported at the end."""
    homes: dict[str, Path | None] = {}
    problems: list[InputError] = []
    duplicates = []
    for entry in entries:
        if isinstance(error := entry.content, InputError):
            if error.path is not None and Path(error.path) != entry.path:
                raise error  # A bad symbol table is no fault of this utterance.
            problems.append(
                InputError(error.cause, entry.path or f"utterance {entry.id}", error.line)
            )
        elif entry.id in homes:
            duplicates.append(f"{entry.id} (in {homes[entry.id]} and {entry.path})")
        else:
            homes[entry.id] = entry.path
            if entry.path:
                reading.record(entry.path)
            yield entry
    if duplicates:
        raise InputError(f"duplicate ids: {listed(duplicates)}")
    if problems and not (reading.options.skip_bad and homes):
        raise _combine(problems, can_skip=bool(homes))
    reading.note(*(f"Skipped {problem}" for problem in problems))
    for table in reading.tables.files_read:
        reading.record(table)


def _combine(problems: list[InputError], *, can_skip: bool) -> InputError:
    advice = " (--skip-bad goes on with the rest)" if can_skip else ""
    if len(problems) == 1:
        return InputError(problems[0].cause + advice, problems[0].path, problems[0].line)
    lines = [f"{len(problems):,} inputs cannot be read{advice}:", *problems[:_MAX_REPORTED]]
    if len(problems) > _MAX_REPORTED:
        lines.append(f"and {len(problems) - _MAX_REPORTED:,} more")
    return InputError("\n  ".join(map(str, lines)))


def _lattice_corpus(entries: Iterable[Entry], kind: Kind, reading: Reading) -> LatticeCorpus:
    writer = PackWriter()
    homes: dict[str, Path | None] = {}
    numbers: dict[str, int] = {}
    for name, lattice, _, path in entries:
        if not isinstance(lattice, Lattice):
            cause = "the input mixes lattices with features; separate them or pass --format"
            raise InputError(cause, path)
        label = lattice.arcs.label
        used = np.bincount(label[label >= 0]).nonzero()[0].tolist()
        translation = np.zeros(len(lattice.symbols), np.int32)
        translation[used] = [numbers.setdefault(lattice.symbols[at], len(numbers)) for at in used]
        translate_labels(label, translation, out=label)
        writer.append(lattice)
        homes[name] = path
    pack, options = writer.finish(), reading.options

    # A sorted alphabet makes the corpus the same whatever format and symbol table it came in.
    meanings: dict[str, str | int] = {name: name for name in numbers}
    if kind == "text":
        remember_splitting(numbers, reading)
    else:
        meanings, notes = interpret_names(numbers, options)
        reading.note(*notes)
    symbols = sorted({meaning for meaning in meanings.values() if isinstance(meaning, str)})
    if not symbols:
        cause = "the input is empty: it holds no symbols, only pauses and ε"
        raise InputError(cause, listed(reading.files) or None)
    index = {symbol: place for place, symbol in enumerate(symbols)}
    labels = [index[it] if isinstance(it, str) else it for it in meanings.values()]
    translate_labels(pack.arcs.label, labels, out=pack.arcs.label)
    if options.utt2spk is not None:
        reading.note("Ignored --utt2spk, which applies only to audio and features.")
    table = reading.label_tables[0] if len(reading.label_tables) == 1 else None
    posteriors = (kind == "matrices" and reading.choices.get("blank") != "none") or (
        kind == "lattices" and (options.posteriors or are_listed_as_posteriors(homes, reading))
    )
    return LatticeCorpus(
        kind="text" if kind == "text" else "lattices",
        ids=tuple(homes),
        symbols=tuple(symbols),
        pack=pack,
        posteriors=bool(posteriors),
        numbering=interpret_table(table, meanings, options) if table else (),
        checksums=reading.checksums,
        choices=reading.choices,
        skip_bad=options.skip_bad,
        notes=tuple(reading.notes),
    )


def _speech_corpus(entries: list[Entry], kind: Kind, reading: Reading) -> SpeechCorpus:
    options = reading.options
    recordings: dict[str, Any] = {entry.id: entry.content for entry in entries}
    if kind == "matrices":
        width = Counter(matrix.shape[1] for matrix in recordings.values()).most_common(1)[0][0]
        if odd := [name for name, matrix in recordings.items() if matrix.shape[1] != width]:
            raise InputError(
                f"most matrices have {width:,} columns, but not {listed(odd)}; "
                "each must have the shape (frames, dimensions)",
                next(entry.path for entry in entries if entry.id == odd[0]),
            )
    speakers = tuple(entry.speaker for entry in entries)
    if options.utt2spk is not None:
        speakers = read_speakers(Path(options.utt2spk), list(recordings), reading)
    if named := [entry.id for entry in entries if entry.path in reading.folder_names]:
        told = "" if options.utt2spk else ", and each folder is a speaker (see --utt2spk)"
        reading.note(f"Files share names, so ids hold their folders, as in {named[0]}{told}.")
    return SpeechCorpus(
        kind="audio" if kind == "audio" else "features",
        ids=tuple(recordings),
        recordings=tuple(recordings.values()),
        speakers=speakers,
        frame_rate=options.frame_rate or SpeechCorpus.frame_rate,
        checksums=reading.checksums,
        choices=reading.choices,
        skip_bad=options.skip_bad,
        notes=tuple(reading.notes),
    )
