import pytest

from wfst_lm import read_transcripts
from wfst_lm.errors import InputError
from wfst_lm.formats.text.transcripts import format_words, read_transcript_pair
from wfst_lm.metrics.files import comparable
from wfst_lm.options.reading import TextOptions


def shown(transcripts):
    return {name: format_words(words) for name, words in transcripts.items()}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("k a t (u1)\n(u2)\n", {"u1": "k a t", "u2": ""}),
        ("u1\tk a | t\tchecked\n", {"u1": "k a | t"}),
        ("u1 DH AH\nu2 AH\n", {"u1": "DH AH", "u2": "AH"}),
        ("the dog\n\njuː ran\n", {"1": "t h e | d o g", "3": "j uː | r a n"}),
        ("a b | c\nc | a b\n", {"1": "a b | c", "2": "c | a b"}),
        ("h ə ;esyll l ;eword w ;eword\n", {"1": "h ə l | w"}),
        ("DH AH\nK AE T\n", {"1": "DH AH", "2": "K AE T"}),
    ],
)
def test_layouts(save, text, expected):
    assert shown(read_transcripts(save("t", text))) == expected


@pytest.mark.parametrize(
    ("hypothesis", "reference", "expected"),
    [
        ("1\tch a | k ʰ a\n", "chakʰa\n", {"1": "ch a k ʰ a"}),
        ("u\tt h e | c a t\n", "the cat\n", {"u": "t h e | c a t"}),
        ("u1\tt h e c a t\n", "u1 the cat\n", {"u1": "t h e | c a t"}),
        ("one\tt h e | c a t\n", "one the cat\n", {"one": "t h e | c a t"}),
        ("u1\tDH AH K\n", "u1\tDH IY K\n", {"u1": "DH IY K"}),
    ],
)
def test_a_reference_is_read_in_the_hypothesiss_symbols(save, hypothesis, reference, expected):
    _, wanted = comparable(
        *read_transcript_pair(save("h", hypothesis), save("r", reference), TextOptions())
    )
    assert shown(wanted) == expected


def test_duplicate_ids_are_no_plain_words(save):
    with pytest.raises(InputError, match="line 2: duplicate id u1"):
        read_transcripts(save("t", "u1 a b\nu1 c d\n"))
