import pytest

from wfst_lm.errors import InputError
from wfst_lm.report.page import write_report


def test_the_same_run_gives_the_same_bytes(speech_run):
    assert write_report(speech_run).read_bytes() == write_report(speech_run).read_bytes()


def test_a_run_without_words_says_so(make_run):
    assert "No words were found" in write_report(make_run([], kind="audio")).read_text("utf-8")


def test_a_folder_that_is_no_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a finished run"):
        write_report(tmp_path)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("run.json", "{", "", "run.json: not valid JSON"),
        ("words.tsv", "0.5", "high", "words.tsv: a cell is damaged"),
        ("trace.tsv", "sweep", "step", "trace.tsv: the column 'sweep' is missing"),
    ],
)
def test_a_damaged_file_is_named(make_run, name, old, new, message):
    run = make_run([("1", "a", 0.5, None, None)])
    (run / name).write_text((run / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        write_report(run)
