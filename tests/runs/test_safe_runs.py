import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import wfst_lm
from tests.small_text import results, write_text
from wfst_lm.runs import folder as run_folder

LATTICES = Path(__file__).parents[2] / "lattices"
SHORT = {"sweeps": 12, "chains": 3, "seed": 7}


@pytest.fixture
def corpus(tmp_path):
    return wfst_lm.read(write_text(tmp_path)[0])


def fail_after(monkeypatch, writes, error):
    """Let so many files reach the disk, and fail in the middle of the next."""
    remaining, fsync = iter(range(writes)), os.fsync

    def failing(descriptor):
        if next(remaining, None) is None:
            raise error
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", failing)


@pytest.mark.parametrize(
    "variant",
    [{}, {"classes": 2, "length_model": "poisson", "spelling_order": 0}, {"shards": 2, "order": 3}],
    ids=["plain", "variants", "shards"],
)
@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "disk full")])
def test_resuming_gives_the_undisturbed_result(corpus, tmp_path, monkeypatch, variant, error):
    wfst_lm.learn(corpus, output=tmp_path / "calm", **SHORT, **variant)
    for interruptions in range(1000):
        with monkeypatch.context() as patch:
            fail_after(patch, 3 + 4 * interruptions, error)
            try:
                wfst_lm.learn(corpus, output=tmp_path / "run", resume=True, **SHORT, **variant)
                break
            except type(error):
                pass
    assert interruptions > 2
    assert results(tmp_path / "run") == results(tmp_path / "calm")


def test_a_killed_process_resumes_and_while_it_lives_no_other_can_write(corpus, tmp_path):
    settings, run = {"sweeps": 150, "chains": 1}, tmp_path / "run"
    wfst_lm.learn(corpus, output=tmp_path / "calm", **settings)
    command = ["learn", str(tmp_path / "text0.txt"), "-o", str(run), "--sweeps=150", "--chains=1"]
    with subprocess.Popen([sys.executable, "-m", "wfst_lm", *command]) as process:
        while not (run / "trace.tsv").exists() and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(wfst_lm.InputError, match="another process"):
                wfst_lm.learn(corpus, output=run, resume=True, **settings)
        finally:
            process.kill()
    with pytest.raises(wfst_lm.InputError, match="--resume"):
        wfst_lm.load(run)
    wfst_lm.learn(corpus, output=run, resume=True, **settings)
    assert results(run) == results(tmp_path / "calm")


def test_the_first_checkpoint_follows_the_first_sweep(corpus, tmp_path, monkeypatch):
    saved, save = [], run_folder.save_checkpoint

    def record(folder, checkpoints, index):
        saved.append(checkpoints[index].latest.sweep)
        save(folder, checkpoints, index)

    monkeypatch.setattr(run_folder, "save_checkpoint", record)
    wfst_lm.learn(corpus, output=tmp_path / "run", sweeps=5, chains=1)
    assert saved[0] == 1
    assert saved[-1] == 5


def test_resuming_with_other_options_or_input_is_refused(corpus, tmp_path):
    run = tmp_path / "run"
    wfst_lm.learn(corpus, output=run, **SHORT)
    with pytest.raises(wfst_lm.InputError, match="--order was 2 and is now 3"):
        wfst_lm.learn(corpus, output=run, resume=True, order=3, **SHORT)
    text = tmp_path / "text0.txt"
    with pytest.raises(wfst_lm.InputError, match="read with other options"):
        wfst_lm.learn(wfst_lm.read(text, boundary_mark="k"), output=run, resume=True, **SHORT)
    text.write_text(text.read_text() + "k i\n")
    with pytest.raises(wfst_lm.InputError, match=r"input has changed: .*text0\.txt"):
        wfst_lm.learn(wfst_lm.read(text), output=run, resume=True, **SHORT)


def test_a_run_is_overwritten_only_when_asked_and_the_users_files_stay(corpus, tmp_path):
    run = tmp_path / "run"
    model = wfst_lm.learn(corpus, output=run, **SHORT)
    (run / "notes.txt").write_text("mine")
    before = results(run)
    with pytest.raises(wfst_lm.InputError, match="already exists"):
        wfst_lm.learn(corpus, output=run, sweeps=2)
    with pytest.raises(wfst_lm.InputError, match="already exists"):
        model.save(run)
    assert results(run) == before
    wfst_lm.learn(corpus, output=run, overwrite=True, sweeps=2, chains=1)
    assert (run / "notes.txt").read_text() == "mine"
    assert len(list((run / "samples").iterdir())) == 1


def test_a_saved_run_loads_whole(tmp_path):
    model = wfst_lm.learn(wfst_lm.read(LATTICES / "test"), sweeps=3, chains=2)
    model.save(tmp_path / "first")
    loaded = wfst_lm.load(tmp_path / "first")
    loaded.save(tmp_path / "second")
    assert loaded.segmentation == model.segmentation
    assert results(tmp_path / "second") == results(tmp_path / "first")


def test_damaged_and_newer_runs_are_refused_by_name(corpus, tmp_path):
    run = tmp_path / "run"
    wfst_lm.learn(corpus, output=run, sweeps=2, chains=1)
    sample = next((run / "samples").iterdir())
    sample.write_bytes(sample.read_bytes()[:500])
    with pytest.raises(wfst_lm.InputError, match=f"{sample.name}: the file is damaged"):
        wfst_lm.load(run)
    description = json.loads((run / "run.json").read_text())
    (run / "run.json").write_text(json.dumps(description | {"format": 99}))
    with pytest.raises(wfst_lm.InputError, match="newer wfst-lm"):
        wfst_lm.load(run)
    with pytest.raises(wfst_lm.InputError, match="not a saved run"):
        wfst_lm.load(tmp_path)
