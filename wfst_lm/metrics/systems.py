"""Whether one system's result is really better than another's."""

import numpy as np

from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import Alignments, Transcripts
from wfst_lm.metrics.significance import paired_p_value
from wfst_lm.metrics.transcripts import symbol_errors, token_counts

_Counts = list[tuple[int, int, int]]
"""Each utterance's hits, and its numbers of items found and wanted."""


def compare_transcripts(
    one: Transcripts, other: Transcripts, reference: Transcripts
) -> dict[str, float]:
    """`p_value`, and the other system's `per`; or if neither has an error, its `token_f`."""
    lengths = [sum(map(len, words)) for words in reference.values()]
    counts = [np.column_stack([symbol_errors(each, reference), lengths]) for each in (one, other)]
    if counts[0][:, 0].any() or counts[1][:, 0].any():
        return _tested("per", counts[0], counts[1])
    return _tested_f("token_f", token_counts(one, reference), token_counts(other, reference))


def compare_alignments(
    one: Alignments, other: Alignments, reference: Alignments
) -> dict[str, float]:
    # scikit-learn takes a second to import, which scoring transcripts need not wait for.
    from wfst_lm.metrics.alignments import boundary_counts

    counts = boundary_counts(one, reference), boundary_counts(other, reference)
    return _tested_f("boundary_f", *counts)


def _tested_f(name: str, one: _Counts, other: _Counts) -> dict[str, float]:
    ours, theirs = (
        np.array([(2 * hits, found + wanted) for hits, found, wanted in each])
        for each in (one, other)
    )
    return _tested(name, ours, theirs)


def _tested(name: str, ours: Floats, theirs: Floats) -> dict[str, float]:
    numerator, denominator = theirs.sum(axis=0).tolist()
    p_value = paired_p_value(ours, theirs, np.random.default_rng(0))
    return {f"against_{name}": numerator / max(denominator, 1), "p_value": p_value}
