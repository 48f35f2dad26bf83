"""Write a corpus of lattices into a folder, in any lattice format."""

import gzip
from collections.abc import Iterable
from pathlib import Path

from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import open_atomically, safe_file_name
from wfst_lm.formats.lattices.kaldi_writer import serialize_kaldi
from wfst_lm.formats.lattices.openfst import (
    format_openfst_text,
    lattice_symbol_table,
    to_transducer,
)
from wfst_lm.formats.lattices.openfst_binary import serialize_fst
from wfst_lm.formats.lattices.slf import format_slf
from wfst_lm.formats.symbols import SymbolTable, write_symbol_table
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.record import Lattice
from wfst_lm.options.reading import check_lattice_format

SYMBOLS_FILE = "phones.syms"
_SUFFIXES = {"openfst": ".fst", "openfst-text": ".txt", "slf": ".slf"}


def write_lattices(
    corpus: LatticeCorpus, folder: StrPath, to: str, *, compress: bool = False
) -> None:
    """Write a file a lattice, or one Kaldi archive, and a symbol table unless `to` is `slf`."""
    check_lattice_format(to)
    folder = Path(folder)
    table = lattice_symbol_table(corpus.symbols)
    if to != "slf":
        write_symbol_table(folder / SYMBOLS_FILE, table)
    if to in _SUFFIXES:
        for index, name in enumerate(corpus.ids):
            path = folder / (safe_file_name(name) + _SUFFIXES[to])
            _write(path, [_serialize(corpus[index], name, table, to)], compress)
    else:
        compact, binary = "lattice" not in to, "binary" in to
        entries = (
            serialize_kaldi(corpus[index], name, compact=compact, binary=binary)
            for index, name in enumerate(corpus.ids)
        )
        _write(folder / ("lat.ark" if binary else "lat.txt"), entries, compress)


def _serialize(lattice: Lattice, name: str, table: SymbolTable, to: str) -> bytes:
    if to == "openfst":
        return serialize_fst(to_transducer(lattice, table))
    text = format_slf(lattice, table, name) if to == "slf" else format_openfst_text(lattice, table)
    return text.encode()


def _write(path: Path, parts: Iterable[bytes], compress: bool) -> None:
    with open_atomically(f"{path}.gz" if compress else path) as stream:
        if compress:  # With no name and no date, the same lattices give the same bytes.
            with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
                packed.writelines(parts)
        else:
            stream.writelines(parts)
