from itertools import pairwise

import pytest

from wfst_lm.errors import InputError
from wfst_lm.lattice.words import Interval
from wfst_lm.metrics.alignments import score_alignments


def tier(labels, *frames):
    spans = zip(pairwise(frames), labels.split(), strict=True)
    return [Interval(begin / 100, end / 100, label) for (begin, end), label in spans]


REFERENCE = {"u": tier("sil a b a sil", 0, 10, 20, 30, 40, 50)}


def test_renamed_labels_score_perfectly():
    figures = score_alignments({"u": tier("7 3 7", 10, 20, 30, 40)}, REFERENCE)
    assert figures == pytest.approx(dict.fromkeys(figures, 1.0) | {"ned": 0.0})


def test_boundaries_have_two_frames_of_tolerance_and_match_once():
    figures = score_alignments({"u": tier("a b c d", 10, 19, 22, 33, 40)}, REFERENCE)
    assert (figures["boundary_precision"], figures["boundary_recall"]) == (1 / 3, 1 / 2)


def test_a_token_needs_both_edges():
    figures = score_alignments({"u": tier("a b c d", 8, 22, 33, 36, 40)}, REFERENCE)
    assert (figures["token_precision"], figures["token_recall"]) == (1 / 4, 1 / 3)


def test_types_are_scored_as_clusters_of_tokens():
    reference = {"u": tier("a a a b b c", 0, 10, 20, 30, 40, 50, 60)}
    figures = score_alignments({"u": tier("x x y x z z", 0, 10, 20, 30, 40, 50, 60)}, reference)
    # x says a, a and b, and z says b and c. a is found as x, x and y, and b as x and z.
    assert figures["type_precision"] == figures["type_recall"] == pytest.approx(1 / 5)


def test_only_one_figure_counts_silence():
    figures = score_alignments({"u": tier("a b a", 0, 20, 30, 50)}, REFERENCE)
    assert figures["ari"] == figures["nmi"] == 1
    assert figures["nmi_with_silence"] < 0.7


def test_an_absent_recording_is_silence():
    reference = REFERENCE | {"quiet": tier("sil", 0, 30)}
    assert score_alignments(REFERENCE, reference)["nmi_with_silence"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("hypothesis", "reference", "message"),
    [
        ({"other": []}, REFERENCE, "none of the reference's recordings: 'u'"),
        (REFERENCE, {"u": tier("sil", 0, 30)}, "no speech"),
        (REFERENCE, {"u": tier("a", 0, 10**12)}, "times in seconds"),
    ],
)
def test_what_cannot_be_scored_is_refused(hypothesis, reference, message):
    with pytest.raises(InputError, match=message):
        score_alignments(hypothesis, reference)
