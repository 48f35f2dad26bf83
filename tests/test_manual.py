"""Every `sh` and `python` block of the manual runs in page order, and no link is broken.

A line of a block that begins with `# ` is one that it must print, with `...` for any text.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from tools.write_command_reference import PAGE, commands, flags_of, reference
from wfst_lm.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def name(page):
    return str(page.relative_to(ROOT))


def run_shell(block):
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith("# "):
            continue
        # A new process would spend longer loading the kernels than using them.
        if line.startswith("wfst-lm ") and not re.search(r"[|>*$&]", line):
            result = CliRunner().invoke(app, shlex.split(line, True)[1:], catch_exceptions=False)
            assert result.exit_code == 0, result.output
            print(result.stdout)
        else:
            line = f'PATH={shlex.quote(str(Path(sys.executable).parent))}:"$PATH"; {line}'
            subprocess.run(["bash", "-eo", "pipefail", "-c", line], check=True)


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=name)
def test_examples_print_what_they_say(page, tmp_path, monkeypatch, capfd):
    text = page.read_text("utf-8")
    if re.search(r"pywrapfst|_fst\(", "".join(code for _, code in BLOCK.findall(text))):
        pytest.importorskip("pywrapfst")
    for folder in ("lattices", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in BLOCK.findall(text):
        if language == "sh":
            run_shell(code)
        else:
            exec(compile(code, name(page), "exec"), namespace)
        printed, promised = capfd.readouterr().out, re.findall(r"^# (.*)", code, re.MULTILINE)
        assert promised or not printed.strip(), f"say what this prints:\n{code}\n{printed}"
        for line in promised:
            pattern = ".*".join(map(re.escape, line.split("...")))
            assert re.search(rf"^\s*{pattern}\s*$", printed, re.MULTILINE), f"{line}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_flag_has_a_place_in_the_guides():
    guides = "".join(x.read_text("utf-8") for x in (ROOT / "docs").glob("*.md") if x != PAGE)
    named = set(re.findall(r"(?<![\w-])-[\w-]+", guides))
    flags = [flag for _, command in commands() for flag in flags_of(command)]
    assert [flag.opts for flag in flags if named.isdisjoint(flag.opts)] == []


def test_the_command_reference_is_current():
    assert PAGE.read_text("utf-8") == reference(), "run tools/write_command_reference.py"
