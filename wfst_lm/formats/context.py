"""What the parsers share while a corpus is read: options, decisions, notes and symbol tables."""

import dataclasses
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import checksum, utterance_id
from wfst_lm.formats.symbol_tables import Table, TableFinder
from wfst_lm.formats.symbols import EPSILON_NAME, SymbolTable, is_number
from wfst_lm.lattice.record import Floats, Indices, Labels, Lattice
from wfst_lm.options.reading import REPEATED, InputOptions

MAX_LISTED = 10


class Line(NamedTuple):
    """Text that is not yet split into symbols."""

    text: str
    number: int | None = None


class Entry(NamedTuple):
    """One utterance, or why it is bad. Its symbols are names as the file has them."""

    id: str
    content: Line | Lattice | Floats | Path | InputError
    speaker: str = ""
    path: Path | None = None
    """The input file that it came from. Readers need not give it."""


class Reading:
    def __init__(self, options: InputOptions) -> None:
        self.options = options
        self.tables = TableFinder(options)
        self.notes: dict[str, None] = {}
        self.checksums: dict[str, str] = {}
        self.choices: dict[str, Any] = {
            name: value
            for name in (*REPEATED, "columns")
            if (value := getattr(options, name)) is not None
        }
        """The options and guesses that later input should be read with too, by name."""
        self.files: Sequence[Path] = ()
        self.folder_names: dict[Path, str] = {}
        """Where files' names collide, each file's folder, which then belongs to its id."""
        self.label_tables: list[SymbolTable | None] = []
        """The first two different tables that named arcs' labels. None stands for no table."""
        self.two_labels: bool | None = None
        """Whether the corpus's OpenFst arcs have two labels, for files that do not show it."""

    def note(self, *texts: str) -> None:
        self.notes.update(dict.fromkeys(texts))

    def decide(self, *, keep: bool = True, **choices: Any) -> None:
        """Read on as if the user had given these options, and `keep` them for later input."""
        self.options = dataclasses.replace(self.options, **choices)
        if keep:
            self.choices |= choices

    def record(self, path: Path) -> None:
        """Remember the checksum of a file that the corpus depends on."""
        if str(path) not in self.checksums:
            self.checksums[str(path)] = checksum(path)

    def entry_for(self, path: Path, content: Any) -> Entry:
        """The utterance that is a whole file."""
        folder = self.folder_names.get(path, "")
        return Entry(f"{folder}/" * bool(folder) + utterance_id(path), content, speaker=folder)

    def use_table(self, table: Table, what: str) -> None:
        """Say which table names the labels or the columns, and keep it for later input."""
        if table.path is None:
            return
        counted = f", counting its lines from {min(table.names)}" if table.is_list else ""
        self.note(f"Named the {what} through {table}{counted} (see --symbols).")
        if "fallback_symbols" not in self.choices:
            self.choices["fallback_symbols"] = str(table.path.resolve())
        if table.language:
            self.choices["language"] = table.language

    def name_numbers(
        self, numbers: Indices | Labels, path: Path, embedded: SymbolTable | None = None
    ) -> tuple[Indices, tuple[str, ...]]:
        """The names of OpenFst labels, and each label's index among them."""
        overruled = self.options.symbols is not None or self.tables.given is not None
        inside = Table(None, embedded) if embedded and not overruled else None
        table = inside or self.tables.for_labels(path)
        distinct, index = np.unique(numbers, return_inverse=True)
        has_zero = bool(table and table.has_symbol_at_zero)
        self._remember(None if has_zero else table)
        if table is None:
            if found := self.tables.candidates(path):
                cause = f"choose among the symbol tables {listed(found)} with --symbols"
                raise InputError(cause, found[0].parent)
            self.note("No symbol table was found, so labels keep their numbers (see --symbols).")
            table = Table(None, {number: str(number) for number in distinct.tolist()})
        self.use_table(table, "labels")
        if has_zero and 0 in distinct:
            self.note(f"Read the label 0 as {table.names[0]}, and not as ε, since {table} says so.")
        try:
            names = [
                table.names[it] if it or has_zero else EPSILON_NAME for it in distinct.tolist()
            ]
        except KeyError as missing:
            where = f"{table} (see --symbols)" if table.path else "the symbol table"
            raise InputError(f"the label {missing} is not in {where}") from None
        return index, tuple(names)

    def name_fields(self, fields: Sequence[str], path: Path) -> tuple[Indices, tuple[str, ...]]:
        """The same for the labels of a text file, which may be names or numbers."""
        index, names = index_names(fields)
        if self.options.labels != "names" and all(map(is_number, names)):
            numbered, names = self.name_numbers(np.array(names, np.int64), path)
            return numbered[index], names
        table = self.tables.for_labels(path)
        unknown = set(names).difference(table.names.values() if table else (), [EPSILON_NAME])
        if self.options.symbols is not None and unknown:
            raise InputError(f"the symbol table lacks {listed(sorted(unknown))}")
        self._remember(None if unknown or (table and table.has_symbol_at_zero) else table)
        epsilon = table.names.get(0) if table and not table.has_symbol_at_zero else None
        if epsilon in names and epsilon != EPSILON_NAME:
            self.note(f"Read {epsilon} as ε, since {table} numbers it 0.")
        return index, tuple(EPSILON_NAME if name == epsilon else name for name in names)

    def weigh(self, acoustic: Floats, language: Floats) -> Floats:
        """Costs from a recogniser's acoustic and language-model costs."""
        possible = (acoustic != np.inf) & (language != np.inf)
        acoustic, language = np.where(possible, acoustic, 0), np.where(possible, language, 0)
        scale = self.options.lm_scale or 0
        if language.any() and scale > 0:
            self.note(f"Added the recogniser's language-model scores, times {scale:g}.")
        elif language.any() and acoustic.any():
            self.note("Dropped the recogniser's language-model scores (--lm-scale 1 keeps them).")
        elif language.any():
            self.note("Kept the language-model scores of lattices that have no acoustic scores.")
            scale = 1.0
        return np.where(possible, acoustic + scale * language, np.inf)

    def _remember(self, table: Table | None) -> None:
        names = table.names if table else None
        if len(self.label_tables) < 2 and names not in self.label_tables:
            self.label_tables.append(names)


def index_names(fields: Sequence[str]) -> tuple[Indices, tuple[str, ...]]:
    """Each field's index among the distinct fields, and those."""
    number = {name: index for index, name in enumerate(dict.fromkeys(fields))}
    return np.fromiter(map(number.__getitem__, fields), np.int64, len(fields)), tuple(number)


def listed(items: Collection[object]) -> str:
    """`a, b, c`, cut short if there are many."""
    shown = ", ".join(str(item)[:200] for item in list(items)[:MAX_LISTED])
    return shown + (f" and {len(items) - MAX_LISTED:,} more" if len(items) > MAX_LISTED else "")
