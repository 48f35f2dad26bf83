"""The user's transducer: its constraints always hold, and its weights can be learned."""

import itertools
import math

import numpy as np
import pytest

import wfst_lm
from tests.small_lattices import corpus_of, language, shuffled_lattice
from wfst_lm.formats.files.table import read_table
from wfst_lm.fst.channel import named_arcs, read_transducer

pytest.importorskip("pynini")
WORDS = ["tak", "mito", "sulu", "kanet", "pesi", "notum", "lasa", "dem", "ruda"]
VOICED, DROPPED, SPURIOUS = 0.3, 0.15, 0.04


def random_transducer(path, generator):
    """It reads anything, but only some of its states may end a word."""
    lines = []
    for state, symbol in itertools.product(range(3), "abc"):
        for written in sorted({symbol, generator.choice([*"abc"])}):
            lines.append(f"{state} {generator.integers(3)} {symbol} {written} {generator.random()}")
    lines += [f"{state} 3 <eps> <eow>" for state in generator.choice(3, generator.integers(3))]
    lines += [f"3 {generator.integers(3)} {symbol} {symbol}" for symbol in "abc"]
    path.write_text("\n".join([*lines, "0", "1", "2"]) + "\n")
    return path


def outputs(lattice, channel):
    """By brute force, all that the transducer writes for any path, with a slash for a word end."""
    arcs, results = named_arcs(channel), set()

    def walk(state, rest, written):
        if not rest and channel.final_cost[state] < math.inf:
            results.add(written)
        if rest[:1] == ("/",):
            walk(state, rest[1:], written + "/")
        for arc in (each for each in arcs if each.state == state):
            if arc.input is None:
                walk(arc.next_state, rest, written + "/")
            elif rest[:1] == (arc.input,):
                walk(arc.next_state, rest[1:], written + arc.output)

    for text in {text for text, _ in language(lattice)}:
        walk(channel.start, tuple(text.split()), "")
    return results


def fits(answer, written, is_delimited):
    stretches = list(filter(None, written.split("/")))
    forced, ends = (set(itertools.accumulate(map(len, each))) for each in (stretches, answer))
    return "".join(stretches) == "".join(answer) and (
        forced == ends if is_delimited else forced <= ends
    )


@pytest.mark.parametrize("seed", range(12))
def test_every_answer_is_a_path_of_the_cascade(seed, tmp_path):
    generator, longest = np.random.default_rng(seed), 3 if seed % 2 else None
    corpus = corpus_of([shuffled_lattice(100 * seed + x, nodes=5) for x in range(8)])
    settings = {"acoustic_scale": 0.3, "insertion_bonus": 1.5, "max_word_length": longest}
    transducer = random_transducer(tmp_path / "C.txt", generator)
    model = wfst_lm.learn(corpus, transducer=transducer, sweeps=4, chains=3, jobs=1, **settings)
    channel, has_ends = read_transducer(transducer), "<eow>" in transducer.read_text()
    for found in (model.segmentation, model.decode(corpus, jobs=1)):
        for name, words in found.items():
            answer = ["".join(word.symbols) for word in words]
            assert any(fits(answer, x, has_ends) for x in outputs(corpus[name], channel))
            assert all(len(word) <= (longest or math.inf) for word in answer)


def surface(words, generator):
    """A t may be voiced and a u dropped, and an h may come before any letter."""
    heard = []
    for letter in "".join(words):
        while generator.random() < SPURIOUS:
            heard.append("h")
        if letter == "t" and generator.random() < VOICED:
            heard.append("d")
        elif letter != "u" or generator.random() > DROPPED:
            heard.append(letter)
    return "".join(heard)


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """The lines, their true words, and a transducer that has the rules but no weights."""
    generator, path = np.random.default_rng(0), tmp_path_factory.mktemp("planted") / "rules.txt"
    said = {str(x): generator.choice(WORDS, 4).tolist() for x in range(1, 401)}
    pairs = [(x, x) for x in sorted(set("".join(WORDS)))]
    pairs += [("d", "t"), ("<eps>", "u"), ("h", "<eps>")]
    path.write_text("".join(f"0 0 {heard} {meant}\n" for heard, meant in pairs) + "0\n")
    return {name: surface(words, generator) for name, words in said.items()}, said, path


@pytest.mark.parametrize("knowledge", ["known_words", "segmented"])
def test_planted_probabilities_come_back(planted, knowledge, tmp_path):
    lines, said, rules = planted
    given = {"known_words": WORDS, "segmented": {x: " ".join(y) for x, y in said.items()}}
    options = {"transducer": rules, "learn_transducer": True, knowledge: given[knowledge]}
    wfst_lm.learn(lines, output=tmp_path / "run", chains=2, jobs=1, **options)
    rows = read_table(tmp_path / "run/transducer.tsv")
    learned = {(row["input"], row["output"]): float(row["probability"]) for row in rows}
    writing = 1 - SPURIOUS
    assert learned["d", "t"] == pytest.approx(VOICED * writing, abs=0.05)
    assert learned["", "u"] == pytest.approx(DROPPED * writing, abs=0.05)
    assert learned["h", ""] == pytest.approx(SPURIOUS, abs=0.01)

    model = wfst_lm.load(tmp_path / "run")
    assert model.segment("dakmihdo") == ["tak", "mito"]
    (arcs,) = model.alignments(["dakslu"]).values()
    assert [x.input or "-" for x in arcs] == [*"daks-lu"]
    assert [x.output for x in arcs] == [*"taksulu"]
    assert arcs[0].probability == pytest.approx(learned["d", "t"], rel=1e-3)
    with pytest.raises(wfst_lm.InputError, match="no path through the transducer writes"):
        model.alignments(["dak"], ["mito"])


def test_it_needs_a_transducer():
    with pytest.raises(wfst_lm.InputError, match="needs --transducer"):
        wfst_lm.learn(["abc"], learn_transducer=True)
