"""What the parsers share while a corpus is read: options, notes and symbol tables."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import checksum
from wfst_lm.formats.registry import is_symbol_table
from wfst_lm.formats.symbols import EPSILON_NAME, SymbolTable, is_number, read_symbol_table
from wfst_lm.lattice.record import Floats, Indices, Labels, Lattice
from wfst_lm.options.reading import InputOptions

MAX_LISTED = 10


class Entry(NamedTuple):
    """One utterance of a file, or why it is bad. Its symbols are names as the file has them."""

    id: str
    content: Lattice | Floats | Path | InputError


class Reading:
    def __init__(self, options: InputOptions) -> None:
        self.options = options
        self.notes: dict[str, None] = {}
        self.checksums: dict[str, str] = {}
        self.folder_tables: dict[Path, list[Path]] = {}
        """The symbol tables in each folder that has been looked through."""
        self.label_tables: list[SymbolTable | None] = []
        """The first two different tables that named arcs' labels. None stands for no table."""
        self._tables: dict[Path, SymbolTable] = {}
        if options.symbols is not None:
            self._load_table(Path(options.symbols))

    def note(self, *texts: str) -> None:
        self.notes.update(dict.fromkeys(texts))

    def record(self, path: Path) -> None:
        """Remember the checksum of a file that the corpus depends on."""
        if str(path) not in self.checksums:
            self.checksums[str(path)] = checksum(path)

    def table_for(self, path: Path) -> SymbolTable | None:
        """The table that the user gave, or the one in the file's folder or the folder above."""
        if self.options.symbols is not None:
            return self._load_table(Path(self.options.symbols))
        found = self._tables_near(path)
        return self._load_table(found[0]) if len(found) == 1 else None

    def name_numbers(
        self, numbers: Indices | Labels, path: Path, embedded: SymbolTable | None = None
    ) -> tuple[Indices, tuple[str, ...]]:
        """The names of OpenFst labels, and each label's index among them."""
        table = embedded if embedded and self.options.symbols is None else self.table_for(path)
        self._remember(table)
        distinct, index = np.unique(numbers, return_inverse=True)
        if table is None:
            if len(found := self._tables_near(path)) > 1:
                cause = f"choose among the symbol tables {listed(found)} with --symbols"
                raise InputError(cause, found[0].parent)
            self.note("No symbol table was found, so labels keep their numbers (see --symbols).")
            table = {number: str(number) for number in distinct.tolist()}
        try:
            names = [table[number] if number else EPSILON_NAME for number in distinct.tolist()]
        except KeyError as missing:
            raise InputError(f"the label {missing} is not in the symbol table") from None
        return index, tuple(names)

    def name_fields(self, fields: Sequence[str], path: Path) -> tuple[Indices, tuple[str, ...]]:
        """The same for the labels of a text file, which may be names or numbers."""
        index, names = index_names(fields)
        table = self.table_for(path)
        unknown = set(names).difference(table.values() if table else ())
        if unknown and all(map(is_number, names)):
            numbered, names = self.name_numbers(np.array(names, np.int64), path)
            return numbered[index], names
        if self.options.symbols is not None and (unknown := unknown - {EPSILON_NAME}):
            raise InputError(f"the symbol table lacks {listed(sorted(unknown))}")
        self._remember(None if unknown - {EPSILON_NAME} else table)
        epsilon = table.get(0) if table else None
        if epsilon in names and epsilon != EPSILON_NAME:
            self.note(f"Read {epsilon} as ε, since the symbol table numbers it 0.")
        return index, tuple(EPSILON_NAME if name == epsilon else name for name in names)

    def weigh(self, acoustic: Floats, language: Floats) -> Floats:
        """Costs from a recogniser's acoustic and language-model costs."""
        possible = (acoustic != np.inf) & (language != np.inf)
        acoustic, language = np.where(possible, acoustic, 0), np.where(possible, language, 0)
        scale = self.options.lm_scale
        if language.any() and scale > 0:
            self.note(f"Added the recogniser's language-model scores, times {scale:g}.")
        elif language.any() and acoustic.any():
            self.note("Dropped the recogniser's language-model scores (--lm-scale 1 keeps them).")
        elif language.any():
            self.note("Kept the language-model scores of lattices that have no acoustic scores.")
            scale = 1.0
        return np.where(possible, acoustic + scale * language, np.inf)

    def _remember(self, table: SymbolTable | None) -> None:
        if len(self.label_tables) < 2 and table not in self.label_tables:
            self.label_tables.append(table)

    def _tables_near(self, path: Path) -> list[Path]:
        for folder in (path.parent, path.parent / ".."):
            if folder not in self.folder_tables:
                self.folder_tables[folder] = _tables_in(folder, self.options.encoding)
            if found := self.folder_tables[folder]:
                # Kaldi keeps a table of words beside the table of phones.
                return [table for table in found if "phone" in table.name.lower()] or found
        return []

    def _load_table(self, path: Path) -> SymbolTable:
        if path not in self._tables:
            self._tables[path] = read_symbol_table(path, self.options.encoding)
            self.record(path)
        return self._tables[path]


def index_names(fields: Sequence[str]) -> tuple[Indices, tuple[str, ...]]:
    """Each field's index among the distinct fields, and those."""
    number = {name: index for index, name in enumerate(dict.fromkeys(fields))}
    return np.fromiter(map(number.__getitem__, fields), np.int64, len(fields)), tuple(number)


def listed(items: Collection[object]) -> str:
    """`a, b, c`, cut short if there are many."""
    shown = ", ".join(str(item)[:200] for item in list(items)[:MAX_LISTED])
    return shown + (f" and {len(items) - MAX_LISTED:,} more" if len(items) > MAX_LISTED else "")


def _tables_in(folder: Path, encoding: str | None) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if is_symbol_table(path, encoding))
    except PermissionError:
        return []
