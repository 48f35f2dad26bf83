import pytest

from tests.formats.test_read import lines_of
from wfst_lm import read


@pytest.fixture
def lines(save):
    return lambda text, **options: lines_of(read(save("t.txt", text), **options))


@pytest.mark.parametrize(
    ("text", "symbols"),
    [
        ("t͡ʃaːkʰa˥˩", "t͡ʃ aː kʰ a˥˩"),
        ("ŋ͡mɔ̃ːˈnat͜sʼi", "ŋ͡m ɔ̃ː ˈ n a t͜sʼ i"),
        ("ma³⁵aⁿdakʷʰ", "m a³⁵ a ⁿd a kʷʰ"),
        ("ラーメン", "ラ ー メ ン"),
        ("ab\u200bc\xadd\u200b e\u200f", "a b / c d / e"),
        ("a b\u200bc \u200b d", "a b / c / d"),
        ("แมวบ้านกิน เราดี", "แ ม ว บ้ า น กิ น / เ ร า ดี"),
        ("thedogran acatsat", "t h e d o g r a n / a c a t s a t"),
        ("ni3 hao3 ma5", "ni3 hao3 ma5"),
    ],
)
def test_how_a_line_is_split(lines, text, symbols):
    assert lines(text) == {"1": symbols}


def test_the_split_can_be_given(lines):
    assert lines("ab cd", split="characters") == {"1": "a b / c d"}
    assert lines("abc\nde", split="spaces") == {"1": "abc", "2": "de"}
    assert lines("t͡ʃaː", plain_graphemes=True) == {"1": "t͡ ʃ a ː"}


def test_the_split_is_one_decision_for_all_files(save, tmp_path):
    save("a.txt", "abc\ncab\nbca\n")
    save("b.txt", "ab ca\n")
    assert lines_of(read(tmp_path))["b-1"] == "a b / c a"


@pytest.mark.parametrize(
    ("first", "later", "symbols"),
    [
        ("t͡ʃaːka\nkat͡ʃaː", "t͡ʃaː ka", "t͡ʃ aː / k a"),
        ("AH B\nB AH", "AH", "AH"),
        ("abc\ncab", "a b c", "a b c"),
        ("a b c", "cab", "c a b"),
        ("t ʰ a", "tʰa", "t ʰ a"),
        ("u1\tabc\nu2\tcab", "ab ca", "a b / c a"),
    ],
)
def test_later_text_comes_out_in_the_same_symbols(save, lines, first, later, symbols):
    assert lines(later, **read(save("first.txt", first)).choices) == {"1": symbols}


@pytest.mark.parametrize(
    "text",
    [
        "u1\tk a t\nu2\tt a\n",
        "u1\tkat\nu2\tta\n",
        "u1 k a t\nu2 t a\n",
        "u1\tk\ta\tt\nu2\tt\ta\n",
        "id,text\nu1,kat\nu2,ta\n",
        'sep=;\n"u1";"k a t"\n"u2";"t a"\n;\n',
        "k a t (u1)\nt a (u2)\n",
        "id\tspeaker\ttext\tstate\nu1\tanna\tk a t\tchecked\nu2\tben\tt a\tno\n",
    ],
)
def test_ids_are_not_symbols(save, text):
    corpus = read(save("t.txt", text))
    assert lines_of(corpus) == {"u1": "k a t", "u2": "t a"} and "--ids" in str(corpus.notes)


@pytest.mark.parametrize(
    "text", ["k\ta\nt\ta\n", "AH0 B\nIH1 T\n", "u12 u5 u7\nu3 u9\n", "3\t17\t5\t9\t9\t9\n"]
)
def test_symbols_are_not_ids(lines, text):
    assert lines(text)["1"] == " ".join(text.split("\n")[0].split())
