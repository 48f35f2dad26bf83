import numpy as np
import pytest

from tests.formats.test_read import lines_of
from wfst_lm import read
from wfst_lm.errors import InputError
from wfst_lm.formats.objects import corpus_from_objects
from wfst_lm.options.reading import InputOptions


def build(data, table=None, **options):
    return corpus_from_objects(data, InputOptions(**options), table=table)


@pytest.mark.parametrize("lines", [["t͡ʃaːka", "ka ta", "taka"], ["DH AH", "K AE T"]])
def test_strings_are_split_as_a_file_of_them_is(save, lines):
    made, found = build(lines), read(save("t.txt", "\n".join(lines)))
    assert (lines_of(made), made.choices) == (lines_of(found), found.choices)


def test_sequences_are_symbols_already():
    corpus = build({"x": ["ab", "#", "c"], 7: np.array([3, 14])}, boundary_mark="#")
    assert lines_of(corpus) == {"x": "ab / c", "7": "3 14"}


def test_arrays_are_features_or_posteriors():
    scores = 9 * np.eye(3)[[0, 1, 0, 0, 2]]
    assert build({"u": scores})["u"].tolist() == scores.tolist()
    corpus = build({"u": scores[None]}, table={0: "<pad>", 1: "a", 2: "b"})
    assert corpus.posteriors and corpus.symbols == ("a", "b")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "no utterances"),
        ("abc", "a list or a dict"),
        (["ab", " "], "utterance 2: the text is empty"),
        ([["a", 1.5]], "utterance 1: a symbol must be"),
        ([None], "utterance 1: an utterance must be"),
        (["ab", np.eye(2)], "mix"),
        ({"u": np.full((2, 2), np.nan)}, "utterance u: frame 1"),
    ],
)
def test_bad_objects_are_named(data, cause):
    with pytest.raises(InputError, match=cause):
        build(data)


def test_a_corpus_is_indexed_by_place_id_and_slice():
    corpus = build({"x": "ab", "y": "bc", "z": "cd"})
    assert lines_of(corpus[1:]) == {"y": "b c", "z": "c d"}
    assert corpus[::-2].ids == ("z", "x") and corpus[:1].symbols == corpus.symbols
    assert corpus["z"].arcs.label.tolist() == corpus[-1].arcs.label.tolist() == [2, 3]
    with pytest.raises(KeyError, match="no utterance has the id w"):
        corpus["w"]
    features = build([np.full((2, 2), 5.0), np.full((3, 2), 7.0)])[1:]
    assert (features.ids, features.speakers, len(features["2"])) == (("2",), ("",), 3)
