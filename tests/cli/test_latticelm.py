import re

import numpy as np
import pytest
from typer.testing import CliRunner

import wfst_lm
from tests.small_models import random_lattice
from wfst_lm.cli.main import app
from wfst_lm.errors import InputError
from wfst_lm.evaluate.latticelm_run import read_sample
from wfst_lm.formats.lattices.openfst import lattice_symbol_table, to_transducer
from wfst_lm.formats.lattices.openfst_binary import serialize_fst
from wfst_lm.formats.symbols import write_symbol_table
from wfst_lm.tasks.latticelm.schedule import LatticelmSchedule

LINES = ["t h e d o g", "a d o g", "", "t h e c a t", "sil \u3000 t h e", "word", "a d o g"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.txt").write_text("\n".join(LINES) + "\n", encoding="utf-8")
    return tmp_path


def latticelm(flags):
    return CliRunner().invoke(app, ["latticelm", *flags.split()], catch_exceptions=False)


def lines_of(path):
    return path.read_text(encoding="utf-8").split("\n")[:-1]


@pytest.mark.parametrize("order", [1, 3, 4])
def test_text_gives_latticelms_files(folder, order):
    latticelm(f"-burnin 2 -samps 7 -samprate 4 -knownn {order} -separator + -prefix out/ in.txt")
    written = {path.name for path in (folder / "out").iterdir()}
    assert written == {f"{name}.{n}" for name in ("samp", "wlm", "ulm", "sym") for n in (2, 6)}
    sample = lines_of(folder / "out/samp.6")
    assert [line.replace("+", " ") for line in sample] == LINES

    names, numbers = zip(
        *(line.split("\t") for line in lines_of(folder / "out/sym.6")), strict=True
    )
    assert numbers == tuple(map(str, range(len(names))))
    assert names[:6] == ("x<eps>", "x<phi>", "x<unk>", "x</unk>", "xt", "xh")
    words = {word for line in sample if line for word in line.split(" ")}
    assert set(names[names.index("w<s>") + 1 :]) == {f"w{word}" for word in words}

    model = lines_of(folder / "out/wlm.6")
    assert (model[0], *model[2:5]) == ("[unifb]", "", "\\data\\", f"ngram 1={len(words)}")
    assert sum(line.startswith("ngram") for line in model) == order
    assert any(re.match(r"-[\d.]+\t<unk> t\t-", line) for line in lines_of(folder / "out/ulm.6"))


def test_lattices_keep_the_order_of_the_file_list(folder):
    symbols = ("a", "b", "c")
    write_symbol_table(folder / "symbols.txt", lattice_symbol_table(symbols))
    for name, seed, nodes in (("long", 0, 40), ("short", 1, 3)):
        (folder / name).mkdir()
        lattice = to_transducer(random_lattice(seed, nodes, 2))
        (folder / name / "1.fst").write_bytes(serialize_fst(lattice))
    (folder / "list.txt").write_text("short/1.fst\nlong/1.fst\nshort/1.fst\n")
    flags = "-input fst -filelist list.txt -symbolfile symbols.txt -cacheinput -prune 9"
    latticelm(f"{flags} -burnin 1 -samps 1 -separator _ -prefix run.")
    sizes = [len(re.findall("[^ _]+", line)) for line in lines_of(folder / "run.samp.1")]
    assert len(sizes) == 3
    assert max(sizes[0], sizes[2]) < 3 < sizes[1]
    assert lines_of(folder / "run.sym.1")[:2] == ["<eps>\t0", "<phi>\t1"]
    assert read_sample(folder / "run.wlm.1", folder / "run.ulm.1", symbols).spellings


def test_a_second_run_sets_the_first_aside(folder):
    latticelm("-burnin 1 -samps 1 -prefix out/ in.txt")
    first = (folder / "out/samp.1").read_bytes()
    assert "earlier-1" in latticelm("-burnin 0 -samps 0 -prefix out/ in.txt").output
    assert (folder / "out/earlier-1/samp.1").read_bytes() == first
    assert [path.name for path in (folder / "out").glob("samp.*")] == ["samp.0"]


def test_annealing_takes_latticelms_steps():
    powers = [LatticelmSchedule(100, 5, 3).inverse_temperature(sweep) for sweep in range(12)]
    assert [sorted(set(powers)).index(power) for power in powers] == list(map(int, "000011122233"))
    assert powers[-1] == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "no input"),
        ("absent.txt", "absent.txt"),
        ("-input fst in.txt", "-symbolfile"),
        ("-input wav in.txt", "text or fst"),
    ],
)
def test_bad_input_is_named(flags, cause):
    with pytest.raises(InputError, match=cause):
        latticelm(f"-prefix out/ {flags}")


def test_text_in_any_encoding_comes_back_in_its_own_bytes(folder):
    lines = ["д о м", "к о т д о м"]
    (folder / "in.txt").write_bytes("\n".join(lines).encode("koi8-r"))
    latticelm("-burnin 1 -samps 1 -prefix out/ in.txt")
    sample = (folder / "out/samp.1").read_bytes().decode("koi8-r")
    assert sample.replace(" ", "").split() == ["дом", "котдом"]


def test_lines_in_a_large_alphabet_are_not_left_as_single_words(folder):
    generator = np.random.default_rng(0)
    letters = [chr(0x4E00 + at) for at in range(1500)]
    words = ["".join(generator.choice(letters, generator.integers(1, 4))) for _ in range(1500)]
    lines = [[words[at % 1500] for at in generator.zipf(1.2, 20)] for _ in range(150)]
    (folder / "in.txt").write_text("".join(" ".join("".join(x)) + "\n" for x in lines), "utf-8")
    latticelm("-samps 21 -burnin 21 -prefix out/ in.txt")
    found = [line.split() for line in lines_of(folder / "out/samp.21")]
    ours, wanted = (
        {str(at): list(map(tuple, line)) for at, line in enumerate(x)} for x in (found, lines)
    )
    assert wfst_lm.score_transcripts(ours, wanted)["token_f"] > 0.5
