"""Finding the symbol table that belongs to a file."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.files.decoding import read_text
from wfst_lm.formats.files.head import NUMBER_ROW, Head, read_head
from wfst_lm.formats.symbols import (
    SymbolTable,
    is_bare_list,
    numbered_names,
    parse_symbol_tables,
    read_symbol_table,
)
from wfst_lm.options.reading import InputOptions

SPARE_COLUMNS = 4
"""By how many special tokens a CTC model's table and its output may differ."""

_TABLE_NAME = re.compile(
    r".*\.(i?o?syms?(\.txt)?|vocab)"
    r"|(.*[._-])?(phones?|symbols?|[io]?syms?|tokens|units|vocab)\.(txt|json|csv|tsv)"
)
_JSON_ENTRIES = re.compile(
    r'\{(\s*"(\\.|[^"\\])+"\s*:\s*\d+\s*,)+\s*"(\\.|[^"\\])+"\s*:\s*\d+\s*\}'
)
_ADDED_TOKENS = "added_tokens.json"
_NOTHING = re.compile(r"[<\[!]?(eps(ilon)?|blk|blank|pad|null)[>\]]?|ε", re.IGNORECASE)


class Table(NamedTuple):
    path: Path | None
    """None for one that came inside a file, or from Python."""
    names: SymbolTable
    language: str = ""
    is_list: bool = False
    """Whether the file gives no numbers, so that they are our own."""

    @property
    def has_symbol_at_zero(self) -> bool:
        """Whether 0 has the name of a phone or a letter, where OpenFst would have ε."""
        name = self.names.get(0, "")
        return name[:1].isalpha() and not _NOTHING.fullmatch(name)

    def __str__(self) -> str:
        language = f" for {self.language}" if self.language else ""
        return f"the symbol table {os.path.normpath(self.path or 'that was given')}{language}"


def is_table(head: Head) -> bool:
    if not (rows := head.rows):
        return False
    entries = list(numbered_names(rows).values())
    if _TABLE_NAME.fullmatch(head.name):
        single_names = all(len(row.split()) == 1 for row in rows) or head.name.endswith(".vocab")
        return 2 * sum(map(bool, entries)) >= len(entries) or single_names or rows[0][0] in "{["
    names = {entry[0] for entry in entries if entry}
    if len(names) == len(entries) > 1:
        return not all(map(NUMBER_ROW.fullmatch, names))
    return "config" not in head.name and bool(_JSON_ENTRIES.fullmatch(" ".join(rows)))


