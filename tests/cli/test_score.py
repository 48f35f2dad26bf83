import json

import pytest
from typer.testing import CliRunner

from wfst_lm.cli.main import app
from wfst_lm.errors import InputError

CTM = "u 1 0.00 0.10 sil\nu 1 0.10 0.20 a\nu 1 0.30 0.20 b\n"


def score(tmp_path, hypothesis, reference, *flags):
    (tmp_path / "hyp").write_text(hypothesis)
    (tmp_path / "ref").write_text(reference)
    arguments = ["score", str(tmp_path / "hyp"), str(tmp_path / "ref"), *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_transcripts_are_scored_and_extra_ids_named(tmp_path):
    result = score(tmp_path, "u\ta b | c | d\nspare\tx\n", "u\ta b | c d\n", "--json")
    figures = json.loads(result.stdout)
    assert (figures["per"], figures["token_f"], figures["boundary_f"]) == (0, 0.4, 0.6667)
    assert "'spare'" in result.stderr


def test_ctm_is_told_from_its_content(tmp_path):
    assert "ari                 1.0000" in score(tmp_path, CTM.replace(" a", " 5"), CTM).stdout


def test_numbered_symbols_are_not_taken_for_a_ctm(tmp_path):
    assert "per                 0.2500" in score(tmp_path, "u\t1 2 3 4\n", "u\t1 2 3 5\n").stdout


def test_errors_are_counted_by_kind_and_confusions_listed(tmp_path):
    printed = score(tmp_path, "u\tz a x c d\nv\tx c\n", "u\ta b c d\nv\tb c d e\n").stdout
    figures = dict(map(str.split, printed.splitlines()))
    names = ("substitutions", "insertions", "deletions", "symbols", "confusion:b->x")
    assert [figures[name] for name in names] == ["2", "1", "2", "8", "2"]


@pytest.mark.parametrize(
    ("line", "right", "wrong", "tested"),
    [
        ("u{0}\t{1}\n", "a | b", "a | c", "per"),
        ("u{0}\t{1}\n", "a | b", "a b", "token_f"),
        ("u{0} 1 0 {1} a\nu{0} 1 {1} 0.5 b\n", "0.2", "0.4", "boundary_f"),
    ],
)
def test_a_paired_test_between_two_systems(tmp_path, line, right, wrong, tested):
    good, bad = ("".join(line.format(at, text) for at in range(5)) for text in (right, wrong))
    (tmp_path / "other").write_text(bad)
    for ours, expected in ((good, 2 / 2**5), (bad, 1)):
        result = score(tmp_path, ours, good, "--against", str(tmp_path / "other"), "--json")
        figures = json.loads(result.stdout)
        assert figures["p_value"] == pytest.approx(expected, abs=0.01)
        assert (figures[tested] == figures[f"against_{tested}"]) == (ours == bad)


@pytest.mark.parametrize(
    ("hypothesis", "reference", "message"),
    [
        ("u\ta\n", "u\ta\nv\tb\n", "hyp: lacks utterances of .*ref: 'v'"),
        ("u\ta\n", CTM, "holds transcripts, but .* holds time alignments"),
        ("\n", CTM, "hyp: the file is empty"),
    ],
)
def test_files_that_do_not_match_are_refused(tmp_path, hypothesis, reference, message):
    with pytest.raises(InputError, match=message):
        score(tmp_path, hypothesis, reference)


def test_a_class_file_gets_ned_and_coverage(tmp_path):
    phones = "".join(f"u 1 {at / 10} 0.1 {x}\n" for at, x in enumerate([*"abcabd", "sil", *"ef"]))
    # The second token has too little of the last d, and the third has only silence besides its e.
    classes = "Class 0\nu 0.0 0.3\nu 0.3 0.52\n\nClass 1\nu 0.6 0.8\n\n"
    figures = json.loads(score(tmp_path, classes, phones, "--json").stdout)
    assert (figures["ned"], figures["coverage"]) == (0.3333, 0.75)
    with pytest.raises(InputError, match=r"line 1005.*Class N"):
        score(tmp_path, "Class 0\n" + "u 0.100000000 0.2000000000\n" * 1003 + "u 1\n", phones)
