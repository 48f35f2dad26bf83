import json

import numpy as np
import pytest
from typer.testing import CliRunner

from wfst_lm import read
from wfst_lm.cli.main import app
from wfst_lm.errors import InputError
from wfst_lm.lattice.summary import best_symbols

HF = {"a": 0, "k": 1, "|": 2, "[UNK]": 3, "[PAD]": 4}


def logits(blank, k, a, width):
    """Scores whose best path is `k a k`."""
    tokens = [blank, k, blank, blank, a, a, blank, k, blank, blank]
    return 12 * np.eye(width)[tokens] + np.random.default_rng(0).normal(0, 0.3, (10, width))


@pytest.mark.parametrize("normalised", [False, True])
@pytest.mark.parametrize(
    ("files", "columns"),
    [
        ({"vocab.json": HF, "added_tokens.json": {"<s>": 5, "</s>": 6}}, (4, 1, 0, 7)),
        ({"vocab.json": HF}, (4, 1, 0, 6)),
        ({"vocab.json": HF}, (4, 1, 0, 7)),
        ({"vocab.json": {"<pad>": 0, "a": 1, "k": 2, "|": 3, "<s>": 4}}, (0, 2, 1, 3)),
        ({"vocab.json": {"tur": HF, "eng": {"x": 0, "[PAD]": 1}}}, (4, 1, 0, 5)),
        ({"vocab.json": {"<s>": 0, "<pad>": 1, "a": 2, "k": 3}}, (0, 3, 2, 4)),
        ({"vocab.json": ["a", "k", "t", "_"]}, (3, 1, 0, 4)),
        ({"vocab.txt": " \na\nk\n"}, (3, 2, 1, 4)),
        ({"tokens.txt": "  0\na 1\nk 2\n<blk> 3\n"}, (3, 2, 1, 4)),
        ({"tokens.txt": "<eps> 0\n<blk> 1\na 2\nk 3\nt 4\n#0 5\n"}, (0, 2, 1, 4)),
        ({"tokens.txt": "<eps> 0\na 1\nk 2\nt 3\n"}, (0, 2, 1, 4)),
        ({"tokens.txt": "<eps> 0\na 1\nk 2\nt 3\n"}, (3, 1, 0, 4)),
        ({"units.txt": "a 1\nk 2\nt 3\n"}, (0, 2, 1, 4)),
    ],
)
def test_tables_as_toolkits_save_them(save, tmp_path, files, columns, normalised):
    for name, table in files.items():
        save(name, table if isinstance(table, str) else json.dumps(table))
    scores = logits(*columns)
    np.save(tmp_path / "u.npy", scores - normalised * np.logaddexp.reduce(scores, 1)[:, None])
    corpus = read(tmp_path)
    assert corpus.posteriors and best_symbols(corpus, 0) == ("k", "a", "k")
    assert best_symbols(read(tmp_path, **corpus.choices), 0) == ("k", "a", "k")


def test_languages_of_one_width_must_be_chosen_among(save, tmp_path):
    save("vocab.json", json.dumps({"tur": HF, "aze": HF | {"a": 1, "k": 0}}))
    np.save(tmp_path / "u.npy", logits(4, 1, 0, 5))
    with pytest.raises(InputError, match=r"tur, aze.*--language"):
        read(tmp_path)
    assert best_symbols(read(tmp_path, language="aze"), 0) == ("a", "k", "a")


def test_the_blank_is_one_decision_and_is_checked(tmp_path):
    np.save(tmp_path / "a.npy", np.tile(logits(2, 1, 0, 3), (3, 1)))
    np.save(tmp_path / "b.npy", 9 * np.eye(3)[[1, 1, 2, 0]])
    corpus = read(tmp_path, format="ctc")
    assert best_symbols(corpus, 1) == ("1", "0") and corpus.choices["blank"] == "2"
    assert any("as only a blank should" in note for note in read(tmp_path, blank="0").notes)


@pytest.mark.parametrize("first", ["p", "<eps>"])
def test_features_as_wide_as_a_list_of_phones_stay_features(save, tmp_path, first):
    save("phones.txt", "".join(f"{name}\n" for name in [first, *(f"p{at}" for at in range(38))]))
    np.save(
        tmp_path / "u.npy", np.random.default_rng(0).normal(0, 8, (50, 39)) + 20 * np.eye(39)[0]
    )
    corpus = read(tmp_path)
    assert corpus.kind == "features" and "--format ctc" in corpus.notes[-1]


@pytest.mark.parametrize("to", ["slf", "openfst", "kaldi"])
def test_posteriors_stay_posteriors_when_written(save, tmp_path, to):
    save("ctc/vocab.json", json.dumps(HF))
    np.save(tmp_path / "ctc/u.npy", logits(4, 1, 0, 5))
    command = ["lattice", "prune", "--beam", "99", "--to", to, "-o", str(tmp_path / "out")]
    CliRunner().invoke(app, [*command, str(tmp_path / "ctc")])
    assert read(tmp_path / "out").posteriors
    CliRunner().invoke(app, [*command, "--overwrite", str(save("other/u.txt", "0 1 a\n1\n"))])
    assert not read(tmp_path / "out").posteriors
