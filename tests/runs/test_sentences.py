from wfst_lm.annotations.record import Statements, Utterance
from wfst_lm.lattice.words import Interval
from wfst_lm.runs.sentences import sentences_of


def rows(begins, seconds, held=None, length=1):
    words = [Interval(begin, begin + length, f"w{n}") for n, begin in enumerate(begins)]
    return sentences_of(words, [0.5] * len(words), held or Statements(), seconds)


def test_a_short_recording_is_one_sentence_whatever_its_pauses():
    assert [x[:6] for x in rows([1, 9], 12)] == [(0, 12, "", "w0 w1", 0.5, False)]
    assert [x.text for x in rows([], 12)] == [""]


def test_a_long_recording_is_cut_at_its_pauses_and_loses_nothing():
    found = rows([*range(9), *(x + 9.3 for x in range(11)), *range(23, 33)], 40)
    assert [x[:2] for x in found] == [(0, 9.15), (9.15, 20.5), (22.8, 33.2)]
    assert [place for row in found for place in row.words] == list(range(30))


def test_the_users_text_and_translations_are_sentences_with_their_own_edges():
    held = Statements(
        (Utterance(0.9, 3, "Ana", "Kala, nomi!"), Utterance(7, 8, "Ben")),
        translations=(Interval(0.9, 3, "A dog."), Interval(4, 6, "It runs.")),
    )
    assert [(*x[:4], *x[5:7]) for x in rows(range(9), 10, held)] == [
        (0, 0.9, "", "w0", False, ""),
        (0.9, 3, "Ana", "Kala, nomi!", True, "A dog."),
        (3, 4, "", "w3", False, ""),
        (4, 6, "", "w4 w5", False, "It runs."),
        (6, 7, "", "w6", False, ""),
        (7, 8, "Ben", "w7", False, ""),
        (8, 9.2, "", "w8", False, ""),
    ]
