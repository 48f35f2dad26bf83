"""Synthesise a tiny language of vowels, for trying the `phones` commands without recordings.

    python examples/toy_speech.py FOLDER

writes `labelled/` with its phones in `labelled.ctm`, and `rest/` with its phones in `rest.ctm`.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

RATE = 16_000
FORMANTS = {"a": (800, 1200), "e": (500, 1900), "i": (300, 2300), "o": (500, 850), "u": (330, 1300)}
WORDS = ["aio", "eua", "iae", "oei", "uoau", "aeo"]


def sound(phone: str, seconds: float, generator: np.random.Generator) -> np.ndarray:
    """Harmonics of a random pitch that are loudest near the vowel's formants, in a little noise."""
    times = np.arange(round(seconds * RATE)) / RATE
    noise = generator.normal(0, 0.001, len(times))
    if phone == "sil":
        return noise
    harmonics = generator.uniform(100, 150) * np.arange(1, 25)
    formants = np.array(FORMANTS[phone]) * generator.normal(1, 0.03, 2)
    amplitudes = (0.08 / (1 + ((harmonics[:, None] - formants) / 90) ** 2)).sum(axis=1)
    return noise + np.sin(2 * np.pi * times[:, None] * harmonics) @ amplitudes


def write_set(folder: Path, sentences: int, generator: np.random.Generator) -> None:
    """Write recordings into `folder`, and their phones into a CTM file beside it."""
    folder.mkdir(parents=True)
    lines = []
    for number in range(sentences):
        name = f"{folder.name}{number:02}"
        phones = ["sil", *"".join(generator.choice(WORDS, 3)), "sil"]
        lengths = [0.3 if phone == "sil" else generator.integers(7, 13) / 100 for phone in phones]
        parts = [sound(*pair, generator) for pair in zip(phones, lengths, strict=True)]
        soundfile.write(folder / f"{name}.wav", np.concatenate(parts), RATE)
        for phone, length, end in zip(phones, lengths, np.cumsum(lengths), strict=True):
            lines.append(f"{name} 1 {end - length:.2f} {length:.2f} {phone}\n")
    folder.with_suffix(".ctm").write_text("".join(lines))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    random = np.random.default_rng(0)
    write_set(Path(sys.argv[1], "labelled"), 20, random)
    write_set(Path(sys.argv[1], "rest"), 60, random)
