"""Read files and folders of any supported format into a corpus."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.assembly import assemble
from wfst_lm.formats.context import Entry, Reading, listed
from wfst_lm.formats.discovery import InputFile, find_input_files
from wfst_lm.formats.files.access import StrPath, blame
from wfst_lm.formats.files.head import read_head
from wfst_lm.formats.registry import FORMATS, READABLE, Format, Kind
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.options.reading import InputOptions
from wfst_lm.progress import tracked


def read_corpus(inputs: Sequence[StrPath], options: InputOptions) -> Corpus:
    if not inputs:
        raise InputError("no input was given")
    reading = Reading(options)
    kind, files = find_input_files([Path(path) for path in inputs], reading)
    for row in FORMATS:
        if row.survey and (paths := [file.path for file in files if file.format is row]):
            row.survey(paths, reading)
    kinds = {file.kind for file in files}
    return assemble(_entries(files, kind, reading), kind, reading, has_matrices="matrices" in kinds)


def read_lattices(inputs: Sequence[StrPath], options: InputOptions) -> LatticeCorpus:
    """`read_corpus` for a job that needs lattices or text."""
    corpus = read_corpus(inputs, options)
    if not isinstance(corpus, LatticeCorpus):
        raise InputError(f"lattices or text are needed here, not {corpus.kind}", listed(inputs))
    return corpus


def _entries(files: list[InputFile], kind: Kind, reading: Reading) -> Iterator[Entry]:
    counts = Counter(file.format for file in files if file.format and file.kind == kind)
    usual = counts.most_common(1)[0][0] if counts else READABLE.get(kind)
    for file in tracked("reading the input", files, len(files)):
        fits = file.kind == kind or (file.kind, kind) == ("matrices", "lattices")
        try:
            with blame(file.path):
                for entry in _read_file(file, file.format if fits else usual, reading):
                    yield entry._replace(path=file.path)
        except InputError as error:
            yield reading.entry_for(file.path, error)._replace(path=file.path)


def _read_file(file: InputFile, row: Format | None, reading: Reading) -> Iterator[Entry]:
    """A file that is not of the corpus's kind goes to the usual reader, which names its fault."""
    if file.format and file.format.advice:
        raise InputError(f"this is {file.format.description}; {file.format.advice}")
    if row is None or row.read is None or (file.format is None and row.kind == "text"):
        if not read_head(file.path, reading.options.encoding).data.strip(b"\xef\xbb\xbf \t\r\n"):
            raise InputError("the file is empty")
        raise InputError(
            "the file's format is unknown; `wfst-lm formats` lists those that are read, and text "
            "that is not UTF-8 needs --encoding"
        )
    try:
        yield from row.read(file.path, reading)
    except InputError as error:
        if file.format is None or file.format is row:
            raise
        cause = f"{error.cause} (this looks like {file.format.name}, among {row.name} files)"
        raise InputError(cause, error.path, error.line) from None
