"""From whatever a Python user has to a corpus."""

import dataclasses
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

from wfst_lm.api.keywords import ReadKeywords
from wfst_lm.api.signatures import Keywords, with_keywords
from wfst_lm.api.types import Data
from wfst_lm.errors import InputError
from wfst_lm.formats.corpus import read_corpus
from wfst_lm.formats.objects import corpus_from_objects
from wfst_lm.fst.binding import is_fst
from wfst_lm.fst.lattices import corpus_from_fsts, corpus_of_lattices
from wfst_lm.lattice.corpus import Corpus
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.words import Word
from wfst_lm.options.reading import InputOptions

_APPLIED_AFTER_READING = ("encoding", "columns", "skip_bad")


@with_keywords("ReadKeywords")
def read(*inputs: Data, **options: Unpack[ReadKeywords]) -> Corpus:
    """Read lattices, unsegmented text, audio or feature matrices.

    Parameters
    ----------
    inputs
        Files and folders, whose format is told from their content. Or one list or dict of
        utterances, as `learn` takes.

    Returns
    -------
    A corpus. It has `ids`, a `kind`, and `notes` on what reading changed or skipped. `corpus[:5]`
    is a smaller corpus, and `corpus[0]` or `corpus["id"]` is one utterance.

    Examples
    --------
    >>> corpus = wfst_lm.read("lattices/test")
    >>> corpus[:2].ids
    ('test001', 'test002')
    """
    reading = Keywords(options, read).of(InputOptions)
    if len(inputs) == 1:
        return as_corpus(inputs[0], reading)
    paths = [each for each in inputs if isinstance(each, str | os.PathLike)]
    if len(paths) < len(inputs):
        raise InputError("several inputs must all be paths; put utterances in one list")
    return _from_files(paths, reading)


def as_corpus(data: Any, reading: InputOptions, saved: Mapping[str, Any] | None = None) -> Corpus:
    """`saved` are a run's input options, which stand in for those that are not given."""
    if isinstance(data, Corpus):
        return _already_read(data, reading)
    reading = reading.filled(saved or {})
    if isinstance(data, str | os.PathLike):
        return _from_files([data], reading)
    if isinstance(data, Lattice) or is_fst(data):
        data = [data]
    if isinstance(data, bytes) or not isinstance(data, Iterable):
        raise InputError(f"the input must be a path, a list or a dict, not {type(data).__name__}")
    named: dict[Any, Any] = dict(data.items() if isinstance(data, Mapping) else enumerate(data, 1))
    values = list(named.values())
    if not values:
        raise InputError("no input was given")
    if not isinstance(data, Mapping) and all(map(_is_path, values)):
        return _from_files(values, reading)
    late = InputOptions(**{name: getattr(reading, name) for name in _APPLIED_AFTER_READING})
    if all(map(is_fst, values)):
        return _already_read(corpus_from_fsts(named), late)
    if all(isinstance(each, Lattice) for each in values):
        return _already_read(corpus_of_lattices(named), late)
    table = _column_names(reading.symbols)
    reading = dataclasses.replace(reading, symbols=None) if table else reading
    utterances = {name: _without_words(each) for name, each in named.items()}
    return corpus_from_objects(utterances, reading, table=table)


def warn_of(notes: Iterable[str]) -> None:
    """Pass notes on to whoever called the public function that calls this."""
    for note in notes:
        warnings.warn(note, stacklevel=3)


def _from_files(paths: list[Any], reading: InputOptions) -> Corpus:
    if _column_names(reading.symbols):
        raise InputError("with input from files, symbols must be a file too")
    return read_corpus(paths, reading)


def _already_read(corpus: Corpus, reading: InputOptions) -> Corpus:
    late = [name for name in reading.changed() if name not in _APPLIED_AFTER_READING]
    if late:
        raise InputError(f"the corpus has been read already; give {', '.join(late)} to `read`")
    if not (given := {name: getattr(reading, name) for name in reading.changed()}):
        return corpus
    skip_bad = given.pop("skip_bad", corpus.skip_bad)
    return dataclasses.replace(corpus, skip_bad=skip_bad, choices={**corpus.choices, **given})


def _is_path(value: Any) -> bool:
    """A string in a list is text, unless it looks like a path and there is such a file."""
    if not isinstance(value, str):
        return isinstance(value, os.PathLike)
    # Path.exists raises an error for a line that is too long to be a name.
    looks_so = not {".", "/", os.sep}.isdisjoint(value) and value.strip("./") != ""
    return looks_so and os.path.exists(value)  # noqa: PTH110


def _column_names(symbols: Any) -> dict[int, str] | None:
    if symbols is None or isinstance(symbols, Path):
        return None
    if isinstance(symbols, Mapping):
        return {number: name for name, number in symbols.items()}
    return dict(enumerate(symbols))


def _without_words(utterance: Any) -> Any:
    """An utterance of a segmentation or a transcript is its symbols."""
    if not isinstance(utterance, list | tuple):
        return utterance
    words = [each.symbols if isinstance(each, Word) else each for each in utterance]
    if all(isinstance(word, tuple | list) for word in words):
        return [symbol for word in words for symbol in word]
    return utterance
