"""However replacing a result ends, one result is there, whole."""

import itertools
import shutil

import pytest

from wfst_lm.formats.files import moves
from wfst_lm.formats.files.output import PRIVATE, OutputFolder

OLD = {"run.json": "old", "a/same.txt": "same", "a/edited.txt": "old", "b/gone.txt": "old"}
NEW = {"run.json": "new", "a/same.txt": "same", "a/edited.txt": "new", "c/added.txt": "new"}


def publish(folder, files):
    with OutputFolder(folder, "test").drafting(replace_all=True, last="run.json") as draft:
        for name, text in files.items():
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_text(text)


def held(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and PRIVATE not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def publish_until(step, error, folder, monkeypatch, *, dies):
    """Whether it failed. A process that `dies` has no chance to put anything back."""
    steps, move = itertools.count(), shutil.move

    def failing(*paths):
        if next(steps) == step:
            raise error
        move(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "move", failing)
        if dies:
            patch.setattr(moves.Journal, "undo", lambda _: None)
        try:
            publish(folder, NEW)
        except error:
            return True
    return False


@pytest.mark.parametrize("dies", [False, True])
@pytest.mark.parametrize("error", [KeyboardInterrupt, PermissionError])
def test_a_failure_at_any_move_leaves_the_earlier_result(tmp_path, monkeypatch, error, dies):
    publish(tmp_path, OLD)
    (tmp_path / "a/edited.txt").write_text("mine")
    before = held(tmp_path)
    for step in itertools.count():
        if not publish_until(step, error, tmp_path, monkeypatch, dies=dies):
            break
        if dies:
            OutputFolder(tmp_path, "test").recover()
        assert held(tmp_path) == before
    assert step == 8
    assert held(tmp_path) == NEW | {"set-aside-1/a/edited.txt": "mine"}


def test_work_on_a_half_replaced_result_is_kept(tmp_path, monkeypatch):
    publish(tmp_path, OLD)
    assert publish_until(7, KeyboardInterrupt, tmp_path, monkeypatch, dies=True)
    (tmp_path / "c/added.txt").write_text("mine")
    OutputFolder(tmp_path, "test").recover()
    assert held(tmp_path) == OLD | {"set-aside-1/c/added.txt": "mine"}
