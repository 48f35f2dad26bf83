from wfst_lm.annotations.record import Statements, Utterance
from wfst_lm.report.passages import PageToken, Passage, in_sentences, within_budget


def passage(words, begins=None):
    pairs = zip(words, begins or range(len(words)), strict=True)
    return Passage("u", [PageToken(word, 1, 1, 0, begin, begin + 1) for word, begin in pairs])


def test_a_long_transcript_is_shown_in_parts_and_loses_nothing():
    whole, held = passage("a" * 90), Statements((Utterance(0, 90, "", "a " * 90),))
    pieces = list(in_sentences(whole, "a" * 90, held, 90))
    assert [token for piece in pieces for token in piece.tokens] == whole.tokens
    assert all(len(piece.tokens) <= 12 and piece.sentence is None for piece in pieces)


def test_a_budget_goes_first_to_words_without_an_example():
    passages = [passage(words) for words in ("ab", "ba", "aa", "bb", "az")]
    assert within_budget(passages, lambda p: len(p.tokens), 6) == [passages[i] for i in (0, 1, 4)]
    assert within_budget(passages, lambda p: len(p.tokens), 10) == passages
