"""A corpus from Python's own objects, by the same rules as from files."""

import dataclasses
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.assembly import assemble
from wfst_lm.formats.context import Entry, Line, Reading
from wfst_lm.formats.registry import readable_format
from wfst_lm.formats.sound.matrix import as_matrix
from wfst_lm.formats.symbol_tables import Table
from wfst_lm.formats.symbols import table_name
from wfst_lm.formats.text.unsegmented import lattice_of_symbols
from wfst_lm.lattice.corpus import Corpus
from wfst_lm.options.reading import InputOptions


def corpus_from_objects(
    data: Iterable[Any] | Mapping[Any, Any],
    options: InputOptions,
    *,
    table: Mapping[int, str] | None = None,
) -> Corpus:
    """Utterances that are strings, sequences of symbols, or matrices of shape (frames, columns).

    A mapping's keys are the ids; otherwise they count from 1, as a file's lines do. A string is
    text and never a path. `table` names a CTC model's columns, in place of a file.
    """
    if isinstance(data, str | bytes) or not isinstance(data, Iterable):
        raise InputError(f"the utterances must be a list or a dict, not {type(data).__name__}")
    if options.format is not None:
        readable_format(options.format)
    pairs = list(data.items() if isinstance(data, Mapping) else enumerate(data, 1))
    are_matrices = {getattr(value, "ndim", 1) > 1 for _, value in pairs}
    if len(are_matrices) > 1:
        raise InputError("the utterances mix matrices with text; separate them")
    reading = Reading(dataclasses.replace(options, ids="none"))
    del reading.choices["ids"]  # A file that is decoded later may have them.
    if table is not None:
        names = {number: table_name(name.encode()) for number, name in table.items()}
        reading.tables.given = Table(None, names)
    entries = (_entry(_composed(str(key)), value, reading) for key, value in pairs)
    return assemble(entries, "matrices" if True in are_matrices else "text", reading)


def _entry(name: str, value: Any, reading: Reading) -> Entry:
    try:
        if not name.strip():
            raise InputError("an id must not be empty")
        if getattr(value, "ndim", 1) > 1:
            return Entry(name, as_matrix(np.asarray(value)))
        if isinstance(value, str):
            if not value.strip():
                raise InputError("the text is empty")
            return Entry(name, Line(_composed(value).replace("\ufeff", "").strip()))
        return Entry(name, lattice_of_symbols(_symbols(value), reading.options.boundary_mark))
    except InputError as error:
        return Entry(name, error)


def _symbols(value: Any) -> list[str]:
    if isinstance(value, bytes | Mapping | set) or not isinstance(value, Iterable):
        raise InputError(
            "an utterance must be a string, a sequence of symbols or an array of shape "
            f"(frames, columns), not {type(value).__name__}"
        )
    symbols = list(value.tolist() if hasattr(value, "tolist") else value)
    for symbol in symbols:
        if not isinstance(symbol, str | Integral) or symbol == "":
            raise InputError(f"a symbol must be text or a whole number, not {symbol!r:.40}")
    if not symbols:
        raise InputError("the sequence is empty")
    return [_composed(str(symbol)) for symbol in symbols]


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
