import dataclasses
import math

import numpy as np
import pytest

import wfst_lm
from wfst_lm.errors import InputError
from wfst_lm.evaluate.fixed_rows import ONE_BEST_PHONES, symbol_trigram_row
from wfst_lm.evaluate.latticelm_run import read_sample
from wfst_lm.evaluate.user_rows import plan_user_rows
from wfst_lm.formats.language_models.arpa import write_arpa
from wfst_lm.formats.lattices.openfst_binary import Transducer, serialize_fst
from wfst_lm.lattice.relabel import relabel
from wfst_lm.lattice.summary import best_symbols
from wfst_lm.metrics.transcripts import symbol_errors, unsegmented
from wfst_lm.options.compare import CompareRequests
from wfst_lm.options.reading import InputOptions
from wfst_lm.sampling.spelling import transcripts_of
from wfst_lm.search.given.kneser_ney import estimate_kneser_ney
from wfst_lm.search.given.ngram_model import symbol_model

WORDS = """[unifb]
-0.69897

\\data\\
ngram 1=2
ngram 2=1

\\1-grams:
-0.30103\tDHAH\t-9
-0.5228787\tN

\\2-grams:
-0.09691\tDHAH N
"""
SPELLINGS = "[unifb]\n-0.30103\n\n\\data\\\nngram 1=1\n\n\\1-grams:\n-0.30103\t</unk>\n"


def user_rows(test, **requests):
    tasks, _ = plan_user_rows(CompareRequests(**requests), test.corpus.symbols, InputOptions())
    return [task(test) for task in tasks]


def same_symbols(row, other):
    return not any(symbol_errors(row.best_paths[0], other))


def write_unigram_fst(path, costs):
    """One state, with a loop for each token."""
    ending = costs.pop("</s>", 0.0)
    labels, loops = np.arange(1, len(costs) + 1, dtype=np.int32), np.zeros(len(costs), np.int32)
    arcs = {"source": loops, "target": loops, "input": labels, "output": labels}
    weights = {"cost": np.array(list(costs.values())), "final_cost": np.array([ending])}
    table = dict(enumerate(["<eps>", *costs]))
    path.write_bytes(serialize_fst(Transducer(**arcs, **weights, input_symbols=table)))


def test_an_arpa_file_gives_the_row_of_the_model_that_it_holds(experiment, tmp_path):
    training, test = experiment
    lines = [unsegmented(words) for words in training.references.values()]
    write_arpa(tmp_path / "phones.arpa", symbol_model(lines, test.corpus.symbols).words)
    first, second = user_rows(test, arpa=[tmp_path / "phones.arpa"] * 2)
    expected = symbol_trigram_row(test, ONE_BEST_PHONES, lines)
    assert first.hypotheses == expected.hypotheses
    assert first.entropy_sum == pytest.approx(expected.entropy_sum)
    assert (first.system.name, second.system.name) == ("arpa-phones", "arpa-phones.2")


def test_openfst_and_the_compiled_search_agree_on_ordinary_words(experiment, tmp_path):
    pytest.importorskip("pywrapfst")
    test = experiment[1]
    spellings = [(symbol,) for symbol in test.corpus.symbols] + [("DH", "AH"), ("AE", "N", "D")]
    names = [f"word{number}" for number in range(len(spellings))]
    lines = (f"{name.upper()} {' '.join(x)}\n" for name, x in zip(names, spellings, strict=True))
    (tmp_path / "dictionary").write_text("".join(lines))
    model = estimate_kneser_ney([names[-2:] * 5, names[::3]], 1, [*names, "</s>"])
    write_arpa(tmp_path / "lm.arpa", model)
    costs = {x: -math.log(10) * model.log10_probability((), x) for x in [*names, "</s>"]}
    write_unigram_fst(tmp_path / "G.fst", costs)

    files = {"arpa": [tmp_path / "lm.arpa"], "fst": [tmp_path / "G.fst"]}
    with pytest.raises(InputError, match=r"lm.arpa: .* cannot be spelled .* --pronunciations"):
        user_rows(test, **files)
    compiled, composed = user_rows(test, **files, pronunciations=tmp_path / "dictionary")
    assert same_symbols(compiled, composed.best_paths[0])
    assert composed.entropy_best == pytest.approx(compiled.entropy_best, rel=1e-5)
    assert composed.entropy_sum == pytest.approx(compiled.entropy_sum, rel=1e-5)


def test_an_exported_grammar_gives_the_result_of_its_model(experiment, tmp_path):
    pytest.importorskip("pywrapfst")
    training, test = experiment
    test = dataclasses.replace(test, weights=test.weights._replace(acoustic_scale=0.3))
    corpus = relabel(training.corpus, test.corpus.symbols)
    model = wfst_lm.learn(corpus, sweeps=2, chains=1, samples=1, order=2, acoustic_scale=0.3)
    model.lexicon_fst().write(str(tmp_path / "L.fst"))
    model.grammar_fst().write(str(tmp_path / "G.fst"))
    (row,) = user_rows(test, fst=[tmp_path / "G.fst"])
    assert same_symbols(
        row,
        transcripts_of(
            model.decode(test.corpus, combine="best", acoustic_scale=0.3, beam=math.inf)
        ),
    )
    bits = model.entropy(test.references)
    assert (row.entropy_best, row.entropy_sum) == pytest.approx(bits, rel=1e-4)


def test_lattices_that_a_grammar_rejects_keep_their_best_path(experiment, tmp_path):
    pytest.importorskip("pywrapfst")
    test = experiment[1]
    write_unigram_fst(tmp_path / "G.fst", {"AH": 1.0})
    (row,) = user_rows(test, fst=[tmp_path / "G.fst"])
    assert next(iter(row.hypotheses[0].values())) == [best_symbols(test.corpus, 0)]
    assert "allows no path in 6 lattices" in row.notes[0]
    assert row.entropy_best is None


def test_a_latticelm_run(experiment, tmp_path):
    test = experiment[1]
    for number in (9, 10):
        (tmp_path / f"run.wlm.{number}").write_text(WORDS)
        (tmp_path / f"run.ulm.{number}").write_text(SPELLINGS)
    model = read_sample(tmp_path / "run.wlm.9", tmp_path / "run.ulm.9", test.corpus.symbols)
    assert model.spellings == {"DHAH": [("DH", "AH")], "N": [("N",)]}
    after = [10 ** model.words.log10_probability(("DHAH",), x) for x in ("N", "DHAH", "<unk>")]
    assert after == pytest.approx([0.8, 0.2 * 5 / 7, 0.2 * 2 / 7], rel=1e-4)

    (two,) = user_rows(test, latticelm=[tmp_path / "run."])
    (tmp_path / "run.wlm.9").unlink()
    (one,) = user_rows(test, latticelm=[tmp_path / "run."])
    assert two.best_paths == one.best_paths * 2
    assert two.entropy_best == pytest.approx(one.entropy_best)
    assert any(("DH", "AH") in words for words in one.hypotheses[0].values())


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("arpa", "wlm.1", "not an ARPA model"),
        ("fst", "wlm.1", "wlm.1: .* cannot be spelled|needs pywrapfst"),
        ("latticelm", ".", "wlm.1: not a latticelm model"),
        ("latticelm", "other", "there are no files otherwlm.N"),
    ],
)
def test_the_wrong_kind_of_file_is_named(experiment, tmp_path, flag, name, message):
    (tmp_path / "wlm.1").write_text("0 1 a a\n1\n")
    with pytest.raises(InputError, match=message):
        user_rows(experiment[1], **{flag: [tmp_path / name]})
