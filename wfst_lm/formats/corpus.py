"""Read files and folders of any supported format into a corpus."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Entry, Reading, listed
from wfst_lm.formats.discovery import InputFile, find_input_files
from wfst_lm.formats.files.access import StrPath, utterance_id
from wfst_lm.formats.lattices.alphabet import interpret_names, interpret_table
from wfst_lm.formats.lattices.ctc import read_ctc
from wfst_lm.formats.lattices.kaldi import read_kaldi
from wfst_lm.formats.lattices.openfst import read_openfst_binary, read_openfst_text
from wfst_lm.formats.lattices.slf import read_slf
from wfst_lm.formats.sound.audio import check_audio
from wfst_lm.formats.sound.matrix import read_features
from wfst_lm.formats.sound.speakers import read_speakers
from wfst_lm.formats.text.unsegmented import read_symbol_text
from wfst_lm.lattice.build import translate_labels
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.options.reading import InputOptions

_MAX_REPORTED = 100
_LATTICE_READERS = {
    "openfst": read_openfst_binary,
    "openfst-text": read_openfst_text,
    "slf": read_slf,
    "ctc": read_ctc,
}


def read(*inputs: StrPath, **options: Any) -> Corpus:
    """Read lattices, unsegmented text, audio or feature matrices from files and folders.

    The format is told from the content. `options` are the command line's input options, such as
    `symbols`, `encoding` and `skip_bad`. The corpus's `notes` say what reading changed or skipped.
    """
    return read_corpus(inputs, InputOptions(**options))


def read_corpus(inputs: Sequence[StrPath], options: InputOptions) -> Corpus:
    if not inputs:
        raise InputError("no input was given")
    reading = Reading(options)
    kind, files = find_input_files([Path(path) for path in inputs], reading)
    utterances = _good_utterances(files, kind, reading)
    # Damaged numbers overflow; the checks that follow name them better than a warning would.
    with np.errstate(all="ignore"):
        if kind in ("audio", "features"):
            return _speech_corpus(dict(utterances), kind, reading)
        return _lattice_corpus(utterances, files, kind, reading)


def read_lattices(inputs: Sequence[StrPath], options: InputOptions) -> LatticeCorpus:
    """`read_corpus` for a job that needs lattices or text."""
    corpus = read_corpus(inputs, options)
    if not isinstance(corpus, LatticeCorpus):
        raise InputError(f"lattices or text are needed here, not {corpus.kind}", listed(inputs))
    return corpus


def _good_utterances(
    files: list[InputFile], kind: str, reading: Reading
) -> Iterator[tuple[str, Any]]:
    """Every readable utterance. Those that are not, and duplicate ids, are reported at the end."""
    homes: dict[str, Path] = {}
    problems: list[InputError] = []
    duplicates = []
    usual = Counter(file.format for file in files if file.kind == kind).most_common(1)
    for file in files:
        format_name = file.format if file.kind == kind or not usual else usual[0][0]
        for name, content in _entries(file, format_name or kind, len(files) > 1, reading):
            if isinstance(content, InputError):
                if content.path is not None and Path(content.path) != file.path:
                    raise content  # A bad symbol table is no fault of this utterance.
                problems.append(InputError(content.cause, file.path, content.line))
            elif name in homes:
                duplicates.append(f"{name} (in {homes[name]} and {file.path})")
            else:
                homes[name] = file.path
                reading.record(file.path)
                yield name, content
    if duplicates:
        raise InputError(f"duplicate ids: {listed(duplicates)}")
    if problems and not (reading.options.skip_bad and homes):
        raise _combine(problems, can_skip=bool(homes))
    for problem in problems:
        reading.note(f"Skipped {problem}")


def _entries(file: InputFile, format_name: str, several: bool, reading: Reading) -> Iterator[Entry]:
    path, name = file.path, utterance_id(file.path)
    try:
        if format_name == "text":
            yield from read_symbol_text(path, reading, f"{name}-" if several else "")
        elif format_name == "kaldi":
            yield from read_kaldi(path, reading)
        elif format_name == "audio":
            check_audio(path)
            yield Entry(name, path)
        elif format_name == "features":
            yield Entry(name, read_features(path, reading.options.encoding))
        else:
            yield Entry(name, _LATTICE_READERS[format_name](path, reading))
    except InputError as error:
        if file.format not in (None, format_name):
            cause = f"{error.cause} (this looks like {file.format}, among {format_name} files)"
            error = InputError(cause, error.path, error.line)
        yield Entry(name, error)


def _combine(problems: list[InputError], *, can_skip: bool) -> InputError:
    advice = " (--skip-bad goes on with the rest)" if can_skip else ""
    if len(problems) == 1:
        return InputError(problems[0].cause + advice, problems[0].path, problems[0].line)
    lines = [f"{len(problems):,} inputs cannot be read{advice}:", *problems[:_MAX_REPORTED]]
    if len(problems) > _MAX_REPORTED:
        lines.append(f"and {len(problems) - _MAX_REPORTED:,} more")
    return InputError("\n  ".join(map(str, lines)))


def _lattice_corpus(
    utterances: Iterable[tuple[str, Lattice]], files: list[InputFile], kind: str, reading: Reading
) -> LatticeCorpus:
    writer, ids = PackWriter(), []
    numbers: dict[str, int] = {}
    for name, lattice in utterances:
        label = lattice.arcs.label
        used = np.unique(label[label >= 0]).tolist()
        translation = np.zeros(len(lattice.symbols), np.int32)
        translation[used] = [numbers.setdefault(lattice.symbols[at], len(numbers)) for at in used]
        translate_labels(label, translation, out=label)
        writer.append(lattice)
        ids.append(name)
    pack = writer.finish()

    # A sorted alphabet makes the corpus the same whatever format and symbol table it came in.
    meanings: dict[str, str | int] = {name: name for name in numbers}
    if kind != "text":
        meanings, notes = interpret_names(numbers, reading.options)
        reading.note(*notes)
    symbols = sorted({meaning for meaning in meanings.values() if isinstance(meaning, str)})
    if not symbols:
        paths = listed([file.path for file in files])
        raise InputError("the input is empty: it holds no symbols, only pauses and ε", paths)
    index = {symbol: place for place, symbol in enumerate(symbols)}
    labels = [index[it] if isinstance(it, str) else it for it in meanings.values()]
    translate_labels(pack.arcs.label, labels, out=pack.arcs.label)
    if reading.options.utt2spk is not None:
        reading.note("Ignored --utt2spk, which applies only to audio and features.")
    table = reading.label_tables[0] if len(reading.label_tables) == 1 else None
    return LatticeCorpus(
        kind="text" if kind == "text" else "lattices",
        ids=tuple(ids),
        symbols=tuple(symbols),
        pack=pack,
        posteriors={file.format for file in files if file.kind == kind} == {"ctc"},
        numbering=interpret_table(table, meanings, reading.options) if table else (),
        checksums=reading.checksums,
        notes=tuple(reading.notes),
    )


def _speech_corpus(recordings: dict[str, Any], kind: str, reading: Reading) -> SpeechCorpus:
    options, ids = reading.options, tuple(recordings)
    if kind == "features":
        width = Counter(matrix.shape[1] for matrix in recordings.values()).most_common(1)[0][0]
        if odd := [name for name, matrix in recordings.items() if matrix.shape[1] != width]:
            raise InputError(
                f"most matrices have {width:,} columns, but not {listed(odd)}; "
                "each must have the shape (frames, dimensions)"
            )
    speakers = ("",) * len(ids)
    if options.utt2spk is not None:
        speakers = read_speakers(Path(options.utt2spk), ids, reading)
    return SpeechCorpus(
        kind="audio" if kind == "audio" else "features",
        ids=ids,
        recordings=tuple(recordings.values()),
        speakers=speakers,
        frame_rate=options.frame_rate or SpeechCorpus.frame_rate,
        checksums=reading.checksums,
        notes=tuple(reading.notes),
    )
