"""A user's own FSTs from end to end: export, `--transducer`, `--engine openfst`, the examples."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import wfst_lm
from wfst_lm.cli.main import app
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.language_models.arpa import read_arpa
from wfst_lm.formats.lattices.openfst_binary import parse_fst
from wfst_lm.lattice.corpus import SpeechCorpus

ROOT = Path(__file__).parents[2]
QUICK = {"sweeps": 3, "chains": 1, "jobs": 1}


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def example(name, *arguments):
    runpy.run_path(str(ROOT / "examples" / name))["main"](*map(str, arguments))


def symbols_found(segmentation):
    return {symbol for words in segmentation.values() for word in words for symbol in word.symbols}


@pytest.fixture
def pywrapfst():
    return pytest.importorskip("pywrapfst")


@pytest.fixture(scope="module")
def lattices(tmp_path_factory):
    """A few lattices, whose table is in no order and has a pause and a phone that they lack."""
    folder = tmp_path_factory.mktemp("lattices")
    for path in sorted((ROOT / "lattices/train").iterdir())[:15]:
        shutil.copy(path, folder)
    phones = (ROOT / "lattices/phones.syms").read_text().split()[4::2]
    names = ["<eps>", "SIL", *reversed(phones), "QQ", "#0"]
    (folder / "phones.syms").write_text("".join(f"{n} {2 * at}\n" for at, n in enumerate(names)))
    return folder


@pytest.fixture(scope="module")
def run(lattices, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    wfst_lm.learn(wfst_lm.read(lattices), order=3, spelling_order=0, output=folder, **QUICK)
    return folder


def test_export_needs_no_pywrapfst_and_says_what_it_wrote(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywrapfst", None)
    assert "exact form" in command("export", run, "-o", tmp_path)
    assert len(read_arpa(tmp_path / "words.arpa").counts()) == 3
    assert len(read_arpa(tmp_path / "spelling.arpa").counts()) <= 6
    with pytest.raises(wfst_lm.InputError, match="--overwrite"):
        command("export", run, "-o", tmp_path)
    command("export", run, "-o", tmp_path, "--overwrite", "--form", "phi", "--arc-type", "log")
    grammar = parse_fst((tmp_path / "G.fst").read_bytes())
    assert grammar.arc_type == "log"
    assert "<phi>" in {grammar.input_symbols[label] for label in set(grammar.input.tolist())}


def test_a_lattice_with_its_own_table_composes_with_l(pywrapfst, lattices, run):
    model, table = wfst_lm.load(run), pywrapfst.SymbolTable.read_text(str(lattices / "phones.syms"))
    compiler = pywrapfst.Compiler(isymbols=table, acceptor=True)
    compiler.write("0 1 DH\n1 2 AH\n2 3 SIL\n3 4 QQ\n4\n")
    lattice = compiler.compile().set_input_symbols(table).set_output_symbols(table)
    lexicon, grammar = model.lexicon_fst(), model.grammar_fst()
    path = wfst_lm.best_path(pywrapfst.compose(pywrapfst.compose(lattice, lexicon), grammar))
    assert path.output[-3:] == ("<unk>", "<sym:QQ>", "</unk>")


@pytest.mark.usefixtures("pywrapfst")
def test_rescoring_with_pywrapfst_alone_finds_what_both_engines_do(lattices, run, tmp_path, capsys):
    command("export", run, "-o", tmp_path / "exported")
    example("rescore_with_pywrapfst.py", tmp_path / "exported", *sorted(lattices.glob("*.txt")))
    rescored = capsys.readouterr().out
    search = "--combine best --beam inf --acoustic-scale 0.2 --insertion-bonus 1"
    for engine in ("fused", "openfst"):
        command(
            "decode", run, lattices, "-o", tmp_path / engine, "--engine", engine, *search.split()
        )
        assert (tmp_path / engine / "segmentation.txt").read_text() == rescored


@pytest.mark.usefixtures("pywrapfst")
def test_the_phonotactic_example_removes_forbidden_pairs(lattices, capsys):
    example("phonotactic_constraint.py", lattices, ROOT / "lattices/train.ref")
    free, constrained = (int(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert constrained <= free


@pytest.mark.usefixtures("pywrapfst")
def test_the_confusion_example_saves_a_transducer_for_learn(lattices, tmp_path, capsys):
    example("phone_confusions.py", lattices, lattices, tmp_path / "C.fst")
    assert re.search(
        r"^S heard as Z: \d+ times, P = 0\.\d+$", capsys.readouterr().out, re.MULTILINE
    )
    model = wfst_lm.learn(wfst_lm.read(lattices), transducer=tmp_path / "C.fst", **QUICK)
    assert len(model.segmentation) == 15


@pytest.mark.usefixtures("pywrapfst")
def test_a_run_keeps_its_transducer_for_decoding(tmp_path):
    text, channel, run = tmp_path / "text.txt", tmp_path / "C.txt", tmp_path / "run"
    text.write_text("a b a\nb a\nb b c\n")
    channel.write_text("0 0 a A\n0 0 b B\n0\n")
    learn = "learn", text, "-o", run, "--transducer", channel, "--sweeps", 2, "--chains", 1
    with pytest.raises(wfst_lm.InputError, match=r"no path.*: 3; it never reads c"):
        command(*learn)
    channel.write_text("0 0 a A\n0 0 b B\n0 0 c <eps>\n0\n")
    command(*learn)
    channel.write_text("0 0 a B\n0 0 b B\n0 0 c B\n0\n")
    with pytest.raises(wfst_lm.InputError, match=r"cannot resume.*C\.txt"):
        command(*learn, "--resume")
    model, corpus = wfst_lm.load(run), wfst_lm.read(text)
    assert symbols_found(model.segmentation) == symbols_found(model.decode(corpus)) == {"A", "B"}
    assert symbols_found(model.decode(corpus, transducer=channel)) == {"B"}


@pytest.fixture(scope="module")
def speech():
    generator, sounds = np.random.default_rng(0), 6 * np.eye(3)
    means = (sounds[[0, 1, 2, 0, 1][start:]].repeat(12, axis=0) for start in (0, 1, 2, 0, 1, 0))
    frames = tuple(generator.normal(mean) for mean in means)
    return SpeechCorpus(
        kind="features", ids=tuple("abcdef"), recordings=frames, speakers=("",) * len(frames)
    )


def test_the_reference_engine_runs_on_speech_and_a_composes_with_l(pywrapfst, speech, tmp_path):
    model = wfst_lm.learn(speech, engine="openfst", output=tmp_path / "run", **QUICK)
    by_engine = [model.decode(speech, engine=each, combine="best") for each in ("fused", "openfst")]
    fused, reference = ([word.symbols for word in found["a"]] for found in by_engine)
    assert fused == reference

    command("export", tmp_path / "run", "-o", tmp_path / "exported")
    composed = model.observation_fsts(speech)["a"]
    for name in "ALG":
        part = pywrapfst.Fst.read(str(tmp_path / f"exported/{name}.fst"))
        composed = pywrapfst.compose(composed, part)
    assert len(wfst_lm.best_path(composed).input) == len(speech.recordings[0])
    assert pywrapfst.equal(model.acoustic_fst(), pywrapfst.Fst.read(f"{tmp_path}/exported/A.fst"))


@pytest.mark.usefixtures("pywrapfst")
def test_a_constraint_holds_on_speech(speech, tmp_path):
    (channel := tmp_path / "C.txt").write_text("0 0 u1\n0 0 u2\n0\n")
    model = wfst_lm.learn(speech, transducer=channel, **QUICK)
    assert set() < symbols_found(model.segmentation) <= {"u1", "u2"}
    channel.write_text("0 0 u1 <eps>\n0\n")
    with pytest.raises(wfst_lm.InputError, match="one unit"):
        wfst_lm.learn(speech, transducer=channel, **QUICK)


def test_a_phone_model_exports_its_a(tmp_path):
    command("export", ROOT / "tests/acoustic/phones/version-1.npz", "-o", tmp_path)
    acoustic = parse_fst((tmp_path / "A.fst").read_bytes())
    assert acoustic.input.min() == 1
    assert set(acoustic.output.tolist()) <= acoustic.output_symbols.keys()


def test_every_file_of_an_export_has_the_same_words(lattices, tmp_path):
    model = wfst_lm.learn(lattices, sweeps=4, chains=3, output=tmp_path / "run")
    model.export(out := tmp_path / "exported")
    rows, lang = read_table(out / "dictionary.tsv"), out / "lang"
    words = {row["token"] for row in rows}
    assert {row["token"] for row in rows if int(row["count"])} == set(map("_".join, model.lexicon))
    unigrams = {ngram[0] for ngram in read_arpa(out / "words.arpa").ngrams}
    assert unigrams == words | {"<s>", "</s>", "<unk>"}
    entries = [line.split() for line in (lang / "lexicon.txt").read_text().splitlines()]
    assert {word for word, *phones in entries if word == "_".join(phones)} == words
    kaldis, ours = (
        set(x.read_text().splitlines()) for x in (lang / "words.txt", out / "words.syms")
    )
    assert {line.split()[0] for line in kaldis & ours} == words | {"<eps>", "<unk>"}

    test = sorted((ROOT / "lattices/test").glob("*.txt"))[:3]
    command("decode", tmp_path / "run", *test, "-o", tmp_path / "out", "--word-lattices", "kaldi")
    folder = tmp_path / "out/word-lattices"
    assert (folder / "words.txt").read_text() == (lang / "words.txt").read_text()
    arcs = [line.split() for line in (folder / "lat.ark").read_text().splitlines()]
    known = set(parse_fst((lang / "G.fst").read_bytes()).output.tolist())
    assert {int(arc[2]) for arc in arcs if len(arc) == 4} <= known


def test_lang_determinizes_and_gives_words_their_probabilities(pywrapfst, run, tmp_path):
    command("export", run, "-o", tmp_path)
    lang, model = tmp_path / "lang", read_arpa(tmp_path / "words.arpa")
    plain, marked, grammar = (
        pywrapfst.Fst.read(f"{lang}/{x}.fst") for x in ("L", "L_disambig", "G")
    )
    # Only a functional transducer determinizes, which homophones and prefixes would spoil.
    assert pywrapfst.determinize(pywrapfst.compose(marked, grammar).rmepsilon()).num_states()
    phones, words = (
        pywrapfst.SymbolTable.read_text(f"{lang}/{x}.txt") for x in ("phones", "words")
    )
    word, *sounds = max(map(str.split, (lang / "lexicon.txt").read_text().splitlines()), key=len)
    compiler = pywrapfst.Compiler(isymbols=phones, acceptor=True)
    compiler.write("".join(f"{at} {at + 1} {x}\n" for at, x in enumerate(["SIL", *sounds])))
    compiler.write(f"{len(sounds) + 1}\n")
    heard = pywrapfst.compose(compiler.compile(), plain)
    # Shorter words may spell the same sounds, and be likelier.
    compiler = pywrapfst.Compiler(isymbols=words, acceptor=True)
    compiler.write(f"0 1 {word}\n1\n")
    heard = pywrapfst.compose(heard, compiler.compile())
    path = wfst_lm.best_path(
        pywrapfst.compose(heard, grammar.project("output").arcsort()).set_output_symbols(words)
    )
    steps = (("<s>",), word), (("<s>", word), "</s>")
    assert path.output == (word,)
    assert path.cost == pytest.approx(
        -np.log(10) * sum(model.log10_probability(*step) for step in steps), rel=1e-4
    )


def test_the_runs_own_transducer_is_exported_and_composes_with_l(pywrapfst, tmp_path):
    (channel := tmp_path / "C.txt").write_text("0 0 a A\n0 0 b B\n0 0 c <eps>\n0\n")
    model = wfst_lm.learn(["abcab", "bac"], transducer=channel, **QUICK)
    model.export(tmp_path / "exported")
    parts = [pywrapfst.Fst.read(f"{tmp_path}/exported/{name}.fst") for name in "CLG"]
    composed = wfst_lm.lattice_to_fst(wfst_lm.read(["cab"])[0], parts[0].input_symbols())
    for part in parts:
        composed = pywrapfst.compose(composed, part)
    assert re.findall("[AB]", "".join(wfst_lm.best_path(composed).output)) == ["A", "B"]
