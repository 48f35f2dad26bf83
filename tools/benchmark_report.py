"""Time the report of a large run: ten hours of speech and 20,000 different words.

    python tools/benchmark_report.py AUDIO_FOLDER

The folder's recordings are joined, and repeated if need be, into an hour, which stands for each of
ten recordings. The words are made up, three a second, with frequencies as in Zipf's law.
Browser times are those of the page's own thread.
It needs Chromium on PATH and the `test` extra.
"""

import argparse
import json
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from measuring import print_table
from playwright.sync_api import sync_playwright

from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.lattice.words import Word
from wfst_lm.report.clips import RATE
from wfst_lm.report.page import write_report
from wfst_lm.runs.results import write_segmentation

HOURS = 10
SECONDS = 3600
TOKENS_AN_HOUR = 3 * SECONDS
WORDS = 20_000

ACTIONS = {
    "search": """const box = document.getElementById("word-search");
                 box.value = "1 2"; box.oninput(); box.value = ""; box.oninput();""",
    "sort by spelling": """document.querySelector("th[data-key=text]").click();""",
    "open the commonest word": """document.querySelector("th[data-key=count]").click();
                                  document.querySelector("#words tbody tr").click();""",
    "reject a use of the commonest word": """document.querySelector(".marks .wrong").click();""",
    "type a letter of its spelling": """const field = document.getElementById("spelling");
                                        field.value = "a"; field.oninput();""",
    "show a word and its spectrogram": """
        const canvas = document.getElementById("spectrogram");
        canvas.width = 1;
        document.querySelector("th[data-key=confidence]").click();
        document.querySelectorAll("#words tbody tr")[5].click();
        while (canvas.width === 1) await new Promise((resume) => setTimeout(resume, 20));""",
}


def write_large_run(audio: Path, folder: Path) -> None:
    samples = np.concatenate([read_audio(path, RATE) for path in sorted(audio.iterdir())])
    soundfile.write(folder / "hour.wav", np.resize(samples, SECONDS * RATE), RATE)
    edges = np.linspace(0, SECONDS, 3 * TOKENS_AN_HOUR + 1)
    spans = np.stack([edges[:-1], edges[1:]], axis=1).reshape(-1, 3, 2).tolist()
    rng, shares = np.random.default_rng(0), 1 / np.arange(1, WORDS + 1)
    numbers = rng.choice(WORDS, HOURS * TOKENS_AN_HOUR, p=shares / shares.sum())
    numbers[rng.permutation(len(numbers))[:WORDS]] = range(WORDS)
    spellings = np.transpose(np.unravel_index(range(WORDS), (28, 28, 28))).astype(str).tolist()
    confidences = rng.random(WORDS).tolist()
    segmentation = {
        f"hour{hour}": [
            Word(tuple(spellings[number]), confidences[number], times=tuple(times))
            for number, times in zip(own, spans, strict=True)
        ]
        for hour, own in enumerate(numbers.reshape(HOURS, -1))
    }
    write_segmentation(folder, segmentation)
    run = {"kind": "audio", "recordings": dict.fromkeys(segmentation, str(folder / "hour.wav"))}
    (folder / "run.json").write_text(json.dumps(run))


def time_in_browser(report: Path) -> Iterator[tuple[str, str]]:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy_seconds() -> float:
            metrics = session.send("Performance.getMetrics")["metrics"]
            return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

        page.goto(report.as_uri())
        page.wait_for_function("() => document.getElementById('spectrogram').height === 128")
        yield "open it", f"{busy_seconds():.2f}"
        for name, action in ACTIONS.items():
            start = busy_seconds()
            page.evaluate(f"async () => {{ {action}; await new Promise(requestAnimationFrame); }}")
            yield name, f"{busy_seconds() - start:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("audio", type=Path)
    audio = parser.parse_args().audio
    with tempfile.TemporaryDirectory() as folder:
        write_large_run(audio, Path(folder))
        start = time.process_time()
        report = write_report(folder)
        step = f"build the page, of {report.stat().st_size / 1e6:.0f} MB"
        built = step, f"{time.process_time() - start:.0f}"
        print_table([("step", "CPU seconds"), built, *time_in_browser(report)])


if __name__ == "__main__":
    main()
