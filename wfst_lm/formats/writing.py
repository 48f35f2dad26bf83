"""Write a corpus of lattices into a folder, in any lattice format."""

import gzip
from collections.abc import Iterable, Mapping
from pathlib import Path

from wfst_lm.formats.context import Reading
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import file_stems, open_atomically, write_atomically
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.lattices.openfst import lattice_symbol_table
from wfst_lm.formats.registry import lattice_writer
from wfst_lm.formats.symbols import escape_whitespace, write_symbol_table
from wfst_lm.lattice.corpus import LatticeCorpus

SYMBOLS_FILE = "phones.syms"
POSTERIORS_FILE = "posteriors.ids"
"""Lists the lattices whose costs are −log posteriors, which no lattice format can say."""


def write_lattices(
    corpus: LatticeCorpus, folder: StrPath, to: str, *, compress: bool = False
) -> None:
    """Write a file a lattice or one archive, and the symbol table if the format needs it."""
    writer, folder = lattice_writer(to), Path(folder)
    table = lattice_symbol_table(corpus.symbols, word_ends=corpus.pack.arcs.are_delimited)
    if writer.needs_table:
        write_symbol_table(folder / SYMBOLS_FILE, table)
    if corpus.posteriors:
        ids = "".join(f"{escape_whitespace(name)}\n" for name in corpus.ids)
        write_atomically(folder / POSTERIORS_FILE, ids)
    parts = (writer.serialize(corpus[at], name, table) for at, name in enumerate(corpus.ids))
    if writer.file.startswith("."):
        stems = file_stems(corpus.ids)
        for name, part in zip(corpus.ids, parts, strict=True):
            _write(folder / (stems[name] + writer.file), [part], compress)
    else:
        _write(folder / writer.file, parts, compress)


def are_listed_as_posteriors(homes: Mapping[str, Path | None], reading: Reading) -> bool:
    """Whether every lattice, given by its id and its file, was written from posteriors."""
    lists: dict[Path, set[str]] = {}
    for name, path in homes.items():
        if path is None:
            return False
        if (file := path.with_name(POSTERIORS_FILE)) not in lists:
            lists[file] = set(read_lines(file)) if file.is_file() else set()
        if escape_whitespace(name) not in lists[file]:
            return False
    reading.note(f"Read the costs as a CTC model's posteriors, since {min(lists)} says so.")
    return True


def _write(path: Path, parts: Iterable[bytes], compress: bool) -> None:
    with open_atomically(f"{path}.gz" if compress else path) as stream:
        if compress:  # With no name and no date, the same lattices give the same bytes.
            with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
                packed.writelines(parts)
        else:
            stream.writelines(parts)
