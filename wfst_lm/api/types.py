"""What the public functions take in place of files."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

from wfst_lm.formats.files.access import StrPath
from wfst_lm.lattice.corpus import Corpus
from wfst_lm.lattice.words import Segmentation, Word

Data = Corpus | StrPath | Iterable[Any] | Mapping[Any, Any]
"""A corpus, a path or paths, or utterances: strings, sequences of symbols, arrays or FSTs."""

Words = str | Iterable[Word | Sequence[str]]
"""One utterance: `"the dog"`, `"DH AH | D AO G"`, or a list of words."""
TranscriptsLike = StrPath | Corpus | Mapping[Any, Words] | Iterable[Words]
"""A file, or utterances by id, or a list of them whose ids count from 1."""
AlignmentsLike = StrPath | Mapping[str, Iterable[Word | tuple[float, float, str]]]
"""A file or folder, or by id the timed `Word`s or the (begin, end, label) of each stretch."""

KnownWords = Iterable[Word | Sequence[str]] | Mapping[Any, int]
"""Words as strings or sequences of symbols, perhaps with their counts."""
ColumnNames = Sequence[str] | Mapping[str, int]
"""The names of a CTC model's columns: in order, or as its vocabulary."""


class Learned(Protocol):
    """A `Model`."""

    @property
    def segmentation(self) -> Segmentation: ...
