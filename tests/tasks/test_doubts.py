from wfst_lm.tasks.doubts import doubts_about


def doubts(*words):
    return " ".join(doubts_about(map(tuple, words)))


def test_degenerate_results_are_named_with_a_remedy():
    assert "one symbol long" in doubts(*"abababab")
    assert "--max-word-length" in doubts("abc", "abd", "bcd")
    assert doubts("ab", "ab", "c", "abd") == ""
