from wfst_lm.report.passages import (
    LONGEST_SECONDS,
    PageToken,
    Passage,
    cut_at_pauses,
    within_budget,
)


def passage(words, begins=None):
    pairs = zip(words, begins or range(len(words)), strict=True)
    return Passage("u", [PageToken(word, 1, 1, 0, begin, begin + 1) for word, begin in pairs])


def test_a_long_recording_is_cut_at_its_pauses_and_loses_nothing():
    whole = passage("a" * 30, [*range(9), *range(10, 21), *range(23, 33)])
    pieces = list(cut_at_pauses(whole))
    assert [len(piece.tokens) for piece in pieces] == [9, 11, 10]
    assert [token for piece in pieces for token in piece.tokens] == whole.tokens
    assert max(piece.seconds for piece in pieces) <= LONGEST_SECONDS


def test_a_budget_goes_first_to_words_without_an_example():
    passages = [passage(words) for words in ("ab", "ba", "aa", "bb", "az")]
    assert within_budget(passages, lambda p: len(p.tokens), 6) == [passages[i] for i in (0, 1, 4)]
    assert within_budget(passages, lambda p: len(p.tokens), 10) == passages
