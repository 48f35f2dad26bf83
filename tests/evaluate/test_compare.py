import shutil

import pytest
from distributed import LocalCluster
from typer.testing import CliRunner

import wfst_lm
from wfst_lm import read_transcripts
from wfst_lm.cli.main import app
from wfst_lm.errors import InputError
from wfst_lm.evaluate import compare as comparing
from wfst_lm.evaluate.results import write_figures
from wfst_lm.formats.files.table import read_table
from wfst_lm.metrics.transcripts import score_transcripts
from wfst_lm.report.comparison import figures_of
from wfst_lm.sampling.spelling import transcripts_of
from wfst_lm.tasks.decode.tuning import Attempt

SETTINGS = {"sweeps": 2, "chains": 2, "seed": 3, "acoustic_scale": 0.3, "insertion_bonus": 0.5}


def compare(data, output, *flags, supervised=True):
    arguments = ["compare", data / "train", data / "test", "-o", output]
    arguments += ["--test-ref", data / "test.ref"] + [
        "--train-ref",
        data / "train.ref",
    ] * supervised
    arguments += [f"--{name.replace('_', '-')}={value}" for name, value in SETTINGS.items()]
    return CliRunner().invoke(app, list(map(str, [*arguments, *flags])), catch_exceptions=False)


def rows_of(folder):
    return {row["system"]: row for row in read_table(folder / "results.tsv")}


@pytest.fixture(scope="module")
def compared(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    return folder, compare(data, folder, "--jobs", 1)


def test_every_row_is_scored_printed_and_plotted(compared, experiment):
    (folder, result), references = compared, experiment[1].references
    rows, page = rows_of(folder), (folder / "report.html").read_text("utf-8")
    assert len(rows) == 15
    for name, row in rows.items():
        files = [*folder.glob(f"hypotheses/{name}.txt"), *folder.glob(f"hypotheses/{name}-?.txt")]
        rates = [score_transcripts(read_transcripts(path), references)["per"] for path in files]
        assert len(files) == (2 if name.endswith("one-sample") else 1)
        assert float(row["per"]) == pytest.approx(sum(rates) / len(rates), abs=1e-4)
        assert float(row["per_low"]) < float(row["per"]) < float(row["per_high"])
        if row["group"] != "bound":
            assert 0 < float(row["entropy_sum"]) <= float(row["entropy_best"])
        assert all(name in x for x in (result.stdout, page, (folder / "error.svg").read_text()))
    assert min(rows, key=lambda name: float(rows[name]["per"])) == "lattice-oracle"
    assert float(rows["lattice-oracle"]["p_no_lm"]) < 0.05
    assert "not used, since they have no lattice" in result.stderr


def test_the_main_row_is_what_learn_and_decode_give(compared, data):
    (main,) = (name for name, row in rows_of(compared[0]).items() if not row["p_main"])
    model = wfst_lm.learn(wfst_lm.read(data / "train"), **SETTINGS)
    found = transcripts_of(model.decode(wfst_lm.read(data / "test"), seed=SETTINGS["seed"]))
    assert read_transcripts(compared[0] / "hypotheses" / f"{main}.txt") == found


def test_a_cluster_gives_the_same_table(compared, data, tmp_path):
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **options) as cluster:
        compare(data, tmp_path, "--scheduler", cluster.scheduler_address)
    assert rows_of(tmp_path) == rows_of(compared[0])


def test_unsupervised_rows_need_no_transcripts_and_the_curve_ends_at_them(compared, data, tmp_path):
    compare(data, tmp_path, "--curve", "--jobs", 2, supervised=False)
    rows = rows_of(compared[0]).items()
    assert rows_of(tmp_path) == {name: row for name, row in rows if row["group"] != "supervised"}
    curve = [row for row in read_table(tmp_path / "curve.tsv") if row["system"] == "order-1"]
    assert [row["train_utterances"] for row in curve] == ["1", "3", "7"]
    assert curve[-1] == rows_of(tmp_path)["order-1"]
    assert "training utterances" in (tmp_path / "error_curve.svg").read_text()


