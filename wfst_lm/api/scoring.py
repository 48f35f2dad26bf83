"""Scoring results against references, from Python."""

import os
from typing import Literal

from wfst_lm.api.results import as_alignments, as_transcripts
from wfst_lm.api.types import AlignmentsLike, TranscriptsLike
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.text.transcripts import read_transcript_file, read_transcript_pair
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics import systems, transcripts
from wfst_lm.metrics.files import comparable
from wfst_lm.options.reading import TextOptions


def read_transcripts(
    path: StrPath, encoding: str | None = None, *, columns: str | None = None
) -> Transcripts:
    """Read transcripts, as a dict from each id to its words, which are tuples of symbols.

    Parameters
    ----------
    path
        Lines of `id<TAB>a b | c d`, of sclite's `a b c (id)`, or of plain words, whose ids are
        their line numbers.
    encoding
        The file's text encoding, if it is not Unicode.
    columns
        The columns of a table whose header is missing or unknown, such as `"id,speaker,text"`.

    Examples
    --------
    >>> len(wfst_lm.read_transcripts("lattices/test.ref"))
    50
    """
    return read_transcript_file(path, TextOptions(encoding=encoding, columns=columns)).transcripts()


def score_transcripts(
    hypothesis: TranscriptsLike,
    reference: TranscriptsLike,
    *,
    against: TranscriptsLike | None = None,
) -> dict[str, float]:
    """The figures that `wfst-lm score` prints for transcripts, by name.

    Parameters
    ----------
    hypothesis, reference
        Each is a file, a dict by id, or a list whose ids count from 1. An utterance is a list of
        words (`Word`s, sequences of symbols or strings), or a string such as `"the dog"` or
        `"DH AH | D AO G"`. Only the reference's utterances are scored.
    against
        Another system's result. The figures then have `p_value`, from a paired test.

    Examples
    --------
    >>> figures = wfst_lm.score_transcripts(["the dogran"], ["the dog ran"])
    >>> figures["per"], figures["token_f"]
    (0.0, 0.4)
    """
    if isinstance(hypothesis, str | os.PathLike) and isinstance(reference, str | os.PathLike):
        hypothesis, reference = comparable(
            *read_transcript_pair(hypothesis, reference, TextOptions())
        )
    others = () if against is None else (against,)
    found, wanted, *other = as_transcripts(hypothesis, reference, *others)
    figures = transcripts.score_transcripts(found, wanted)
    return figures | (systems.compare_transcripts(found, other[0], wanted) if other else {})


def score_alignments(
    hypothesis: AlignmentsLike,
    reference: AlignmentsLike,
    *,
    against: AlignmentsLike | None = None,
    level: Literal["words", "units"] = "words",
    tier: str | None = None,
    encoding: str | None = None,
) -> dict[str, float]:
    """The figures that `wfst-lm score` prints for time alignments, by name.

    Parameters
    ----------
    hypothesis, reference
        Each is a CTM file, a TextGrid, an ELAN file or a folder; a segmentation with times; or
        by id, a list of (begin, end, label) in seconds.
    against
        Another system's result. The figures then have `p_value`, from a paired test.
    level
        Whether a segmentation stands for its words or for their units.
    tier, encoding
        The tier to read from files, and their text encoding if it is not Unicode.

    Examples
    --------
    >>> found = {"u": [(0.0, 0.31, "x"), (0.31, 0.6, "y"), (0.6, 0.8, "z")]}
    >>> wanted = {"u": [(0.0, 0.3, "the"), (0.3, 0.8, "dog")]}
    >>> wfst_lm.score_alignments(found, wanted)["boundary_precision"]
    0.5
    """
    # scikit-learn takes a second to import, which scoring transcripts need not wait for.
    from wfst_lm.metrics import alignments

    if level not in ("words", "units"):
        raise InputError(f"level must be words or units, not {level}")
    given = (hypothesis, reference) + (() if against is None else (against,))
    found, wanted, *other = (
        as_alignments(x, encoding, tier, units=level == "units") for x in given
    )
    figures = alignments.score_alignments(found, wanted)
    return figures | (systems.compare_alignments(found, other[0], wanted) if other else {})
