"""Every format that we know, one row each, and telling a file's format from its content."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats import foreign, kaldi_scp, symbol_tables, timed_phones
from wfst_lm.formats.context import Entry, Reading
from wfst_lm.formats.files.head import Head, read_head
from wfst_lm.formats.lattices import far, k2, kaldi, openfst, slf
from wfst_lm.formats.lattices.kaldi_writer import serialize_kaldi
from wfst_lm.formats.sound import audio, kaldi_matrix, matrix
from wfst_lm.formats.symbols import SymbolTable
from wfst_lm.formats.text import unsegmented
from wfst_lm.lattice.record import Lattice

Kind = Literal["text", "lattices", "matrices", "audio"]
Reader = Callable[[Path, Reading], Iterable[Entry]]


class Writer(NamedTuple):
    serialize: Callable[[Lattice, str, SymbolTable], bytes]
    """The bytes of a lattice, given its id and the corpus's symbol table."""
    file: str
    """The name of the one archive, or the suffix of a file for each lattice."""
    needs_table: bool = True
    keeps_times: bool = True


@dataclass(frozen=True)
class Format:
    name: str
    description: str
    kind: Kind | None = None
    """What it holds. None for a file that holds no utterances that we can read."""
    suffixes: tuple[str, ...] = ()
    """A file with such a name is damaged, and not a stray, if its content is something else."""
    sniff: Callable[[Head], bool] | None = None
    read: Reader | None = None
    write: Writer | None = None
    survey: Callable[[Sequence[Path], Reading], None] | None = None
    """Makes the format's guesses once, from all its files, before any is read."""
    certain: bool = False
    """Whether the sniffer is never wrong, so that `--format` does not overrule it."""
    advice: str = ""
    """The way out, for a format that is not read."""


def _one_a_file(parse: Callable[[Path, Reading], Any]) -> Reader:
    return lambda path, reading: [reading.entry_for(path, parse(path, reading))]


def _kaldi_writer(*, compact: bool, binary: bool) -> Writer:
    serialize = partial(serialize_kaldi, compact=compact, binary=binary)
    return Writer(serialize, "lat.ark" if binary else "lat.txt")


SYMBOL_TABLE = Format("symbols", "a symbol table", sniff=symbol_tables.is_table)
TEXT = Format(
    "text",
    "unsegmented text",
    "text",
    (".txt",),
    lambda head: head.is_text,
    unsegmented.read_text_lines,
)

# The first sniffer that claims a file decides, so exact ones stand before loose ones.
FORMATS = (
    Format(
        "openfst",
        "a binary OpenFst file",
        "lattices",
        (".fst",),
        openfst.is_binary_fst,
        _one_a_file(openfst.read_openfst_binary),
        Writer(openfst.serialize_binary, ".fst", keeps_times=False),
        certain=True,
    ),
    Format(
        "far", "an OpenFst archive", "lattices", (".far",), far.is_far, far.read_far, certain=True
    ),
    Format(
        "kaldi-matrices",
        "a Kaldi archive of matrices",
        "matrices",
        (".ark",),
        kaldi_matrix.is_archive,
        kaldi_matrix.read_archive,
        certain=True,
    ),
    Format(
        "audio",
        "a recording, or a video's sound",
        "audio",
        audio.SUFFIXES,
        audio.is_audio,
        _one_a_file(audio.checked_audio),
        certain=True,
    ),
    Format(
        "wav-scp",
        "a Kaldi list of recordings",
        "audio",
        sniff=kaldi_scp.lists_recordings,
        read=kaldi_scp.read_recordings,
        certain=True,
    ),
    Format(
        "feats-scp",
        "a Kaldi list of matrices",
        "matrices",
        sniff=kaldi_scp.lists_matrices,
        read=kaldi_scp.read_matrices,
        certain=True,
    ),
    Format(
        "lat-scp",
        "a Kaldi list of lattices",
        "lattices",
        sniff=kaldi_scp.is_list,
        read=kaldi_scp.read_lattices,
        certain=True,
    ),
    SYMBOL_TABLE,
    Format(
        "timed-phones",
        "rows of a phone's start, duration and name",
        "lattices",
        sniff=timed_phones.is_timed_list,
        read=_one_a_file(timed_phones.read_timed_list),
    ),
    Format(
        "phone-ctm",
        "a CTM file of phones",
        "lattices",
        sniff=timed_phones.is_phone_ctm,
        read=timed_phones.read_phone_ctm,
    ),
    *(Format(name, what, sniff=sniff, advice=way) for name, what, sniff, way in foreign.FOREIGN),
    Format(
        "kaldi",
        "a Kaldi archive of lattices; written as CompactLattices, in text",
        "lattices",
        (".ark",),
        kaldi.is_archive,
        kaldi.read_kaldi,
        _kaldi_writer(compact=True, binary=False),
    ),
    Format("kaldi-binary", "the same, in binary", write=_kaldi_writer(compact=True, binary=True)),
    Format(
        "kaldi-lattice",
        "Kaldi Lattices, with an arc for each frame, in text",
        write=_kaldi_writer(compact=False, binary=False),
    ),
    Format(
        "kaldi-lattice-binary",
        "the same, in binary",
        write=_kaldi_writer(compact=False, binary=True),
    ),
    Format("k2", "a k2 lattice in text", "lattices", (), k2.is_k2, _one_a_file(k2.read_k2)),
    Format(
        "openfst-text",
        "an OpenFst file in text",
        "lattices",
        sniff=openfst.is_text_fst,
        read=_one_a_file(openfst.read_openfst_text),
        write=Writer(openfst.serialize_text, ".txt", keeps_times=False),
        survey=openfst.survey_text,
    ),
    Format(
        "slf",
        "an HTK lattice",
        "lattices",
        (".slf", ".lat"),
        slf.is_slf,
        _one_a_file(slf.read_slf),
        Writer(slf.serialize_slf, ".slf", needs_table=False),
    ),
    Format(
        "features",
        "a matrix of acoustic features, as .npy or text",
        "matrices",
        (".npy",),
        matrix.is_matrix,
        _one_a_file(matrix.read_matrix),
    ),
    Format(
        "ctc",
        "a matrix of a CTC model's output, as .npy or text",
        "matrices",
        read=_one_a_file(matrix.read_matrix),
    ),
    TEXT,
)
READABLE = {row.name: row for row in FORMATS if row.read}
WRITERS = {row.name: row.write for row in FORMATS if row.write}


def detect_format(path: Path, encoding: str | None) -> Format | None:
    """None if the file is empty, or if no format claims it."""
    head = read_head(path, encoding)
    return next((row for row in FORMATS if row.sniff and row.sniff(head)), None)


def readable_format(name: str) -> Format:
    if name not in READABLE:
        raise InputError(f"--format must be one of {', '.join(READABLE)}, not {name}")
    return READABLE[name]


def lattice_writer(name: str) -> Writer:
    if name not in WRITERS:
        raise InputError(f"lattices can be written as {', '.join(WRITERS)}, not {name}")
    return WRITERS[name]
