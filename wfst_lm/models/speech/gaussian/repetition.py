"""Telling careful speech from fluent speech, by a short trial of the Gaussian model.

Its words are exact strings of units. Those repeat when a few words are said carefully, and hardly
ever in fluent speech.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from wfst_lm.formats.sound.audio import audio_duration, excerpt, excerpt_of
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Spelling
from wfst_lm.models.nested.family import NestedFamily
from wfst_lm.models.source import SourceModel
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech
from wfst_lm.models.speech.gaussian.preparing import trial_settings
from wfst_lm.progress import stage
from wfst_lm.sampling.chain import Chain
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.spelling import spellings_of

_SECONDS = 120.0
_SIGNS = (2, 3, 0.95), (3, 3, 0.6), (4, 2, 0.3)
"""Speech is careful if words of so many different units, said so many times, cover this share.

A fluent speaker's syllables repeat too, and cover up to 0.86, 0.54 and 0.23. Careful corpora have
over 0.65 and 0.35 by the last two signs, unless their words are all short.
"""


def repeats(speech: GaussianSpeech, model: type[SourceModel[Any, GaussianSpeech]]) -> bool:
    """Whether a trial chain of `model` finds long words that are said several times."""
    plain = GaussianSpeech(speech.ids, speech.pieces, speech.transform)
    settings = trial_settings(len(set(speech.ids)))
    with stage("listening whether the speech is careful or fluent"):
        chain = Chain(Plan(settings, NestedFamily(settings, model), {}), plain, 0)
        for _ in range(settings.sweeps):
            chain.sweep()
    steps = chain.paths.compact().steps
    return shows_repetition(Counter(spellings_of(steps, chain.source.symbols)))


def shows_repetition(counts: Mapping[Spelling, int]) -> bool:
    def covered(units: int, tokens: int) -> int:
        return sum(len(x) * n for x, n in counts.items() if n >= tokens and len(set(x)) >= units)

    return any(covered(units, tokens) > share * covered(1, 1) for units, tokens, share in _SIGNS)


def opening(corpus: SpeechCorpus) -> SpeechCorpus:
    """The first recordings, the last of which may be cut short."""
    paths, left = list[Path](), _SECONDS
    for path in map(Path, map(str, corpus.recordings)):
        file, start, _ = excerpt_of(path)
        paths.append(
            path
            if (seconds := audio_duration(path)) <= left
            else excerpt(file, start, start + left)
        )
        if (left := left - seconds) < 1:
            break
    return replace(corpus[: len(paths)], recordings=tuple(paths))