class TableFinder:
    """The user's table; else one in a file's folder, or the folder above; else the fallback."""

    def __init__(self, options: InputOptions) -> None:
        self.options = options
        self.in_folder: dict[Path, list[Path]] = {}
        """The tables in each folder that has been looked through."""
        self.given: Table | None = None
        """A table that comes from no file, and stands in for all others."""
        self.files_read: list[Path] = []
        self._loaded: dict[Path, list[Table]] = {}
        self._for_labels: dict[Path, Table | None] = {}
        if options.symbols is not None:
            self._load(Path(options.symbols))

    def for_labels(self, path: Path) -> Table | None:
        """The table of a file's arcs, in which 0 is ε. None if there are several to choose from."""
        if path.parent not in self._for_labels:
            found = self._tables(self.candidates(path))
            table = found[0] if found and _agree(found) else None
            if table and table.is_list and not _NOTHING.fullmatch(table.names[0]):
                table = table._replace(names=dict(enumerate(table.names.values(), 1)))
            self._for_labels[path.parent] = table
        return self._for_labels[path.parent]

    def for_columns(self, path: Path | None, width: int) -> Table | None:
        """The table of a matrix's columns. Among several, it is the one of the matrix's width."""
        found = self._tables(self._near(path, for_labels=False))
        if len(found) <= 1:
            return found[0] if found else None
        gap = min(abs(len(table.names) - width) for table in found)
        nearest = [table for table in found if abs(len(table.names) - width) == gap]
        if gap <= SPARE_COLUMNS and not _agree(nearest):
            names = ", ".join(table.language or str(table.path) for table in nearest[:10])
            flag = "--language" if nearest[0].language else "--symbols"
            cause = f"several symbol tables fit {width:,} columns ({names}); choose with {flag}"
            raise InputError(cause, nearest[0].path)
        return nearest[0]

    def candidates(self, path: Path) -> list[Path]:
        """The files that could be the table of a file's arcs."""
        return self._near(path, for_labels=True)

    def _near(self, path: Path | None, *, for_labels: bool) -> list[Path]:
        if self.options.symbols is not None:
            return [Path(self.options.symbols)]
        found: list[Path] = []
        if path is not None:
            found = self._in(path.parent)
            if for_labels:
                found = found or _graph_tables(path.parent)
            found = found or self._in(path.parent / "..")
        if for_labels:  # Kaldi and k2 keep a table of words beside that of phones or tokens.
            found = [table for table in found if "phone" in table.name.lower()] or found
            found = [table for table in found if table.name != "words.txt"] or found
        fallback = self.options.fallback_symbols
        if fallback is not None and Path(fallback).is_file():
            same = [table for table in found if table.name == Path(fallback).name]
            return same or found or [Path(fallback)]
        return found

    def _in(self, folder: Path) -> list[Path]:
        if folder not in self.in_folder:
            self.in_folder[folder] = _named_tables(folder, self.options.encoding)
        return [table for table in self.in_folder[folder] if table.name != _ADDED_TOKENS]

    def _tables(self, paths: list[Path]) -> list[Table]:
        return [self.given] if self.given else [it for path in paths for it in self._load(path)]

    def _load(self, path: Path) -> list[Table]:
        if path not in self._loaded:
            text, language = read_text(path, self.options.encoding), self.options.language
            tables = parse_symbol_tables(text, path)
            if language is not None and "" not in tables:
                if language not in tables:
                    raise InputError(f"there is no table for the language {language}", path)
                tables = {language: tables[language]}
            self.files_read.append(path)
            added, is_list = self._added_tokens(path), is_bare_list(text)
            self._loaded[path] = [
                Table(path, added | names, name, is_list) for name, names in tables.items()
            ]
        return self._loaded[path]

    def _added_tokens(self, path: Path) -> SymbolTable:
        """Transformers keeps the tokens that were added to `vocab.json` in a file of their own."""
        added = path.with_name(_ADDED_TOKENS)
        if path.suffix != ".json" or not added.is_file() or '"' not in read_text(added):
            return {}
        self.files_read.append(added)
        return read_symbol_table(added)


def _agree(tables: list[Table]) -> bool:
    return all(table.names == tables[0].names for table in tables)


def _graph_tables(folder: Path) -> list[Path]:
    """Kaldi's decoder labels arcs from its graph's words: `decode_bg_dev` goes with `graph_bg`."""
    name = folder.resolve().name
    if "phone" in name.lower():
        return []
    found = sorted((folder / "..").glob("graph*/words.txt"))
    fitting = [
        table
        for table in found
        if name.removeprefix("decode").startswith(table.parent.name.removeprefix("graph"))
    ]
    return [max(fitting, key=lambda table: len(table.parent.name))] if fitting else found


def _named_tables(folder: Path, encoding: str | None) -> list[Path]:
    """In a folder that the user did not point at, a table must have a table's name too."""
    try:
        return sorted(path for path in folder.iterdir() if _is_named_table(path, encoding))
    except PermissionError:
        return []


def _is_named_table(path: Path, encoding: str | None) -> bool:
    name = path.name.lower().removesuffix(".gz")
    if name.startswith(".") or not _TABLE_NAME.fullmatch(name):
        return False
    try:
        return is_table(read_head(path, encoding))
    except InputError:
        return False
