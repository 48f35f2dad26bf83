import math
from itertools import pairwise
from pathlib import Path

import pytest
from typer.testing import CliRunner

import wfst_lm
from wfst_lm.cli.main import app
from wfst_lm.formats.files.table import read_table
from wfst_lm.lattice.record import EPSILON, PAUSE

pynini = pytest.importorskip("pynini")
LATTICES = Path(__file__).parents[3] / "lattices"
ARPA = "\\data\\\nngram 1=5\n\n\\1-grams:\n-1 </s>\n-1 THE\n-1 CAT\n-3 AT\n-2 THEC\n\n\\end\\\n"
WORDS = {"THE": "t h e", "CAT": "c a t", "AT": "a t", "THEC": "t h e c"}


def spelled(segmentation):
    return {name: ["".join(word.symbols) for word in words] for name, words in segmentation.items()}


@pytest.fixture(scope="module")
def learned():
    model = wfst_lm.learn(wfst_lm.read(LATTICES / "train")[:40], sweeps=3, chains=1, samples=1)
    return model, wfst_lm.read(LATTICES / "test")[:3]


@pytest.fixture(scope="module")
def letters():
    return wfst_lm.learn(["thecat", "atthedog"], sweeps=1, chains=1)


@pytest.fixture
def files(tmp_path):
    """One small model in each form that a user may have."""
    arcs = []
    for number, (word, spelling) in enumerate(WORDS.items(), 1):
        *inner, last = spelling.split()
        stops = [0, *range(10 * number, 10 * number + len(inner))]
        arcs += [f"{stops[at]} {stops[at + 1]} {x} <eps>\n" for at, x in enumerate(inner)]
        arcs.append(f"{stops[-1]} 0 {last} {word}\n")
    texts = {
        "arpa": ARPA,
        "pronunciations": "".join(f"{word} {spelling}\n" for word, spelling in WORDS.items()),
        "lexicon": "".join(arcs) + "0\n",
        "grammar": "0 0 THE THE 1\n0 0 CAT CAT 1\n0 0 AT AT 3\n0 0 THEC THEC 2\n0\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    return {name: tmp_path / name for name in texts}


@pytest.mark.parametrize("parts", ["grammar lexicon", "grammar", "lexicon"])
def test_the_models_own_transducers_give_its_own_result(learned, parts):
    model, test = learned
    own = {"grammar": model.grammar_fst(), "lexicon": model.lexicon_fst()}
    given = {name: own[name] for name in parts.split()}
    expected = model.decode(test, combine="best", beam=math.inf)
    assert spelled(model.decode(test, combine="best", **given)) == spelled(expected)
    ours, theirs = model.nbest(test, 4, **given), model.nbest(test, 4, beam=math.inf)
    for name in test.ids:
        for one, other in zip(ours[name], theirs[name], strict=True):
            assert (one.words, one[1:]) == (other.words, pytest.approx(other[1:], rel=1e-3))


@pytest.mark.parametrize(
    "parts", ["arpa pronunciations", "grammar pronunciations", "grammar lexicon", "arpa lexicon"]
)
@pytest.mark.filterwarnings("ignore:.*count as ε")
def test_a_model_of_ordinary_words_names_them(letters, files, parts):
    given = {name: files[name] for name in parts.split()}
    (words,) = letters.decode(["thecatat"], **given).values()
    assert [word.name for word in words] == ["THE", "CAT", "AT"]
    assert 0.8 < words[0].confidence <= 1


def test_a_lexicon_alone_has_equally_likely_words(letters, files):
    with pytest.warns(UserWarning, match="equally likely"):
        (found,) = letters.nbest(["thecat"], 5, lexicon=files["lexicon"]).values()
    assert [each.lm_score for each in found] == pytest.approx([2 * math.log(1 / 4)] * 2)


def test_a_word_added_to_the_grammar_is_found(letters):
    grammar = letters.grammar_fst()
    table = grammar.input_symbols().copy()
    label, state = table.add_symbol("g_o_a_t"), grammar.start()
    grammar.set_input_symbols(table).add_arc(state, pynini.Arc(label, label, 0, state))
    assert spelled(letters.decode(["goatthe"], grammar=grammar))["1"][0] == "goat"


def test_what_a_model_empties_is_named_or_skipped(letters, files, tmp_path):
    (only := tmp_path / "only").write_text("".join(f"0 0 {x} {x}\n" for x in "theca") + "0\n")
    lines = {"good": "thecat", "bad": "thedog"}
    for given in ({"transducer": only}, {name: files[name] for name in ("grammar", "lexicon")}):
        with pytest.raises(wfst_lm.InputError, match=r"no path of.* bad.*--skip-bad"):
            letters.decode(lines, **given)
        with pytest.warns(UserWarning, match="Skipped bad"):
            assert list(letters.decode(lines, skip_bad=True, **given)) == ["good"]
    model = wfst_lm.learn(lines, transducer=only, skip_bad=True, sweeps=1, chains=1)
    assert list(model.segmentation) == ["good"]
    assert any("Skipped bad" in note for note in model.notes)


def test_the_command_writes_every_output_with_an_arpa_model(learned, tmp_path):
    model, test = learned
    model.save(tmp_path / "run")
    model.export(tmp_path / "exported")
    inputs = [LATTICES / "test" / f"{name}.txt" for name in test.ids]
    arguments = ["decode", tmp_path / "run", *inputs, "-o", tmp_path / "out", "--combine", "best"]
    arguments += ["--arpa", tmp_path / "exported" / "words.arpa", "--engine", "openfst"]
    arguments += ["--nbest", 2, "--word-lattices", "slf", "--lattices", "slf"]
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert "--engine does nothing" in result.stderr
    answer = (tmp_path / "out" / "segmentation.txt").read_text().splitlines()
    rows = read_table(tmp_path / "out" / "nbest.tsv")
    assert [f"{row['id']}\t{row['words']}" for row in rows[::2]] == answer
    for line, words in zip(
        answer, wfst_lm.read(tmp_path / "out/word-lattices", lm_scale=1), strict=True
    ):
        best = wfst_lm.best_path(wfst_lm.lattice_to_fst(words)).output
        assert " | ".join(x for x in best if x != "<sil>").replace("_", " ") == line.split("\t")[1]
    for lattice in wfst_lm.read(tmp_path / "out" / "rescored"):
        assert wfst_lm.total_cost(wfst_lm.lattice_to_fst(lattice)) == pytest.approx(0, abs=1e-3)


def test_the_vote_gives_only_words_that_a_closed_grammar_has(learned, tmp_path):
    model, test = learned
    allowed = [(phone,) for phone in test.symbols if phone not in ("AH", "IH", "N", "T")]
    allowed += [(x, y) for x in test.symbols for y in ("AH", "IH", "N", "T")]
    (grammar := tmp_path / "G.txt").write_text(
        "".join(f"0 0 {'_'.join(word)} {'_'.join(word)} 3\n" for word in allowed) + "0\n"
    )
    found = model.decode(wfst_lm.read(LATTICES / "test")[:12], grammar=grammar, skip_bad=True)
    assert {word.symbols for words in found.values() for word in words} <= set(allowed)


def test_the_vote_on_text_keeps_to_a_grammar_of_whole_sentences(letters, tmp_path):
    """Each boundary is in two of the three readings, so a plain vote would take them all."""
    readings = ["t h e_c", "t h_e c", "t_h e c"]
    arcs = [
        f"{at and 2 * row + at} {9 if at == 2 else 2 * row + at + 1} {word} {word}\n"
        for row, reading in enumerate(readings)
        for at, word in enumerate(reading.split())
    ]
    (grammar := tmp_path / "G.txt").write_text("".join(arcs) + "9\n")
    (words,) = letters.decode(["thec"], grammar=grammar).values()
    assert " ".join("_".join(word.symbols) for word in words) in readings


def test_no_answer_has_what_an_obligatory_rule_rewrites(tmp_path):
    corpus = wfst_lm.read(LATTICES / "train")[:30]
    vowels = [phone for phone in corpus.symbols if phone[0] in "AEIOU"]
    arcs = [
        f"{state} {int(x in vowels)} {x} {'<eps>' if state and x in vowels else x}\n"
        for state in (0, 1)
        for x in corpus.symbols
    ]
    (rule := tmp_path / "C.txt").write_text("".join(arcs) + "0\n1\n")
    corpus.pack.arcs.label[corpus.pack.arcs.label == PAUSE] = EPSILON
    model = wfst_lm.learn(corpus, transducer=rule, sweeps=4, chains=3)
    for found in (model.segmentation, model.decode(corpus)):
        for words in found.values():
            phones = [phone for word in words for phone in word.symbols]
            assert not any(x in vowels and y in vowels for x, y in pairwise(phones))


@pytest.mark.parametrize("token_type", ["byte", "utf8"])
def test_pyninis_rules_need_no_symbol_table_on_text(token_type, tmp_path):
    lines = ["ŋaŋka", "kaŋa", "ankañ"]
    with pynini.default_token_type(token_type):
        anything = pynini.union(*"ŋakngñ").closure()
        rule = pynini.cdrewrite(pynini.string_map([("ŋ", "ng"), ("n", "ŋ")]), "", "k", anything)
    rule.write(tmp_path / "rule.fst")
    for given in (rule, tmp_path / "rule.fst"):
        model = wfst_lm.learn(lines, transducer=given, sweeps=2, chains=1)
        assert list(map("".join, spelled(model.segmentation).values())) == [
            "ŋangka",
            "kaŋa",
            "aŋkañ",
        ]
    assert "".join(spelled(model.decode(["ŋkank"]))["1"]) == "ngkaŋk"


def test_the_entropy_of_lattices_says_that_it_is_their_best_paths(learned):
    model, test = learned
    with pytest.warns(UserWarning, match="best paths alone"):
        assert model.entropy(test).best > 0


@pytest.mark.parametrize("part", ["arpa", "grammar"])
def test_a_model_in_another_case_is_read_with_a_note(letters, files, part):
    with pytest.warns(UserWarning, match="in small letters"):
        (words,) = letters.decode(["thecat"], **{part: files[part]}).values()
    assert [word.name for word in words] == ["THE", "CAT"]


@pytest.mark.parametrize("part", ["arpa", "grammar"])
@pytest.mark.parametrize("silence", ["", "0.12 1.0 1.3"])
def test_pronunciations_weigh_what_their_probabilities_say(letters, files, part, silence):
    def scores(probability):
        rows = (
            f"{x}\t{probability if x == 'CAT' else 1} {silence}\t{y}\n" for x, y in WORDS.items()
        )
        files["pronunciations"].write_text("".join(rows))
        given = {name: files[name] for name in (part, "pronunciations")}
        (found,) = letters.nbest(["thecat"], 2, **given).values()
        return {"".join(each.words[-1]): each.lm_score for each in found}

    plain, weighted = scores(1.0), scores(0.01)
    assert weighted == pytest.approx(plain | {"cat": plain["cat"] + math.log(0.01)}, rel=1e-5)


def test_pronunciations_in_other_symbols_are_blamed(letters, files):
    files["pronunciations"].write_text("THE DH AH\nCAT K AE T\n")
    with pytest.raises(wfst_lm.InputError, match=r"pronunciations: no entry.*lack DH, AH"):
        letters.decode(["thecat"], arpa=files["arpa"], pronunciations=files["pronunciations"])
