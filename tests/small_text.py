"""A toy language, as unsegmented text with its reference."""

import numpy as np

from wfst_lm.formats.files.output import PRIVATE

WORDS = ["badu", "ki", "golame", "tup", "sino", "re", "pakot", "mu", "delis", "nag"]


def write_text(folder, lines=150, seed=0):
    """Return the paths of the text and of its reference."""
    generator = np.random.default_rng(seed)
    sentences = [generator.choice(WORDS, generator.integers(1, 6)) for _ in range(lines)]
    text, reference = folder / f"text{seed}.txt", folder / f"text{seed}.ref"
    text.write_text("".join(" ".join("".join(words)) + "\n" for words in sentences))
    reference.write_text(
        "".join(
            f"{number}\t{' | '.join(' '.join(word) for word in words)}\n"
            for number, words in enumerate(sentences, 1)
        )
    )
    return text, reference


def results(folder):
    """Every file of a run, but for the timings in its trace and the page that plots them."""
    files = {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.name != "report.html" and PRIVATE not in path.parts
    }
    if "trace.tsv" in files:
        rows = [line.split(b"\t") for line in files["trace.tsv"].splitlines()]
        files["trace.tsv"] = [row[:2] + row[3:] for row in rows]
    return files