def test_chosen_rows_and_a_saved_run_make_a_table_for_latex(compared, data, tmp_path):
    wfst_lm.learn(data / "train", output=tmp_path / "my_run", **SETTINGS)
    flags = "--rows", "order-1, one-best-*", "--run", tmp_path / "my_run", "--curve"
    compare(data, tmp_path / "out", *flags)
    rows, whole = rows_of(tmp_path / "out"), rows_of(compared[0])
    assert list(rows) == ["order-1", "one-best-phone-trigram", "run-my_run"]
    assert rows["order-1"]["per"] == whole["order-1"]["per"] and not rows["order-1"]["p_main"]
    assert rows["run-my_run"]["per"] == whole["order-3"]["per"]
    latex = (tmp_path / "out/results.tex").read_text().splitlines()
    body = [line for line in latex if " & " in line]
    assert len({line.count("&") for line in body}) == 1 and body[-1].startswith("run-my\\_run & ")
    assert "no-lm" in (tmp_path / "out/error_curve.svg").read_text()
    with pytest.raises(InputError, match=r"no row is order-9\. There are no-lm, "):
        compare(data, tmp_path / "none", "--rows", "order-9")


def test_a_figure_is_rounded_once(tmp_path):
    write_figures(tmp_path / "results.tsv", [{"per": 770 / 2029}])
    assert figures_of(read_table(tmp_path / "results.tsv")[0])[0] == "37.9"


def test_earlier_results_are_kept(compared, data):
    with pytest.raises(InputError, match="already exists"):
        compare(data, compared[0])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: lines[1:], "test.ref: there is no reference for '"),
        (lambda lines: [x.split()[0] + "\tplain words" for x in lines], "shares no symbol"),
    ],
)
def test_a_wrong_reference_is_refused_before_learning(data, tmp_path, damage, message):
    copy = shutil.copytree(data, tmp_path / "data")
    (copy / "test.ref").write_text("\n".join(damage((data / "test.ref").read_text().splitlines())))
    with pytest.raises(InputError, match=message):
        compare(copy, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_interrupted_comparison_resumes_to_the_same_table(compared, data, tmp_path, monkeypatch):
    started, stop_at, run_study = [], [3], comparing.run_study

    def interruptible(study, *arguments):
        started.append(study.system.name)
        if len(started) >= stop_at[0]:
            raise InputError("interrupted")
        return run_study(study, *arguments)

    monkeypatch.setattr(comparing, "run_study", interruptible)
    with pytest.raises(InputError, match="interrupted"):
        compare(data, tmp_path, "--jobs", 1)
    with pytest.raises(InputError, match="have changed: --samples"):
        compare(data, tmp_path, "--resume", "--samples", 1)
    stop_at[0], started[:] = 99, []
    for _ in range(2):  # The second finds it finished.
        compare(data, tmp_path, "--resume", "--jobs", 1)
        assert started == ["order-3", "learned-from-one-best", "learned-from-oracle"]
        assert rows_of(tmp_path) == rows_of(compared[0])


def test_each_row_is_tuned_on_the_development_set_and_decoded_so(data, tmp_path, monkeypatch):
    chosen = []

    def tune_weights(find_words, references, start):
        assert list(find_words(start)) == list(references) == ["test004"]
        chosen.append(900.0 + len(chosen))
        return [Attempt(start, 0.5, 0), Attempt(start._replace(acoustic_scale=chosen[-1]), 0.1, 0)]

    monkeypatch.setattr("wfst_lm.evaluate.rows.tune_weights", tune_weights)
    lattices = wfst_lm.read(data / "test")
    given = {"test_ref": data / "test.ref", "dev": lattices[3:4], "dev_ref": data / "test.ref"}
    rows = wfst_lm.compare(data / "train", lattices[:3], tmp_path, **given, **SETTINGS, jobs=1)
    tuned = [row for row in rows.values() if row["group"] != "bound"]
    assert sorted(row["acoustic_scale"] for row in tuned) == chosen
    # At such a scale no language model has a say.
    assert {row["per"] for row in tuned} == {rows["no-lm"]["per"]}


def test_each_learned_row_is_repeated_with_its_spread(data, compared, experiment, tmp_path):
    compare(data, tmp_path, "--seeds", 2, "--jobs", 1, supervised=False)
    rows, once = rows_of(tmp_path), rows_of(compared[0])
    assert (rows["no-lm"]["seeds"], rows["no-lm"]["per_spread"]) == ("1", "")
    files = sorted(tmp_path.glob("hypotheses/order-3-?.txt"))
    found = list(map(read_transcripts, files))
    first, second = (score_transcripts(x, experiment[1].references)["per"] for x in found)
    assert found[0] != found[1]
    assert first == pytest.approx(float(once["order-3"]["per"]), abs=1e-4)
    row = rows["order-3"]
    assert float(row["per"]) == pytest.approx((first + second) / 2, abs=1e-4)
    assert float(row["per_spread"]) == pytest.approx(abs(first - second) / 2**0.5, abs=1e-4)
