"""A language of four vowels and four words, spoken by a two-formant synthesiser."""

from itertools import pairwise

import numpy as np
import soundfile

from wfst_lm.lattice.words import Interval

RATE = 16_000
FORMANTS = {"a": (800, 1250), "i": (300, 2400), "u": (330, 800), "e": (520, 1850)}
WORDS = ("aiu", "ue", "ia", "eau")


def sentences(count, generator):
    """Two or three words each. No vowel follows itself, since that would be one long vowel."""
    found = []
    while len(found) < count:
        words = generator.choice(WORDS, generator.integers(2, 4)).tolist()
        if all(first[-1] != second[0] for first, second in pairwise(words)):
            found.append(words)
    return found


def speak(words, generator, *, lead=0.3, rate=RATE, gap=0.0):
    """The samples, with `lead` seconds of faint noise at each end, and the vowels and words."""
    parts, vowels, tokens, now = [np.zeros(round(lead * rate))], [], [], lead
    harmonics = np.arange(120, 3800, 120)
    for place, word in enumerate(words):
        if place:
            parts.append(np.zeros(round(gap * rate)))
            now += gap
        began = now
        for vowel in word:
            seconds = generator.integers(10, 16) / 100
            gains = sum(1 / (1 + ((harmonics - peak) / 90) ** 2) for peak in FORMANTS[vowel])
            times = now + np.arange(round(seconds * rate)) / rate
            parts.append(0.05 * np.sin(2 * np.pi * np.outer(times, harmonics)) @ gains)
            parts[-1] += generator.normal(0, 0.003, len(times))
            vowels.append(Interval(now, now + seconds, vowel))
            now += seconds
        tokens.append(Interval(began, now, word))
    samples = np.concatenate([*parts, parts[0]])
    return samples + generator.normal(0, 1e-4, len(samples)), vowels, tokens


def record(folder, count, seed, gap=0.0):
    """Write one WAV file a sentence. Return the vowels and the words by id."""
    generator, vowels, words = np.random.default_rng(seed), {}, {}
    folder.mkdir(parents=True, exist_ok=True)
    for number, sentence in enumerate(sentences(count, generator)):
        name = f"s{number:02}"
        samples, vowels[name], words[name] = speak(sentence, generator, gap=gap)
        soundfile.write(folder / f"{name}.wav", samples, RATE)
    return vowels, words
