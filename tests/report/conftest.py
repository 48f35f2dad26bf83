import json
import shutil

import numpy as np
import pytest
import soundfile

from wfst_lm.formats.ctm import write_ctm
from wfst_lm.formats.files.table import write_table
from wfst_lm.lattice.words import Interval

WORD_COLUMNS = "id position word class confidence boundary_confidence begin end"


@pytest.fixture
def make_run(tmp_path):
    """Write a run's files from (id, word, confidence, begin, end) tokens."""

    def make(tokens, **record):
        rows = [(name, 0, word, 0, sure, sure, *times) for name, word, sure, *times in tokens]
        write_table(tmp_path / "words.tsv", WORD_COLUMNS.split(), rows)
        trace = [(sweep, chain, 0.1, -90 / sweep, 7) for sweep in (1, 2, 3) for chain in (0, 1)]
        columns = ["sweep", "chain", "seconds", "log_probability", "vocabulary"]
        write_table(tmp_path / "trace.tsv", columns, trace)
        columns = ["chain", "other_chain", "agreement"]
        write_table(tmp_path / "agreement.tsv", columns, [(0, 1, 0.83)])
        run = {"kind": "text", "settings": {"order": 2}, "inputs": {"data/story.txt": "0" * 64}}
        (tmp_path / "run.json").write_text(json.dumps(run | record))
        return tmp_path

    return make


@pytest.fixture
def speech_run(make_run, tmp_path):
    """A recording of two words: 1 kHz from 1.0 s to 1.4 s, and 3 kHz from 1.6 s to 2.0 s."""
    time = np.arange(3 * 22_050) / 22_050
    pitch = np.select([(time > 1) & (time < 1.4), (time > 1.6) & (time < 2)], [1000, 3000])
    soundfile.write(tmp_path / "tones.wav", 0.3 * np.sin(2 * np.pi * pitch * time), 22_050)
    units = [Interval(1.0, 1.2, "1"), Interval(1.2, 1.4, "2"), Interval(1.6, 2.0, "12")]
    write_ctm(tmp_path / "units.ctm", {"tones": units})
    tokens = [("tones", "1 2", 1, 1.0, 1.4), ("tones", "12", 1, 1.6, 2.0)]
    return make_run(tokens, kind="audio", recordings={"tones": str(tmp_path / "tones.wav")})


@pytest.fixture(scope="package")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def open_page(browser):
    """Open a page, and fail the test on any script error or any request for another file."""
    page, problems = browser.new_page(), []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))

    def visit(path):
        page.on("request", lambda sent: sent.url != path.as_uri() and problems.append(sent.url))
        page.goto(path.as_uri())
        return page

    yield visit
    page.close()
    assert not problems
