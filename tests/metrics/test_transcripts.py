import pytest

from wfst_lm.errors import InputError
from wfst_lm.metrics.transcripts import score_transcripts, symbol_errors


def transcripts(**lines):
    return {name: [tuple(word) for word in line.split()] for name, line in lines.items()}


def test_tokens_boundaries_and_lexicon_by_hand():
    figures = score_transcripts(
        transcripts(one="thedog ra n", two="a dog"), transcripts(one="the dog ran", two="a dog")
    )
    assert figures["per"] == 0
    assert (figures["token_precision"], figures["token_recall"]) == (2 / 5, 2 / 5)
    assert (figures["boundary_precision"], figures["boundary_recall"]) == (2 / 3, 2 / 3)
    assert (figures["lexicon_precision"], figures["lexicon_recall"]) == (2 / 5, 2 / 4)
    assert figures["lexicon_f"] == pytest.approx(4 / 9)


def test_errors_ignore_boundaries_and_leave_tokens_unscored():
    found, wanted = transcripts(one="kit ten", two=""), transcripts(one="sitting", two="ab")
    assert symbol_errors(found, wanted) == [3, 2]
    figures = score_transcripts(found, wanted)
    assert figures["per"] == 5 / 9
    assert "token_f" not in figures


def test_aligned_tokens_forgive_substitutions_insertions_and_deletions():
    found, wanted = transcripts(u="thx doog rn q ho me"), transcripts(u="the dog ran home")
    figures = score_transcripts(found, wanted)
    assert (figures["aligned_token_precision"], figures["aligned_token_recall"]) == (3 / 6, 3 / 4)


def test_symbols_of_several_letters_are_not_split():
    assert symbol_errors({"u": [("AH", "N")]}, {"u": [("A", "HN")]}) == [2]


def test_extra_utterances_do_not_count():
    figures = score_transcripts(transcripts(one="a b", two="zzz"), transcripts(one="a b"))
    assert figures["lexicon_f"] == figures["token_f"] == 1


def test_missing_utterances_are_named():
    wanted = {f"u{number}": [("a",)] for number in range(13)}
    with pytest.raises(InputError, match=r"'u1', .* 'u10' and 2 more"):
        score_transcripts({"u0": []}, wanted)


def test_an_empty_reference_is_refused():
    with pytest.raises(InputError, match="no symbols"):
        score_transcripts({"u": []}, {"u": []})
