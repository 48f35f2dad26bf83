import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import CancelledError
from pathlib import Path

import pytest

from wfst_lm import progress
from wfst_lm.workers import stop_if_cancelled, thread_map, thread_pool


@pytest.fixture
def lines(monkeypatch, capsys):
    """Waits for the next lines on standard error, which is no terminal here."""
    monkeypatch.setattr(progress, "_BEFORE_A_BAR", 0)
    monkeypatch.setattr(progress, "_BETWEEN_LINES", 0.01)

    def wait_for(pattern):
        shown = ""
        for _ in range(3000):
            if re.search(pattern, shown := shown + capsys.readouterr().err, re.MULTILINE):
                return
            threading.Event().wait(0.01)
        pytest.fail(f"{pattern} is not in {shown}")

    return wait_for


def test_a_pipe_gets_each_stage_with_the_time_left(lines):
    with progress.stage("learning"):
        lines(r"^learning: \d+ s so far$")
        with progress.stage("encoding", 8) as encoding:
            encoding.advance(2)
            lines(r"^encoding: 25%, \d+ s left$")


def test_an_error_leaves_no_stage_open(lines):
    items = progress.tracked("reading", range(3), 3)
    with pytest.raises(ValueError), progress.stage("first"):
        raise ValueError(next(items))
    with progress.stage("second"):
        lines("^second")


def test_an_interruption_does_not_wait_for_a_task_and_cancels_the_threads_inside_it():
    began, released = threading.Event(), threading.Event()

    def inner(_):
        began.set()
        assert released.wait(60)
        stop_if_cancelled()

    def outer():
        with thread_map(2) as on_threads:
            return list(on_threads(inner, [0]))

    with pytest.raises(KeyboardInterrupt), thread_pool(1) as pool:
        task = pool.submit(outer)
        began.wait()
        raise KeyboardInterrupt
    assert not task.done()
    released.set()
    assert isinstance(task.exception(), CancelledError)


def test_ctrl_c_ends_the_program_though_a_thread_is_stuck(tmp_path):
    (tmp_path / "text.txt").write_text("a b a b\n")
    program = (
        "import threading, wfst_lm.cli.main, wfst_lm.sampling.scheduler as scheduler\n"
        # A job in the background of a shell inherits a Ctrl-C that is ignored.
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "scheduler.advance = lambda *_: (print('stuck', flush=True), threading.Event().wait())\n"
        "wfst_lm.cli.main.main()"
    )
    command = [
        sys.executable,
        "-c",
        program,
        "learn",
        tmp_path / "text.txt",
        "-o",
        tmp_path / "run",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=Path(__file__).parents[1], **pipes) as process:
        try:
            assert "stuck" in process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert "--resume" in process.communicate(timeout=60)[1] and process.returncode == 130
        finally:
            process.kill()
